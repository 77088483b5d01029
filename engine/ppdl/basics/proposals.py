"""A proposal as plain data: what one particle would do to the world, in the form that a log holds."""

import stat
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, slots=True)
class FileState:
    """Tells one version of a file from another. The content of a link is where it leads."""

    digest: str
    mode: int
    """The file's type and permissions, as `os.lstat` gives them."""

    @property
    def is_link(self) -> bool:
        return stat.S_ISLNK(self.mode)


@dataclass(frozen=True, slots=True)
class LineEdit:
    """Puts `text` in the place of the old lines from `start` to before `end`, counted from 0."""

    start: int
    end: int
    text: str


@dataclass(frozen=True, slots=True)
class FileChange:
    """One file that is added, replaced or removed."""

    name: str
    """Within the folder, with forward slashes."""
    old: FileState | None
    new: FileState | None
    edits: tuple[LineEdit, ...] | None = None
    """How to get the new text from the old. Without them, the new content is kept whole under its digest."""


@dataclass(frozen=True, slots=True)
class ChangeSet:
    """Changes to one folder that are written together, or not at all."""

    files: tuple[FileChange, ...] = ()
    folders: dict[str, int] = field(default_factory=dict)
    """The folders above those files that exist afterwards, each with the permissions to give it if it is new."""


@dataclass(frozen=True, slots=True)
class Caution:
    """Something that the user should know before a proposal is applied."""

    kind: Literal["loss", "link", "check", "left out"]
    """Uncommitted work would be lost, a new link leads out of the folder, the check may have tested other code, or
    the diff lacks a change that the particle made."""
    message: str


@dataclass(frozen=True, slots=True)
class StoredAction:
    """All that it takes to carry a deferred action out in another process."""

    kind: str
    details: dict[str, Any]


@dataclass(frozen=True, slots=True)
class StoredProposal:
    """A particle's changes and deferred actions, whole, so that they can be applied from the log."""

    workspace: str | None = None
    """The full path of the folder that `changes` are for."""
    changes: ChangeSet = field(default_factory=ChangeSet)
    actions: tuple[StoredAction, ...] = ()
    own_files: ChangeSet = field(default_factory=ChangeSet)
    """Without a workspace: the files of the particle's own folder, if an action uses that."""
    sources: dict[str, str] = field(default_factory=dict)
    """By their full paths, the digests of the files that hold the actions' code."""
    cautions: tuple[Caution, ...] = ()
    obstacle: str | None = None
    """Why a log cannot hold it. Only the run that made it can then apply it."""
