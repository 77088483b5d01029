"""Names each call in a way that is the same in every run, whatever the timing."""

import functools
import json
import re
from collections import Counter
from typing import Any

from ppdl.basics.digests import digest
from ppdl.basics.secrets import names_a_secret
from ppdl.basics.values import portable, with_texts_changed
from ppdl.models.request import Origin, Request


class CallKeys:
    def __init__(self) -> None:
        self._sent: Counter[str] = Counter()
        # Holding the message keeps its id from being given to another.
        self._digests: dict[tuple[int, tuple[str, ...]], tuple[dict[str, Any], str]] = {}

    def next(self, request: Request, origin: Origin) -> str:
        """The request, who sends it, and how often they have sent it before."""
        messages = "".join(self.of_message(message, request.volatile) for message in request.messages)
        parts = [request.model, messages, _without_keys(portable(request.parameters)), request.schema]
        asked = _digest(parts if request.prefix is None else [*parts, f"continue{request.thought}"])
        sender = f"{asked}:{origin.particle}:{'.'.join(map(str, origin.lane))}"
        self._sent[sender] += 1
        return f"{sender}:{self._sent[sender] - 1}"

    def of_message(self, message: dict[str, Any], volatile: tuple[str, ...] = ()) -> str:
        if (id(message), volatile) not in self._digests:
            steady = message
            for pattern in volatile:
                steady = with_texts_changed(steady, functools.partial(re.compile(pattern, re.MULTILINE).sub, ""))
            self._digests[id(message), volatile] = message, _digest(steady)
        return self._digests[id(message), volatile][1]


def _digest(value: Any) -> str:
    return digest(json.dumps(portable(value), sort_keys=True), 12)


def _without_keys(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_keys(item) for name, item in value.items() if not names_a_secret(name)}
    return value
