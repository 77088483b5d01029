"""Asks the prover what a file's statements and definitions mean."""

import re
from collections.abc import Collection
from pathlib import Path

from ppdl.basics.processes import own_children
from ppdl.errors import PdlError
from ppdl.scorers.rocq import Theorem, warm
from ppdl.scorers.rocq.prover import cause_of_death, error_in

_MODULE = "Compared"
_IN_FULL = "Set Printing All.\nSet Printing Depth 1000000.\nSet Printing Width 1000000."
_PROBE = "ppdl_statement"


class NotCompiled(PdlError):
    pass


def meanings_in(source: str, like: Theorem, proved: Collection[str], loading: str = "") -> dict[str, str]:
    """By name: each constant's type with no notation and nothing implicit, and its body unless it is among `proved`.

    Names are printed by what has been loaded, so two files compare only after the same `loading`. Raises NotCompiled.
    """
    prover, library = like.prover, like.prover.full_name(_MODULE)
    with own_children().scratch_folder() as folder:
        compiled = prover.compile(source, _MODULE, folder, like.limits)
        if compiled.status != 0:
            raise NotCompiled(error_in(compiled.output) or cause_of_death(compiled, like.limits))
        opening = f"Require {library}.\n{loading}\n{_IN_FULL}"
        [listing] = _answers(like, folder, opening, [f"Print Namespace {library}."])
        types = dict(re.findall(r"^([\w'.]+): ?(.*(?:\n +.*)*)", listing.partition("\n")[2], re.MULTILINE))
        defined = [name for name in types if name.rpartition(".")[2] not in proved]
        bodies = _answers(like, folder, opening, [f"Print {library}.{name}." for name in defined])
    return {name: " ".join(text.split()) for name, text in (types | dict(zip(defined, bodies, strict=True))).items()}


def _answers(like: Theorem, folder: Path, opening: str, questions: list[str]) -> list[str]:
    answers, outcome = like.prover.converse([opening, *questions], "Reader", folder, like.limits)
    if len(answers) != len(questions) + 2:
        raise NotCompiled(cause_of_death(outcome, like.limits))
    if complaint := next(filter(None, map(error_in, answers[1:])), None):
        raise NotCompiled(complaint)
    return answers[1:-1]


def is_a_proposition(theorem: Theorem) -> bool:
    """Any proof of one is as good as another. Of other goals, such as a function, that is not so."""
    return not error_in(_about_statement(theorem, f"Check ({_PROBE} : Prop)."))


def assumed_by_statement(theorem: Theorem) -> list[str]:
    """The full names of the axioms that the statement itself speaks of, directly or through definitions."""
    listing = _about_statement(theorem, f"Print Assumptions {_PROBE}.").partition("Axioms:")[2]
    names = re.findall(r"^([\w'.]+)\s+:", listing, re.MULTILINE)
    located = (re.search(r"Constant\s+(\S+)", _about_statement(theorem, f"Locate {name}.")) for name in names)
    own = rf"^Attempt\w+\.({re.escape(theorem.prover.library)}\.)?"
    return [re.sub(own, "", found[1]) for found in located if found]


def _about_statement(theorem: Theorem, question: str) -> str:
    probe = f"Definition {_PROBE} := ltac:(let t := type of @{theorem.name} in exact t)."
    try:
        with warm.after(theorem.opening(), theorem.prover, theorem.limits) as session:
            session.ask(f"{theorem.statement}\nAdmitted.\n{probe}")
            return session.ask(question)
    except warm.Death as death:
        raise PdlError(cause_of_death(death.outcome, theorem.limits)) from None
