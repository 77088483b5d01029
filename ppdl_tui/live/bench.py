"""What the live runs of one program share, from pane to pane and from one reload to the next."""

import dataclasses
from collections import defaultdict

from ppdl.models.recording import Recording
from ppdl.settings import draw_seed
from ppdl_tui.launch import Launch
from ppdl_tui.live.run import LiveRun
from ppdl_tui.worker.messages import Question, WarmUp
from ppdl_tui.worker.spawn import Child


class Bench:
    def __init__(self, launch: Launch) -> None:
        self.seed = draw_seed() if launch.settings.seed is None else launch.settings.seed
        self.typed: dict[Question, str] = {}
        """Answers to `read` blocks. A reload does not ask again, and panes ask once."""
        # Another seed means fresh samples, and going back to a seed is free.
        self._recordings: dict[int, Recording] = defaultdict(Recording)
        self._recordings[self.seed] = Recording(launch.earlier.replies if launch.earlier else None)
        self._runs: list[LiveRun] = []
        self._retired: list[LiveRun] = []
        self._spares: list[Child] = []
        self._warm: dict[Child, WarmUp] = {}
        self._warm_up: WarmUp | None = None

    def start(self, launch: Launch) -> LiveRun:
        seeded = dataclasses.replace(launch, settings=dataclasses.replace(launch.settings, seed=self.seed))
        self._spares = [spare for spare in self._spares if not spare.ended] or [Child()]
        run = LiveRun(seeded, self._recordings[self.seed], self._spares[0])
        self._warm.pop(self._spares.pop(0), None)
        self._runs.append(run)
        return run

    def retire(self, run: LiveRun) -> None:
        if run in self._runs:
            self._runs.remove(run)
            self._retired.append(run)
            run.retire()

    def advance(self) -> None:
        going_on = any(not run.state.report for run in self._runs)
        for run in self._retired:
            if not going_on or run.state.settings.seed != self.seed:  # nobody will want its replies
                run.stop()
            run.advance()
        self._retired = [run for run in self._retired if not run.ended_at]
        for run in self._runs:
            if run.worker.question and run.worker.question in self.typed:
                run.worker.answer(self.typed[run.worker.question])
        self._keep_spares()

    def close(self) -> None:
        runs, self._runs, self._retired = [*self._runs, *self._retired], [], []
        for run in runs:
            run.stop()
        while self._spares:
            self._spares.pop().end()
        for run in runs:
            run.close()

    def _keep_spares(self) -> None:
        """One for each pane. They start once they no longer compete with a run that is starting."""
        if not all(run.state.report or run.state.usage.model_calls or run.seconds > 2 for run in self._runs):
            return
        if len(self._spares) < len(self._runs):
            self._spares.append(Child())
        while len(self._spares) > max(len(self._runs), 1):
            self._warm.pop(self._spares[-1], None)
            self._spares.pop().end(wait=False)
        calls_services = any(run.state.calls_services for run in self._runs)
        if any(run.worker.needs_litellm for run in self._runs):
            self._warm_up = WarmUp(litellm=True)
        self._warm_up = self._warm_up or (WarmUp(litellm=False) if calls_services else None)
        for spare in self._spares:
            if self._warm_up and self._warm.get(spare) != self._warm_up:
                self._warm[spare] = self._warm_up
                spare.send(self._warm_up)
