"""Takes an attempt through the prover sentence by sentence, and finds each of its errors."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from ppdl.basics.notes import Flaw
from ppdl.errors import shorten
from ppdl.scorers.rocq.prover import error_in
from ppdl.scorers.rocq.sentences import Sentence, line_and_column

THEOREMS = (
    "Theorem",
    "Lemma",
    "Example",
    "Fact",
    "Remark",
    "Corollary",
    "Proposition",
    "Property",
    "Goal",
    "Definition",
)
_STEPS = 4
_PROOF_TERM = re.compile(r"Proof\b\s?(?!\s*(?:(?:using|with|Mode)\b|\.$))(.+)\.", re.DOTALL)
_HAS_GOALS = re.compile(r"\s*\d+ (focused )?goals?")
_GIVES_UP = re.compile(r"\b(admit|give_up|Admitted|Abort)\b")
_CHARACTERS = re.compile(r"^Toplevel input, characters (\d+)-\d+:\n>", re.MULTILINE)


@dataclass
class Findings:
    errors: list[Flaw] = field(default_factory=list)
    given_up: list[Flaw] = field(default_factory=list)
    """These do harm only if the theorem rests on them."""


def steps_for(sentences: list[Sentence]) -> list[str]:
    """Four for each sentence. A branch or a proof that fails is closed by force, so that the next gets its chance."""
    steps = []
    for sentence, closes in zip(sentences, _closes_a_branch(sentences), strict=True):
        before, after = "all: admit." if closes else "", "Admitted." if sentence.ends_proof else ""
        steps += [before, sentence.text, after, "Show."]
    return steps


def replay(sentences: list[Sentence], ask: Callable[[str], str], answers: list[str], forced: set[int]) -> None:
    """Fills in the answers to `steps_for`, but uses force only after an error: bullets need not focus on a goal."""
    steps, has_failed = steps_for(sentences), False
    for index, sentence in enumerate(sentences):
        before, text, after, show = steps[index * _STEPS : (index + 1) * _STEPS]
        if term := _PROOF_TERM.fullmatch(text):  # the interactive prover mishandles this short form
            text, after = f"exact({term[1]}). Qed.", "Admitted."
        answers.append("")
        answer = ask(text)
        if before and error_in(answer) is not None:
            forced.add(index)
            ask(before)
            answer = ask(text)
        elif before and has_failed:
            ask("admit.")
        is_wrong = error_in(answer) is not None
        has_failed = is_wrong or (has_failed and not sentence.is_structure and not after)
        answers += [answer, ask(after) if after and is_wrong else "", ask(show)]
    answers.append("")


def findings_in(
    answers: list[str], sentences: list[Sentence], source: str, death: str, forced: Collection[int] | None = None
) -> Findings:
    """What merely follows from an earlier error, such as a `Qed` that fails, is not counted again."""
    found, goal = Findings(), ""
    proof_failed = branch_failed = not_stated = False
    for index, (sentence, closes) in enumerate(zip(sentences, _closes_a_branch(sentences), strict=True)):
        own = answers[index * _STEPS : (index + 1) * _STEPS + 1]
        if len(own) <= _STEPS:
            found.errors.append(_flaw(death, sentence, source, goal))
            break
        message, ends = error_in(own[1]), sentence.ends_proof
        not_stated &= sentence.command not in THEOREMS
        closes &= forced is None or index in forced
        if (closes or sentence.command in ("Qed", "Defined")) and goal and not branch_failed:
            message = "The goal before this is not finished."
        elif not_stated or (proof_failed and (ends or sentence.is_structure)):
            message = None
        if message is not None:
            found.errors.append(_flaw(message, sentence, source, goal, own[1]))
            not_stated = sentence.command in THEOREMS
        elif (word := _GIVES_UP.search(sentence.text)) and not (ends and proof_failed):
            found.given_up.append(_flaw(f'"{word[1]}" leaves a goal unproved.', sentence, source, goal))
        failed = message is not None or bool(_GIVES_UP.search(sentence.text))
        is_open = error_in(own[3]) is None
        proof_failed = (proof_failed or failed) and is_open
        branch_failed = (branch_failed or failed) and is_open and not sentence.is_structure
        not_stated &= not ends
        goal = own[3] if _HAS_GOALS.match(own[3]) else ""
    else:
        if sentences and error_in(answers[-2]) is None and not proof_failed:
            found.errors.append(_flaw('The proof does not end with "Qed."', sentences[-1], source, goal))
    return found


def _closes_a_branch(sentences: list[Sentence]) -> Iterator[bool]:
    levels: list[list[str]] = [[]]
    for sentence in sentences:
        mark, bullets = sentence.text, levels[-1]
        yield sentence.is_structure and (mark in bullets or (mark == "}" and len(levels) > 1))
        if sentence.ends_proof:
            levels = [[]]
        elif sentence.is_structure and mark.endswith("{"):
            levels.append([])
        elif mark == "}":
            levels = levels[:-1] or [[]]
        elif sentence.is_structure:
            bullets[bullets.index(mark) if mark in bullets else len(bullets) :] = [mark]


def _flaw(message: str, sentence: Sentence, source: str, goal: str, answer: str = "") -> Flaw:
    span, encoded = _CHARACTERS.search(answer), sentence.text.encode()
    inside = len(encoded[: int(span[1])].decode(errors="ignore")) if span and int(span[1]) < len(encoded) else 0
    line, column = line_and_column(source, sentence.start + inside)
    goal = "\n".join(row.rstrip() for row in goal.split("\n") if row.strip())
    return Flaw(shorten(re.sub(r" {2,}", " ", message), 1500), line, column, shorten(goal, 3000))
