"""What each call of a run has sent, put together from its events."""

from typing import Any

from ppdl.events.types import CallStarted, Event, MessageStored


class Requests:
    def __init__(self) -> None:
        self.calls: dict[int, CallStarted] = {}
        self._messages: dict[int, dict[str, Any]] = {}

    def note(self, event: Event) -> None:
        if isinstance(event, MessageStored):
            self._messages[event.number] = event.message
        elif isinstance(event, CallStarted):
            self.calls[event.call] = event

    def messages_of(self, call: CallStarted) -> list[dict[str, Any]]:
        """The events give only what each call added to an earlier one."""
        parts, wanted = [call.messages], call.shared
        while wanted and call.extends in self.calls and call.extends < call.call:
            call = self.calls[call.extends]
            parts.append(call.messages[: max(wanted - call.shared, 0)])
            wanted = min(wanted, call.shared)
        return [self._messages.get(number, {}) for part in reversed(parts) for number in part]
