"""The user's own editor and clipboard."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from ppdl.errors import PdlError

_CLIPBOARDS = (
    ("WAYLAND_DISPLAY", ["wl-copy"]),
    ("DISPLAY", ["xclip", "-selection", "clipboard"]),
    ("DISPLAY", ["xsel", "--clipboard", "--input"]),
    ("PATH", ["pbcopy"]),
    ("PATH", ["clip.exe"]),
)


def editor_command(file: Path, line: int) -> list[str]:
    setting = os.environ.get("VISUAL", "").strip() or os.environ.get("EDITOR", "").strip()
    if not setting:
        raise PdlError("Set $VISUAL or $EDITOR, or edit the file elsewhere: saving it reloads the run.")
    try:
        command = [setting] if shutil.which(setting) else shlex.split(setting, posix=sys.platform != "win32")
    except ValueError as error:
        raise PdlError(f"Cannot make sense of the editor {setting}: {error}.") from None
    if not shutil.which(command[0]):
        raise PdlError(f'The editor "{command[0]}" was not found. Set $VISUAL or $EDITOR.')
    name, path = Path(command[0]).stem.lower(), str(file.absolute())
    if name in ("code", "code-insiders", "codium", "cursor"):
        return [*command, "--goto", f"{path}:{line}"]
    if name in ("subl", "zed", "hx"):
        return [*command, f"{path}:{line}"]
    return [*command, path] if name == "notepad" else [*command, f"+{line}", path]


def run_editor(command: list[str]) -> str:
    """What went wrong, if anything. It raises nothing, so that the caller always gets to take the terminal back."""
    # A Ctrl-C in the editor is not meant for us. A handler, unlike SIG_IGN, is not inherited.
    handler = signal.signal(signal.SIGINT, lambda number, frame: None)
    try:
        status = subprocess.call(command)
    except OSError as error:
        return f"Cannot start {command[0]}: {error.strerror}."
    finally:
        signal.signal(signal.SIGINT, handler)
    return f"{command[0]} ended with exit status {status}." if status else ""


def copy_with_tool(text: str) -> bool:
    for needed, command in _CLIPBOARDS:
        if os.environ.get(needed) and shutil.which(command[0]):
            content = text.encode("utf-16" if command[0] == "clip.exe" else "utf-8", "replace")
            try:
                quiet = subprocess.DEVNULL
                subprocess.run(command, input=content, stdout=quiet, stderr=quiet, timeout=2, check=True)
                return True
            except (OSError, subprocess.SubprocessError):
                continue
    return False
