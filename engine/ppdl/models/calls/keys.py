"""Names each call in a way that is the same in every run, whatever the timing."""

import json
from collections import Counter
from typing import Any

from ppdl.basics.digests import digest
from ppdl.basics.secrets import names_a_secret
from ppdl.basics.values import portable
from ppdl.models.request import Origin, Request


class CallKeys:
    def __init__(self) -> None:
        self._sent: Counter[str] = Counter()
        # Holding the message keeps its id from being given to another.
        self._digests: dict[int, tuple[dict[str, Any], str]] = {}

    def next(self, request: Request, origin: Origin) -> str:
        """The request, who sends it, and how often they have sent it before."""
        messages = "".join(map(self.of_message, request.messages))
        parts = [request.model, messages, _without_keys(portable(request.parameters)), request.schema]
        asked = _digest(parts if request.prefix is None else [*parts, "continue"])
        sender = f"{asked}:{origin.particle}:{'.'.join(map(str, origin.lane))}"
        self._sent[sender] += 1
        return f"{sender}:{self._sent[sender] - 1}"

    def of_message(self, message: dict[str, Any]) -> str:
        if id(message) not in self._digests:
            self._digests[id(message)] = message, _digest(message)
        return self._digests[id(message)][1]


def _digest(value: Any) -> str:
    return digest(json.dumps(portable(value), sort_keys=True), 12)


def _without_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_keys(item) for name, item in value.items() if not names_a_secret(name)}
    return value
