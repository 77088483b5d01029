"""The panes that are open, and what their live runs share: seed, replies, purse, typed answers, spare workers."""

import dataclasses
import math
from collections import defaultdict
from pathlib import Path
from typing import Any, Literal

from ppdl.basics.actions import Applied
from ppdl.basics.commands import Apply
from ppdl.errors import PdlError
from ppdl.models.money.purse import Purse
from ppdl.models.reuse.store import ReplyStore
from ppdl.report import Answer
from ppdl.runs.applying.journal import new_family
from ppdl.runs.applying.steps import keys_of, latest, proposes_something, why_not_applied
from ppdl.runs.earlier import Earlier, order_to_apply
from ppdl.settings import COMPARED, draw_seed
from ppdl_tui.runs.applying import LogApplying
from ppdl_tui.runs.history import LastRun, last_run_of
from ppdl_tui.runs.launch import Launch
from ppdl_tui.runs.live import LiveRun
from ppdl_tui.runs.pane import LivePane, Pane
from ppdl_tui.runs.reloading import Reloader
from ppdl_tui.runs.saved import SavedRun
from ppdl_tui.worker.messages import Question
from ppdl_tui.worker.spares import Spares

MOST_PANES = 4


class OpenRuns:
    def __init__(self, *panes: Pane) -> None:
        self.panes = list(panes)
        self.reloader = Reloader()
        self._seed = 0
        # Another seed means fresh samples, and going back to a seed is free.
        self._stores: dict[int, ReplyStore] = defaultdict(ReplyStore)
        self._typed: dict[Question, str] = {}
        """Answers to `read` blocks. A reload does not ask again, and panes ask once."""
        self._applied: tuple[Applied, ...] = ()
        """What the runs that were reused, or have been replaced, carried out."""
        self._reused_log: Path | None = None
        self._family = new_family()
        self._applying: LogApplying | None = None
        self._purse = Purse(math.inf)
        self._spares = Spares()
        self._retired: list[LiveRun] = []
        self.last_run: LastRun | None = None
        """An earlier command's, which could be carried on from."""
        self.is_held = False
        """The run waits until the user has said whether to."""

    @classmethod
    def running(cls, *launches: Launch, offers_last: bool = False) -> "OpenRuns":
        """Raises PdlError if a log that the user named cannot be written."""
        runs, first = cls(), launches[0]
        runs._seed = draw_seed() if first.settings.seed is None else first.settings.seed
        runs._stores[runs._seed] = ReplyStore(first.earlier.replies if first.earlier else None)
        if first.earlier:
            runs._applied, runs._reused_log = first.earlier.applied, order_to_apply(first.earlier, first.log).log
            runs._family = first.earlier.family or runs._family
        if offers_last and len(launches) == 1 and not first.earlier and not first.apply:
            runs.last_run = last_run_of(first.program, first.chosen.get("seed"))
            runs.is_held = bool(runs.last_run and runs.last_run.is_dear)
        try:
            for launch in launches:
                runs.panes.append(LivePane(launch, runs._start(launch)))
        except BaseException:
            runs.close()
            raise
        return runs

    @classmethod
    def saved(cls, *logs: Path, follow: bool = False) -> "OpenRuns":
        """Raises PdlError for a file that is no log."""
        return cls(*(Pane(SavedRun(log, follow)) for log in logs))

    @property
    def live(self) -> list[LivePane]:
        return [pane for pane in self.panes if isinstance(pane, LivePane)]

    @property
    def question(self) -> Question | None:
        """What a `read` block waits for."""
        asked = (pane.run.worker.question for pane in self.live if not pane.state.report)
        return next((question for question in asked if question and question not in self._typed), None)

    def advance(self) -> bool:
        """Fold the events that have come, and act on a save. True if there is something new to draw."""
        changed = any([pane.run.advance() for pane in self.panes])  # noqa: C419 (every pane must advance)
        changed |= self._advance_applying()
        if changed and len(self.panes) > 1:
            self._share_streams()
        if not self.live:
            return changed
        self._tend_workers()
        self._apply_if_asked()
        return self._reload() or changed

    def answer(self, question: Question, text: str) -> None:
        self._typed[question] = text

    @property
    def applied(self) -> tuple[Applied, ...]:
        reports = [run.state.report for run in (*self._retired, *(pane.run for pane in self.panes))]
        return latest([*self._applied, *(entry for report in reports if report for entry in report.applied)])

    def why_not_apply(self, pane: Pane, answer: Answer | None = None) -> str | None:
        """Without `answer`, of the leading one."""
        report = pane.state.report
        if len(self.panes) > 1:
            return "A comparison is never applied: remove the other panes first."
        if not report:
            return "The run has not ended."
        answer = answer or next(iter(report.distribution), None)
        if not answer or not answer.would_act:
            return "This answer would do nothing."
        if any(run.state.is_applying for run in (*self._retired, pane.run)):
            return "Applying is under way."
        if {entry.key for entry in report.applied if entry.is_done}.issuperset(keys_of(answer)):
            return "It has been applied."
        if isinstance(pane, LivePane) and pane.run.has_broken_log:
            return "It cannot be applied, since the run's log could not record that."
        return None

    def apply(self, pane: Pane, answer: Answer, in_doubt: Literal["skip", "repeat"] | None = None) -> None:
        """For a user who has seen what it would do. Raises PdlError."""
        if refusal := self.why_not_apply(pane, answer):
            raise PdlError(refusal)
        order = Apply(self.applied, self._reused_log, in_doubt, is_confirmed=True, proposal=answer.proposal)
        if isinstance(pane, LivePane) and pane.run.stands_by:
            self._send_apply(pane, order)
            return
        if pane.run.log is None:
            raise PdlError("The run's process has ended, and it has no log: run again, and apply that.")
        if isinstance(pane, LivePane):
            pane.run.close()  # it holds the lock on its log
        self._applying = LogApplying(pane.state, pane.run.log, order, answer)

    def _send_apply(self, pane: LivePane, order: Apply) -> None:
        pane.launch = dataclasses.replace(pane.launch, apply=None)
        pane.state.is_applying = True
        pane.run.send(order)

    def _apply_if_asked(self) -> None:
        """`--apply` is for the first run, if that ends as it began: not reloaded, and with no other beside it."""
        pane = self.live[0]
        report = pane.state.report
        if not pane.launch.apply or not report:
            return
        refusal = self.why_not_apply(pane)
        if not refusal and not pane.run.stands_by:
            refusal = f"It cannot be applied unseen: {why_not_applied(report) or 'its process has ended'}."
        if not refusal:
            self._send_apply(pane, pane.launch.apply)
            return
        pane.launch = dataclasses.replace(pane.launch, apply=None)
        if proposes_something(report):
            pane.state.advice["apply"] = refusal

    def _advance_applying(self) -> bool:
        if self._applying is None:
            return False
        changed = self._applying.advance()
        self.reloader.accept()  # the files that it writes are no save of the user's
        if self._applying.is_over:
            self._applying = None
        return changed

    def carry_on(self) -> None:
        assert self.last_run
        earlier, self.last_run = self.last_run.read(), None
        seed = earlier.seed or 0
        self._stores[seed] = ReplyStore(earlier.replies)
        self._applied = latest([*earlier.applied, *self._applied])
        self._family = earlier.family or self._family
        self.change(self.live[0], "carried on from the last run", seed, every=True)

    def run_again(self, new_seed: bool) -> None:
        self._typed.clear()
        self.change(self.live[0], "new seed" if new_seed else "run again", draw_seed() if new_seed else None, True)

    def change(self, pane: LivePane, cause: str, seed: int | None = None, every: bool = False, **choices: Any) -> None:
        """The seed is that of every pane."""
        pane.launch.changed(**choices)  # a mistake must show before anything is changed
        if seed is not None and seed != self._seed:
            self._seed, every = seed, True
        if every or len(self.panes) == 1:
            self.reloader.accept()
        for other in self.live if every else [pane]:
            self._restart(other, cause, **(choices if other is pane else {}))

    def add(self, like: LivePane, **choices: Any) -> LivePane:
        like.launch = dataclasses.replace(like.launch, apply=None)
        launch = dataclasses.replace(like.launch, log=None).changed(**choices)
        self.panes.append(pane := LivePane(launch, self._start(launch)))
        return pane

    def remove(self, pane: LivePane) -> None:
        self.panes.remove(pane)
        self._retire(pane.run)

    def compare(self) -> None:
        """Put the usual algorithms beside the one run."""
        first, algorithm = self.live[0], self.live[0].launch.settings.algorithm
        panes = {name: first if name == algorithm else self.add(first, algorithm=name) for name in COMPARED}
        self.panes = list({**panes, algorithm: first}.values())

    def close(self) -> None:
        runs, self._retired = [*(pane.run for pane in self.live), *self._retired], []
        for run in runs:
            run.stop()
        self._spares.close()
        if self._applying:
            self._applying.close()
        for run in runs:
            run.close()
        self.reloader.close()

    def _start(self, launch: Launch) -> LiveRun:
        seeded = dataclasses.replace(launch, settings=dataclasses.replace(launch.settings, seed=self._seed))
        self._purse.cap = launch.settings.max_cost or math.inf
        return LiveRun(seeded, self._stores[self._seed], self._purse, self._spares, self.is_held, self._family)

    def _retire(self, run: LiveRun) -> None:
        self._retired.append(run)
        run.retire()

    def _restart(self, pane: LivePane, cause: str, **choices: Any) -> None:
        """Raises PdlError, and leaves the run as it is, if the settings are wrong."""
        launch = pane.launch.changed(**choices)
        if launch.settings.seed not in (None, pane.launch.settings.seed):  # the file of defaults was edited
            self._seed = launch.settings.seed or 0
        self._retire(pane.run)
        launch = dataclasses.replace(launch, earlier=self._earlier_for(pane))
        try:
            run = self._start(launch)
        except PdlError as error:
            run = self._start(dataclasses.replace(launch, log=None))
            run.state.advice["log"] = error.problem.headline
        pane.replace(launch, run, cause)

    def _earlier_for(self, pane: LivePane) -> Earlier:
        """What the next run in a pane takes over, besides the replies in the store."""
        earlier = pane.launch.earlier or Earlier(Path(), {}, None)
        is_rerun = pane.state.settings.seed == self._seed and pane.state.requests.calls
        requests = pane.state.requests if is_rerun else None
        return dataclasses.replace(earlier, applied=self.applied, requests=requests, family=self._family)

    def _reload(self) -> bool:
        if (save := self.reloader.advance(self.live)) is None:
            return False
        for pane in self.live:
            pane.broken = save.broken
            if not save.broken:
                self._restart(pane, f"{save.file.name} saved")
        return True

    def _tend_workers(self) -> None:
        runs = [pane.run for pane in self.live]
        going_on = any(not run.state.report for run in runs)
        for run in self._retired:
            is_of_no_use = not going_on or run.state.settings.seed != self._seed  # nobody will want its replies
            if is_of_no_use and not run.state.is_applying:
                run.stop()
            run.advance()
        if any(run.ended_at for run in self._retired):
            self._applied = self.applied
        self._retired = [run for run in self._retired if not run.ended_at]
        for worker in (run.worker for run in runs):
            if worker.question and worker.question in self._typed:
                worker.answer(self._typed[worker.question])
        # A spare must not compete with a run that is starting.
        if all(run.state.report or run.state.usage.model_calls or run.seconds > 2 for run in runs):
            needs_litellm = any(run.worker.needs_litellm for run in runs)
            self._spares.keep(len(runs), any(run.state.calls_services for run in runs), needs_litellm)

    def _share_streams(self) -> None:
        """A pane that waits for another pane's call shows the reply as it comes, too."""
        calls = [pair for pane in self.panes for pair in pane.state.open_calls.values()]
        streaming = {call.started.key: call for call, _ in calls if call.streamed}
        for call, track in calls:
            source = streaming.get(call.started.key, call)
            if (source.text, source.reasoning) != (call.text, call.reasoning) and not call.streamed:
                call.text, call.reasoning = source.text, source.reasoning
                track.version += 1
