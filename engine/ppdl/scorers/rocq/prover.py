"""Finds the installed prover, and runs it."""

import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppdl.errors import PdlError, Problem
from ppdl.scorers.confinement import Limits, Outcome, run_confined
from ppdl.scorers.sandbox import installation_of

_OPTIONS = ("-q", "-w", "-all", "-native-compiler", "no")
_MARKUP = re.compile(r"<prompt>.*?</prompt>|</?infomsg>|<warning>.*?</warning>| \(ID \d+\)", re.DOTALL)
_IMPORT = re.compile(r"\b(?:From\s+\S+\s+)?Require\b(?:[^.]|\.(?=\S))*")
_TOOK_TOO_LONG = "the check took more than"
_INSTALL = "apt install coq libcoq-coquelicot, brew install rocq, or see https://rocq-prover.org/install"


class ProverMissing(PdlError):
    """Neither Rocq nor Coq is installed."""

    def __init__(self, problem: Problem | None = None) -> None:
        missing = Problem("no Rocq prover is installed: neither rocq nor coqtop was found", hint=_INSTALL)
        super().__init__(problem or missing)


@dataclass(frozen=True, slots=True)
class Prover:
    repl: tuple[str, ...]
    compiler: tuple[str, ...]
    is_rocq: bool
    options: tuple[str, ...] = ()
    """Those of a project."""
    library: str = ""
    """The logical name of the user's file, by which it may refer to itself."""

    @property
    def installation(self) -> tuple[str, ...]:
        """What it reads: its own files, and the libraries that the environment names."""
        lists = (value for name, value in os.environ.items() if re.fullmatch(r"(COQ|ROCQ|OCAML)\w*(PATH|LIB)", name))
        return *installation_of(self.repl[0]), *(path for value in lists for path in value.split(os.pathsep) if path)

    def in_dialect(self, sentence: str) -> str:
        """Before Rocq 9 the standard library was called Coq. Rocq 9 takes either name."""
        return sentence if self.is_rocq else _IMPORT.sub(lambda found: re.sub(r"\bStdlib\b", "Coq", found[0]), sentence)

    def full_name(self, module: str) -> str:
        """A name may leave out the start of its path, so the file's own names still hold."""
        return f"{module}.{self.library}" if self.library else module

    def conversation(self, module: str) -> list[str]:
        return [*self.repl, *self._all_options, "-emacs", "-top", self.full_name(module)]

    @property
    def _all_options(self) -> list[str]:
        return [*self.options, *_OPTIONS, *(("-Q", ".", "") if self.library else ())]

    def converse(self, steps: Sequence[str], module: str, folder: Path, limits: Limits) -> tuple[list[str], Outcome]:
        """What it says to each step. An error does not stop it. If it dies, the last answer is of the fatal step."""
        script = "".join(f"Locate {module}_step.\n{step}\n" for step in [*steps, ""])
        outcome = run_confined(self.conversation(module), folder, limits, script, merged=True)
        answers = without_markup(outcome.output).split(f"No object of basename {module}_step")[1:]
        return [answer.strip("\n") for answer in answers], outcome

    def compile(self, source: str, module: str, folder: Path, limits: Limits) -> Outcome:
        file = Path(*self.full_name(module).split(".")).with_suffix(".v")
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_bytes(source.encode(errors="replace"))
        return run_confined([*self.compiler, *self._all_options, "-no-glob", str(file)], folder, limits, merged=True)


def find_prover() -> Prover:
    """Raises ProverMissing."""
    if rocq := shutil.which("rocq"):
        return Prover((rocq, "repl"), (rocq, "compile"), True)
    repl, compiler = shutil.which("coqtop"), shutil.which("coqc")
    if not repl or not compiler:
        raise ProverMissing
    return Prover((repl,), (compiler,), False)


def without_markup(output: str) -> str:
    """With line feeds for its line ends, which on Windows have a carriage return too."""
    return _MARKUP.sub("", output.replace("\r\n", "\n"))


def error_in(answer: str) -> str | None:
    found = re.search(r"^(?:Error:|Anomaly\b)\s*(.*)", answer, re.MULTILINE | re.DOTALL)
    return found[1].replace("\r\n", "\n").strip() if found else None


def tells_of_a_timeout(message: str | None) -> bool:
    """The prover has no other way to tell of a tactic's than by its words."""
    return message is not None and ("Timeout!" in message or _TOOK_TOO_LONG in message)


def cause_of_death(outcome: Outcome, limits: Limits) -> str:
    if outcome.status is None:
        return f"{_TOOK_TOO_LONG} {limits.seconds:g} s"
    return f"the prover died with status {outcome.status}; it may have needed more than {limits.megabytes} MB"
