"""What follows from a run's timing: its critical path, and what each line and the dropped particles cost."""

import math
from collections import defaultdict
from typing import NamedTuple

from ppdl.report import Usage
from ppdl_tui.state.run import RunState
from ppdl_tui.state.timing import Span
from ppdl_tui.state.tracks import Track

_AT_ONCE = 0.005
_LONGEST_PATH = 500


class LineCost(NamedTuple):
    seconds: float = 0.0
    usage: Usage = Usage()


def critical_path(spans: list[Span], now: float) -> set[Span]:
    """Back from the last to end: what its particle was waiting for or, after a wait, the last of all to arrive."""
    path, behind = set[Span](), sorted(spans, key=lambda span: span.until(now))
    family: set[Track] | None = None
    until = math.inf
    for span in reversed(behind):
        end = span.until(now)
        if end > until + _AT_ONCE or span.kind == "retry" or (family is not None and span.track not in family):
            continue
        if span.kind == "wait":
            family, until = (None, end) if family else (None, until)
        elif len(path) < _LONGEST_PATH:
            path.add(span)
            family, until = set(span.track.ancestry()), span.start
    return path


def by_line(spans: list[Span], now: float) -> dict[tuple[str, int], LineCost]:
    """Summed over the particles."""
    costs: dict[tuple[str, int], LineCost] = defaultdict(LineCost)
    for span in spans:
        if span.at and span.kind != "tool":
            seconds, usage = costs[span.at.file, span.at.line]
            took = span.until(now) - span.start
            costs[span.at.file, span.at.line] = LineCost(seconds + took, usage + (span.usage or Usage()))
    return dict(sorted(costs.items()))


def by_tool(spans: list[Span], now: float) -> dict[str, tuple[int, float]]:
    """The calls of each and their seconds, the slowest first."""
    costs: dict[str, tuple[int, float]] = {}
    for span in spans:
        if span.kind == "tool":
            calls, seconds = costs.get(span.tool, (0, 0.0))
            costs[span.tool] = calls + 1, seconds + span.until(now) - span.start
    return dict(sorted(costs.items(), key=lambda item: -item[1][1]))


def dropped_share(state: RunState) -> float | None:
    """Of the tokens: those that no particle with any weight descends from."""
    kept: set[Track] = set()
    for track in state.tracks:
        each: Track | None = track if track.log_weight > -math.inf or track.phase == "stopped" else None
        while each and each not in kept:
            kept.add(each)
            each = each.parent
    paid = [(span.track in kept, span.usage.tokens) for span in state.timing.spans if span.usage]
    whole = sum(tokens for _, tokens in paid)
    return sum(tokens for is_kept, tokens in paid if not is_kept) / whole if whole else None
