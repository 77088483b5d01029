"""Decides whether an attempt that has no errors proves the statement that was asked.

The statement is fixed under the header, by a name that the attempt cannot guess. The compiled attempt is then loaded
into a fresh prover without being imported, so none of its notations or names apply. There the kernel checks that
the attempt's theorem has the fixed statement as its type, and lists what the theorem rests on.

In a Section, the statement and the theorem are closed over all its variables, so a new hypothesis shows in the type.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ppdl.errors import shorten
from ppdl.scorers.confinement import Limits
from ppdl.scorers.rocq.prover import Prover, cause_of_death, error_in
from ppdl.scorers.rocq.scopes import closing, scopes_open_after, with_plain_modules
from ppdl.scorers.rocq.sentences import sentences_of

_CLOSED = "Closed under the global context"
_STANDARD = re.compile(r"(Coq|Stdlib|Corelib)\.(?!Compat\.)")  # Compat.AdmitAxiom assumes False


@dataclass(frozen=True, slots=True)
class Audit:
    prover: Prover
    module: str
    """A name that no attempt can know."""
    folder: Path
    limits: Limits
    assumed: list[str] = field(default_factory=list)
    """Once it has found no objection: what the proof rests on, besides the standard library's axioms."""

    @property
    def _full_name(self) -> str:
        return self.prover.full_name(self.module)

    def pinned(self, header: str, name: str, statement: str) -> str:
        asked = re.sub(rf"(?<![\w']){re.escape(name)}(?![\w'])", f"{self.module}_asked", statement, count=1)
        fixed = f"Definition {self.module}_type := ltac:(let t := type of @{self.module}_asked in exact t)."
        scopes = scopes_open_after(sentences_of(header))
        using = "Proof using All. " if any(scope.is_section for scope in scopes) else ""
        return f"{with_plain_modules(header)}\n{asked}\n{using}Admitted.\n{fixed}\n"

    def objection(self, header: str, name: str, statement: str, attempt: str) -> str | None:
        module, scopes = self.module, scopes_open_after(sentences_of(header))
        inside = "".join(
            f"{part}." for part in (self._full_name, *(scope.name for scope in scopes if not scope.is_section))
        )
        claim = f"Definition audited : {inside}{module}_type := @{inside}{name}."
        if any(scope.is_section for scope in scopes):
            attempt += f'\nSet Default Proof Mode "Classic".\nLemma {module}_proof : {module}_type.'
            attempt += f"\nProof using All. unfold {module}_type. exact (@{name}). Qed."
            kind = f"ltac:(let t := type of @{inside}{module}_asked in exact t)"
            claim = f"Definition audited : {kind} := @{inside}{module}_proof."
        source = self.pinned(header, name, statement) + attempt + closing(scopes)
        compiled = self.prover.compile(source, module, self.folder, self.limits)
        if compiled.status != 0:
            return error_in(compiled.output) or cause_of_death(compiled, self.limits)
        try:
            defined, same, listing = self._ask(f"Check @{inside}{name}.", claim, "Print Assumptions audited.")
            if error_in(defined) is not None:
                return f"The attempt does not prove a theorem called {name}."
            if error_in(same) is not None:
                return f"{name} is not the statement that was asked, as that reads under the header."
            return self._foreign_assumption(listing, with_plain_modules(header) + closing(scopes))
        except ChildProcessError as death:
            return str(death)

    def _foreign_assumption(self, listing: str, header: str) -> str | None:
        rows = [row for row in listing.split("\n") if row.strip() and not row.startswith("Fetching opaque proofs")]
        # An option of the project's adds this to every listing, and no attempt can set it.
        if rows[-2:] == ["Theory:", "Set is impredicative"]:
            rows = rows[:-2] or [_CLOSED]
        if rows == [_CLOSED]:
            return None
        entries = re.split(r"\n(?=\S)(?!used in )", "\n".join(rows[1:]))
        typed = [re.match(r"([^\s:]+)\s+:", entry) for entry in entries]
        if rows[:1] != ["Axioms:"] or not all(typed):
            return f"The proof rests on something unchecked: {shorten(' '.join(listing.split()), 300)}"
        names = [match[1] for match in typed if match]
        found = (re.search(r"Constant\s+(\S+)", about) for about in self._ask(*(f"Locate {name}." for name in names)))
        paths = [match[1] if match else name for match, name in zip(found, names, strict=True)]
        if others := [path for path in paths if not _STANDARD.match(path)]:
            # The header alone, under the same module name: what it declares or loads is allowed.
            known = self._converse([header, *(f"Check @{path}." for path in others)], self.module)[1:]
            if foreign := [path for path, answer in zip(others, known, strict=True) if error_in(answer) is not None]:
                listed = ", ".join(path.removeprefix(f"{self._full_name}.") for path in foreign)
                return f"The proof rests on what is assumed and not proved: {listed}."
            self.assumed.extend(path.removeprefix(f"{self._full_name}.") for path in others)
        return None

    def _ask(self, *questions: str) -> list[str]:
        # The attempt's global settings come with it, and might cut a list short.
        opening = f"Require {self._full_name}.\nSet Printing Depth 100000.\nSet Printing Width 100000."
        return self._converse([opening, *questions], f"{self.module}_audit")[1:]

    def _converse(self, steps: list[str], module: str) -> list[str]:
        answers, outcome = self.prover.converse(steps, module, self.folder, self.limits)
        if len(answers) != len(steps) + 1:
            raise ChildProcessError(cause_of_death(outcome, self.limits))
        return answers[:-1]
