"""What the screens that show runs share: control of the run, and its questions."""

from functools import partial
from importlib.util import find_spec
from typing import Any, Literal

from textual.strip import Strip

from ppdl.basics.commands import Command, Pause, Resume, Steer, Step, Stop
from ppdl.basics.notes import result_text
from ppdl.basics.registry import algorithm_traits
from ppdl.errors import PdlError, shorten
from ppdl.report import Answer
from ppdl.runs.applying.steps import has_proposals
from ppdl.settings import ALGORITHMS, MERGES
from ppdl_tui.preferences.actions import Action
from ppdl_tui.runs.open_runs import OpenRuns
from ppdl_tui.runs.pane import LivePane, Pane
from ppdl_tui.screens.base import BaseScreen
from ppdl_tui.state import findings
from ppdl_tui.state.advice import advice
from ppdl_tui.state.tracks import Track
from ppdl_tui.widgets.bars import remark_lines
from ppdl_tui.worker.messages import Question

_NEED_A_WORKER = (
    "run_again",
    "new_seed",
    "algorithm",
    "settings",
    "edit",
    "reloading",
    "compare",
    "add_pane",
    "what_if",
)


class ControlScreen(BaseScreen):
    _own_algorithm: str | None = None
    """The user's, which stays among those that a key steps through."""

    def __init__(self, pane: Pane) -> None:
        super().__init__()
        self.pane = pane
        self._seconds_shown: list[int] = []
        self._question_shown: Question | None = None
        self._runs_shown: list[int] = []

    @property
    def runs(self) -> OpenRuns:
        return self.host.runs

    @property
    def panes(self) -> list[Pane]:
        """Those on this screen."""
        return [self.pane]

    @property
    def live(self) -> LivePane:
        assert isinstance(self.pane, LivePane)
        return self.pane

    @property
    def track(self) -> Track | None:
        """The selected particle."""
        return None

    def chosen_answer(self) -> Answer | None:
        return next(iter(findings.answers(self.pane.state)), None)

    def tick(self, changed: bool) -> None:
        seconds, question = [int(pane.run.seconds) for pane in self.panes], self.runs.question
        runs = [id(pane.state) for pane in self.panes]
        if self._runs_shown and runs != self._runs_shown:
            self.say("")  # or a notice would hide what the reload changed
        self._runs_shown = runs
        super().tick(changed or seconds != self._seconds_shown)
        self._seconds_shown = seconds
        if question != self._question_shown and self.app.screen is self:
            self._question_shown = question
            self.perform("answer")

    def remarks(self) -> list[Strip]:
        asking = f"The program waits for an answer: press {self.key_of('answer')}." if self.runs.question else ""
        return remark_lines(
            self.pane,
            asking or self._news_of_applying(),
            self.palette,
            self.line_width,
            3 if self.size.height >= 30 else 2,
        )

    def _news_of_applying(self) -> str:
        report = self.pane.state.report
        if not report or not (report.applied or report.not_applied or has_proposals(report)):
            return ""
        if self.pane.state.is_applying:
            return "Applying…"
        if report.not_applied:
            return f"Not applied: {report.not_applied}"
        if done := [shorten(entry.title, 80) for entry in report.applied if entry.is_done]:
            return f"Applied: {'; '.join(done)}."
        if self.scope == "run" and not self.runs.why_not_apply(self.pane):
            return f"What the leader proposes has not been done: press {self.key_of('proposal')} to see it."
        return ""

    def all_advice(self) -> list[str]:
        return advice(self.pane.state, self.pane.run.seconds)[::-1]

    def allows(self, name: str) -> bool:
        if name in _NEED_A_WORKER:
            return isinstance(self.pane, LivePane)
        if name in ("pause", "step", "stop", "drop", "favour"):
            return bool(self._going_on)
        if name in ("more", "merge"):
            reports = [pane.state.report for pane in self.panes]
            is_over = all(report and report.reading != "solution" and report.status != "failed" for report in reports)
            can_grow = isinstance(self.pane, LivePane) and self.pane.state.settings.algorithm_traits.adds_particles
            return (is_over or any(report and report.abstained for report in reports)) and (name == "merge" or can_grow)
        return bool(self.runs.question) if name == "answer" else super().allows(name)

    def footer_label(self, action: Action) -> str:
        if action.name in ("step", "drop", "favour"):
            return action.label if self._held else ""
        if action.name == "raw" and self.palette.raw:
            return "rendered"
        return "go on" if action.name == "pause" and self._held else action.label

    @property
    def _going_on(self) -> list[LivePane]:
        return [pane for pane in self.panes if isinstance(pane, LivePane) and not pane.state.report]

    @property
    def _held(self) -> bool:
        return any(pane.state.pace != "running" for pane in self._going_on)

    def _send(self, command: Command) -> None:
        for pane in self._going_on:
            pane.run.send(command)

    def do_pause(self) -> None:
        self._send(Resume() if self._held else Pause())

    def do_step(self) -> None:
        self._send(Step())

    def do_stop(self) -> None:
        self._send(Stop())

    def do_drop(self) -> None:
        self._steer("drop")

    def do_favour(self) -> None:
        self._steer("favour")

    def _steer(self, action: Literal["drop", "favour"]) -> None:
        track = self.track
        if not track or track not in self.pane.state.tracks or track.log_weight == float("-inf"):
            raise PdlError("Select a particle that is still in the run.")
        if not self._held or track.phase == "running":
            raise PdlError(f"A particle can be steered while it is held at a factor: press {self.key_of('step')}.")
        self._send(Steer(track.position, action))

    def do_answer(self) -> None:
        from ppdl_tui.screens.dialogs import FormDialog, LongAnswer

        if question := self.runs.question:
            accept, title = partial(self.runs.answer, question), "the program asks"
            if question.multiline:
                self.app.push_screen(LongAnswer(title, accept, question.text))
            else:
                form = FormDialog(title, {"answer": ""}, lambda typed: accept(typed["answer"]), question.text)
                self.app.push_screen(form)

    def do_run_again(self) -> None:
        self.runs.run_again(new_seed=False)

    def do_new_seed(self) -> None:
        self.runs.run_again(new_seed=True)

    def do_algorithm(self) -> None:
        now = self.live.launch.settings.algorithm
        if now not in ALGORITHMS:
            self._own_algorithm = now
        names = [*ALGORITHMS, *filter(None, [self._own_algorithm])]
        place = names.index(now) + 1
        # Rejection may try twenty times the particles, which is too dear to pass through on the way to another.
        following = (name for name in [*names[place:], *names] if not algorithm_traits(name).rejects)
        self._change(algorithm=next(following))

    def do_more(self) -> None:
        count = len(self.pane.state.tracks)
        self.runs.change(self.live, f"{count} particles added", more=(*self.live.launch.settings.more, count))

    def do_merge(self) -> None:
        samples = self.pane.state.finished.values()
        is_offered = {
            "judge": False,
            "math": bool(find_spec("math_verify")),
            "actions": any(sample.deferred for sample in samples),
            "diff": any(sample.diff is not None for sample in samples),
        }
        ways = [None, *(way for way in MERGES if is_offered.get(way, True))]
        now = self.pane.state.settings.merge or None
        way = ways[(ways.index(now) + 1) % len(ways)] if now in ways else None
        for pane in self.panes:
            pane.merge_anew(way)
        self.say(f"Results are merged by {way}." if way else "Only equal results are merged.")

    def do_settings(self) -> None:
        from ppdl_tui.screens.forms import settings_form

        self.app.push_screen(settings_form("settings", self.live.state.settings, self._change))

    def _change(self, **choices: Any) -> None:
        if choices:
            anew: dict[str, Any] = {"more": ()} if choices.keys() & {"particles", "algorithm"} else {}
            self.runs.change(self.live, f"{' and '.join(choices)} changed", **anew, **choices)

    def do_raw(self) -> None:
        self.host.preferences.toggle_raw()

    def do_reloading(self) -> None:
        reloader = self.runs.reloader
        reloader.enabled = not reloader.enabled
        self.say("A save runs the program again." if reloader.enabled else "A save no longer runs the program again.")

    def do_edit(self) -> None:
        from ppdl_tui.screens.editing import edit

        edit(self.app, self.live, self.track)

    def do_copy(self) -> None:
        from ppdl_tui.screens.exporting import copy

        if not (answer := self.chosen_answer()):
            raise PdlError("There is no answer to copy.")
        copy(self, result_text(answer.value), "the answer")

    def own_exports(self) -> dict[str, tuple[str, str]]:
        """What only this screen can save. By the name of each thing: its file's ending, and its text."""
        return {}

    def do_export(self) -> None:
        from ppdl_tui.screens.exporting import export

        export(self, [pane.state for pane in self.panes], self.chosen_answer(), self.own_exports())
