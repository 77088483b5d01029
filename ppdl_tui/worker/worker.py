"""The app's end of the process that a live run is in: what that tells besides events, and what it asks for."""

from collections.abc import Callable
from pathlib import Path

from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl_tui.worker import messages
from ppdl_tui.worker.claims import Claims
from ppdl_tui.worker.supervisor import Supervisor, spawned


class Worker(Supervisor):
    """It starts up at once, and then waits to be sent a program."""

    def __init__(self) -> None:
        self.question: messages.Question | None = None
        self.read: frozenset[Path] = frozenset()
        self.written: frozenset[Path] = frozenset()
        self.started_processes = self.needs_litellm = False
        self._claims: Claims | None = None
        super().__init__(spawned(), on_notice=self._hear)

    def begin(
        self,
        run: messages.RunWanted,
        on_events: Callable[[list[bytes]], None],
        is_late: Callable[[], bool],
        store: ReplyStore,
        purse: Purse,
    ) -> None:
        self.on_events, self.is_late, self._claims = on_events, is_late, Claims(store, purse, self.send)
        self.send(run)

    def answer(self, text: str) -> None:
        question, self.question = self.question, None
        if question:
            self.send(messages.Answer(question, text))

    def end(self) -> None:
        self.kill()
        self.wait(2)
        if self._claims:
            self._claims.release_all()

    def _hear(self, notice: messages.Notice) -> None:
        match notice:
            case messages.Question():
                self.question = notice
            case messages.FileOpened(for_writing=True):
                self.written |= {Path(notice.file)}
            case messages.FileOpened():
                self.read |= {Path(notice.file)}
            case messages.ProcessStarted():
                self.started_processes = True
            case messages.NeedsLiteLLM():
                self.needs_litellm = True
            case _ if self._claims:
                self._claims.note(notice)
