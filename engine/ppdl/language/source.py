"""Source text, and the stretches of it that nodes and errors point to."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ppdl.errors import PdlError, Position, Problem


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    folder: Path
    made_at: "Place | None" = None
    """The block that produced this text, if it came from no file."""

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


@dataclass(frozen=True, slots=True, eq=False)
class Place:
    source: Source
    line: int
    column: int
    last_line: int

    @property
    def position(self) -> Position:
        if self.source.made_at:
            return self.source.made_at.position
        return Position(self.source.name, self.line, self.column)

    def problem(self, message: str, hint: str = "") -> Problem:
        if self.source.made_at:
            return self.source.made_at.problem(f"{message} (line {self.line} of the generated program)", hint)
        lines = self.source.lines
        return Problem(message, self.position, hint, lines[self.line - 1] if self.line <= len(lines) else "")

    def error(self, message: str, hint: str = "") -> PdlError:
        return PdlError(self.problem(message, hint))

    def find(self, text: str, skip: int = 0) -> "Place":
        """Where some text stands within this stretch, after `skip` earlier occurrences; else the stretch itself."""
        for number in range(self.line, min(self.last_line, len(self.source.lines)) + 1):
            line = self.source.lines[number - 1]
            index = line.find(text, self.column - 1 if number == self.line else 0)
            while index >= 0:
                if not skip:
                    return Place(self.source, number, index + 1, self.last_line)
                skip -= 1
                index = line.find(text, index + max(1, len(text)))
        return self
