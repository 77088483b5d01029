"""Brings a fresh process to where its particle stands, by feeding it the replies that its ancestors got."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ppdl.basics.differences import first_difference
from ppdl.basics.values import as_text
from ppdl.endpoint.protocol import Asked, Refusal
from ppdl.events.types import Reply
from ppdl.machine.foreign.process import AgentProcess, Incoming

_SMALL_SHARE = 0.25
# Where an agent makes calls at the same time, one that fits nothing may be one that its ancestor had yet to send.
_WAIT_FOR_EQUAL_SECONDS = 0.5
_WAIT_FOR_ANY_SECONDS = 30.0


class Exchange(NamedTuple):
    asked: Asked
    """With the fixed path for the folder."""
    outcome: Reply | Refusal | None = None
    """None while it is pending."""


class Strayed(Exception):
    """The agent has taken another path than its ancestor."""


class Replay:
    def __init__(
        self,
        process: AgentProcess,
        as_sent: Callable[[Asked], Asked],
        answer: Callable[[Incoming, Reply | Refusal], None],
        warn: Callable[[str], None],
    ) -> None:
        self._process, self._as_sent, self._answer, self._warn = process, as_sent, answer, warn

    async def through(self, rounds: Sequence[Sequence[Exchange]]) -> None:
        """The requests of a last round that is pending are left with the process, as held. Raises Strayed."""
        is_concurrent = any(len(exchanges) > 1 for exchanges in rounds)
        for exchanges in rounds:
            matched = await self._matched(exchanges, is_concurrent)
            for incoming, exchange in zip(matched, exchanges, strict=True):
                if exchange.outcome is None:
                    self._process.held.append(incoming)
                else:
                    self._answer(incoming, exchange.outcome)

    async def _matched(self, exchanges: Sequence[Exchange], is_concurrent: bool) -> list[Incoming]:
        process, found = self._process, dict[int, Incoming]()
        while True:
            self._match(exchanges, found, lambda old, new: 0 if old == new else None)
            if len(found) == len(exchanges):
                return [found[place] for place in range(len(exchanges))]
            if process.status is not None:
                raise Strayed("it ended before it had made all its calls")
            if not process.requests:
                await process.wait_for_news()
                continue
            if is_concurrent and await process.wait_for_news(_WAIT_FOR_EQUAL_SECONDS):
                continue
            if self._match(exchanges, found, _distance):
                continue
            if not (is_concurrent and await process.wait_for_news(_WAIT_FOR_ANY_SECONDS)):
                expected = next(each.asked for place, each in enumerate(exchanges) if place not in found)
                raise Strayed(_difference(expected, self._as_sent(process.requests[0].asked)))

    def _match(
        self, exchanges: Sequence[Exchange], found: dict[int, Incoming], distance: Callable[[Asked, Asked], int | None]
    ) -> bool:
        """The nearest pairs first. True if there was one."""
        waiting, before = list(self._process.requests), len(found)
        sent = [self._as_sent(incoming.asked) for incoming in waiting]
        pairs = [
            (far, place, number)
            for place, exchange in enumerate(exchanges)
            for number, asked in enumerate(sent)
            if place not in found and (far := distance(exchange.asked, asked)) is not None
        ]
        taken: set[int] = set()
        for _, place, number in sorted(pairs):
            if place not in found and number not in taken:
                found[place] = waiting[number]
                taken.add(number)
                if exchanges[place].asked != sent[number]:
                    self._warn(_difference(exchanges[place].asked, sent[number]))
        self._process.requests = [incoming for number, incoming in enumerate(waiting) if number not in taken]
        return len(found) > before


def _parts_of(asked: Asked) -> list[tuple[str, str]]:
    parts = [("the model", f"{asked.provider}/{asked.model}"), ("the number of messages", str(len(asked.messages)))]
    for number, message in enumerate(asked.messages, 1):
        text = as_text(message.get("content") or "") + as_text(message.get("tool_calls") or "")
        parts.append((f"message {number} ({message.get('role')})", text))
    return [*parts, ("the parameters", as_text(asked.parameters))]


def _distance(old: Asked, new: Asked) -> int | None:
    """In words. None unless they differ only in text: in words with digits, and in a few of the others."""
    before, now = _parts_of(old), _parts_of(new)
    if before[:2] != now[:2] or [name for name, _ in before] != [name for name, _ in now]:
        return None
    distance = 0
    for (name, old_text), (_, text) in zip(before, now, strict=True):
        if old_text != text:
            old_words, words = Counter(old_text.split()), Counter(text.split())
            changes = [list((words - old_words).elements()), list((old_words - words).elements())]
            plain = max(sum(not any(map(str.isdigit, word)) for word in changed) for changed in changes)
            if name.endswith("(assistant)") or plain > _SMALL_SHARE * words.total():
                return None
            distance += max(map(len, changes))
    return distance


def _difference(old: Asked, new: Asked) -> str:
    for (name, before), (other_name, now) in zip(_parts_of(old), _parts_of(new), strict=False):
        if name != other_name:
            return f"{name} has become {other_name}"
        if before != now:
            return f"in {name}, {first_difference(before, now)}"
    return "in a field of a message"
