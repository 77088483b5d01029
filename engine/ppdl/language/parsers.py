"""What the `parser` field does to a block's text."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.errors import PdlError, shorten
from ppdl.language.document import read_document
from ppdl.language.source import Place, Source
from ppdl.values import as_text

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
    def read(text: str) -> Any:
        found = getattr(pattern, mode)(text)
        if isinstance(found, re.Match):
            return list(found.groups()) if groups is None else {name: found[name] for name in groups}
        return found and [list(item) if isinstance(item, tuple) else item for item in found]

    return read


def _read_json(text: str) -> Any:
    if text.strip() in ("True", "False"):  # a whole reply, which json-repair would take for prose
        return text.strip() == "True"
    try:
        return json.loads(text)
    except ValueError:
        import json_repair

        return json_repair.loads(text)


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
