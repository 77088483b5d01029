"""A failure of a running program, and which handler it is for."""

import dataclasses

import jinja2

from ppdl.errors import PdlError, Problem, shorten
from ppdl.language.source import Place
from ppdl.machine.state import Link
from ppdl.models.request import ModelError


class ProgramError(PdlError):
    """`guard` is set on a future's failure: it counts the handlers that stood around the block that started it."""

    def __init__(self, problem: Problem, cause: BaseException, guard: int | None = None) -> None:
        super().__init__(problem)
        self.cause = cause
        self.guard = guard

    def routed_to(self, guard: int | None) -> "ProgramError":
        return ProgramError(self.problem, self.cause, guard)


class RuledOut(ProgramError):
    """The particle has no weight, and so makes no further call. No handler catches it."""

    def __init__(self) -> None:
        super().__init__(Problem("the particle is ruled out"), self, guard=-1)


class AboutToSample(BaseException):
    """Hands the particle back for a resampling. Not an `Exception`, so that users' Python does not absorb it."""


def failure_of(error: BaseException, place: Place, link: Link | None) -> ProgramError:
    """Any exception as the failure of the block at a place."""
    if isinstance(error, ProgramError):
        return error
    if isinstance(error, PdlError):
        problem = error.problem
        if problem.position is None or not problem.source_line:
            problem = place.problem(problem.headline, problem.hint)
    elif isinstance(error, ModelError):
        problem = place.problem(str(error), error.hint)
    elif isinstance(error, jinja2.UndefinedError):
        problem = place.problem(str(error))
    else:
        problem = place.problem(f"{type(error).__name__}: {shorten(str(error), 600)}".removesuffix(": "))
    return ProgramError(dataclasses.replace(problem, chain=link.describe() if link else ()), error)
