"""Workers that have started up already, so that a reload does not wait for one."""

from ppdl_tui.worker.messages import WarmUp
from ppdl_tui.worker.worker import Worker


class Spares:
    def __init__(self) -> None:
        self._workers: dict[Worker, WarmUp | None] = {}
        """With what each has been told to import."""
        self._warm_up: WarmUp | None = None

    def take(self) -> Worker:
        while self._workers:
            del self._workers[worker := next(iter(self._workers))]
            if not worker.ended:
                return worker
        return Worker()

    def keep(self, count: int, calls_services: bool, needs_litellm: bool) -> None:
        """It starts one at a time."""
        if len(self._workers) < count:
            self._workers[Worker()] = None
        while len(self._workers) > count:
            self._workers.popitem()[0].kill()
        if needs_litellm or (calls_services and not self._warm_up):
            self._warm_up = WarmUp(litellm=needs_litellm)
        for worker, told in self._workers.items():
            if told != self._warm_up:
                self._workers[worker] = self._warm_up
                worker.send(self._warm_up)

    def close(self) -> None:
        while self._workers:
            self._workers.popitem()[0].end()
