"""A theorem to be proved, and the checking of attempts at it."""

import contextlib
import dataclasses
import functools
import itertools
import os
import re
import secrets
from dataclasses import dataclass
from pathlib import Path

from ppdl.basics.checking import that_apply
from ppdl.basics.notes import Flaw
from ppdl.basics.processes import own_children
from ppdl.errors import PdlError, Problem, shorten
from ppdl.scorers.checks import Check
from ppdl.scorers.confinement import Limits
from ppdl.scorers.rocq import warm
from ppdl.scorers.rocq.audit import Audit
from ppdl.scorers.rocq.openings import using_in, with_using
from ppdl.scorers.rocq.project import PROJECT_VARIABLE, Project, read_project
from ppdl.scorers.rocq.prover import Prover, cause_of_death, error_in, find_prover, tells_of_a_timeout
from ppdl.scorers.rocq.refusals import refusals
from ppdl.scorers.rocq.replay import THEOREMS, Findings, findings_in, replay
from ppdl.scorers.rocq.scopes import Scope, closing, scopes_open_after
from ppdl.scorers.rocq.sentences import Sentence, line_and_column, sentences_of
from ppdl.scorers.sandbox import sandbox_for
from ppdl.scorers.turns import timed_in_turn

_PREAMBLE = ("Require", "From", "Import", "Export", "Open", "Close", "Set", "Unset")
_DECLARATION = re.compile(
    "Fixpoint|Inductive|Variant|Record|Structure|Class|Instance|Module|Section|Ltac|Let"
    "|Parameters?|Axiom|Variables?|Hypothes[ie]s|Context"
)
_RISKY = {
    "fixpoints": {"Fixpoint", "CoFixpoint", "Function", "Equations", "fix", "cofix"},
    "inductive types": {
        "Inductive",
        "CoInductive",
        "Variant",
        "Record",
        "Structure",
        "Class",
        "Private",
        "NonCumulative",
    },
    "modules": {"Module", "Include"},
}
_NOT_BUILT = re.compile(
    "Cannot find a physical path|Unable to locate library|Cannot load|inconsistent assumptions|bad version"
)


class UnloadableStatement(PdlError):
    """The prover does not accept the header or the statement, as they are written, so no attempt could succeed."""


@dataclass(frozen=True, slots=True)
class Theorem:
    """A statement that the prover has loaded. `check(attempt)` gives a `Check`."""

    name: str
    header: str
    statement: str
    prover: Prover
    limits: Limits
    tactic_seconds: int
    using: str = ""
    """The clause of the `Proof using` that came with the statement. Every attempt is held to it."""

    def check(self, attempt: str | None) -> Check:
        """The attempt follows the header, and may repeat it. If it states nothing, the statement is put before it."""
        return _check(self, attempt or "")

    def opening(self, imports: str = "") -> str:
        """What a prover is given before any attempt."""
        return f"{self.header}\n{imports}\nSet Default Timeout {self.tactic_seconds}."

    def file_with(self, proof: str) -> str:
        return f"{self.header}\n\n{proof}{closing(_read_header(self.header)[1])}\n".lstrip()

    def proof_in(self, file: str) -> str:
        """What `file_with` was given."""
        return file.removeprefix(self.header).rstrip().removesuffix(closing(_read_header(self.header)[1])).strip()


def load_theorem(
    name: str,
    header: str | None,
    statement: str,
    seconds: float = 60,
    tactic_seconds: int = 10,
    megabytes: int = 4096,
    sandbox: str | bool | None = None,
    project: str | Path | None = None,
) -> Theorem:
    """Has the prover load a statement after its header, so that attempts at it can be checked.

    `seconds` is for each run of the prover, and `project` a _CoqProject or the `.v` file that the theorem is in.
    Raises ProverMissing or UnloadableStatement.
    """
    # Data sets often end a statement with "Proof. Admitted."
    sentences = sentences_of(statement, header or "")
    stated = [index for index, sentence in enumerate(sentences) if sentence.command in THEOREMS]
    if not stated or not sentences[stated[-1]].words[1:]:
        raise UnloadableStatement(Problem(f"unloadable statement: {name} states no theorem", hint="Theorem NAME : … ."))
    main = sentences[stated[-1]]
    header = "\n".join(filter(None, [(header or "").strip(), statement[: main.start].strip()]))
    text = main.text if main.ended else f"{main.text.rstrip()}."
    of_the_run = next((each.rocq_project for each in that_apply() if each.rocq_project is not None), None)
    project = project or (os.environ.get(PROJECT_VARIABLE) if of_the_run is None else of_the_run)
    own = read_project(Path(project)) if project else Project("", (), (), ())
    prover = dataclasses.replace(find_prover(), options=own.options, library=own.library)
    limits = Limits(seconds, megabytes, sandbox_for(sandbox), (*prover.installation, *own.folders))
    using = "".join(map(using_in, sentences[stated[-1] + 1 :][:1]))
    theorem = Theorem(main.words[1], prover.in_dialect(header), text, prover, limits, tactic_seconds, using)
    if complaint := _complaint_about(theorem):
        message = f"unloadable statement: {name}: {shorten(' '.join(complaint.split()), 300)}"
        is_missing = own.file and _NOT_BUILT.search(" ".join(complaint.split()))
        hint = f"the project of {own.file} is not built, or out of date: run make" if is_missing else ""
        raise UnloadableStatement(Problem(message, hint=hint))
    return theorem


def _prover_for(theorem: Theorem, imports: str = "") -> contextlib.AbstractContextManager[warm.Session]:
    return warm.after(theorem.opening(imports), theorem.prover, theorem.limits)


@timed_in_turn(tells_of_a_timeout)
def _complaint_about(theorem: Theorem) -> str | None:
    if not all(sentence.ended for sentence in sentences_of(f"{theorem.header}\n{theorem.statement}")):
        return "a full stop, or the end of a string or a comment, is missing"
    try:
        with _prover_for(theorem) as session:
            return session.complaint or error_in(session.ask(theorem.statement))
    except warm.Death as death:
        return cause_of_death(death.outcome, theorem.limits)


def _has_timed_out(check: Check) -> bool:
    return any(tells_of_a_timeout(flaw.message) for flaw in check.errors)


@timed_in_turn(_has_timed_out)
def _check(theorem: Theorem, attempt: str) -> Check:
    sentences = _own_sentences(theorem, attempt)
    if not sentences:
        return Check(attempt, "rocq", (Flaw("There is no proof. Give one in a fenced block."),))
    if refused := [Flaw(why, *line_and_column(attempt, sentence.start)) for sentence, why in refusals(sentences)]:
        return Check(attempt, "rocq", tuple(refused))
    if not any(sentence.command in THEOREMS for sentence in sentences):
        first = next((sentence for sentence in sentences if sentence.command not in _PREAMBLE), None)
        start = first.start if first else len(attempt)
        attempt = f"{attempt[:start]}{theorem.statement}\n{attempt[start:]}"
        sentences = _own_sentences(theorem, attempt)
    if theorem.using and (main := [s for s in sentences if s.command in THEOREMS and s.words[1:2] == [theorem.name]]):
        attempt = with_using(attempt, main[-1], sentences, theorem.using)
        sentences = _own_sentences(theorem, attempt)
    whole = [s._replace(text=theorem.prover.in_dialect(s.text)) for s in sentences if s.ended]
    found = _findings(theorem, attempt, whole)
    if not sentences[-1].ended:
        message = "This does not end: a full stop, or the end of a string or a comment, is missing."
        found.errors.append(Flaw(message, *line_and_column(attempt, sentences[-1].start)))
    # If the theorem itself is given up, no audit is needed to say so.
    stated = [sentence for sentence in sentences if sentence.command in THEOREMS]
    own = [sentence for sentence in stated if sentence.words[1:2] == [theorem.name]]
    is_last = own and own[-1] is stated[-1]
    if found.errors or (is_last and found.given_up and sentences[-1].command == "Admitted"):
        return Check(attempt, "rocq", tuple(sorted([*found.errors, *found.given_up], key=lambda flaw: flaw.line)))
    with own_children().scratch_folder() as folder:
        audit = Audit(theorem.prover, f"Attempt{secrets.token_hex(8)}", folder, theorem.limits)
        objection = audit.objection(theorem.header, theorem.name, theorem.statement, "\n".join(s.text for s in whole))
    if objection is None:
        file = _file_of(theorem, attempt, sentences)
        return Check(attempt, "rocq", (), file, tuple(audit.assumed), _to_be_read(sentences))
    place = line_and_column(attempt, own[-1].start) if own else (0, 0)
    return Check(attempt, "rocq", tuple(found.given_up) or (Flaw(objection.replace(audit.module, "Attempt"), *place),))


def _to_be_read(sentences: list[Sentence]) -> tuple[str, ...]:
    """Known faults of the kernel go through these, and a search rewards whatever passes."""
    words = {word for sentence in sentences for word in sentence.words}
    commands = {sentence.command for sentence in sentences} | (words & {"fix", "cofix", "Fixpoint", "CoFixpoint"})
    return tuple(kind for kind, own in _RISKY.items() if commands & own)


def _findings(theorem: Theorem, attempt: str, sentences: list[Sentence]) -> Findings:
    """Attempts tend to start with the same imports, so the prover waits after those, if they load."""
    answers, forced, cause = list[str](), set[int](), ""
    imports = "\n".join(s.text for s in itertools.takewhile(lambda s: s.command in ("Require", "From"), sentences))
    try:
        for loaded in (imports, ""):
            with _prover_for(theorem, loaded) as session:
                if loaded and session.complaint:
                    continue
                # Going back does not undo every option.
                session.is_spoilt |= any({"Set", "Unset"} & {*sentence.words[:3]} for sentence in sentences)
                replay(sentences, session.ask, answers, forced)
                answers = [answer.replace(session.module, "Attempt") for answer in answers]
                break
    except warm.Death as death:
        cause = cause_of_death(death.outcome, theorem.limits)
    return findings_in(answers, sentences, attempt, f"Stopped here: {cause}.", forced)


@functools.lru_cache(maxsize=64)
def _read_header(header: str) -> tuple[list[str], list[Scope]]:
    sentences = sentences_of(header)
    return [sentence.normal for sentence in sentences], scopes_open_after(sentences)


def _own_sentences(theorem: Theorem, attempt: str) -> list[Sentence]:
    """Without what it repeats of the header, and without the ends of the header's Sections and Modules."""
    known, scopes = _read_header(theorem.header)
    sentences = sentences_of(attempt, theorem.header)
    if [sentence.normal for sentence in sentences[: len(known)]] == known:
        sentences = sentences[len(known) :]
    kept = _without_header(sentences, known, theorem.name)
    for scope in scopes:
        if kept and kept[-1].words == ["End", scope.name] and not scopes_open_after(kept[:-1]):
            kept.pop()
    return kept


def _without_header(sentences: list[Sentence], known: list[str], name: str) -> list[Sentence]:
    """A definition that is repeated word for word would be an error. Its proof, if it has one, goes with it."""
    kept, index = [], 0
    while index < len(sentences):
        sentence = sentences[index]
        declares = sentence.command in THEOREMS or _DECLARATION.fullmatch(sentence.command)
        if declares and sentence.words[1:2] != [name] and sentence.normal in known:
            pairs = zip(known[known.index(sentence.normal) :], sentences[index:], strict=False)
            index += len(list(itertools.takewhile(lambda pair: pair[0] == pair[1].normal, pairs)))
        else:
            kept.append(sentence)
            index += 1
    return kept


def _file_of(theorem: Theorem, attempt: str, kept: list[Sentence]) -> str:
    if attempt.startswith(theorem.header) and kept[0].start >= len(theorem.header):
        attempt = " " * len(theorem.header) + attempt[len(theorem.header) :]  # with its comments
    for sentence in reversed(sentences_of(attempt, theorem.header)):
        if sentence not in kept:
            attempt = attempt[: sentence.start] + attempt[sentence.start + len(sentence.text) :].removeprefix("\n")
    return theorem.file_with(theorem.prover.in_dialect(attempt.strip()))
