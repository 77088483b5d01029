"""Work that is done again in the background whenever it is asked for, and never twice at once."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from ppdl.errors import PdlError


class Chore:
    def __init__(self, work: Callable[[], None]) -> None:
        self._work = work
        self._thread = ThreadPoolExecutor(1)
        self._last: Future[None] | None = None
        self.failure: PdlError | None = None
        """Of the last time that it was done."""

    def ask(self) -> None:
        if self._last:
            self._last.cancel()  # one that has not begun would only do the same
        self._last = self._thread.submit(self._try)

    def finish(self) -> None:
        """Raises PdlError if the work cannot be done even now."""
        self._thread.shutdown()
        if self._last:
            self._last.result()
        if self.failure:
            self._work()

    def _try(self) -> None:
        try:
            self._work()
        except PdlError as error:
            self.failure = error
        else:
            self.failure = None
