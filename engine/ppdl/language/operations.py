"""What a compiled expression calls as it runs."""

import math
import random
from collections.abc import Iterable, Iterator, MappingView
from contextvars import ContextVar
from typing import Any, Protocol

import jinja2

JINJA = jinja2.Environment(undefined=jinja2.StrictUndefined)
JINJA.globals.update(inf=math.inf, float=float)
_DICE: ContextVar[Any] = ContextVar("dice", default=random)


def pick(dice: Any, items: Any) -> Any:
    """Jinja's filter `random`, with dice that follow the seed."""
    return dice.choice(in_order(items)) if len(items) else JINJA.undefined("No random item, sequence was empty.")


JINJA.filters["random"] = lambda items: pick(_DICE.get(), items)


def in_order(value: Any) -> Any:
    """A set as a sorted list, since its own order differs from process to process. Anything else as it is."""
    if not isinstance(value, set | frozenset):
        return value
    return sorted(value) if all(isinstance(item, int | float) for item in value) else sorted(value, key=repr)


def written(value: Any) -> str:
    return f"{{{repr(in_order(value))[1:-1]}}}" if type(value) is set and value else str(value)


class Reader(Protocol):
    """What a formula needs from the particle that evaluates it."""

    def lookup(self, name: str) -> Any: ...

    async def whole(self, value: Any) -> Any:
        """The value, with nothing pending left in it."""

    async def outline(self, value: Any) -> Any:
        """The value, whose cells may still be pending."""

    async def whole_cells(self, cells: Any) -> Any:
        """A slice of an outline, with nothing pending left in it."""

    async def call(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any: ...


def _finished(value: Any) -> Any:
    """Refuses an undefined value, and lists a dict's view, which a copy of the particle would share."""
    if isinstance(value, jinja2.Undefined):
        value._fail_with_undefined_error()
    return list(value) if isinstance(value, MappingView) and isinstance(value, Iterable) else value


def _field(owner: Any, name: str) -> Any:
    # A key comes before a method, or `order.items` would not be the order's items.
    if isinstance(owner, dict) and name in owner:
        return owner[name]
    return JINJA.getattr(owner, name)


async def _method(reader: Reader, owner: Any, name: str) -> Any:
    outline = await reader.outline(owner)
    if isinstance(outline, dict) and name in outline:
        function = await reader.whole(outline[name])
        if callable(function):
            return function
    return _finished(JINJA.getattr(await reader.whole(owner), name))


def _apply_filter(name: str, value: Any, /, *arguments: Any, **keywords: Any) -> Any:
    if name not in ("default", "d"):
        value = written(value) if name == "string" and type(value) is set else in_order(_finished(value))
    result = JINJA.call_filter(name, value, arguments, keywords, context=_CONTEXT)
    if isinstance(result, Iterator):
        return list(result)
    # Markup would escape whatever text is later added to it.
    return str(result) if isinstance(result, str) else result


def _apply_filter_with(dice: Any, name: str, value: Any, /, *arguments: Any, **keywords: Any) -> Any:
    token = _DICE.set(dice)
    try:
        return _apply_filter(name, value, *arguments, **keywords)
    finally:
        _DICE.reset(token)


def _apply_test(name: str, value: Any, /, *arguments: Any, **keywords: Any) -> Any:
    return JINJA.call_test(name, value, arguments, keywords, context=_CONTEXT)


_CONTEXT = JINJA.from_string("").new_context()
OPERATIONS = {
    "jinja": JINJA,
    "inf": math.inf,
    "finished": _finished,
    "field": _field,
    "method": _method,
    "apply_filter": _apply_filter,
    "apply_filter_with": _apply_filter_with,
    "in_order": in_order,
    "written": written,
    "apply_test": _apply_test,
}
