"""Runs an evaluation in a process of its own, while the screen reads its folder."""

import dataclasses
import itertools
import os
from collections.abc import Callable
from pathlib import Path

from ppdl.errors import Problem
from ppdl.evaluation.files_read import files_read
from ppdl.evaluation.folder import Manifest
from ppdl.evaluation.plan import Plan
from ppdl.report import Usage
from ppdl.runs.defaults import defaults_files
from ppdl_tui.system.file_watch import FileWatch
from ppdl_tui.system.interrupts import POLL_SECONDS
from ppdl_tui.worker.evaluator import EvaluationWatch
from ppdl_tui.worker.messages import EvaluationWanted
from ppdl_tui.worker.supervisor import Supervisor, spawned

_STOP_SECONDS = 3
_MOST_FILES_WATCHED = 200


class Background:
    """With `plan_again`, a save starts it anew as far as the recorded calls go."""

    def __init__(self, plan: Plan, plan_again: Callable[[], Plan] | None = None) -> None:
        self.plan, self._plan_again = plan, plan_again
        self._files = FileWatch()
        self._watches: list[EvaluationWatch] = []
        self._start(plan)

    def _start(self, plan: Plan) -> None:
        self.plan, self._watch = plan, EvaluationWatch(plan)
        self._watches.append(self._watch)
        self._spawn(plan)

    def _spawn(self, plan: Plan) -> None:
        self._supervisor = Supervisor(spawned(), on_notice=self._watch.note, is_late=self._watch.is_late)
        self._supervisor.send(EvaluationWanted(plan))

    def begins(self) -> bool:
        """Waits until the folder describes this evaluation, or until it has ended with a problem."""
        while self.running and not self._watch.begun.wait(POLL_SECONDS):
            pass
        return self.has_begun

    @property
    def has_begun(self) -> bool:
        return self._watch.begun.is_set()

    def watch(self, manifest: Manifest) -> None:
        program = self.plan.program
        files = [*(program.parent / name for name in manifest.files), *defaults_files(program)]
        files += itertools.islice(files_read(self.plan.out, program), _MOST_FILES_WATCHED)
        self._files.watch({Path(os.path.abspath(file)) for file in files if self._plan_again})

    def restarts_after_a_save(self) -> bool:
        """Raises PdlError if the settings were saved with a mistake."""
        if not self._plan_again or not self._files.changes():
            return False
        plan = dataclasses.replace(self._plan_again(), dataset=self.plan.dataset, is_free=True)
        self._end()
        self._start(plan)
        return True

    def pay_for_the_rest(self) -> None:
        self._end()
        self._start(dataclasses.replace(self.plan, is_free=False))

    @property
    def running(self) -> bool:
        """Asking also replaces a process that a row has killed."""
        if not self._supervisor.over.is_set():
            return True
        if following := self._watch.plan_after(self._supervisor.outcome):
            self._spawn(following)
        return following is not None

    @property
    def paid(self) -> Usage | None:
        """By all of its processes. None if that is not known."""
        known = [watch.paid for watch in self._watches if watch.paid is not None]
        return sum(known, Usage()) if len(known) == len(self._watches) else None

    @property
    def problem(self) -> Problem | None:
        return None if self.running else self._watch.problem_after(self._supervisor.outcome)

    def stop(self) -> None:
        if self.running:
            self._supervisor.stop()

    def close(self) -> None:
        self._files.close()
        self._end()

    def _end(self) -> None:
        self.stop()
        if not self._supervisor.wait(_STOP_SECONDS):
            self._supervisor.kill()
            self._supervisor.wait(_STOP_SECONDS)
