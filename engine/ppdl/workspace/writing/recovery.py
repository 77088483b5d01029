"""Rolls back a transaction whose process was killed. Every command that works on a folder begins with this."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from ppdl.errors import file_error, some_of
from ppdl.workspace.writing.locking import locked
from ppdl.workspace.writing.staging import Staging, WritePlan

Tell = Callable[[str], object]


def recover(folder: Path, tell: Tell) -> None:
    """For a caller that holds the folder's lock, so that whatever it finds was left behind. Raises PdlError."""
    staging = Staging(folder)
    if not os.path.lexists(staging.path):
        return
    try:
        if staging.path.is_symlink():
            raise OSError("it is a link")
        if staging.journal.exists():
            edited = staging.roll_back(WritePlan.load(staging.journal))
            staging.settle()
            left = f" These were edited since, and stay as they are: {some_of(edited)}." if edited else ""
            tell(f"An earlier command was killed while it wrote to {folder}. That has been rolled back.{left}")
        staging.close()
    except OSError as error:
        hint = "it holds the old files, and its journal.json lists them in order"
        raise file_error(staging.path, f"cannot roll back what a killed command wrote: {error}", hint) from None


@contextlib.contextmanager
def ready_to_read(folder: Path, tell: Tell) -> Iterator[None]:
    """Within this, no change to the folder is half written. Raises PdlError and OSError."""
    with locked(folder, shared=True):
        if not os.path.lexists(Staging(folder).path):
            yield
            return
    with locked(folder):
        recover(folder, tell)
        yield
