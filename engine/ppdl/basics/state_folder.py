"""Where the user's saved runs, and the records of what was applied, are kept."""

import os
import sys
import tempfile
from pathlib import Path


def state_folder() -> Path:
    """The system's folder for an application's state. It need not exist yet."""
    import platformdirs

    return platformdirs.user_state_path("ppdl-tui")


def writable_state_folder() -> Path:
    """The state folder or, where the home folder is read-only, a private temporary one. Raises OSError."""
    usual = state_folder()
    try:
        usual.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _private_temporary_folder()
    if not os.access(usual, os.W_OK):
        return _private_temporary_folder()
    return usual


def _private_temporary_folder() -> Path:
    if sys.platform == "win32":  # there each user has a temporary folder
        return Path(tempfile.gettempdir(), "ppdl-tui-state")
    folder = Path(tempfile.gettempdir(), f"ppdl-tui-state-{os.getuid()}")
    make_private(folder)
    return folder


def make_private(folder: Path) -> None:
    """Makes a folder of the user's own where others may write, unless it is there. Raises OSError."""
    folder.mkdir(mode=0o700, exist_ok=True)
    if sys.platform != "win32" and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")
