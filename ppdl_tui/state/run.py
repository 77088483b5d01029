"""The fold: `RunState.apply` takes a run's events one by one, live or recorded."""

from collections.abc import Iterable

from ppdl.events import types as events
from ppdl.report import Report, Usage
from ppdl.settings import Settings
from ppdl_tui.state.tracks import Call, Printed, Stage, Track


class RunState:
    def __init__(self, program: str = "", settings: Settings | None = None) -> None:
        self.program = program
        self.settings = settings or Settings()
        self.started = False
        self.time = 0.0
        self.sources: dict[str, str] = {}
        self.stages = [Stage()]
        self.usage = Usage()
        self.scripted = False
        self.advice: dict[str, str] = {}
        self.failures: list[events.ParticleFailed] = []
        self.report: Report | None = None
        self._open_calls: dict[int, tuple[Call, Track]] = {}

    @property
    def tracks(self) -> list[Track]:
        """The particles as they are now."""
        return self.stages[-1].tracks

    def apply(self, event: events.Event) -> None:
        self.time = max(self.time, event.time)
        match event:
            case events.RunStarted():
                self.started, self.program, self.settings = True, event.program, event.settings
                self.sources[event.program] = event.text
                self.stages[0].track(event.settings.particles - 1)
            case events.FileUsed(text=str(text)):
                self.sources[event.file] = text
            case events.ParticleEvent():
                self._apply_to_track(event, self.stages[min(event.step, len(self.stages) - 1)].track(event.particle))
            case events.CallStreamed() | events.CallRetried() | events.CallFinished() | events.CallAbandoned():
                self._apply_to_call(event)
            case events.Resampled():
                before = self.stages[-1]
                before.resampled = event
                moves = enumerate(event.ancestors)
                self.stages.append(Stage([before.track(old).successor(new, event.scores_kept) for new, old in moves]))
            case events.ResamplingSkipped():
                for track in self.tracks:
                    if track.phase == "waiting":
                        track.phase = "running"
            case events.Advice():
                self.advice[event.topic] = event.message
            case events.RunFinished():
                self._finish(event.report)

    def _apply_to_track(self, event: events.ParticleEvent, track: Track) -> None:
        match event:
            case events.BlockEntered():
                track.at = event.position
            case events.CallStarted():
                self.scripted |= event.scripted
                call = Call(event)
                self._open_calls[event.call] = call, track
                track.add(call)
            case events.Output():
                last = track.entries[-1] if track.entries else None
                if isinstance(last, Printed) and last.stream == event.stream:
                    last.text += event.text
                    track.version += 1
                else:
                    track.add(Printed(event.stream, event.text))
            case events.FactorScored():
                track.total, track.at = event.total, event.position
                track.add(event)
            case events.ParticleWaiting():
                track.phase = "waiting"
            case events.ParticleFinished():
                track.phase, track.total, track.answer, track.value = "finished", event.total, event.answer, event.value
                track.add(event)
            case events.ParticleFailed():
                track.phase = "failed"
                self.failures.append(event)
                track.add(event)
            case events.VariableDefined() | events.ErrorAbsorbed():
                track.add(event)

    def _apply_to_call(
        self, event: events.CallStreamed | events.CallRetried | events.CallFinished | events.CallAbandoned
    ) -> None:
        if event.call not in self._open_calls:
            return
        call, track = self._open_calls[event.call]
        track.version += 1
        match event:
            case events.CallStreamed():
                call.text += event.text
                call.reasoning += event.reasoning
                call.note = ""
            case events.CallRetried():
                call.text = call.reasoning = ""
                call.note = f"trying again in {event.delay:.1f} s: {event.reason}"
            case events.CallFinished(reply=reply):
                call.text, call.reasoning, call.note, call.open = reply.text, reply.reasoning, "", False
                if not event.reused:
                    self.usage += reply.usage
            case events.CallAbandoned():
                call.note, call.open = f"no reply: {event.reason}", False
                self.usage += event.usage
        if not call.open:
            del self._open_calls[event.call]

    def _finish(self, report: Report) -> None:
        self.report, self.usage = report, report.usage
        self.scripted |= report.scripted
        for call, track in self._open_calls.values():
            call.open = False
            track.version += 1
        self._open_calls.clear()
        for track in self.tracks:
            if track.phase in ("running", "waiting"):
                track.phase = "stopped"


def fold(recorded: Iterable[events.Event]) -> RunState:
    state = RunState()
    for event in recorded:
        state.apply(event)
    return state
