"""The user's theme and keys, kept up to date as their files are edited."""

import contextlib
import dataclasses

from ppdl.errors import PdlError, Problem
from ppdl_tui.preferences.keymap import Keymap, read_keymap
from ppdl_tui.preferences.themes import Palette, check_theme, read_palette, theme_files
from ppdl_tui.system import folders
from ppdl_tui.system.file_watch import FileWatch


class Preferences:
    """A file with a mistake changes nothing, and leaves its problem here. An unknown `theme` raises PdlError."""

    def __init__(self, theme: str | None = None) -> None:
        check_theme(theme)
        self.theme = theme or next(name for name in (_last_theme(), "dark") if name in theme_files())
        self.keymap = Keymap()
        self.palette: Palette
        self.problem: Problem | None = None
        self._raw = False
        self._watch = FileWatch()
        self._read()

    def next_theme(self) -> None:
        names = list(theme_files())
        self.theme = names[(names.index(self.theme) + 1) % len(names) if self.theme in names else 0]
        self._read()
        with contextlib.suppress(OSError):
            folders.last_theme_file().parent.mkdir(parents=True, exist_ok=True)
            folders.last_theme_file().write_text(self.theme, encoding="utf-8")

    def toggle_raw(self) -> None:
        self._raw = not self._raw
        self.palette = dataclasses.replace(self.palette, raw=self._raw)

    def advance(self) -> bool:
        """True if a file was edited."""
        self._watch.watch(set(self._files))
        edited = bool(self._watch.changes())
        if edited:
            self._read()
        return edited

    def close(self) -> None:
        self._watch.close()

    def _read(self) -> None:
        config = folders.config_folder()
        own_theme, keys = config / "themes" / f"{self.theme}.yaml", config / "keys.yaml"
        self._files = {own_theme, keys}
        self._watch.accept(self._files)
        self.problem = None
        try:
            self.keymap = read_keymap(keys)
        except PdlError as error:
            self.problem = error.problem
        try:
            palette = read_palette(theme_files().get(self.theme, own_theme))
            self.palette = dataclasses.replace(palette, raw=self._raw)
        except PdlError as error:
            self.problem = error.problem
            if not hasattr(self, "palette"):
                self.palette = read_palette(folders.THEMES / "dark.yaml")


def _last_theme() -> str:
    try:
        return folders.last_theme_file().read_text(encoding="utf-8").strip()
    except (OSError, ValueError):
        return ""
