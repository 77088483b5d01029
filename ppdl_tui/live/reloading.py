"""Runs a program again when the user saves one of its files, and not when the program writes one itself."""

import os
from collections.abc import Sequence
from pathlib import Path

from ppdl_tui.file_watch import FileWatch
from ppdl_tui.live.feed import LiveFeed
from ppdl_tui.live.vetting import vet


class Reloader:
    def __init__(self) -> None:
        self.enabled = True
        self._watch = FileWatch()
        self._used: set[Path] = set()
        self._listed_for: object = None
        self._was_busy = False
        self._suspects: set[Path] = set()
        self._written_unseen: set[Path] = set()

    def advance(self, feeds: Sequence[LiveFeed]) -> bool:
        """True if a save was acted on."""
        self._list_files(feeds)
        busy = any(not feed.run.ended_at for feed in feeds)
        if busy or self._was_busy:
            self._watch.accept(self._written_unseen.union(*(feed.run.worker.written for feed in feeds)))
        self._was_busy = busy
        saved = self._by_the_user(self._watch.changes(), feeds) if self.enabled else []
        if not saved:
            return False
        broken = vet(feeds[0].launch, self._used, {model for feed in feeds for model in feed.state.models})
        for feed in feeds:
            feed.broken = broken
            if not broken:
                feed.restart(f"{saved[0].name} saved")
        self._listed_for = None
        return True

    def accept(self) -> None:
        """The program is about to be run as it is now, so no save until now need run it again."""
        self._watch.accept(self._watch.paths)

    def close(self) -> None:
        self._watch.close()

    def _list_files(self, feeds: Sequence[LiveFeed]) -> None:
        listed_for = [(id(f.run), len(f.state.files), len(f.run.worker.read), f.run.ended_at) for f in feeds]
        if listed_for == self._listed_for:
            return
        self._listed_for = listed_for
        names = (name for f in feeds for name in (*f.launch.files, *map(Path, f.state.files), *f.run.worker.read))
        self._used = {Path(os.path.abspath(name)) for name in names}
        broken = feeds[0].broken.problem.position if feeds[0].broken else None
        # A run that did not get to the end may not have reached all of its files.
        whole = not broken and all(feed.state.report and feed.state.report.status == "finished" for feed in feeds)
        others = set() if whole else self._watch.paths | ({Path(os.path.abspath(broken.file))} if broken else set())
        self._watch.watch(self._used | others)

    def _by_the_user(self, changed: list[Path], feeds: Sequence[LiveFeed]) -> list[Path]:
        """What a child process writes cannot be seen. A data file that changes in two runs in a row must be its."""
        if changed:
            suspects = {path for path in changed if any(_may_have_written(feed, path) for feed in feeds)}
            self._written_unseen |= suspects & self._suspects
            changed = [path for path in changed if path not in suspects & self._suspects]
            self._suspects = suspects
        return changed


def _may_have_written(feed: LiveFeed, path: Path) -> bool:
    run = feed.run
    if not run.worker.started_processes or path.suffix in (".pdl", ".py") or not path.exists():
        return False
    if any(path == Path(os.path.abspath(file)) for file in feed.launch.files):
        return False
    return not run.ended_at or path.stat().st_mtime <= run.ended_at
