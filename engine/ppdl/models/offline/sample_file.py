"""Reads a file of recorded samples: what a real model once replied to some prompts."""

import functools
import json
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.basics.files import text_lines
from ppdl.errors import PdlError, Position, Problem, file_error, quoted

_FORM = 'each line is {"prompt": TEXT, "replies": [TEXT or {"text": TEXT, "tokens": NUMBER}, …]}'


@dataclass(frozen=True, slots=True)
class Sample:
    text: str
    tokens: int | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    prompt: str
    replies: list[Sample]
    position: Position


def read_samples(path: Path) -> tuple[Row, ...]:
    """The longest prompt is first, and rows with the same prompt are one. Raises PdlError."""
    try:
        status = path.stat()
    except OSError as error:
        raise file_error(path, f"cannot read the file: {error.strerror}") from None
    return _read(path, path.resolve(), status.st_mtime_ns, status.st_size)


@functools.lru_cache(maxsize=4)
def _read(path: Path, *edition: object) -> tuple[Row, ...]:
    """An evaluation would otherwise read it again for every run."""
    rows: dict[str, Row] = {}
    for number, line in enumerate(text_lines(path), 1):
        if line.strip():
            position = Position(str(path), number, 1)
            try:
                prompt, replies = _row(line)
            except (ValueError, RecursionError) as error:
                reason = f"this line is not JSON: {error.msg}" if isinstance(error, json.JSONDecodeError) else error
                raise PdlError(Problem(str(reason), position, _FORM)) from None
            rows.setdefault(prompt, Row(prompt, [], position)).replies.extend(replies)
    if not rows:
        raise file_error(path, "this file holds no recorded samples", _FORM)
    return tuple(sorted(rows.values(), key=lambda row: -len(row.prompt)))


def plainly(text: str) -> str:
    """Line ends and accents are spelt in several ways, which nobody can see."""
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n")


def _row(line: str) -> tuple[str, list[Sample]]:
    row = json.loads(line)
    if not isinstance(row, dict):
        raise ValueError(f"a row must be a JSON object, not {quoted(row)}")
    if not isinstance(row.get("prompt"), str):
        raise ValueError('this row needs a "prompt" that is text')
    if not isinstance(row.get("replies"), list):
        raise ValueError('this row needs a list of "replies"')
    return plainly(row["prompt"]), list(map(_sample, row["replies"]))


def _sample(reply: Any) -> Sample:
    text, tokens = (reply.get("text"), reply.get("tokens")) if isinstance(reply, dict) else (reply, None)
    if not isinstance(text, str):
        raise ValueError(f'a reply must be text, or have a "text", but one is {quoted(reply)}')
    if tokens is not None and (type(tokens) not in (int, float) or not 0 <= tokens < 2**53 or tokens % 1):
        raise ValueError(f'"tokens" must be a whole number from 0 up, not {quoted(tokens)}')
    return Sample(text, None if tokens is None else int(tokens))
