"""Decides where a link of the workspace leads in a copy. None may lead back to the original."""

import os
import posixpath
from pathlib import Path


def text_within(workspace: Path, name: str) -> str | None:
    """The text for this link's copy. None if it leads out of the workspace, where a particle could write anything."""
    link = workspace / name
    goal = Path(os.path.realpath(link))
    if not goal.is_relative_to(workspace):
        return None
    text = os.readlink(link)
    if stays_within(name, text):
        return text
    return os.path.relpath(goal, link.parent)


def stays_within(name: str, text: str) -> bool:
    """Whether a link of this name and text names a place in the workspace, without leaving it on the way."""
    if os.path.isabs(text):
        return False
    return place_named(name, text).split("/")[0] != ".."


def place_named(name: str, text: str) -> str:
    """The path within the workspace that a relative link names."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), text.replace(os.sep, "/")))


def has_link_above(folder: Path, name: str) -> bool:
    while name := name.rpartition("/")[0]:
        if os.path.islink(os.path.join(folder, name)):
            return True
    return False
