"""The responses that a client may go on from with `previous_response_id`."""

import json
from collections import OrderedDict

from ppdl.endpoint.protocol import Json, Refusal

_MOST_BYTES = 64 * 2**20
_MOST_RESPONSES = 10_000


class Remembered:
    """Those that have gone unused the longest are forgotten first."""

    def __init__(self) -> None:
        self._responses: OrderedDict[str, tuple[str | None, str]] = OrderedDict()
        """By a response's id: that of the one before, and the items that it added, as JSON."""
        self._size = 0

    def keep(self, identifier: str, before: str | None, items: list[Json]) -> None:
        if identifier in self._responses:
            return
        self._responses[identifier] = before, json.dumps(items)
        self._size += len(self._responses[identifier][1])
        while self._size > _MOST_BYTES or len(self._responses) > _MOST_RESPONSES:
            _, (_, forgotten) = self._responses.popitem(last=False)
            self._size -= len(forgotten)

    def items_up_to(self, last: str | None) -> list[Json]:
        items: list[Json] = []
        identifier = last
        while identifier:
            if identifier not in self._responses:
                raise Refusal(f'the previous response "{last}" is not known', code="previous_response_not_found")
            self._responses.move_to_end(identifier)
            identifier, added = self._responses[identifier]
            items[:0] = json.loads(added)
        return items
