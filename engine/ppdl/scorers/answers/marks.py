"""The places where a reply marks its answer: a JSON field, a tag, a box, or a label."""

import ast
import functools
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ppdl.basics.values import as_text
from ppdl.scorers.replies import boxes_in, fences_in

# A reply's answer stands near its end, and a long one must not take long.
_LAST_CHARACTERS = 20_000
_MOST_OBJECTS = 50
_THOUGHT = re.compile(r"(?is).*</(?:think|thinking|thought|reasoning|scratchpad)>")
_OPEN_THOUGHT = re.compile(r"(?is)\s*<(?:think|thinking)>")
_LONG_RUN = re.compile(r"([\W_]{40})[\W_]{40,}")
"""A model that is stuck writes such, and the patterns here would take long over it."""
_DISPLAY = re.compile(r"(?s)\\\[.{1,1000}?\\\]|\$\$.{1,1000}?\$\$")
_BETWEEN_BOXES = re.compile(
    r"(?:[ $]|\\[()\[\], ;]|\\q?quad|\\text\{|\})*(,|and|or|, and|, or)(?:[ $}=]|\\[(\[ ]|\\q?quad|\w(?= ?=))*"
)
_RANK = r"(?:final|correct|right|best|my)"
_IN_OTHER_LANGUAGES = r"réponse|respuesta|resposta|risposta|antwort|ответ|उत्तर"


class Mark(NamedTuple):
    start: int
    end: int
    """Of a label, where its answer begins."""
    content: str | None = None
    """None for a label, since where its answer ends depends on the kind."""
    is_prose: bool = False
    """Such as "the answer is", which may also be said of other things."""


def without_thoughts(reply: str) -> str:
    """A thought that never ends leaves nothing."""
    if thought := _THOUGHT.match(reply):
        return reply[thought.end() :]
    return "" if _OPEN_THOUGHT.match(reply) else reply


def talk_of(reply: str) -> str:
    """Without thoughts and code. A fence that holds one line or JSON may be the answer, and stays."""
    lines = without_thoughts(reply).strip()[-_LAST_CHARACTERS:].replace("\r\n", "\n").split("\n")
    for fence in reversed(fences_in("\n".join(lines))):
        is_kept = "\n" not in fence.code.strip() or fence.code.lstrip().startswith(("{", "<", "\\"))
        lines[fence.first_line : fence.end_line] = [fence.before, fence.code.strip() if is_kept else ""]
    return _DISPLAY.sub(lambda formula: formula[0].replace("\n", " "), _LONG_RUN.sub(r"\1", "\n".join(lines))).strip()


def field_of(record: Mapping[Any, Any], names: str) -> tuple[Any] | None:
    """The value that it gives as the answer, if it has such a field. One that is called an answer comes first."""
    keys = {re.sub(r"[\W_]", "", str(key)).lower(): key for key in record}
    for pattern in ("finalanswer", rf"{_RANK}?answer(?:letter|choice)?", rf"{_RANK}?(?:{names})"):
        if found := [key for name, key in keys.items() if re.fullmatch(pattern, name)]:
            return (record[found[-1]],)
    inner = [value for value in record.values() if isinstance(value, Mapping)]
    return field_of(inner[0], names) if len(record) == len(inner) == 1 else None


def marks_in(talk: str, names: str) -> list[Mark]:
    """In their order. What stands inside a JSON object or a tag is no mark of its own."""
    outer = [*_fields_in(talk, names), *_tags_in(talk, names)]
    inner = [*_boxes_in(talk), *_labels_in(talk, names)]
    free = [mark for mark in inner if not any(each.start <= mark.start < each.end for each in outer)]
    return sorted([*outer, *free], key=lambda mark: mark.start)


def object_at(text: str, start: int) -> tuple[Any, int] | None:
    """JSON, or a mapping as Python writes it, and where it ends."""
    try:
        return json.JSONDecoder(strict=False, parse_float=str).raw_decode(text, start)
    except (ValueError, RecursionError):
        end = text.find("}", start) + 1
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(text[start:end]), end
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def _fields_in(talk: str, names: str) -> Iterator[Mark]:
    done = 0
    for opening in list(re.finditer(r"""\{\s*["']""", talk))[:_MOST_OBJECTS]:
        found = object_at(talk, opening.start()) if opening.start() >= done else None
        if found and isinstance(found[0], dict) and (field := field_of(found[0], names)):
            done = found[1]
            yield Mark(opening.start(), done, "null" if field[0] is None else as_text(field[0]))
    if not done:  # the object is broken, or was cut off
        for pair in re.finditer(
            r"""(?i)["'](?:final[_ ]?)?answer["']\s*:\s*(?:"([^"\n]*)"|([^\s"',}]+)(?=\s*[,}]))""", talk
        ):
            yield Mark(pair.start(), pair.end(), pair[1] or pair[2])


def _tags_in(talk: str, names: str) -> Iterator[Mark]:
    name = rf"(?:final[_ -]?)?(?:{names})"
    for tag in re.finditer(rf"(?is)[<\[]({name})[>\]]((?:(?![<\[]\1[>\]]).)*?)[<\[]/\1[>\]]", talk):
        yield Mark(tag.start(), tag.end(), tag[2].strip())


def _boxes_in(talk: str) -> list[Mark]:
    """Boxes that are joined by a comma, "and" or "or" are one answer."""
    marks: list[Mark] = []
    for start, end, content in boxes_in(talk):
        joint = _BETWEEN_BOXES.fullmatch(talk, marks[-1].end, start) if marks else None
        if joint and content != marks[-1].content:
            marks[-1] = Mark(marks[-1].start, end, f"{marks[-1].content} {joint[1]} {content}")
        else:
            marks.append(Mark(start, end, content))
    return marks


def _labels_in(talk: str, names: str) -> Iterator[Mark]:
    for label in _label_pattern(names).finditer(talk):
        yield Mark(label.start(), label.end(), is_prose=bool(label["verb"]))
    for hashes in re.finditer(r"(?m)####(?!#)[ \t]*(?=(.*))", talk):
        is_last = not talk[hashes.end(1) :].strip() or not hashes[1].strip()
        is_heading = re.match(r"\W*(?:\d+[.)] +\w|[^\W\d]{2})", hashes[1])
        if is_last or not is_heading:
            yield Mark(hashes.start(), hashes.end())


@functools.cache
def _label_pattern(names: str) -> re.Pattern[str]:
    """A word other than "answer" counts only at the start of a line, or after one such as "final"."""
    name = rf"(?:\b(?:answer|ans|{_IN_OTHER_LANGUAGES})|\b{_RANK} (?:{names}))"
    subject = r"(?: (?:to|for) (?:the|this|your|that) \w+| here)?"
    verb = r"(?:is|would be|must be|should be|will be|has to be|becomes|remains)\b"
    forms = (
        rf"{name}[*_ ]*[:=：]",
        rf"^[#*_>\- ]*(?:{names})[*_ ]*[:：]",
        rf"{name}[*_]*{subject}(?: \w+ly|,? then,?|,? therefore,?)? (?P<verb>{verb})[*_]*:?",
        rf"^[#*_ ]*(?:the )?(?:{_RANK} )?answer[*_ ]*$",
        r"^[#*_ ]*(?:final )?answer[*_]* +(?:[-–—] +|(?=\(?(?:[A-J]|\d+)\)?[*_.]*$|\(?[A-J][.)] ))",
        r"(?:答案|答え|정답)(?:是|为|は)?[:：]?",
    )
    return re.compile(rf"(?:{'|'.join(forms)})(?:[*_]+(?=\s))?\s*", re.IGNORECASE | re.MULTILINE)
