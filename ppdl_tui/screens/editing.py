"""Lets the user edit the program, a reply or a result."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from textual.app import App, SuspendNotSupported

from ppdl.basics.files import read_text
from ppdl.basics.values import portable
from ppdl.errors import PdlError, Position
from ppdl_tui.reports import formats
from ppdl_tui.runs.pane import LivePane
from ppdl_tui.screens.dialogs import FormDialog, LongAnswer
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


def edit_text(
    app: App[object], text: str, accept: Callable[[str], None], title: str = "what if the reply were…"
) -> None:
    """In the user's editor or, if they have named none, in a window."""
    if not editor.own_editor():
        app.push_screen(LongAnswer(title, accept, "", text))
        return
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "reply.md")).write_text(text, encoding="utf-8", errors="replace")
        _open(app, file, 1)
        edited = read_text(file)
    accept(edited if text.endswith("\n") else edited.removesuffix("\n"))  # editors add one


def edit_value(app: App[object], title: str, value: Any, accept: Callable[[Any], None]) -> None:
    """A mapping gets a line for each field. What was text stays text, and anything else is typed as JSON."""
    if isinstance(value, str):
        edit_text(app, value, accept, title)
        return
    is_record = isinstance(value, dict) and bool(value)
    fields = value if is_record else {"result": value}
    shown = {name: _as_typed(each) for name, each in fields.items()}

    def read(typed: dict[str, str]) -> None:
        changed = {name: _value_of(name, text, fields[name]) for name, text in typed.items() if text != shown[name]}
        edited = fields | changed
        accept(edited if is_record else edited["result"])

    app.push_screen(FormDialog(title, shown, read, "An empty line is null."))


def _is_a_plain_line(value: Any) -> bool:
    return isinstance(value, str) and "\n" not in value and formats.printable(value) == value


def _as_typed(value: Any) -> str:
    if value is None or _is_a_plain_line(value):
        return value or ""
    text = json.dumps(value, ensure_ascii=False)
    return text if _is_a_plain_line(text) else json.dumps(value)


def _value_of(name: str, text: str, before: Any) -> Any:
    if not text.strip():
        return None
    if _is_a_plain_line(before):
        return text
    try:
        return portable(json.loads(text))
    except (ValueError, RecursionError):
        if before is None:
            return text
        raise PdlError(f"{name} is not valid JSON. To make it text, put it in double quotes.") from None


def _open(app: App[object], file: Path, line: int) -> None:
    command = editor.editor_command(file, line)
    try:
        with app.suspend():
            complaint = editor.run_editor(command)
    except SuspendNotSupported:
        complaint = editor.run_editor(command)
    if complaint:
        raise PdlError(complaint)
