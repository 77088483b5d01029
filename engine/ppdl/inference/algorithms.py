"""Finds the function for what `--algo` names: one of ours, one that a package offers, or one in the user's file."""

import inspect
import traceback
from collections.abc import Awaitable, Callable
from pathlib import Path

from ppdl.basics import registry
from ppdl.basics.user_functions import function_in_module
from ppdl.errors import PdlError, Position, Problem, shorten
from ppdl.inference.population import Estimate, Population
from ppdl.machine.python.own_modules import function_with_neighbours
from ppdl.models.request import BudgetSpent

Algorithm = Callable[[Population], Awaitable[Estimate]]
ALGORITHMS: dict[str, Algorithm] = {
    name: function_in_module(traits.function) for name, traits in registry.ALGORITHMS.items()
}


def algorithm_named(name: str, folder: Path) -> Algorithm:
    """A file is looked for here, and then in `folder`. Raises PdlError."""
    if name in ALGORITHMS:
        return ALGORITHMS[name]
    place = name if ":" in name else registry.installed_algorithms().get(name)
    if name == registry.CUSTOM:
        raise PdlError(Problem('"custom" stands for a function given to the Python API', hint="give FILE.py:FUNCTION"))
    if place is None:
        raise PdlError(f'no package that is installed offers the algorithm "{name}"')
    function, _ = function_with_neighbours(place, "algorithm", folder)
    if not (inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)):
        raise PdlError(Problem(f"the algorithm {name} is not async", hint="write it as `async def NAME(population)`"))
    return _with_mistakes_placed(function, name)


def _with_mistakes_placed(algorithm: Algorithm, name: str) -> Algorithm:
    """A mistake in it ends the run with a report that names its line, and keeps what was paid for."""

    async def guarded(population: Population) -> Estimate:
        try:
            estimate: object = await algorithm(population)
        except (PdlError, BudgetSpent):
            raise
        except (Exception, SystemExit) as error:
            message = f"the algorithm {name} failed: {type(error).__name__}: {shorten(str(error), 600)}"
            raise PdlError(Problem(message, _line_in_the_algorithm(error))) from error
        if estimate is not None and not isinstance(estimate, Estimate):
            raise PdlError(f"the algorithm {name} must return an Estimate or None, not a {type(estimate).__name__}")
        return estimate or Estimate()

    return guarded


def _line_in_the_algorithm(error: BaseException) -> Position | None:
    """The innermost in the algorithm's own file. The first frame is that of its caller."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return Position(own[-1].filename, own[-1].lineno or 0, 1) if own else None
