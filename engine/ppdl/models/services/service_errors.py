"""What a service really answered, dug out of whatever a transport raised."""

import contextlib
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass

from ppdl.models.services.providers import RESET_IN_BODY, WAIT_HEADERS, WAIT_IN_BODY, Meaning, meaning_of

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}
_REFUSALS = (400, 422, 500, 501)
_NAMES_CHOICES = re.compile(r"(?<![\w\\/-])n(?![\w/-])|candidate|(multiple|one( completion)?) choice", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class ServiceError:
    status: int
    body: str
    wait: float
    """The seconds that it asks for, or 0."""
    kinds: frozenset[str]
    """The names of the exceptions' classes."""

    @property
    def objects_to_choices(self) -> bool:
        """It names the parameter `n`, by that or another name."""
        return self.status in _REFUSALS and self.meaning is None and bool(_NAMES_CHOICES.search(self.body))

    @property
    def meaning(self) -> Meaning | None:
        meaning = meaning_of(self.status, self.body, bool(self.wait))
        return meaning or (Meaning.TOO_LONG if "ContextWindowExceededError" in self.kinds else None)


def service_error_in(error: BaseException) -> ServiceError:
    """LiteLLM rewords errors and changes their status, but keeps the original among the causes."""
    causes = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    statuses = [status for cause in causes if isinstance(status := getattr(cause, "status_code", None), int)]
    headers: dict[str, str] = {}
    for cause in causes:
        response = getattr(cause, "response", None)
        for owner, name in ((cause, "litellm_response_headers"), (cause, "headers"), (response, "headers")):
            if isinstance(found := getattr(owner, name, None), Mapping):
                headers |= {str(field).lower(): str(value) for field, value in found.items()}
    body = "\n".join(map(_body_of, causes))
    statuses = [408] if 408 in statuses else statuses  # no service answered, whatever the causes say
    return ServiceError(
        next((status for status in reversed(statuses) if status >= 400), 0),
        body,
        max(_wait_in_headers(headers) or _wait_in_body(f"{body} {headers}"), 0.0),
        frozenset(kind.__name__ for cause in causes for kind in type(cause).__mro__),
    )


def _body_of(error: BaseException) -> str:
    parts = [str(error).partition("Traceback (most recent call last)")[0], str(getattr(error, "body", None) or "")]
    with contextlib.suppress(Exception):  # a stream's body may not have been read
        parts.append(error.response.text)  # type: ignore[attr-defined]
    return "\n".join(parts)


def _wait_in_headers(headers: Mapping[str, str]) -> float:
    for name, unit in WAIT_HEADERS.items():
        if re.fullmatch(r"\d+(\.\d+)?", value := headers.get(name, "").strip()):
            return float(value) * unit
        if value:
            import email.utils

            if date := email.utils.parsedate_tz(value):
                return email.utils.mktime_tz(date) - time.time()
    return 0.0


def _wait_in_body(body: str) -> float:
    if reset := RESET_IN_BODY.search(body):
        return int(reset[1]) / 1000 - time.time()
    waits = (re.findall(r"([\d.]+) ?(ms|h|m|s)", said.lower()) for said in WAIT_IN_BODY.findall(body))
    return max((sum(float(count) * _UNIT_SECONDS[unit] for count, unit in parts) for parts in waits), default=0.0)
