"""Says why a rerun paid for a call that was nearly one of the run before."""

from collections import Counter, defaultdict
from typing import Any

from ppdl.basics.differences import first_difference, length_in_common
from ppdl.basics.images import labelled
from ppdl.basics.values import as_text
from ppdl.events.requests import Requests
from ppdl.events.types import CallFinished, CallStarted, Event, MessageStored

TOPIC = "nearly reused"
NEEDED = (MessageStored, CallStarted, CallFinished)

_MOST_COMPARED = 50
_FEW_WORDS = 3
_SMALL_SHARE = 0.25


class NearMisses:
    """Looks at the first call that each particle pays for. Its later ones follow from another reply."""

    def __init__(self, earlier: Requests, program: str = "") -> None:
        self.program = program
        """Its text. A difference that the user has typed there needs no explaining."""
        self._earlier, self._now = earlier, Requests()
        self._alike: dict[tuple[int, str, int], list[CallStarted]] = defaultdict(list)
        for call in earlier.calls.values():
            self._alike[_shape_of(call)].append(call)
        self._has_paid: set[int] = set()

    def note(self, event: Event) -> str | None:
        """Gives advice, if the event is such a payment."""
        self._now.note(event)
        if not isinstance(event, CallFinished) or event.reused or event.call not in self._now.calls:
            return None
        call = self._now.calls[event.call]
        if call.particle in self._has_paid or call.recorded or len(self._has_paid) >= _MOST_COMPARED:
            return None
        self._has_paid.add(call.particle)
        sent = _parts_of(call, self._now)
        rivals = [_parts_of(each, self._earlier) for each in self._alike[_shape_of(call)][:_MOST_COMPARED]]
        near = None if sent in rivals else next((rival for rival in rivals if _is_near(rival, sent)), None)
        return self._advice(call, near, sent) if near else None

    def _advice(self, call: CallStarted, before: list[tuple[str, str]], now: list[tuple[str, str]]) -> str | None:
        place = next(place for place, part in enumerate(now) if part != before[place])
        role, old, new = now[place][0], before[place][1], now[place][1]
        start = length_in_common(old, new)
        changed_line = new[new.rfind("\n", 0, start) + 1 :].partition("\n")[0].strip()
        if changed_line and changed_line in self.program:
            return None
        subject = "the tools" if role == "tools" else f"message {place + 1} ({role})"
        return (
            f"{call.position}: this call was paid for again, since it differs slightly from one in the previous run. "
            f"The first difference is in {subject}: {first_difference(old, new)}. "
            'If that does not matter, see "volatile".'
        )


def _shape_of(call: CallStarted) -> tuple[int, str, int]:
    return call.particle, call.model, call.shared + len(call.messages)


def _parts_of(call: CallStarted, requests: Requests) -> list[tuple[str, str]]:
    """The role and the text of each message, and then the tools."""
    parts = [(str(message.get("role")), _text_of(message)) for message in requests.messages_of(call)]
    return [*parts, ("tools", as_text(call.parameters.get("tools")))]


def _text_of(message: dict[str, Any]) -> str:
    return labelled(as_text(message.get("content") or "") + as_text(message.get("tool_calls") or ""))


def _is_near(before: list[tuple[str, str]], now: list[tuple[str, str]]) -> bool:
    """Conversations in which the model said different things are different, however alike they look."""
    for (old_role, old), (role, new) in zip(before, now, strict=True):
        if (old_role, old) != (role, new):
            old_words, words = Counter(old.split()), Counter(new.split())
            differing = max((words - old_words).total(), (old_words - words).total())
            if role != old_role or role == "assistant" or differing > max(_FEW_WORDS, _SMALL_SHARE * words.total()):
                return False
    return True
