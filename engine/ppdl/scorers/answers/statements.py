"""Which value a sentence asserts, and which sentence of an unmarked reply gives its answer."""

import itertools
import re
from typing import Any, NamedTuple

from ppdl.scorers.answers import talk
from ppdl.scorers.answers.kind import DOUBT, Kind, Mention

_MOST_SENTENCES = 200
_LONGEST_SENTENCE = 1000
_NEAR = 80
_JOINED = re.compile(r"(?i)(?:^\W*|\b(?:or|nor|and|to|versus|vs)\W*(?:(?:maybe|perhaps|possibly|else|option)\W*)?)$")


class Asserted(NamedTuple):
    value: Any = None
    rejected: tuple[Any, ...] = ()


class Statement(NamedTuple):
    value: Any
    sentence: str = ""


def sentences_of(text: str) -> list[str]:
    """Each with the mark that ends it."""
    ends = [0, *(end.end() for end in talk.SENTENCE_END.finditer(text)), len(text)]
    sentences = (text[start:end].strip()[-_LONGEST_SENTENCE:] for start, end in itertools.pairwise(ends))
    return [sentence for sentence in sentences if sentence][-_MOST_SENTENCES:]


def is_of_a_distractor(lead: str) -> bool:
    """`lead` is a sentence as far as some value."""
    return bool(talk.DISTRACTOR.search(talk.TURN.split(lead)[-1]))


def asserted_in(sentence: str, kind: Kind, is_marked: bool) -> Asserted:
    """After a mark the first clause with a value counts, and otherwise the last."""
    tidy = kind.tidy(sentence)
    if (whole := kind.whole(tidy)) is not None:
        return Asserted(whole)
    values, rejected = [], []
    lead = ""
    for clause in talk.CLAUSE_BREAK.split(talk.REASON.sub(";", tidy)):
        mentions = kind.mentions(clause, is_marked)
        denied = [each for each in mentions if _is_denied(each, clause, mentions)]
        if not is_marked:
            denied += [each for each in mentions if is_of_a_distractor(lead + clause[: each.start])]
        rejected += [each.value for each in denied]
        if kept := [each for each in mentions if each not in denied]:
            values.append(_chosen(clause, kept, kind))
        elif is_marked and not mentions and not values and (whole := kind.whole(clause)) is not None:
            values.append(whole)
        lead = "" if denied or kept else lead + clause
    return Asserted(values[0 if is_marked else -1] if values else None, tuple(rejected))


def last_statement(text: str, kind: Kind) -> Statement:
    """The value is None if no sentence asserts one."""
    rejected: list[Any] = []
    found = Statement(None)
    for sentence in reversed(sentences_of(text)):
        if sentence.endswith("?") or talk.ASIDE.match(sentence):
            continue
        value, denied = asserted_in(sentence, kind, is_marked=False)
        if value is None:
            is_given_up = talk.REFUSAL.search(sentence) or (talk.RETRACTION.search(sentence) and not denied)
            if is_given_up and found.value is None:
                return Statement(DOUBT, sentence)
            rejected += denied
        elif found.value is None:
            if value in rejected:
                return Statement(DOUBT, sentence)
            found = Statement(value, sentence)
            if kind.has_working or is_final(found, kind) or talk.HESITATION.search(sentence):
                return found
        elif value != found.value and value not in rejected:
            return Statement(DOUBT, sentence)
    return found


def is_bare(statement: Statement, kind: Kind) -> bool:
    return kind.whole(kind.tidy(statement.sentence)) is not None


def is_final(statement: Statement, kind: Kind) -> bool:
    return is_bare(statement, kind) or bool(talk.CONCLUSION.match(statement.sentence))


def _is_denied(mention: Mention, clause: str, mentions: list[Mention]) -> bool:
    """In "A and C are wrong", what is said of one is said of both."""
    start, end = mention.start, mention.end
    for other in mentions:
        if other.start >= end and _JOINED.fullmatch(clause[end : other.start].strip(" ,")):
            end = other.end
    for other in reversed(mentions):
        if other.end <= start and re.fullmatch(r"\W*n?or\W*", clause[other.end : start]):
            start = other.start
    before, after = clause[max(start - _NEAR, 0) : start], clause[end : end + _NEAR]
    return bool(talk.NEGATION_BEFORE.search(before) or talk.REJECTION_AFTER.match(after))


def _chosen(clause: str, mentions: list[Mention], kind: Kind) -> Any:
    if all(each.value == mentions[0].value for each in mentions):
        return mentions[0].value
    return kind.among(clause, mentions)


def are_joined(clause: str, one: Mention, other: Mention) -> bool:
    """As in a list, a range or a hedge."""
    return bool(_JOINED.search(clause[one.end : other.start]))
