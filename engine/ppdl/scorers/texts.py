"""Reads an answer in words. Its marks and symbols are part of it, so 10⁵ is not 105, and दिन is not दान."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from ppdl.basics.values import as_text
from ppdl.scorers.answers import talk
from ppdl.scorers.answers.kind import DOUBT, Kind
from ppdl.scorers.answers.marks import talk_of
from ppdl.scorers.answers.reader import marked_answer
from ppdl.scorers.answers.statements import is_of_a_distractor

_SPELLINGS = str.maketrans({"−": "-", "‐": "-", "‑": "-", "’": "'", "‘": "'", "“": '"', "”": '"', "\u200b": ""})
_WIDE = re.compile("[\uff01-\uffee]")
_WRAPPED = re.compile(r"""(?s)(\*{1,3}|_|__(?=.* )|`+|["'])((?:(?!\1).)+)\1|\\text\w*\{([^{}]*)\}""")
# In 5! and n! it is a factorial.
_FULL_STOP = re.compile(r"(?:(?<!\.)[.。।]|(?<=[^\W\d]{2})!+)$")
_NO_PART_OF_A_LABEL = re.compile(
    r"""(?<![\d)])[,;:!?"](?!\d)|(?<!\d)[,;:](?=\s)|[,;](?=\s\D)|(?<=[^\W\d])[-_.'/](?=[^\W\d])|\.(?=\s|$)|\s[-–—]\s(?=\D)"""
    r"|\((?=[^\W\d]{2})|(?<=[^\W\d]{2})\)"
)
_YES_OR_NO = re.compile(r"(?i)[*_]*(yes|no|true|false)[*_]*(?:[,.!]\s|\s*\n|\s[-–—]\s)")
_LIST_ITEM = re.compile(r"\s*(?:[-*•]|\d+[.)]|\(?[A-Ja-j][.)])\s")
_FEW_WORDS = 4


def plain_text(value: Any) -> str | None:
    """Without its case, spacing, emphasis and final full stop."""
    return None if value is None else bare(as_text(value)).lower() or None


def bare(text: str) -> str:
    text = _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text).translate(_SPELLINGS)
    text = " ".join(unicodedata.normalize("NFC", text).split())
    for _ in range(4):
        text = _FULL_STOP.sub("", text).strip() or text
        if not (wrapped := _WRAPPED.fullmatch(text)):
            break
        text = (wrapped[2] or wrapped[3]).strip()
    return text


def label_form(text: str) -> str:
    """Like `plain_text`, and without the punctuation between words."""
    plain = plain_text(text) or ""
    if enclosed := re.fullmatch(r"[(\[]([^,()\[\]]+)[)\]]", plain):
        plain = enclosed[1]
    return " ".join(_NO_PART_OF_A_LABEL.sub(" ", plain).split()) or plain


class _Whole(Kind):
    """All that follows a label is its answer, since two texts that only begin alike are not one."""

    is_free_text = True

    def whole(self, text: str) -> str | None:
        return text.strip() or None


class _Phrase(_Whole):
    """The answer ends with its sentence, or where the reasons for it begin."""

    def after_label(self, rest: str) -> tuple[str | None, int]:
        if word := _YES_OR_NO.match(rest):
            return word[1], word.end()
        sentence = talk.SURE_SENTENCE_END.split(rest, maxsplit=1)[0]
        if _LIST_ITEM.match(sentence) and _LIST_ITEM.match(rest[len(sentence) :]):
            return self.whole(rest), len(rest)
        turn = talk.RETRACTION.search(sentence, 1)
        sentence = sentence[: turn.start()] if turn else sentence
        answer = talk.REASON_AFTER_TEXT.sub("", sentence).strip()
        return self.whole(answer.removesuffix("**") if answer.count("**") == 1 else answer), len(sentence)


class _Label(_Phrase):
    names = "answer|verdict|label|class|classification|category|prediction|sentiment|result"


_WHOLE, _PHRASE, _LABEL = _Whole(), _Phrase(), _Label()


def text_in(reply: Any) -> str | None:
    """For merging: the answer that it marks, or else all of it."""
    marked = marked_answer(reply, _WHOLE)
    if reply is None or marked is DOUBT:
        return None
    return str(marked or as_text(reply)).strip() or None


def phrase_in(reply: Any) -> str | None:
    """The answer that it marks, without a full stop or emphasis, or else all of it as it stands."""
    marked = marked_answer(reply, _PHRASE)
    if reply is None or marked is DOUBT:
        return None
    return bare(marked) if marked else as_text(reply).strip() or None


def label_in(reply: Any) -> str | None:
    """The answer that it marks, or else its last statement, without the words before a colon."""
    if marked := marked_answer(reply, _LABEL):
        return None if marked is DOUBT else bare(marked)
    if isinstance(reply, Mapping) and len(reply) == 1:
        return label_in(*reply.values())
    text = "" if reply is None else talk_of(as_text(reply))
    *earlier, line = text.split("\n")
    if not line or (earlier and _LIST_ITEM.match(line) and _LIST_ITEM.match(earlier[-1])):
        return None
    *_, sentence = talk.SURE_SENTENCE_END.split(line)
    lead, *_, last = ["", *re.split(r"(?<=[^\W\d])[*_]*:(?:[*_]*\s+|(?=[^\W\d]))|(?i:^it(?: is|'s) )", sentence)][-2:]
    if is_of_a_distractor(lead) or talk.NEGATION_BEFORE.search(lead) or talk.REJECTION_AFTER.match(lead):
        return None
    opening = _YES_OR_NO.match(text)
    is_explained = opening and (len(last.split()) > _FEW_WORDS or (not earlier and sentence == line and not lead))
    if opening and is_explained and not (talk.HESITATION.search(text) or talk.SECOND_THOUGHT.search(text)):
        return opening[1]
    return bare(last) or None
