"""The family tree: each lineage is a band, as wide at each step as its share of the particles."""

from itertools import groupby

from textual.strip import Strip

from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.tracks import Stage, Track
from ppdl_tui.widgets.drawing import BOLD, REVERSE, line, weight_marks
from ppdl_tui.widgets.panel import Panel

_BRIEF_ROWS = 3
_LEAST_NAMED = 6


class TreePanel(Panel):
    snug = True
    selected: Track | None = None
    brief = False
    """Only the last few steps."""

    def draw(self) -> list[Strip]:
        state, palette = self.state, self.palette
        self.entitle("family tree")
        if not state.tracks:
            return [line((" The run has not begun.", palette.muted))]
        shown = slice(-_BRIEF_ROWS if self.brief else 0, None)
        labels = [*self._labels()[shown], *([] if self.brief else ["weight"])]
        margin = max(map(len, labels)) + 2
        width, chosen = max(self.text_width - margin - 1, 1), self.selected and self.selected.lineage
        if self.has_changed(state, len(state.stages), len(state.tracks), width, chosen, palette, self.brief):
            steps = list(zip(state.stages, [*state.stages[1:], state.stages[-1]], strict=True))[shown]
            self._rows = [self._bands(*step, width) for step in steps]
            self._leaves = sorted(state.tracks, key=lambda track: track.lineage)
        self.entitle(subtitle=f"{formats.counted(len({track.lineage for track in state.tracks}), 'lineage')} left")
        rows = self._rows if self.brief else [*self._rows, self._weights(width)]
        titles = (line((f" {label}".ljust(margin), palette.muted)) for label in labels)
        return [Strip.join(pair) for pair in zip(titles, rows, strict=True)]

    def _labels(self) -> list[str]:
        events = [stage.resampled for stage in self.state.stages if stage.resampled]
        digits = len(str(len(events)))
        return ["start", *(f"{event.step:>{digits}} ESS {event.ess:.1f}" for event in events)]

    def _bands(self, stage: Stage, following: Stage, width: int) -> Strip:
        """A band that ends here is cut to half its height. Only a wide one is named, once."""
        lineages, going_on = sorted(track.lineage for track in stage.tracks), {t.lineage for t in following.tracks}
        parts = []
        for lineage, cells in groupby(lineages[cell * len(lineages) // width] for cell in range(width)):
            room, style = len(list(cells)), self.palette.lineage(lineage)
            is_chosen = self.selected and self.selected.lineage == lineage
            stroke = "█" if is_chosen else "▒"
            if lineage not in going_on:
                stroke = "▀"
            name = f"#{lineage}" if stage is following and room >= _LEAST_NAMED else ""
            band = stroke * (room - len(name) - (room > 2))
            parts += [(name, style + BOLD + REVERSE), (band.ljust(room - len(name)), style)]
        return line(*parts)

    def _weights(self, width: int) -> Strip:
        shares, leaves, parts = findings.current_shares(self.state), self._leaves, []
        for cell, (heaviest, mark) in enumerate(weight_marks([shares[leaf.position] for leaf in leaves], width)):
            is_gap = width >= 2 * len(leaves) and (cell + 1) * len(leaves) // width > heaviest
            parts.append((" " if is_gap or not mark else mark, self.palette.lineage(leaves[heaviest].lineage)))
        return line(*parts)
