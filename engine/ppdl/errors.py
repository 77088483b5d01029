"""Errors that say what happened, where, and what to try."""

import difflib
import os
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Position:
    """A place in a user's file. Lines and columns count from 1; line 0 stands for the whole file."""

    file: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}" if self.line else self.file


@dataclass(frozen=True, slots=True)
class Problem:
    """One mistake or failure, as plain data that a report, a log or a screen can hold."""

    message: str
    position: Position | None = None
    hint: str = ""
    source_line: str = ""
    chain: tuple[str, ...] = ()
    """The calls and imports that led here, innermost first."""

    @property
    def headline(self) -> str:
        return f"{self.position}: {self.message}" if self.position else self.message

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.details()])

    def details(self) -> list[str]:
        """The lines that stand under the headline: the source with a caret, the hint and the chain."""
        lines = []
        if self.position and self.source_line:
            skipped = max(0, self.position.column - 60) if len(self.source_line) > 100 else 0
            number = str(self.position.line)
            lines.append(f"  {number} | {self.source_line[skipped : skipped + 100].replace(chr(9), '→')}")
            lines.append(f"  {' ' * len(number)} | {' ' * (self.position.column - 1 - skipped)}^")
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return lines + [f"  {link}" for link in self.chain]


class PdlError(Exception):
    """Something is wrong with a program, a file or a setting that the user gave."""

    def __init__(self, problem: Problem | str) -> None:
        self.problem = Problem(problem) if isinstance(problem, str) else problem
        super().__init__(self.problem)


def file_error(path: os.PathLike[str], message: str, hint: str = "", line: int = 0) -> PdlError:
    """An error about a whole file or folder, or about one of a file's lines."""
    return PdlError(Problem(message, Position(str(path), line, min(line, 1)), hint))


def did_you_mean(word: object, choices: Iterable[object]) -> str:
    """A hint that names the choice closest to a misspelt word, or nothing if none is close."""
    by_lower_case = {str(choice).lower(): choice for choice in choices}
    closest = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1, cutoff=0.65)
    return f'did you mean "{by_lower_case[closest[0]]}"?' if closest else ""


def shorten(text: str, width: int = 120) -> str:
    """The start and end of a long text."""
    if len(text) <= width:
        return text
    tail = width // 4
    return f"{text[: width - tail - 1]}…{text[-tail:]}"


def quoted(value: object, width: int = 60) -> str:
    """A value as a message shows it."""
    return shorten(repr(value), width)


def needs_extra(what: str, extra: str) -> PdlError:
    hint = f"in a clone of ppdl-tui, run: pip install '.[{extra}]'"
    return PdlError(Problem(f'{what} needs the optional extra "{extra}", which is not installed', hint=hint))


def some_of(names: Iterable[str], most: int = 3) -> str:
    """The first few names for a message, and how many more there are."""
    names = list(names)
    shown = ", ".join(names[:most])
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"
