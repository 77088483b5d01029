"""Puts proofs into a Rocq file, so that nothing that they bring stays in force after them."""

import difflib
import re
from collections.abc import Mapping

from ppdl.proving.source import Stated
from ppdl.scorers.rocq.openings import is_an_opening, with_using
from ppdl.scorers.rocq.replay import THEOREMS
from ppdl.scorers.rocq.scopes import scopes_open_after
from ppdl.scorers.rocq.sentences import Sentence, sentences_of

_ASSUMPTIONS = re.compile(r"Variables?|Hypothes[ie]s|Context")
_REQUIRE = re.compile(r"(From\s+\S+\s+)?Require\s+(?:(Import|Export)\b\s*(-?\([^)]*\)\s*)?)?(.*)\.", re.DOTALL)


def with_proofs(source: str, proofs: Mapping[Stated, str]) -> str:
    """A proof starts with its statement, or with what it needs before that."""
    pieces, done, newline = [], 0, "\r\n" if "\r\n" in source else "\n"
    for theorem in sorted(proofs, key=lambda theorem: theorem.statement.start):
        before, statement, _ = theorem.parts_of(source)
        pieces.append(before[done:])
        margin = before.rpartition("\n")[2]
        new_line = newline + (margin if margin.isspace() else "")
        opening, rest = _around_statement(proofs[theorem].replace("\r\n", "\n"), theorem, source)
        # The user's own spelling of the statement stays, with its comments.
        pieces.append(opening.replace("\n", new_line))
        if rest is not None:
            pieces += [statement, rest.replace("\n", new_line)]
        done = theorem.ending.end
    return "".join([*pieces, source[done:]])


def _around_statement(proof: str, theorem: Stated, source: str) -> tuple[str, str | None]:
    """All of it, and None, if it words the statement otherwise.

    Whatever the proof brings besides its tactics goes into a Section with it, so that it ends there.
    """
    header = source[: theorem.statement.start]
    using, section = _using_that_keeps_the_type(theorem, source), f"{theorem.name}_proof"
    if using and (main := _statement_in(proof, theorem, header)):
        proof = with_using(proof, main, sentences_of(proof, header), using)
    requires, proof = _with_requires_apart(proof, header)
    sentences, main = sentences_of(proof, header), _statement_in(proof, theorem, header)
    if main is None:
        return proof, None
    own_part = sentences[sentences.index(main) + 1 :]
    brings_more = sentences[0] != main or any(_is_a_command(sentence) for sentence in own_part)
    start, end = (f"{requires}Section {section}.\n", f"\nEnd {section}.") if brings_more else (requires, "")
    if theorem.statement.command == "Instance" and brings_more:  # in the Section it would be an instance only there
        lemma = proof[: main.start] + main.text.replace(theorem.name, f"{section}_fact", 1) + proof[main.end :]
        opening = f"Proof {using}." if using else "Proof."
        return f"{start}{lemma}{end}\n", f"\n{opening} apply @{section}_fact; assumption. Qed."
    if main.normal != Sentence(theorem.as_a_theorem, 0).normal:
        return start + proof + end, None
    return start + proof[: main.start], proof[main.end :] + end


def _statement_in(proof: str, theorem: Stated, header: str) -> Sentence | None:
    stated = (each for each in reversed(sentences_of(proof, header)) if each.command in THEOREMS)
    return next((each for each in stated if each.words[1:2] == [theorem.name]), None)


def _is_a_command(sentence: Sentence) -> bool:
    return sentence.command[:1].isupper() and sentence.command != "Proof" and not sentence.ends_proof


def _using_that_keeps_the_type(theorem: Stated, source: str) -> str:
    """What is admitted depends on all the variables of its Sections, and what is proved only on those that it uses."""
    header, _, admitted = theorem.parts_of(source)
    sentences = sentences_of(header)
    sections = [scope.opening.start for scope in scopes_open_after(sentences) if scope.is_section]
    has_variables = sections and any(_ASSUMPTIONS.fullmatch(s.command) for s in sentences if s.start > sections[0])
    has_default = any("Set Default Proof Using" in sentence.normal for sentence in sentences)
    follows_default = has_default and any(map(is_an_opening, sentences_of(admitted)))
    return theorem.using or ("using All" if has_variables and not follows_default else "")


def _with_requires_apart(proof: str, header: str) -> tuple[str, str]:
    """A library is loaded for good, and is better not loaded in a Section. So only its import stays in the proof."""
    earlier = sentences_of(header)
    closed = [sentence.start for sentence in earlier if sentence.command == "End"]
    known = {sentence.normal for sentence in earlier if sentence.start > max(closed, default=-1)}
    requires: list[str] = []
    for sentence in reversed(sentences_of(proof, header)):
        if not (found := _REQUIRE.fullmatch(sentence.text)):
            continue
        origin, verb, kinds, libraries = (part or "" for part in found.groups())
        rest = proof[sentence.end :]
        if sentence.normal not in known:
            requires.insert(0, f"{origin}Require {re.sub(r'[(][^)]*[)]', '', libraries)}.\n")
        is_imported = verb and sentence.normal not in known
        proof = proof[: sentence.start] + (f"Import {kinds}{libraries}.{rest}" if is_imported else rest.lstrip())
    return "".join(requires), proof


def as_diff(name: str, before: str, after: str) -> str:
    lines = difflib.unified_diff(before.splitlines(keepends=True), after.splitlines(keepends=True), name, name)
    return "".join(line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n" for line in lines)
