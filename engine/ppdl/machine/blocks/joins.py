"""Puts the results of several blocks together."""

from typing import Any

from ppdl.basics.images import is_image, label_of
from ppdl.basics.values import as_text
from ppdl.errors import quoted
from ppdl.language.syntax import Join
from ppdl.machine.expressions import call_function, evaluate
from ppdl.machine.lazy import Lazy, gathered, outline, whole
from ppdl.machine.state import Context
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Callee


def kept(strand: Strand, join: Join, value: Any) -> Any:
    """A result as a text join keeps it: what a later block does to the value does not change the text."""
    if join.form != "text":
        return value
    return strand.runtime.copy(value) if isinstance(value, Lazy) else _written(value)


def _written(value: Any) -> str:
    """As IBM's interpreter writes it: a function as nothing, and JSON in ASCII."""
    if is_image(value):
        return label_of(value)
    return "" if isinstance(value, Callee) else as_text(value, ascii_json=True)


async def joined(strand: Strand, join: Join, values: list[Any]) -> Any:
    match join.form:
        case "lastOf":
            return values[-1] if values else None
        case "array":
            return gathered(values)
        case "object":
            return gathered({key: cell for value in values for key, cell in (await _mapping(strand, value)).items()})
        case "reduce":
            return await _reduced(strand, await evaluate(strand, join.reducer), values)

    def text_of(parts: list[Any]) -> str:
        return join.separator.join(map(_written, parts))

    parts = gathered(values)
    return strand.derive(parts, text_of) if isinstance(parts, Lazy) else text_of(parts)


async def _mapping(strand: Strand, value: Any) -> dict[Any, Any]:
    cells = await outline(value)
    if not isinstance(cells, dict):
        raise strand.place.error(f"only mappings can be joined as an object, not {quoted(await whole(value))}")
    return cells


async def _reduced(strand: Strand, function: Any, values: list[Any]) -> Any:
    if not callable(function):
        raise strand.place.error(f'"reduce" takes a function, not {quoted(function)}')
    result = await whole(values[0]) if values else None
    for value in values[1:]:
        result = await call_function(strand, function, (result, await whole(value)), {})
    return result


def set_aside(strand: Strand, start: Context, collected: Context) -> Context:
    """For `context: independent`: move the messages of the child that has just ended to those collected."""
    collected = collected.plus(strand.context.messages(start.length))
    strand.context = start
    return collected
