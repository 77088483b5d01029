"""The theorems and other goals of a Rocq file."""

import re
from dataclasses import dataclass

from ppdl.scorers.rocq.openings import is_an_opening, using_in
from ppdl.scorers.rocq.replay import THEOREMS
from ppdl.scorers.rocq.sentences import Sentence, sentences_of

_OF_ANY_TYPE = ("Definition", "Instance")
_OTHER_GOALS = ("Goal", "Next", "Obligation", "Fixpoint", "CoFixpoint", "Let", "Add", "Function", "Equations", "Derive")
_NAMELESS = ("Goal", "Next", "Obligation", "Add", "Admit")
_INSTANCE = re.compile(r"Instance\b(.*?)(?:\|\s*\d+\s*)?\.", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Stated:
    name: str
    statement: Sentence
    ending: Sentence
    using: str = ""
    """The clause of its `Proof using`."""

    @property
    def is_admitted(self) -> bool:
        return self.ending.command in ("Admitted", "Admit")

    @property
    def is_a_theorem(self) -> bool:
        return self.statement.command in THEOREMS and self.statement.command not in (*_OF_ANY_TYPE, *_NAMELESS)

    @property
    def may_be_a_proposition(self) -> bool:
        """It is not called a theorem, but can be stated as one if its type allows."""
        is_named = re.match(r"\w+\s+\w", self.statement.text.removeprefix(self.statement.attributes))
        has_parts = ":=" in self.statement.text.rpartition(")")[2] or "rogram" in self.statement.attributes
        return self.statement.command in _OF_ANY_TYPE and bool(is_named) and not has_parts

    @property
    def as_a_theorem(self) -> str:
        instance = _INSTANCE.fullmatch(self.statement.text.removeprefix(self.statement.attributes))
        return f"Lemma{instance[1].rstrip()}." if instance else self.statement.text

    def parts_of(self, source: str) -> tuple[str, str, str]:
        """What stands before it, its statement and its proof."""
        start, stated = self.statement.start, self.statement.end
        return source[:start], source[start:stated], source[stated : self.ending.end]


def goals_in(source: str) -> list[Stated]:
    """All that ends as a proof does, whatever command opened it."""
    found, statement, using, is_open = [], None, "", False
    for sentence in sentences_of(source):
        if sentence.words[:2] == ["Admit", "Obligations"]:
            found.append(Stated(_name_of(sentence), sentence, sentence))
        elif sentence.command in (*THEOREMS, *_OF_ANY_TYPE, *_OTHER_GOALS):
            statement, using, is_open = sentence, "", True
        elif sentence.ends_proof:
            opening = statement if statement and is_open else sentence
            found.append(Stated(_name_of(opening), opening, sentence, using))
            is_open = False
        elif is_an_opening(sentence):
            using = using_in(sentence)
    return found


def theorems_in(source: str) -> list[Stated]:
    return [goal for goal in goals_in(source) if goal.is_a_theorem]


def _name_of(statement: Sentence) -> str:
    named = re.match(r"\w+\s+([\w']+)", statement.text.removeprefix(statement.attributes))
    return (
        named[1] if named and statement.command not in _NAMELESS else " ".join(statement.text.split())[:40].rstrip(".")
    )
