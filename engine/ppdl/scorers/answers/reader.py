"""Finds the one answer that a reply gives, or finds that it cannot be told.

The last mark that the reply stands behind counts, and without a mark its last statement. What follows may take that
back or put it right.
"""

import re
from collections.abc import Mapping
from typing import Any

from ppdl.basics.values import as_text
from ppdl.scorers.answers import talk
from ppdl.scorers.answers.kind import DOUBT, Kind
from ppdl.scorers.answers.marks import Mark, field_of, marks_in, object_at, talk_of
from ppdl.scorers.answers.statements import (
    asserted_in,
    is_bare,
    is_final,
    is_of_a_distractor,
    last_statement,
    sentences_of,
)

_MOST_MARKS = 50
_LONGEST_ANSWER = 2000
_DEEPEST = 4
_PLACEHOLDER = re.compile(r"(?i)[\W_]*(?:(?:your |the |final )*(?:answer|letter|number)(?: here)?)?[\s.…>\]}]*")


def final_answer(reply: Any, kind: Kind) -> Any:
    """A value of that kind, or None."""
    value = _read(reply, kind, depth=0)
    return None if value is DOUBT else value


def marked_answer(reply: Any, kind: Kind) -> Any:
    """For free text, which the caller falls back on. None if nothing is marked, and DOUBT if that is taken back."""
    if isinstance(reply, Mapping):
        field = field_of(reply, kind.names)
        return field and (DOUBT if field[0] is None else kind.enclosed(kind.tidy(as_text(field[0]))))
    return _by_marks(talk_of(reply), kind, depth=0) if isinstance(reply, str) else None


def _read(reply: Any, kind: Kind, depth: int) -> Any:
    """A `depth` above 0 is for what a field, a tag or a box holds."""
    if reply is None or depth > _DEEPEST:
        return DOUBT
    if isinstance(reply, Mapping):
        field = field_of(reply, kind.names) or (tuple(reply.values()) if len(reply) == 1 else None)
        return _read(field[0], kind, depth + 1) if field else DOUBT
    if isinstance(reply, list | tuple) and len(reply) == 1:
        return _read(reply[0], kind, depth + 1)
    text = talk_of(as_text(reply))
    if text.startswith("{") and (found := object_at(text, 0)) and isinstance(found[0], dict) and found[1] == len(text):
        return _read(found[0], kind, depth)
    if (marked := _by_marks(text, kind, depth)) is not None:
        return marked
    tidy = kind.tidy(text) if len(text) < _LONGEST_ANSWER else ""
    if (whole := kind.enclosed(tidy) if depth else kind.whole(tidy)) is not None:
        return whole
    if depth and "\n" not in text and text:
        return asserted_in(sentences_of(text)[0], kind, is_marked=True).value
    return _unmarked(text, kind)


def _by_marks(text: str, kind: Kind, depth: int) -> Any:
    marks = marks_in(text, kind.names)
    if marks and (question := talk.NEW_QUESTION.search(text, marks[0].end)):  # the model ran on into one of its own
        text = text[: question.start()]
        marks = [mark for mark in marks if mark.end <= len(text)]
    supposed = None
    for mark in reversed(marks[-_MOST_MARKS:]):
        lead = _sentence_before(text, mark.start)
        if _is_disowned(text, mark, lead, kind):
            continue
        value, end = _value_at(text, mark, kind, depth)
        if value is None:
            continue
        value = _after_second_thoughts(value, text[end:], kind)
        if not (mark.is_prose and talk.SUPPOSING.search(talk.TURN.split(lead)[-1])):
            return value if supposed in (None, value) else DOUBT
        if "would" not in text[mark.start : mark.end] or len(marks) == 1:
            supposed = value if supposed in (None, value) else DOUBT
    return supposed


def _sentence_before(text: str, place: int) -> str:
    return talk.SENTENCE_END.split(text[max(place - 400, 0) : place])[-1]


def _is_disowned(text: str, mark: Mark, lead: str, kind: Kind) -> bool:
    """It is somebody else's answer, an example, a question, or is denied on the spot."""
    rest = sentences_of(text[mark.end : mark.end + 400])[:1]
    if mark.content is None:
        is_asked = mark.is_prose and rest and rest[0].endswith("?")
        return bool(is_asked) or is_of_a_distractor(lead + text[mark.start : mark.end])
    is_followed = rest and not text[mark.end : mark.end + 3].lstrip("$ ").startswith((".", "\n"))
    is_denied = talk.NEGATION_BEFORE.search(talk.CLAUSE_BREAK.split(lead)[-1]) and not re.search(
        r"(?:\bis|[=:])\W*$", lead
    )
    is_rejected = is_followed and talk.REJECTION_AFTER.match(rest[0])
    return bool(is_denied or is_rejected or _PLACEHOLDER.fullmatch(mark.content) or is_of_a_distractor(lead))


def _value_at(text: str, mark: Mark, kind: Kind, depth: int) -> tuple[Any, int]:
    """With the place at which the answer ends."""
    if kind.is_free_text:
        if mark.content is not None:
            return _by_marks(mark.content, kind, depth + 1) or kind.enclosed(kind.tidy(mark.content)), mark.end
        value, length = kind.after_label(text[mark.end :])
        return value, mark.end + length
    if mark.content is not None:
        value = _read(mark.content, kind, depth + 1)
        # A reply may give an option's letter, and then box what that option says.
        return (DOUBT if value is None and kind.has_working else value), mark.end
    rest = text[mark.end :]
    line = rest.partition("\n")[0]
    if (whole := kind.whole(kind.tidy(line[:_LONGEST_ANSWER]))) is not None:
        return whole, mark.end + len(line)
    sentence = next(iter(sentences_of(line[:_LONGEST_ANSWER])), "")
    value, rejected = asserted_in(sentence, kind, is_marked=True)
    if value is None and not rejected:
        return (DOUBT if talk.REFUSAL.search(sentence) else None), mark.end
    if value is not None and not mark.is_prose and kind.has_working:
        value = _unless_it_heads_the_working(value, sentence, rest[len(sentence) :], kind)
    turn = (
        talk.RETRACTION.search(sentence) or talk.SECOND_THOUGHT.search(sentence) or talk.HESITATION.search(sentence, 9)
    )
    return value, mark.end + (turn.start() if turn else len(sentence))


def _unless_it_heads_the_working(value: Any, sentence: str, rest: str, kind: Kind) -> Any:
    """After "Answer:" there may come all the steps, and not yet the result."""
    clause = talk.CLAUSE_BREAK.split(talk.REASON.sub(";", kind.tidy(sentence)))[0]
    mentions = kind.mentions(clause, True)
    if mentions and mentions[0].value == value and len(re.findall(r"[^\W\d]+", clause[: mentions[0].start])) < 2:
        return value
    last = last_statement(rest, kind)
    if last.value in (None, value):
        return value
    return last.value if "=" in clause or value is DOUBT or is_final(last, kind) else DOUBT


def _after_second_thoughts(value: Any, rest: str, kind: Kind) -> Any:
    """`rest` is what the reply says after its answer."""
    retraction = talk.RETRACTION.search(rest)
    if retraction and (kind.is_free_text or kind.mentions(kind.tidy(rest[: retraction.start()]), True)):
        retraction = retraction if len(rest[: retraction.start()].split()) < 4 and kind.is_free_text else None
    turn = retraction or talk.SECOND_THOUGHT.search(rest)
    if kind.is_free_text:
        return DOUBT if turn else value
    if turn:
        return _first_of(_put_right(rest[turn.end() :], kind), last_statement(rest[turn.end() :], kind).value, DOUBT)
    if hesitation := talk.HESITATION.search(rest):
        after = rest[hesitation.end() :]
        last = last_statement(after, kind).value
        if last in (None, value):
            return _first_of(_put_right(after, kind) if last is None else None, value)
        return _first_of(_put_right(after, kind), DOUBT if kind.has_working else last)
    is_denied = any(value in asserted_in(each, kind, is_marked=True).rejected for each in sentences_of(rest))
    return DOUBT if is_denied else value


def _put_right(after: str, kind: Kind) -> Any:
    """The value in such as "no, it is 6", if that is all that is said."""
    opening = talk.PUT_RIGHT.match(after)
    said = after[len(opening[0].rstrip("-−.$\\({[")) if opening else 0 :].strip()
    return kind.whole(kind.tidy(talk.REASON_AFTER_TEXT.sub("", said[:_LONGEST_ANSWER])))


def _first_of(*values: Any) -> Any:
    return next(value for value in values if value is not None)


def _unmarked(text: str, kind: Kind) -> Any:
    opening, last = kind.opening(text), last_statement(text, kind)
    if opening is None or last.value == opening:
        return last.value
    if last.value not in (None, DOUBT) and is_final(last, kind):
        return last.value if is_bare(last, kind) or not kind.has_working else DOUBT
    return _after_second_thoughts(opening, text[len(sentences_of(text)[0]) :], kind)
