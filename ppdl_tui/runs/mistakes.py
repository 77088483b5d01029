"""Finds what is wrong with a saved file before the run on screen is given up for it."""

import contextlib
import warnings
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from ppdl.basics.files import read_text
from ppdl.basics.secrets import Secrets
from ppdl.errors import PdlError, Position, Problem
from ppdl_tui.runs.launch import Launch


class Broken(NamedTuple):
    problem: Problem
    text: str
    """Of the file that the problem is in."""


def mistake_in(launch: Launch, files: Iterable[Path], models: Collection[str]) -> Broken | None:
    from ppdl.language.analysis.checker import check
    from ppdl.models.offline.sample_file import read_samples
    from ppdl.models.offline.script_file import read_script
    from ppdl.models.request import RECORDED, SCRIPTED

    try:
        for problem in check(launch.program, launch.changed().settings.data).errors:
            raise PdlError(problem)
        for path in files:
            if path.suffix == ".py":
                _check_python(path)
            for kind, read in {SCRIPTED: read_script, RECORDED: read_samples}.items():
                if any(model.startswith(kind) and Path(model).name == path.name for model in models):
                    read(path)
    except PdlError as error:
        return _broken(error.problem)
    return None


def _check_python(path: Path) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(path.read_bytes(), path, "exec")
    except SyntaxError as error:
        position = Position(str(path), error.lineno or 1, error.offset or 1)
        raise PdlError(Problem(f"SyntaxError: {error.msg}", position, "", (error.text or "").rstrip("\n"))) from None
    except (OSError, ValueError, RecursionError):
        pass  # the run says so, if it still needs the file


def _broken(problem: Problem) -> Broken:
    text = ""
    with contextlib.suppress(PdlError):
        if problem.position and problem.position.line:
            text = read_text(Path(problem.position.file))
    secrets = Secrets()
    secrets.learn_from_source(text)
    return secrets.hide(Broken(problem, text))
