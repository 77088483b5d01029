"""The fold: `RunState.apply` takes a run's events one by one, live or recorded."""

import copy
from typing import Any

from ppdl.basics.proposals import Caution
from ppdl.events import types as events
from ppdl.events.requests import Requests
from ppdl.inference.weights import log_mean
from ppdl.report import Answer, Report
from ppdl.runs.near_misses import TOPIC, NearMisses
from ppdl.runs.summary import Summary
from ppdl.settings import Settings
from ppdl_tui.state.letters import Letters
from ppdl_tui.state.timing import Timing
from ppdl_tui.state.tracks import Call, Entry, Printed, Sameness, Stage, ToolUse, Track


class RunState(Summary):
    def __init__(self, program: str = "", settings: Settings | None = None) -> None:
        super().__init__(settings or Settings())
        self.program = program
        self.started = False
        self.sources: dict[str, str] = {}
        self.stages = [Stage()]
        self.loading: set[str] = set()
        """The local models that calls are waiting for."""
        self.files: set[str] = set()
        self.models: set[str] = set()
        self.calls_services = False
        self.pace: events.PaceName = "running"
        self.repairs = False
        """Its factors tell of attempts, so it is a repair loop."""
        self.has_pieces = False
        """Its calls continue one message."""
        self.letters = Letters()
        self.same_scores = Sameness()
        self.same_replies = Sameness()
        self.timing = Timing()
        self.resamplings_ahead: int | None = None
        """Set in a view of the past: how many resamplings came after the one that it ends with."""
        self.worked_out: dict[object, Any] = {}
        """Findings that hold until the next event."""
        self.requests = Requests()
        self.near_misses: NearMisses | None = None
        self.answer_letters: list[int] = []
        """Those of the report's answers, in its order."""
        self.cautions: dict[int | None, tuple[Caution, ...]] = {}
        """By the number of their proposal."""
        self.check_news: dict[str, str] = {}
        """By a check's command, how it went on the untouched workspace, unless a warning says that."""
        self.is_applying = False
        self._open_tools: dict[int, tuple[ToolUse, Track]] = {}
        self.open_calls: dict[int, tuple[Call, Track]] = {}

    @property
    def tracks(self) -> list[Track]:
        """The particles as they are now."""
        return self.stages[-1].tracks

    def tracks_of(self, answer: Answer) -> list[Track]:
        return [self.tracks[position] for position in answer.particles if position < len(self.tracks)]

    def at_resampling(self, step: int) -> "RunState":
        """The run as it stood when it was resampled for this time, counted from 1."""
        past, stage = copy.copy(self), self.stages[step - 1]
        past.stages, past.report, past.resamplings_ahead = self.stages[:step], None, len(self.stages) - 1 - step
        past.usage, past.reused, past.alone = stage.spent
        past.finished, past.errors, past.count = stage.finished, stage.errors, len(stage.tracks)
        past.ancestry = self.ancestry[: step - 1]
        past.worked_out = {}
        past.time = stage.resampled.time if stage.resampled else self.time
        return past

    def messages_of(self, call: events.CallStarted) -> list[dict[str, Any]]:
        return self.requests.messages_of(call)

    def apply(self, event: events.Event) -> None:
        finished = self.finished  # a resampling replaces them
        self.note(event)
        self.requests.note(event)
        self.worked_out.clear()
        if self.near_misses and TOPIC not in self.advice and (advice := self.near_misses.note(event)):
            self.advice[TOPIC] = advice
        match event:
            case events.RunStarted():
                self.started, self.program = True, event.program
                self.sources[event.program] = event.text
                if self.near_misses:
                    self.near_misses.program = event.text
                self.stages[0].track(event.settings.particles - 1)
            case events.ParticlesAdded():
                del self.tracks[event.count :]
                self.stages[-1].track(event.count - 1)
            case events.FileUsed():
                self.files.add(event.file)
                if event.text is not None:
                    self.sources[event.file] = event.text
            case events.ToolAnswered() if event.use in self._open_tools:
                use, track = self._open_tools.pop(event.use)
                use.answered, track.version = event, track.version + 1
                self.timing.note_answer(event)
            case events.ApplyingEnded():
                self.is_applying = False
            case events.ProposalStored():
                self.cautions[event.number] = event.proposal.cautions
            case events.CheckTried():
                self.check_news[event.command] = event.message if event.outcome in ("fails", "running") else ""
            case events.AnswersLettered() if self.report:
                self._give_letters(self.report, list(event.letters))
            case events.ModelLoading():
                self.loading = self.loading - {event.model} if event.done else self.loading | {event.model}
            case events.PaceChanged():
                self.pace = event.pace
                if event.pace != "paused":
                    self._let_go()
            case events.ParticleEvent() if not self.report:  # an action that is applied is no particle's
                track = self.stages[min(event.step, len(self.stages) - 1)].track(event.particle)
                self.timing.note_particle(event, track)
                self._apply_to_track(event, track)
            case events.CallStreamed() | events.CallRetried() | events.CallFinished() | events.CallAbandoned():
                self._apply_to_call(event)
            case events.Resampled():
                before = self.stages[-1]
                before.resampled, before.spent = event, (self.usage, self.reused, self.alone)
                before.finished, before.errors = finished, self.errors.copy()
                members = set(event.members)
                mean = max(log_mean([event.log_weights[position] for position in members]), -1e300)
                tracks = [
                    before.track(old).successor(new, event.scores_kept or new not in members, mean)
                    for new, old in enumerate(event.ancestors)
                ]
                for track in tracks if event.among else ():
                    if track.position in members:
                        track.carried = mean
                    elif track.parent:  # it goes on with what it was doing
                        track.phase = track.parent.phase
                        track.block = track.parent.block
                        track.since = track.parent.since
                self.stages.append(Stage(tracks, step=len(self.stages)))
                self.timing.note_meeting(event.time, event.members)
            case events.ResamplingSkipped():
                self._let_go(at_meeting=True)
                self.timing.note_meeting(event.time, range(len(self.tracks)))
            case events.RunFinished():
                self.timing.end(self.time)
                self._finish(event.report)

    def _let_go(self, at_meeting: bool = False) -> None:
        """Where particles meet at factors, one that waits goes on only with all the others."""
        meeting = self.settings.algorithm_traits.resamples
        if at_meeting or not meeting:
            for track in self.tracks:
                if track.phase == "waiting":
                    track.phase = "running"

    def _apply_to_track(self, event: events.ParticleEvent, track: Track) -> None:
        if isinstance(event, Entry):
            track.add(event)
        match event:
            case events.BlockEntered():
                track.at, track.block, track.since = event.position, event.kind, event.time
                track.phase = "running" if track.phase == "waiting" else track.phase
            case events.CallStarted():
                self.calls_services |= event.asks_language_model
                self.models.add(event.model)
                self.has_pieces |= event.continues
                call = Call(event, prefix=self._prefix_of(event))
                self.open_calls[event.call] = call, track
                track.add(call)
            case events.ToolCalled():
                if caller := _caller_of(event.name, track):
                    caller.has_tool_uses = True
                self._open_tools[event.use] = ToolUse(event), track
                track.add(self._open_tools[event.use][0])
            case events.Output():
                last = track.entries[-1] if track.entries else None
                if isinstance(last, Printed) and last.stream == event.stream:
                    last.text += event.text
                    track.version += 1
                else:
                    track.add(Printed(event.stream, event.text))
            case events.FactorScored():
                track.total, track.at = event.total, event.position
                self.same_scores.note(event.position, event.particle, event.score)
                if event.note and event.note.code is not None:
                    track.attempts, self.repairs = (*track.attempts, event.note), True
            case events.Steered():
                track.total = event.total
                track.phase = "dropped" if event.action == "drop" else track.phase
            case events.ParticleWaiting():
                track.phase = "waiting"
            case events.ParticleRuledOut():
                track.phase = "ruled out"
            case events.ParticleFinished():
                track.phase, track.total, track.value = "finished", event.total, event.value
                track.answer = self.letters.of(event.value)
            case events.ParticleFailed():
                track.phase = "failed"
            case events.VariableDefined():
                self.stages[track.step].note_definition(track, event)

    def _prefix_of(self, call: events.CallStarted) -> str | None:
        last = [{}, *self.messages_of(call)][-1] if call.continues else {}
        return str(last.get("content") or "") if last.get("role") == "assistant" else None

    def _apply_to_call(
        self, event: events.CallStreamed | events.CallRetried | events.CallFinished | events.CallAbandoned
    ) -> None:
        if event.call not in self.open_calls:
            return
        call, track = self.open_calls[event.call]
        track.version += 1
        match event:
            case events.CallStreamed():
                if not call.streamed:
                    call.text, call.reasoning, call.streamed = "", "", True
                call.text += event.text
                call.reasoning += event.reasoning
                call.note = ""
            case events.CallRetried():
                call.text = call.reasoning = ""
                call.note = f"trying again in {event.delay:.1f} s: {event.reason}"
            case events.CallFinished(reply=reply):
                call.text, call.reasoning, call.note, call.open = reply.text, reply.reasoning, "", False
                call.reply, call.reused, call.seconds = reply, event.reused, event.time - call.started.time
                # Copies of one ancestor often agree, and so do a message's first few tokens: that is no fault.
                is_fresh = not (call.started.step or call.started.continues or call.started.recorded)
                if is_fresh and call.started.purpose == "model" and reply.text:
                    self.same_replies.note(call.started.position, call.started.particle, reply.text)
                self._count_tokens(track, reply.usage.tokens)
            case events.CallAbandoned():
                call.note, call.open = f"no reply: {event.reason}", False
        if not isinstance(event, events.CallStreamed):
            self.timing.note_call(event, call)
        if not call.open:
            del self.open_calls[event.call]

    def _count_tokens(self, track: Track, tokens: int) -> None:
        """A reply that comes after a resampling belongs to the copies too."""
        holders = {track}
        for stage in self.stages[track.step :]:
            if stage.step > track.step:
                holders = {later for later in stage.tracks if later.parent in holders}
            for holder in holders:
                holder.tokens += tokens

    def _finish(self, report: Report) -> None:
        for call, track in self.open_calls.values():
            call.open = False
            track.version += 1
        self.open_calls.clear()
        for track in self.tracks:
            if track.phase in ("running", "waiting"):
                track.phase = "stopped"
        self.take_report(report)

    def take_report(self, report: Report) -> None:
        """The particles behind one answer get one letter."""
        self.report = report
        self.worked_out.clear()
        letters = self.letters.settle([answer.value, *answer.forms] for answer in report.distribution)
        self._give_letters(report, letters)

    def _give_letters(self, report: Report, letters: list[int]) -> None:
        self.answer_letters = letters
        pairs = zip(report.distribution, letters, strict=False)
        of_tracks = {track: letter for answer, letter in pairs for track in self.tracks_of(answer)}
        finished = (track for stage in self.stages for track in stage.tracks if track.answer is not None)
        for track in finished:
            self._reletter([track], self.letters.of(track.value))
        for track, letter in of_tracks.items():
            self._reletter(track.ancestry(), letter)

    @staticmethod
    def _reletter(tracks: list[Track], letter: int) -> None:
        for track in tracks:
            if track.answer not in (None, letter):
                track.answer, track.version = letter, track.version + 1


def _caller_of(tool: str, track: Track) -> Call | None:
    """The latest reply that calls it."""
    calls = (entry for entry in reversed(track.entries) if isinstance(entry, Call) and entry.reply)
    return next((c for c in calls if c.reply and any(t["function"]["name"] == tool for t in c.reply.tool_calls)), None)
