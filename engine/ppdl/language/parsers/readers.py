"""What the `parser` field does to a block's text."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.basics.values import as_text
from ppdl.errors import PdlError, shorten
from ppdl.language.document import read_document
from ppdl.language.parsers.linear_regex import LinearRegex
from ppdl.language.source import Place, Source

REGEX_MODES = ("fullmatch", "search", "match", "split", "findall")


@dataclass(frozen=True, slots=True)
class Parser:
    name: str
    read: Callable[[str], Any]
    place: Place

    def parse(self, value: Any) -> Any:
        text = as_text(value)
        try:
            return self.read(text)
        except (ValueError, csv.Error, RecursionError) as error:
            raise self.place.error(f"cannot parse {shorten(text, 80)!r} as {self.name}: {error}") from None


def regex_reader(pattern: re.Pattern[str], mode: str, groups: tuple[str, ...] | None) -> Callable[[str], Any]:
    regex = LinearRegex(pattern)

    def read(text: str) -> Any:
        if (found := regex.first(mode, text)) is None:
            return None
        return found[1:] if groups is None else {name: found[pattern.groupindex[name]] for name in groups}

    return {"findall": regex.findall, "split": regex.split}.get(mode, read)


def _read_json(text: str) -> Any:
    from ppdl.language.parsers.json_finding import find_json  # its patterns would delay every start

    return find_json(text)


def _read_yaml(text: str) -> Any:
    try:
        return read_document(Source("", text, Path()), last_key_wins=True).plain()
    except PdlError as error:
        raise ValueError(error.problem.message) from None


READERS: dict[str, Callable[[str], Any]] = {
    "json": _read_json,
    "jsonl": lambda text: [json.loads(line) for line in text.split("\n") if line.strip()],
    "yaml": _read_yaml,
    "csv": lambda text: list(csv.reader(io.StringIO(text))),
}
