"""One go at a file: its open theorems become the rows of an evaluation, and what the agent finds is checked again."""

import contextlib
import dataclasses
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.digests import digest
from ppdl.basics.files import read_text, replace_file
from ppdl.basics.values import as_text
from ppdl.errors import PdlError, did_you_mean, file_error, shorten
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.plan import SOLVED, Plan, Variant
from ppdl.proving.meanings import assumed_by_statement, is_a_proposition
from ppdl.proving.source import Stated, goals_in
from ppdl.proving.splicing import as_diff, with_proofs
from ppdl.proving.writing import harmless_among, replace_source
from ppdl.scorers import last_block
from ppdl.scorers.rocq import Theorem, UnloadableStatement, load_theorem
from ppdl.scorers.rocq.project import read_project
from ppdl.scorers.rocq.sentences import line_and_column
from ppdl.settings import Settings

_PROVED = "result is mapping and result.proved is defined and result.proved"
_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Outcome:
    proof: str = ""
    rests_on: tuple[str, ...] = ()
    """What the project admits or assumes."""
    complaint: str = ""
    declares: tuple[str, ...] = ()
    """What makes the proof worth reading."""
    is_about: tuple[str, ...] = ()
    """What the statement itself speaks of, and is admitted."""


@dataclass(frozen=True, slots=True)
class Left:
    """An admitted goal that is not tried."""

    name: str
    line: int
    reason: str


class OpenFile:
    """Raises PdlError if there is nothing to prove, or the project is not built."""

    def __init__(self, path: Path, names: Sequence[str], sandbox: str | None) -> None:
        self.path, self._sandbox = path, sandbox
        self._on_disk = _content_of(path)
        # The prover takes any bytes in a comment, and they are written back as they were.
        self.source = self._on_disk.decode(errors="surrogateescape")
        self._project = read_project(path.with_suffix(".v"))
        goals = goals_in(self.source)
        self._admitted = [goal for goal in goals if goal.is_admitted]
        reasons = {goal: self._why_not_tried(goal) for goal in self._admitted}
        self.theorems = [goal for goal, reason in reasons.items() if not reason]
        known = [theorem.name for theorem in self.theorems]
        for name in (name for name in names if name not in known):
            states = [
                f"cannot be tried: {reasons[goal]}" if goal.is_admitted else "is proved already"
                for goal in goals
                if goal.name == name
            ]
            raise file_error(path, f"{name} {next(iter(states), 'is not a theorem here')}", did_you_mean(name, known))
        self.chosen = [row for row, name in enumerate(known) if not names or name in names]
        self.left = [
            Left(goal.name, line_and_column(self.source, goal.statement.start)[0], reason or "it was not asked for")
            for goal, reason in reasons.items()
            if reason or (names and goal.name not in names)
        ]
        if not self.theorems:
            left = "; ".join(f"{each.name} in line {each.line} is left, since {each.reason}" for each in self.left)
            raise file_error(self.path, "no theorem here ends in Admitted", left)
        self.outcomes: dict[int, Outcome] = {}
        self.objection = ""
        """Why `write` left proofs out."""
        self._left_out: set[Stated] = set()
        self._refuse_if_not_built(self.theorems[self.chosen[0]])

    def plan(self, program: Path, settings: Settings, folders: Path) -> Plan:
        """The same file and seed get the same folder, so a second command pays for nothing twice."""
        # A folder from a release that passed these over has other rows, and so must not be taken for this one.
        newer = "".join(each.name for each in self.theorems if each.using or not each.is_a_theorem)
        name = digest(f"{self.path.resolve()}{self.source}{settings.seed}{newer}", 6)
        out = folders / f"{self.path.stem[:60]}-{name}"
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
            rocq_project=str(self.path.with_suffix(".v").absolute()),
        )

    def judge(self, cell: Cell) -> None:
        """An agent's word is not taken for it."""
        stated, attempt = self.theorems[cell.row], _attempt_in(cell)
        try:
            outcome = self._checked(stated, attempt) if attempt else Outcome(complaint=cell.error)
            self.outcomes[cell.row] = dataclasses.replace(outcome, is_about=self._admitted_in_statement(stated))
        except PdlError as error:
            self.outcomes[cell.row] = Outcome(complaint=error.problem.message)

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
        proofs = {theorem: proof for theorem, proof in self.proofs.items() if theorem not in self._left_out}
        return as_diff(str(self.path), self.source, with_proofs(self.source, proofs))

    def write(self) -> list[str]:
        """Gives the names of the proofs that were left out, since they harmed the rest. Raises PdlError."""
        if not (proofs := self.proofs):
            raise file_error(self.path, "no proof was found")
        kept, self.objection = harmless_among(proofs, self.source, self._load(self.theorems[self.chosen[0]]))
        if not kept:
            raise file_error(self.path, f"the file is unchanged, since {self.objection}")
        content = with_proofs(self.source, kept).encode(errors="surrogateescape")
        replace_source(self.path, self._on_disk, content)
        self._on_disk, self._left_out = content, proofs.keys() - kept.keys()
        return [theorem.name for theorem in proofs if theorem not in kept]

    def _why_not_tried(self, goal: Stated) -> str:
        if goal.is_a_theorem:
            return ""
        if not goal.may_be_a_proposition:
            return "it has no statement that stands alone under a name"
        try:
            is_provable = is_a_proposition(self._load(goal))
        except UnloadableStatement as error:
            return error.problem.message
        return "" if is_provable else "it is no proposition, and only you know which value it should have"

    def _variables(self, theorem: Stated) -> dict[str, str]:
        header, statement, _ = theorem.parts_of(self.source)
        statement = theorem.as_a_theorem if theorem.statement.command == "Instance" else statement
        statement += f"\nProof {theorem.using}." if theorem.using else ""
        texts = {"name": theorem.name, "header": header.removeprefix("\ufeff").strip(), "formal_statement": statement}
        return {name: text.replace("\r\n", "\n").encode(errors="replace").decode() for name, text in texts.items()}

    def _load(self, theorem: Stated) -> Theorem:
        name, header, statement = self._variables(theorem).values()
        file = self.path.with_suffix(".v")
        return load_theorem(name, header, statement, _SECONDS, 60, sandbox=self._sandbox, project=file)

    def _refuse_if_not_built(self, theorem: Stated) -> None:
        try:
            self._load(theorem)
        except UnloadableStatement as error:
            hint = error.problem.hint or ("" if self._project.file else "no _CoqProject was found here or above")
            raise file_error(self.path, error.problem.message, hint) from None

    def _checked(self, stated: Stated, text: str) -> Outcome:
        theorem = self._load(stated)
        check = theorem.check(text)
        if not check.passed:
            return Outcome(complaint=f"the agent's result is no proof: {shorten(check.errors[0].message, 200)}")
        ours = (name for name in check.assumed if self._is_own(name) or self._is_of_the_project(name))
        return Outcome(theorem.proof_in(check.file), tuple(ours), declares=check.declares)

    def _admitted_in_statement(self, stated: Stated) -> tuple[str, ...]:
        """A theorem about an admitted definition says nothing of the one that will take its place."""
        earlier = {goal.name for goal in self._admitted if goal.statement.start < stated.statement.start}
        if not earlier and not self._project.folders:
            return ()
        assumed = assumed_by_statement(self._load(stated))
        return tuple(name for name in assumed if name.rpartition(".")[2] in earlier or self._is_of_the_project(name))

    def _is_of_the_project(self, name: str) -> bool:
        beside = self.path.with_name(f"{name.partition('.')[0]}.vo")
        return name.startswith(tuple(filter(None, self._project.prefixes))) or beside.is_file()

    def _is_own(self, name: str) -> bool:
        """Of this file: it has no library's name in front."""
        modules = re.findall(r"\bModule\s+(?:\w+\s+)?([\w']+)\s*[.(:<]", self.source)
        return "." not in name or name.partition(".")[0] in modules


def _content_of(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if b"\0" not in (content := path.read_bytes()):
            return content
    read_text(path)  # it says why a file cannot be read
    raise file_error(path, "the prover reads only UTF-8", "save the file as UTF-8")


def _attempt_in(cell: Cell) -> str:
    """The code of the agent's best result: a mapping's `code`, a reply's last block, or all of it."""
    if cell.best is None or cell.values[cell.best] is None:
        return ""
    result = cell.values[cell.best]
    if isinstance(result, dict):
        return str(result.get("code") or "")
    return last_block(as_text(result)) or as_text(result)
