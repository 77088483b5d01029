"""Notices when the user, and not the program, saves one of its files, and tells whether that can be run."""

import contextlib
import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ppdl.basics.files import read_text
from ppdl.basics.secrets import Secrets
from ppdl.errors import PdlError, Position, Problem
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.pane import Broken, LivePane
from ppdl_tui.system.file_watch import FileWatch


class Save(NamedTuple):
    file: Path
    broken: Broken | None


class Reloader:
    def __init__(self) -> None:
        self.enabled = True
        self._watch = FileWatch()
        self._used: set[Path] = set()
        self._listed_for: object = None
        self._was_busy = False
        self._suspects: set[Path] = set()
        self._written_unseen: set[Path] = set()

    def advance(self, panes: Sequence[LivePane]) -> Save | None:
        self._list_files(panes)
        busy = any(not pane.run.ended_at for pane in panes)
        if busy or self._was_busy:
            self._watch.accept(self._written_unseen.union(*(pane.run.worker.written for pane in panes)))
        self._was_busy = busy
        saved = self._by_the_user(self._watch.changes(), panes) if self.enabled else []
        if not saved:
            return None
        broken = _mistake_in(panes[0].launch, self._used, {model for pane in panes for model in pane.state.models})
        self._listed_for = None
        return Save(saved[0], broken)

    def accept(self) -> None:
        """The program is about to be run as it is now, so no save until now need run it again."""
        self._watch.accept(self._watch.paths)

    def close(self) -> None:
        self._watch.close()

    def _list_files(self, panes: Sequence[LivePane]) -> None:
        listed_for = [(id(f.run), len(f.state.files), len(f.run.worker.read), f.run.ended_at) for f in panes]
        if listed_for == self._listed_for:
            return
        self._listed_for = listed_for
        names = (name for f in panes for name in (*f.launch.files, *map(Path, f.state.files), *f.run.worker.read))
        self._used = {Path(os.path.abspath(name)) for name in names}
        broken = panes[0].broken.problem.position if panes[0].broken else None
        # A run that did not get to the end may not have reached all of its files.
        whole = not broken and all(pane.state.report and pane.state.report.status == "finished" for pane in panes)
        others = set() if whole else self._watch.paths | ({Path(os.path.abspath(broken.file))} if broken else set())
        self._watch.watch(self._used | others)

    def _by_the_user(self, changed: list[Path], panes: Sequence[LivePane]) -> list[Path]:
        """What a child process writes cannot be seen. A data file that changes in two runs in a row must be its."""
        if changed:
            suspects = {path for path in changed if any(_may_have_written(pane, path) for pane in panes)}
            self._written_unseen |= suspects & self._suspects
            changed = [path for path in changed if path not in suspects & self._suspects]
            self._suspects = suspects
        return changed


def _may_have_written(pane: LivePane, path: Path) -> bool:
    run = pane.run
    if not run.worker.started_processes or path.suffix in (".pdl", ".py") or not path.exists():
        return False
    if any(path == Path(os.path.abspath(file)) for file in pane.launch.files):
        return False
    ended_at = run.reported_at if run.stands_by else run.ended_at
    return not ended_at or path.stat().st_mtime <= ended_at


def _mistake_in(launch: Launch, files: Iterable[Path], models: Collection[str]) -> Broken | None:
    """Found before the run on screen is given up for the saved files."""
    try:
        refuse_mistakes_in(launch.changed(), files, models)
    except PdlError as error:
        return with_keys_hidden(error.problem)
    return None


def refuse_mistakes_in(launch: Launch, files: Iterable[Path], models: Collection[str]) -> None:
    """Raises PdlError for the first that needs no run, in the program, its Python or its models' files."""
    from ppdl.language.analysis.checker import check
    from ppdl.models.offline.sample_file import read_samples
    from ppdl.models.offline.script_file import read_script
    from ppdl.models.request import RECORDED, SCRIPTED

    for problem in check(launch.program, launch.settings.data).errors:
        raise PdlError(problem)
    for path in files:
        if path.suffix == ".py":
            _check_python(path)
        for kind, read in {SCRIPTED: read_script, RECORDED: read_samples}.items():
            if any(model.startswith(kind) and Path(model).name == path.name for model in models):
                read(path)


def _check_python(path: Path) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(path.read_bytes(), path, "exec")
    except SyntaxError as error:
        position = Position(str(path), error.lineno or 1, error.offset or 1)
        raise PdlError(Problem(f"SyntaxError: {error.msg}", position, "", (error.text or "").rstrip("\n"))) from None
    except (OSError, ValueError, RecursionError):
        pass  # the run says so, if it still needs the file


def with_keys_hidden(problem: Problem) -> Broken:
    """The line that it quotes may hold one."""
    text = ""
    with contextlib.suppress(PdlError):
        if problem.position and problem.position.line:
            text = read_text(Path(problem.position.file))
    secrets = Secrets()
    secrets.learn_from_source(text)
    return secrets.hide(Broken(problem, text))
