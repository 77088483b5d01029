"""A resampling, drawn as who ended and who was copied from whom."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from textual.strip import Strip

from ppdl.events.types import Resampled
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.state.findings import shares_at
from ppdl_tui.state.tracks import Stage
from ppdl_tui.widgets.drawing import BOLD, fit, line
from ppdl_tui.widgets.particles.cells import weight

# More arrows than this are a tangle, and the words under them say the same.
_MOST_LANES = 4
_MOST_NAMED = 8


class _Arrow(NamedTuple):
    """From one ancestor to all of its copies."""

    ancestor: int
    first: int
    last: int
    lane: int


class Band:
    """Row 0 is the title, across all columns. Then come weights, fates, the arrows' lanes, and origins."""

    def __init__(self, stage: Stage, event: Resampled, columns: Sequence[int]) -> None:
        self._event = event
        self._lineages = [track.lineage for track in stage.tracks]
        self._shares = shares_at(event)
        self._offspring = Counter(event.ancestors)
        self._arrows = _arrows(event.ancestors) if isinstance(columns, range) else {}  # in order
        is_in_view = not event.among or bool(set(event.among).intersection(columns))
        self._ended = len(event.ancestors) - len(self._offspring)
        lanes = max((arrow.lane + 1 for arrow in self._arrows.values()), default=0)
        self.height = 4 + lanes if self._ended and is_in_view else 1

    def title(self, palette: Palette, width: int) -> Strip:
        event, count = self._event, len(self._event.members)
        facts = f" · ESS {event.ess:.1f} of {count} · {f'{self._ended} ended' if self._ended else 'all kept'} "
        if event.among and count <= _MOST_NAMED:
            facts += f"· among {' '.join(f'#{position}' for position in event.among)} "
        title = line(("── ", palette.rule), (f"resampling {event.step}", palette.text + BOLD), (facts, palette.muted))
        return Strip.join([title, line(("─" * (width - title.cell_length), palette.rule))])

    def cell(self, row: int, position: int, palette: Palette, width: int) -> Strip:
        """`width` takes in the margins and the gap to the next column, which arrows cross."""
        if position >= len(self._event.ancestors):
            return fit(line(), width)
        ancestor, offspring = self._event.ancestors[position], self._offspring[position]
        before, after = (palette.lineage(self._lineages[index]) for index in (position, ancestor))
        if self._event.among and position not in self._event.among and not 2 < row < self.height - 1:
            drawn = line(("│", before))
        elif row == 1:
            drawn = weight(self._shares[position], before, palette, width - 3)
        elif row == 2:
            kept = "● kept" if offspring == 1 else f"● kept ×{offspring}"
            drawn = line((kept, before + BOLD) if offspring else ("✗ ended", palette.muted))
        elif row == self.height - 1:
            drawn = line(("▼" if ancestor == position else f"▼ copy of #{ancestor}", after))
            if drawn.cell_length >= width:
                drawn = line((f"▼ #{ancestor}", after))
        else:
            return self._lane(row - 3, position, palette, width)
        return fit(Strip.join([line((" ", palette.text)), drawn]), width)

    def _lane(self, lane: int, position: int, palette: Palette, width: int) -> Strip:
        ancestor = self._event.ancestors[position]
        own = self._arrows.get(ancestor)
        descends = ancestor == position or (own is not None and own.lane < lane)
        upright = "│" if descends else "", palette.lineage(self._lineages[ancestor])
        arrow = next((a for a in self._arrows.values() if a.lane == lane and a.first <= position <= a.last), None)
        if arrow is None:
            return fit(line((" ", palette.text), upright), width)
        colour = palette.lineage(self._lineages[arrow.ancestor])
        left, right = position > arrow.first, position < arrow.last
        if arrow is own:
            joint = ("├┤┼" if position == ancestor else "╭╮┬")[2 if left and right else left], colour
        else:
            joint = upright if descends else ("─", colour)
        return line(("─" if left else " ", colour), joint, (("─" if right else " ") * (width - 2), colour))


def _arrows(ancestors: tuple[int, ...]) -> dict[int, _Arrow]:
    """Arrows that do not overlap share a lane."""
    spans: dict[int, list[int]] = {}
    for position, ancestor in enumerate(ancestors):
        if position != ancestor:
            spans.setdefault(ancestor, [ancestor]).append(position)
    arrows = {}
    lane_ends = [-1] * _MOST_LANES
    for first, last, ancestor in sorted((min(span), max(span), ancestor) for ancestor, span in spans.items()):
        lane = next((lane for lane, end in enumerate(lane_ends) if end < first), None)
        if lane is None:
            return {}
        lane_ends[lane] = last
        arrows[ancestor] = _Arrow(ancestor, first, last, lane)
    return arrows
