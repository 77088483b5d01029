"""Evaluates expressions for a strand, waiting only for what they read."""

import random
import types
from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2

from ppdl.basics.values import Record
from ppdl.errors import PdlError, did_you_mean
from ppdl.language.effects import CHANGING_METHODS
from ppdl.language.expressions import Constant, Expression, ListOf, Template
from ppdl.language.formula import Formula
from ppdl.language.operations import JINJA, written
from ppdl.language.source import Place
from ppdl.machine import lazy
from ppdl.machine.copies.kinds import ATOMS, is_plain, objects_in
from ppdl.machine.draws import is_dice, leads_to_draw
from ppdl.machine.failures import failure_of
from ppdl.machine.gates import before_draw, before_effect, minds_effects
from ppdl.machine.messages import Messages, OneMessage, growth_of, private_view, without_outgrown
from ppdl.machine.stdlib import STDLIB
from ppdl.machine.strand import Strand
from ppdl.machine.threads import Callee, Visit

_PLAIN_TYPES = (Messages, OneMessage, str, list, dict, set, tuple, int, float, random.Random)
_METHOD_TYPES = (types.MethodType, types.BuiltinMethodType, types.MethodWrapperType)
_FUNCTION_TYPES = (type, types.FunctionType, *_METHOD_TYPES)
_INERT_FUNCTIONS = tuple(vars(STDLIB).values())


def _context_of(strand: Strand) -> Any:
    """Copies share their messages, so the paths in them are put right only here."""
    messages = strand.context.messages()
    as_own = partial(strand.runtime.scratch.as_seen_from, strand.identity.folder)
    if any(map(growth_of, messages)):
        views = lazy.gathered(Messages(map(private_view, messages)))
        return strand.derive(views, lambda known: as_own(Messages(without_outgrown(messages, known))))
    return lazy.gathered(Messages(private_view(message, as_own) for message in messages))


async def _usage(strand: Strand) -> Record:
    await strand.catch_up()
    return Record(strand.runtime.gateway.consumed.to_json())


async def dice_of(strand: Strand) -> random.Random:
    await before_draw(strand)
    return strand.dice.generator


_BUILT_INS: dict[str, Callable[[Strand], Any]] = {
    "pdl_context": _context_of,
    "pdl_scope": lambda strand: lazy.gathered(dict(strand.scope)),
    "pdl_score": lambda strand: strand.total,
    "pdl_particle_id": lambda strand: strand.identity.position,
    "pdl_usage": lambda strand: lazy.Later(partial(_usage, strand)),
    "pdl_rng": lambda strand: lazy.Later(partial(dice_of, strand)),
    "pdl_folder": lambda strand: strand.folder,
    "stdlib": lambda strand: STDLIB,
}


class Reader:
    """Gives an expression its values. To touch an object of the user's counts as an effect: a property is code too."""

    def __init__(self, strand: Strand) -> None:
        self._strand = strand
        self.missing = ""

    def lookup(self, name: str) -> Any:
        if name in self._strand.scope:
            return self._strand.scope[name]
        if name in _BUILT_INS:
            return _BUILT_INS[name](self._strand)
        if name in JINJA.globals:
            return JINJA.globals[name]
        self.missing = name
        return JINJA.undefined(name=name)

    async def whole(self, value: Any) -> Any:
        if isinstance(value, lazy.Lazy):
            value = await value.whole()
        if type(value) not in ATOMS and minds_effects(self._strand) and any(map(_is_live, objects_in(value))):
            await before_effect(self._strand)
        return value

    async def outline(self, value: Any) -> Any:
        if isinstance(value, lazy.Lazy):
            value = await value.outline()
        if _is_live(value):
            await before_effect(self._strand)
        return value

    async def whole_cells(self, cells: Any) -> Any:
        return await lazy.whole(lazy.gathered(cells)) if type(cells) is list else cells

    async def call(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        return await call_function(self._strand, function, arguments, keywords)


def _is_live(value: Any) -> bool:
    """Whether merely using it may run Python of the user's. A function runs only once it is called."""
    return not is_plain(type(value)) and type(value) not in _FUNCTION_TYPES


async def call_function(strand: Strand, function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    if isinstance(function, Callee):
        return await function.apply(strand, arguments, keywords)
    is_built_in = _is_built_in(function) and not any(map(callable, keywords.values()))
    is_foreseen = strand.attempt and not strand.for_score and leads_to_draw(function, (), set())
    if is_foreseen or is_dice(function):
        await before_draw(strand)
    elif is_built_in:
        if function.__name__ in CHANGING_METHODS:
            await before_effect(strand)
    elif not any(function is each for each in _INERT_FUNCTIONS):
        await before_effect(strand)
    if is_built_in:
        return function(*arguments, **keywords)
    # Any other function is the user's: it may block, or call back into the program.
    with strand.runtime.shared_objects.watched([function, *arguments, *keywords.values()], strand.place):
        return await Visit(strand).run(lambda: function(*arguments, **keywords))


def _is_built_in(function: Any) -> bool:
    if type(function) is type:
        return function in (dict, range, float)
    return isinstance(function, _METHOD_TYPES) and type(function.__self__) in _PLAIN_TYPES


async def evaluate(strand: Strand, expression: Expression | None) -> Any:
    if isinstance(expression, Constant):
        return expression.value
    if isinstance(expression, Formula):
        return await _evaluate_formula(strand, expression)
    if expression is None:
        return None
    if isinstance(expression, Template):
        return "".join([p if isinstance(p, str) else written(await evaluate(strand, p)) for p in expression.pieces])
    if isinstance(expression, ListOf):
        return [await evaluate(strand, item) for item in expression.items]
    return {await evaluate(strand, key): await evaluate(strand, item) for key, item in expression.items}


async def evaluate_all(strand: Strand, expressions: dict[str, Expression]) -> dict[str, Any]:
    return {name: await evaluate(strand, expression) for name, expression in expressions.items()}


async def _evaluate_formula(strand: Strand, formula: Formula) -> Any:
    reader = Reader(strand)
    strand.works_on(formula)
    try:
        return await formula.run(reader)
    except Exception as error:
        if isinstance(error, jinja2.UndefinedError) and str(error) == f"{reader.missing!r} is undefined":
            error = undefined(strand, reader.missing, formula.place.find(reader.missing))
        raise failure_of(error, formula.place, strand.link) from None


def undefined(strand: Strand, name: str, place: Place) -> PdlError:
    hint = did_you_mean(name, [*strand.scope, *_BUILT_INS]) or f"define it first, or pass --data '{name}: …'"
    return place.error(f'"{name}" is undefined', hint)
