"""The panel of particle columns: which are in view, which is selected, and following the run."""

from collections.abc import Sequence

from textual import events
from textual.geometry import Size
from textual.strip import Strip

from ppdl.report import Answer
from ppdl_tui.state.findings import most_telling_first, name_of
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Stage, Track
from ppdl_tui.widgets.drawing import EMPTY
from ppdl_tui.widgets.panel import Panel
from ppdl_tui.widgets.particles.sheet import Sheet
from ppdl_tui.widgets.particles.texts import TextSheet

NARROWEST, NARROWEST_TEXT = 21, 19
_COMFORTABLE = 28


class ParticlePanel(Panel):
    def __init__(self) -> None:
        super().__init__()
        self.selected = 0
        self.expanded = False
        self.by_position = False
        self.steps_wanted = False
        """For a run of pieces: every step and resampling, in place of each message so far."""
        self._order: Sequence[int] = ()
        self._ordered_for: object = None
        self._ordered_at: object = None
        self._is_held = False
        """The user has selected a particle, so the columns stay where they are."""
        self._first = 0
        self._columns: Sequence[int] = ()
        self._header: list[Strip] = []
        self.following = True
        self._clicked: Stage | None = None
        self._marked: Answer | None = None

    @property
    def track(self) -> Track | None:
        """The selected particle. A click above a resampling selects the one that stood there then."""
        stage = self._clicked if self._clicked in self.state.stages else self.state.stages[-1]
        return stage.tracks[self.selected] if self.selected < len(stage.tracks) else None

    @property
    def shows_texts(self) -> bool:
        return self.state.has_pieces and not self.steps_wanted and not self.expanded

    def select(self, position: int) -> None:
        self.selected, self._clicked, self._is_held = max(0, min(position, len(self.state.tracks) - 1)), None, True

    def step(self, columns: int) -> None:
        self._select_at(self._order.index(self.selected) + columns if self.selected in self._order else 0)

    def toggle_order(self) -> None:
        self.by_position, self._is_held, self._ordered_for, self.selected = not self.by_position, False, None, 0

    def _select_at(self, place: int) -> None:
        if self._order:
            self.select(self._order[max(0, min(place, len(self._order) - 1))])

    def mark(self, answer: Answer | None) -> None:
        """Show which particles gave an answer. Choosing another selects the heaviest of those."""
        behind = self.state.tracks_of(answer) if answer else []
        if behind and answer and (not self._marked or self._marked.particles[0] not in answer.particles):
            self.select(max(behind, key=lambda track: track.log_weight).position)
        self._marked = answer

    def show(self, state: RunState) -> None:
        self.following |= state is not self.state
        super().show(state)

    def toggle_expanded(self) -> None:
        self.expanded = not self.expanded

    def redraw(self) -> None:
        count = len(self.state.tracks)
        self.selected = max(0, min(self.selected, count - 1))
        self._columns = columns = self._columns_in_view(count)
        made_for = (self.state, self.palette, columns, self.text_width, self.expanded, self.roomy)
        if self.has_changed(*made_for, self.shows_texts):
            self._sheet = (TextSheet if self.shows_texts else Sheet)(*made_for)
        self._sheet.update()
        marked, letter = (self._marked.particles, name_of(self._marked, self.state)) if self._marked else ((), "")
        self._header = self._sheet.header(self.selected, marked, letter) if count else []
        title = "particles" if isinstance(self._order, range) else "particles · answers and heaviest lineages first"
        hidden = [f"◂ {self._first} more"] if self._first else []
        hidden += [f"{beyond} more ▸"] if (beyond := count - self._first - len(columns)) else []
        self.entitle(f"particle #{self.selected} in full" if self.expanded else title, "  ".join(hidden))
        following = self.following
        self.virtual_size = Size(0, len(self._header) + self._sheet.height)
        if following and self.scroll_y != self.max_scroll_y:
            self.scroll_to(y=self.max_scroll_y, animate=False, immediate=True, force=True)
        self.following = following
        self.refresh_changed()

    def _columns_in_view(self, count: int) -> Sequence[int]:
        """Whole columns only. They are narrow only if that brings all of them, or at least five, into view."""
        room = self.text_width + 1
        fitting = count if count * NARROWEST <= room else max(room // _COMFORTABLE, min(room // NARROWEST, 5), 1)
        fitting = max(min(room // NARROWEST_TEXT, count), 1) if self.shows_texts else fitting
        self._reorder(count > max(fitting, 5) and not self.by_position)
        shown, place = min(count, 1 if self.expanded else fitting), self._order.index(self.selected) if count else 0
        self._first = max(min(self._first, place, count - shown), place - shown + 1 if count else 0)
        return self._order[self._first : self._first + shown]

    def _reorder(self, by_interest: bool) -> None:
        """Only at a resampling and at the end, or the columns would never stand still."""
        state = self.state
        ordered_for = (state, len(state.tracks), by_interest)
        moment = (len(state.stages), state.report and id(state.report))
        if ordered_for != self._ordered_for or (moment != self._ordered_at and not self._is_held):
            self._ordered_for = ordered_for
            self._ordered_at = moment
            self._order = most_telling_first(state) if by_interest else range(len(state.tracks))
            if not self._is_held and self._order:
                self.selected = self._order[0]

    def line_at(self, y: int) -> Strip:
        if not self._header:
            return EMPTY
        if y < len(self._header):
            return self._header[y]
        return self._sheet.row(y - len(self._header) + self.scroll_offset.y)

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        self.following = new_value >= self.max_scroll_y

    def on_click(self, event: events.Click) -> None:
        if (offset := event.get_content_offset(self)) is not None:
            self._select_at(self._first + min(offset.x // self._sheet.pitch, len(self._columns) - 1))
            if offset.y >= len(self._header):
                stage = self._sheet.stage_at(offset.y - len(self._header) + self.scroll_offset.y)
                self._clicked = stage if stage.resampled else None
            self.post_message(self.Chosen() if event.chain == 2 else self.Moved())

    def on_mouse_scroll_left(self) -> None:
        self._select_at(self._first - 1)
        self.post_message(self.Moved())

    def on_mouse_scroll_right(self) -> None:
        self._select_at(self._first + len(self._columns))
        self.post_message(self.Moved())

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        if event.shift:
            self.on_mouse_scroll_left()

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        if event.shift:
            self.on_mouse_scroll_right()
