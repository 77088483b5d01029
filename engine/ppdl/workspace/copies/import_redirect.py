"""Makes an editable install that leads to the user's workspace lead to a particle's copy of it.

A run puts this file on the `PYTHONPATH` of its agents and checks, as `sitecustomize.py`. Python imports that when it
starts, after it has read the files of editable installs. So this must run on any Python 3, and imports nothing of ours.
"""

import os
import sys

TYPE_CHECKING = False  # importing `typing` would slow every start down
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from typing import Any

COPY_VARIABLE = "PPDL_FOLDER"
ORIGINALS_VARIABLE = "PPDL_FOLDER_IS_A_COPY_OF"


def _lies_in(path: str, folder: str) -> bool:
    return path == folder or path.startswith(os.path.join(folder, ""))


def _in_the_copy(path: str) -> str:
    """The same place in the copy, or the path itself if it is not the project's."""
    real = os.path.realpath(path)
    copy = os.environ[COPY_VARIABLE]
    if _lies_in(real, copy):
        return path
    for original in os.environ[ORIGINALS_VARIABLE].split(os.pathsep):
        # An interpreter that is installed within the workspace keeps its own library.
        for prefix in map(os.path.realpath, (sys.prefix, sys.base_prefix)):
            if prefix != original and _lies_in(prefix, original) and _lies_in(real, prefix):
                return path
        if _lies_in(real, original) and _lies_in(os.path.abspath(path), copy):
            return path  # a link of the copy's, to what the particles share
        if _lies_in(real, original):
            return copy + real[len(original) :]
    return path


class _Redirect:
    """Stands before the finder of an editable install, and gives the copy's file for the one that it finds."""

    def __init__(self, finder: "Any") -> None:
        self._finder = finder

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        spec = self._finder.find_spec(name, path, target)
        if not spec or not spec.origin or _in_the_copy(spec.origin) == spec.origin:
            return None
        from importlib.util import spec_from_file_location

        if not os.path.exists(_in_the_copy(spec.origin)):  # or the next finder would give the original
            raise ModuleNotFoundError("No module named " + repr(name), name=name)
        return spec_from_file_location(name, _in_the_copy(spec.origin))


def _redirect() -> None:
    own_folder = os.path.dirname(os.path.abspath(__file__))
    sys.path[:] = [_in_the_copy(entry) for entry in sys.path if entry != own_folder]
    for finder in list(sys.meta_path):
        if "editable" in getattr(finder, "__module__", ""):
            sys.meta_path.insert(sys.meta_path.index(finder), _Redirect(finder))


def _import_the_hidden_one() -> None:
    """The system or the user may have a `sitecustomize` too."""
    ours = sys.modules.pop("sitecustomize")
    try:
        __import__("sitecustomize")
    except ImportError:
        sys.modules["sitecustomize"] = ours


if __name__ == "sitecustomize" and COPY_VARIABLE in os.environ:
    _redirect()
    _import_the_hidden_one()
