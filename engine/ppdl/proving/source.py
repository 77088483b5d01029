"""The theorems of a Rocq file, and the file with proofs put in."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass

from ppdl.scorers.rocq.replay import THEOREMS
from ppdl.scorers.rocq.sentences import Sentence, sentences_of

_OTHER_GOALS = ("Goal", "Definition", "Instance", "Next", "Obligation", "Fixpoint", "Let", "Add", "Function")


@dataclass(frozen=True, slots=True)
class Stated:
    name: str
    statement: Sentence
    ending: Sentence

    @property
    def is_admitted(self) -> bool:
        return self.ending.command == "Admitted"

    def parts_of(self, source: str) -> tuple[str, str, str]:
        """What stands before it, its statement and its proof."""
        stated, end = (each.start + len(each.text) for each in (self.statement, self.ending))
        return source[: self.statement.start], source[self.statement.start : stated], source[stated:end]


def theorems_in(source: str) -> list[Stated]:
    found, statement = [], None
    for sentence in sentences_of(source):
        if sentence.command in _OTHER_GOALS:
            statement = None
        elif sentence.command in THEOREMS and sentence.words[1:]:
            statement = sentence
        elif statement and sentence.ends_proof:
            found.append(Stated(statement.words[1], statement, sentence))
            statement = None
    return found


def with_proofs(source: str, proofs: Mapping[Stated, str]) -> str:
    """A proof starts with its statement, or with what it needs before that."""
    pieces, done, newline = [], 0, "\r\n" if "\r\n" in source else "\n"
    for theorem in sorted(proofs, key=lambda theorem: theorem.statement.start):
        before, statement, admitted = theorem.parts_of(source)
        pieces.append(before[done:])
        margin = before.rpartition("\n")[2]
        new_line = newline + (margin if margin.isspace() else "")
        opening, rest = _around_statement(proofs[theorem], theorem, "".join(pieces))
        # The user's own spelling of the statement stays, with its comments.
        pieces.append(opening.replace("\n", new_line))
        if rest is not None:
            pieces += [statement, rest.replace("\n", new_line)]
        done = len(before + statement + admitted)
    return "".join([*pieces, source[done:]])


def _around_statement(proof: str, theorem: Stated, earlier: str) -> tuple[str, str | None]:
    """Without the imports that the file has already. All of it, and None, if it words the statement otherwise."""
    proof, known = proof.replace("\r\n", "\n"), {sentence.normal for sentence in sentences_of(earlier)}
    for sentence in reversed(sentences_of(proof)):
        if "Require" in sentence.words[:3] and sentence.normal in known:
            proof = proof[: sentence.start] + proof[sentence.start + len(sentence.text) :].lstrip()
    own = next((each for each in sentences_of(proof) if each.normal == theorem.statement.normal), None)
    return (proof[: own.start], proof[own.start + len(own.text) :]) if own else (proof, None)


def as_diff(name: str, before: str, after: str) -> str:
    lines = difflib.unified_diff(before.splitlines(keepends=True), after.splitlines(keepends=True), name, name)
    return "".join(line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n" for line in lines)
