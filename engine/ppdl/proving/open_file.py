"""One go at a file: its open theorems become the rows of an evaluation, and what the agent finds is checked again."""

import dataclasses
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.files import read_text, replace_file
from ppdl.basics.processes import own_children
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, did_you_mean, file_error, shorten
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.plan import SOLVED, Plan, Variant
from ppdl.proving.source import Stated, as_diff, theorems_in, with_proofs
from ppdl.scorers import last_block
from ppdl.scorers.rocq import Theorem, UnloadableStatement, load_theorem
from ppdl.scorers.rocq.project import project_file_for, read_project
from ppdl.scorers.rocq.prover import cause_of_death, error_in
from ppdl.settings import Settings

_PROVED = "result is mapping and result.proved is defined and result.proved"
_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Outcome:
    proof: str = ""
    rests_on: tuple[str, ...] = ()
    """What the project admits or assumes."""
    complaint: str = ""


class OpenFile:
    """Raises PdlError if there is nothing to prove, or the project is not built."""

    def __init__(self, path: Path, names: Sequence[str], sandbox: str | None) -> None:
        self.path, self._sandbox = path, sandbox
        read_text(path)  # for its messages
        try:
            self.source = self._on_disk = path.read_bytes().decode()
        except UnicodeDecodeError:
            raise file_error(self.path, "the prover reads only UTF-8", "save the file as UTF-8") from None
        stated = theorems_in(self.source)
        self.theorems = [theorem for theorem in stated if theorem.is_admitted]
        known = [theorem.name for theorem in self.theorems]
        for name in names:
            if name not in known:
                state = "proved already" if any(theorem.name == name for theorem in stated) else "not a theorem here"
                raise file_error(path, f"{name} is {state}", did_you_mean(name, known))
        if not self.theorems:
            raise file_error(self.path, "no theorem here ends in Admitted")
        self.chosen = [row for row, name in enumerate(known) if not names or name in names]
        self.outcomes: dict[int, Outcome] = {}
        self._project = project_file_for(path)
        self._refuse_if_not_built()

    def plan(self, program: Path, settings: Settings, folders: Path) -> Plan:
        """The same file and seed get the same folder, so a second command pays for nothing twice."""
        out = folders / f"{self.path.stem[:60]}-{digest(f'{self.path.resolve()}{self.source}{settings.seed}', 6)}"
        rows = "".join(json.dumps(self._variables(theorem)) + "\n" for theorem in self.theorems)
        try:
            out.mkdir(parents=True, exist_ok=True)
            replace_file(out / ".theorems.jsonl", rows)
        except OSError as error:
            raise file_error(out, f"cannot write here: {error.strerror}") from None
        return Plan(
            program,
            out / ".theorems.jsonl",
            out,
            dataclasses.replace(settings, stop_when=settings.stop_when or _PROVED),
            (Variant(settings.algorithm, settings.particles, settings.model, settings.settle),),
            grader=SOLVED,
            retry_failed=True,
            only=frozenset(self.chosen),
            compares=False,
            rocq_project=str(self._project or ""),
        )

    def judge(self, cell: Cell) -> None:
        """An agent's word is not taken for it."""
        if attempt := _attempt_in(cell):
            self.outcomes[cell.row] = self._checked(self.theorems[cell.row], attempt)
        else:
            self.outcomes[cell.row] = Outcome(complaint=cell.error)

    @property
    def proofs(self) -> dict[Stated, str]:
        return {self.theorems[row]: found.proof for row, found in sorted(self.outcomes.copy().items()) if found.proof}

    def still_assumed(self, row: int) -> list[str]:
        """An earlier theorem that has now been proved passes on what it rests on itself."""
        outcomes = sorted(self.outcomes.copy().items())
        proved = {self.theorems[earlier].name: earlier for earlier, found in outcomes if found.proof and earlier < row}
        assumed = []
        for name in self.outcomes[row].rests_on:
            short_name = name.rpartition(".")[2]
            if self._is_own(name) and short_name in proved:
                assumed += self.still_assumed(proved[short_name])
            else:
                assumed.append(name)
        return list(dict.fromkeys(assumed))

    def diff(self) -> str:
        return as_diff(str(self.path), self.source, with_proofs(self.source, self.proofs))

    def write(self) -> list[str]:
        """Gives the names of the proofs that were left out, since they broke the file. Raises PdlError."""
        kept = proofs = self.proofs
        if complaint := self._complaint_about(proofs):
            kept = {}
            for theorem, proof in proofs.items():
                if not self._complaint_about({**kept, theorem: proof}):
                    kept[theorem] = proof
        if not proofs:
            raise file_error(self.path, "no proof was found")
        if not kept:
            raise file_error(self.path, f"it would not compile, so it is unchanged: {complaint}")
        text = with_proofs(self.source, kept)
        try:
            if self.path.read_bytes() != self._on_disk.encode():
                raise file_error(self.path, "it was edited meanwhile, so it is unchanged", "apply the diff by hand")
            mode = self.path.stat().st_mode
            replace_file(self.path, text)
            self.path.chmod(mode)
        except OSError as error:
            raise file_error(self.path, f"cannot write it: {error.strerror}") from None
        self._on_disk = text
        return [theorem.name for theorem in proofs if theorem not in kept]

    def _variables(self, theorem: Stated) -> dict[str, str]:
        header, statement, _ = theorem.parts_of(self.source)
        texts = {"name": theorem.name, "header": header.removeprefix("\ufeff").strip(), "formal_statement": statement}
        return {name: text.replace("\r\n", "\n") for name, text in texts.items()}

    def _load(self, theorem: Stated) -> Theorem:
        name, header, statement = self._variables(theorem).values()
        return load_theorem(name, header, statement, _SECONDS, 60, sandbox=self._sandbox, project=self._project)

    def _refuse_if_not_built(self) -> None:
        try:
            self._load(self.theorems[self.chosen[0]])
        except UnloadableStatement as error:
            hint = error.problem.hint or ("" if self._project else "no _CoqProject was found here or above")
            raise file_error(self.path, error.problem.message, hint) from None

    def _checked(self, stated: Stated, text: str) -> Outcome:
        try:
            theorem = self._load(stated)
            check = theorem.check(text)
        except PdlError as error:
            return Outcome(complaint=error.problem.message)
        if not check.passed:
            return Outcome(complaint=f"the agent's result is no proof: {shorten(check.errors[0].message, 200)}")
        prefixes = read_project(self._project).prefixes if self._project else ()
        ours = (name for name in check.assumed if self._is_own(name) or name.startswith(prefixes))
        return Outcome(theorem.proof_in(check.file), tuple(ours))

    def _is_own(self, name: str) -> bool:
        """Of this file: it has no library's name in front."""
        modules = re.findall(r"\bModule\s+(?:\w+\s+)?([\w']+)\s*[.(:<]", self.source)
        return "." not in name or name.partition(".")[0] in modules

    def _complaint_about(self, proofs: dict[Stated, str]) -> str | None:
        theorem = self._load(self.theorems[self.chosen[0]])
        with own_children().scratch_folder() as folder:
            outcome = theorem.prover.compile(with_proofs(self.source, proofs), self.path.stem, folder, theorem.limits)
        return None if outcome.status == 0 else error_in(outcome.output) or cause_of_death(outcome, theorem.limits)


def _attempt_in(cell: Cell) -> str:
    """The code of the agent's best result: a mapping's `code`, a reply's last block, or all of it."""
    if cell.best is None or cell.values[cell.best] is None:
        return ""
    result = cell.values[cell.best]
    if isinstance(result, dict):
        return str(result.get("code") or "")
    return last_block(as_text(result)) or as_text(result)
