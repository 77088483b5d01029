"""The persistent structures that a particle is made of. None is changed once it is built."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from ppdl.language.source import Place
from ppdl.machine.lazy import Pending

MAX_CALL_DEPTH = 20_000
_SHOWN_LINKS = 8

Message = dict[str, Any] | Pending


class Scope(dict[str, Any]):
    """The variables at one point. A dict that is copied on write beats a tree at the sizes that programs have."""

    __slots__ = ()

    def plus(self, name: str, value: Any) -> "Scope":
        scope = Scope(self)
        scope[name] = value
        return scope


class Context:
    """The conversation, as a list linked from its last message."""

    __slots__ = ("before", "last", "length")

    def __init__(self, before: "Context | None" = None, last: Message | None = None) -> None:
        self.before = before
        self.last = last
        self.length: int = before.length + 1 if before else 0

    def plus(self, messages: Iterable[Message]) -> "Context":
        context = self
        for message in messages:
            context = Context(context, message)
        return context

    def messages(self, start: int = 0) -> list[Message]:
        found, context = [], self
        while context.length > start and context.before and context.last is not None:
            found.append(context.last)
            context = context.before
        return found[::-1]


class Frame(Protocol):
    """What is left to do once a block has given its value. Frames are named tuples, so that they can be copied.

    One may also have `costly()`, true if a costly block is still to come in it; `catches(error)`; and `drops_context`.
    """

    async def resume(self, strand: Any, value: Any, /) -> Any:
        """Gives the next block to enter, or the value for the frame below."""


class Stack:
    __slots__ = ("below", "frame", "shareable")

    def __init__(self, frame: Frame, below: "Stack | None") -> None:
        self.frame = frame
        self.below = below
        self.shareable = False
        """A cache: set once a copy has found nothing from here down that belongs to one particle."""


@dataclass(frozen=True, slots=True, eq=False)
class Link:
    """One call, import or include that is under way."""

    what: str
    place: Place
    outer: "Link | None"
    depth: int
    file: Path | None
    own_scope: bool

    def outwards(self) -> Iterable["Link"]:
        link: Link | None = self
        while link:
            yield link
            link = link.outer

    def describe(self) -> tuple[str, ...]:
        lines = list(dict.fromkeys(f"in {link.what} at {link.place.position}" for link in self.outwards()))
        left_out = self.depth - min(len(lines), _SHOWN_LINKS)
        return (*lines[:_SHOWN_LINKS], *([f"and {left_out:,} more"] if left_out else []))


def linked(outer: Link | None, what: str, place: Place, file: Path | None = None, own_scope: bool = True) -> Link:
    depth = outer.depth + 1 if outer else 1
    if depth > MAX_CALL_DEPTH:
        hint = "does the recursion ever end?"
        raise place.error(f"calls are nested deeper than the limit of {MAX_CALL_DEPTH:,}", hint)
    return Link(what, place, outer, depth, file, own_scope or bool(outer and outer.own_scope))
