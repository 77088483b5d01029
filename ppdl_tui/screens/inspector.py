"""The inspector: one particle's whole ancestry, as a conversation."""

from functools import partial
from itertools import groupby

from textual.app import ComposeResult
from textual.strip import Strip

from ppdl.errors import PdlError
from ppdl.models.reuse.store import EDITED
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import stand_in_label
from ppdl_tui.runs.open_runs import MOST_PANES
from ppdl_tui.runs.pane import Pane
from ppdl_tui.screens.controls import ControlScreen
from ppdl_tui.screens.dialogs import FormDialog, Menu
from ppdl_tui.screens.editing import edit_text
from ppdl_tui.screens.exporting import copy
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.state.story import Passage, between_stories, plain, story, why_it_ended
from ppdl_tui.state.tracks import Call, Track
from ppdl_tui.widgets.drawing import BOLD, line, wrap
from ppdl_tui.widgets.particles.cells import phase_of
from ppdl_tui.widgets.reading import ReadingPanel


class InspectorScreen(ControlScreen):
    scope = "inspector"

    def __init__(self, pane: Pane, track: Track) -> None:
        super().__init__(pane)
        self._state, self._track = pane.state, track
        self._other: Track | None = None
        self._whole = False
        self._told_for: object = None

    def panels(self) -> ComposeResult:
        self._reading = ReadingPanel()
        yield self._reading

    @property
    def track(self) -> Track:
        """After a reload, the particle at the same position."""
        state = self.pane.state
        if state is not self._state and state.tracks:
            self._state, self._other = state, None
            self._track = state.tracks[min(self._track.position, len(state.tracks) - 1)]
        self._track = findings.latest(self._state, self._track)
        return self._track

    def draw(self) -> None:
        track, state = self.track, self._state
        other = findings.latest(state, self._other) if self._other else None
        versions = [(t, t.version) for last in (track, other) if last for t in last.ancestry()]
        if (told_for := (versions, self._whole, len(state.stages))) != self._told_for:
            self._told_for, passages = told_for, story(state, track, self._whole)
            if other:
                differences = between_stories(story(state, other, self._whole), passages)
                passages = differences or [Passage("thought", "They are the same.")]
            self._reading.passages = passages
        title = f"- #{other.position} · + #{track.position}" if other else "conversation"
        self._reading.entitle(f"{title} · every message and thought" if self._whole else title)
        self._reading.show(state)
        self.status.set_lines(_about(state, track, self.palette, self.line_width))

    def remarks(self) -> list[Strip]:
        return super().remarks() if self.runs.question else []

    def allows(self, name: str) -> bool:
        return bool(self._reading.query_text) if name.endswith("_match") else super().allows(name)

    def own_exports(self) -> dict[str, tuple[str, str]]:
        return {"The conversation": (".txt", plain(self._reading.passages))}

    def do_copy(self) -> None:
        copy(self, plain(self._reading.passages), "the conversation")

    def do_what_if(self) -> None:
        replies = (entry for entry in self.track.history() if isinstance(entry, Call) and entry.reply)
        calls = [call for call in replies if call.started.purpose == "model"]
        if not calls:
            raise PdlError("This particle has had no reply yet.")
        if len(self.runs.panes) == MOST_PANES:
            raise PdlError(f"There is room for {MOST_PANES} panes: remove one first.")
        choices = {
            f"{number}. {call.title}: {formats.one_line(call.text[-50:])}": partial(self.perform, "edit_reply", call)
            for number, call in enumerate(calls, 1)
        }
        if len(calls) == 1:
            self.do_edit_reply(calls[0])
        else:
            self.app.push_screen(Menu("edit which reply?", choices))

    def do_edit_reply(self, call: Call) -> None:
        def go_on(text: str) -> None:
            if text == call.text:
                self.say("The reply is as it was, so nothing is run.")
                return
            edits = {**self.live.launch.settings.edits, call.started.key.removesuffix(EDITED): text}
            self.runs.add(self.live, edits=edits)
            self.host.show_beside(self.pane)

        edit_text(self.app, call.text, go_on)

    def do_expand(self) -> None:
        self._whole = not self._whole

    def move_sideways(self, step: int) -> None:
        """Those that are in the run come first, and then those that have ended."""
        track, state = self.track, self._state
        every = [*state.tracks, *(t for stage in reversed(state.stages) for t in findings.ended_in(state, stage))]
        self._track = every[(every.index(track) + step) % len(every)]

    def do_search(self) -> None:
        def accept(typed: dict[str, str]) -> None:
            if not self._reading.search(typed["text"]) and typed["text"].strip():
                raise PdlError("It does not occur here.")

        self.app.push_screen(FormDialog("search", {"text": self._reading.query_text}, accept))

    def do_next_match(self) -> None:
        self._reading.next_match(1)

    def do_previous_match(self) -> None:
        self._reading.next_match(-1)

    def do_diff(self) -> None:
        if self._other:
            self._other = None
            return
        track, tracks = self.track, self._state.tracks

        def accept(typed: dict[str, str]) -> None:
            number = typed["particle"].strip().removeprefix("#")
            if not number.isdecimal() or int(number) >= len(tracks):
                raise PdlError(f"give a number from 0 to {len(tracks) - 1}")
            self._other = tracks[int(number)]
            self._reading.move(-self._reading.virtual_size.height)

        rivals = [t for t in tracks if t is not track] or tracks
        rival = max(rivals, key=lambda other: (other.answer != track.answer, other.log_weight))
        self.app.push_screen(FormDialog(f"compare #{track.position} with", {"particle": str(rival.position)}, accept))


def _about(state: RunState, track: Track, palette: Palette, width: int) -> list[Strip]:
    mark, word, style = phase_of(track, palette)
    facts = [] if track.answer is None else [f"answer {formats.answer_name(track.answer)}"]
    if ended := findings.fate(state, track):
        mark, word, style = "✗", "ended", palette.error
    else:
        share = findings.current_shares(state)[track.position]
        facts.append(f"{formats.percent(share)} of the weight")
    facts.append(f"{formats.amount(track.tokens)} tokens")
    places = [f"#{position}" for position, _ in groupby(ancestor.position for ancestor in track.ancestry())]
    facts += [" → ".join(["…", *places[-5:]] if len(places) > 5 else places)] if len(places) > 1 else []
    title = line(
        (f"particle #{track.position}", palette.lineage(track.lineage) + BOLD),
        (f"  {mark} {word}", style),
        (stand_in_label(state), palette.warning),
    )
    figures = [line((row, palette.muted)) for row in formats.in_rows(facts, width)]
    joined = Strip.join([title, line(("  ", palette.muted)), *figures])
    heading = [joined] if joined.cell_length <= width else [title, *figures]
    reason = wrap(why_it_ended(state, track), width) if ended or track.phase in ("dropped", "ruled out") else []
    return [*heading, *(line((row, palette.text)) for row in reason)]
