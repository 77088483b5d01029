"""Opens the user's editor on the program, or on a reply."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from textual.app import App, SuspendNotSupported

from ppdl.basics.files import read_text
from ppdl.errors import PdlError, Position
from ppdl_tui.runs.pane import LivePane
from ppdl_tui.screens.dialogs import LongAnswer
from ppdl_tui.state import findings
from ppdl_tui.state.tracks import Track
from ppdl_tui.system import editor


def edit(app: App[object], pane: LivePane, track: Track | None) -> None:
    """At the error, or else where the particle is."""
    problems = [pane.broken.problem] if pane.broken else [failure.problem for failure in findings.failures(pane.state)]
    places = [*(problem.position for problem in problems), track.at if track else None]
    existing = (place for place in places if place and Path(place.file).is_file())
    place = next(existing, Position(str(pane.launch.program), 1))
    _open(app, Path(place.file), max(place.line, 1))


def edit_text(app: App[object], text: str, accept: Callable[[str], None]) -> None:
    """In the user's editor or, if they have named none, in a window."""
    if not editor.own_editor():
        app.push_screen(LongAnswer("what if the reply were…", accept, "", text))
        return
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "reply.md")).write_text(text, encoding="utf-8", errors="replace")
        _open(app, file, 1)
        edited = read_text(file)
    accept(edited if text.endswith("\n") else edited.removesuffix("\n"))  # editors add one


def _open(app: App[object], file: Path, line: int) -> None:
    command = editor.editor_command(file, line)
    try:
        with app.suspend():
            complaint = editor.run_editor(command)
    except SuspendNotSupported:
        complaint = editor.run_editor(command)
    if complaint:
        raise PdlError(complaint)
