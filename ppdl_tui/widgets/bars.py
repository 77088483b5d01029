"""The lines around a screen's panels: the status bar, remarks and notices, and the footer."""

import functools
from collections.abc import Sequence
from pathlib import Path

from rich.style import Style
from textual.strip import Strip

from ppdl_tui.preferences.actions import Action
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import spending, stand_in_label, stand_ins, total
from ppdl_tui.runs.pane import Pane
from ppdl_tui.state import findings
from ppdl_tui.state.advice import advice
from ppdl_tui.state.movement import movement
from ppdl_tui.state.run import RunState
from ppdl_tui.widgets.drawing import BOLD, LEVELS, fit, hanging, line, spread, wrapped

_GAUGE = 5
_MOST_IN_THE_FOOTER = 5
_LAST_ACTIONS = ("help", "quit")


def status_lines(state: RunState, seconds: float, palette: Palette, width: int, reloading: bool = True) -> list[Strip]:
    """One line, or two where one would leave something out."""
    settings, gap = state.settings, ("  ", palette.text)
    word, style = condition(state, palette)
    count = len(state.tracks) if settings.settle or settings.more else settings.particles
    setting = [gap, (f"{settings.algorithm.upper()} × {count}", palette.accent + BOLD)]
    setting += [part for name in stand_ins(state) for part in (gap, (name, palette.warning))]
    setting += [gap, (word, style), (f" {formats.clock(seconds)}", palette.text)]
    setting += [] if reloading else [gap, ("reload off", palette.warning)]
    figures = spending(state.usage, state.reused)
    if budget := settings.token_budget:
        used = state.alone.tokens
        marks = round(min(used / budget, 1) * _GAUGE)
        figures[1] = f"{formats.amount(used)} of {formats.amount(budget)} tokens {'▰' * marks}{'▱' * (_GAUGE - marks)}"
    if (ess := findings.current_ess(state)) is not None:
        figures.append(f"ESS {_ess_history(state)}{ess:.1f}")
    if settings.seed is not None:
        figures.append(f"seed {settings.seed}")
    left, right = _titled(state, line(*setting), palette, width), line((" · ".join(figures), palette.muted))
    # Decided by the width alone where possible, so that the screen does not jump as the figures grow.
    if width >= 118 and left.cell_length + right.cell_length + 2 <= width:
        return [spread(left, right, width)]
    return [left, right]


def comparison_line(states: Sequence[RunState], palette: Palette, width: int) -> Strip:
    paid, reused = total(state.usage for state in states), total(state.reused for state in states)
    seed = [f"seed {states[0].settings.seed}"] if width > 100 else []
    right = line((" · ".join([*spending(paid, reused), *seed]), palette.muted))
    label = line((stand_in_label(*states), palette.warning))
    return spread(_titled(states[0], label, palette, width - right.cell_length - 1), right, width)


def condition(state: RunState, palette: Palette) -> tuple[str, Style]:
    if state.resamplings_ahead is not None:
        step = len(state.stages)
        return f"◂ at resampling {step} of {step + state.resamplings_ahead}", palette.warning + BOLD
    if state.report:
        return {
            "finished": ("✓ finished", palette.good),
            "solved": ("✓ solved", palette.good),
            "budget": ("■ budget spent", palette.warning),
            "interrupted": ("■ stopped", palette.warning),
            "failed": ("✗ failed", palette.error),
        }[state.report.status]
    if state.loading:
        return f"○ loading {formats.one_line(Path(min(state.loading)).name)}", palette.warning
    if state.pace == "running":
        return ("● running", palette.accent) if state.started else ("○ starting", palette.muted)
    if all(track.phase != "running" for track in state.tracks):
        return "‖ paused at a factor", palette.warning + BOLD
    return ("‖ paused", palette.warning + BOLD) if state.pace == "paused" else ("● stepping", palette.accent)


def _titled(state: RunState, facts: Strip, palette: Palette, width: int) -> Strip:
    name = line((Path(state.program).name, palette.text + BOLD))
    return Strip.join([fit(name, min(name.cell_length, width - facts.cell_length)), facts])


def _ess_history(state: RunState) -> str:
    events = [stage.resampled for stage in state.stages[-9:] if stage.resampled]
    marks = "".join(LEVELS[min(int(event.ess / len(event.members) * 8), 7)] for event in events)
    return f"{marks} " if marks else ""


def remark_lines(pane: Pane, asking: str, palette: Palette, width: int, room: int) -> list[Strip]:
    """What a reload changed, and then the newest advice in full and older advice as far as there is room."""
    lines = _marked("↻", _reload_news(pane), palette.accent, width) if pane.cause else []
    messages, first = [*advice(pane.state, pane.run.seconds), *([asking] if asking else [])], len(lines)
    while messages:
        rows = _marked("!", messages.pop(), palette.warning, width)
        if len(lines) > first and len(lines) + len(rows) > room + first:
            return [*lines, line((f"  and {len(messages) + 1} more, in the help", palette.muted))]
        lines += rows
    return lines


def notice_lines(notice: str, bad: bool, palette: Palette, width: int) -> list[Strip]:
    return _marked("✗" if bad else "·", notice, palette.error if bad else palette.accent, width)[:4]


def _reload_news(pane: Pane) -> str:
    state = pane.state
    parts = [pane.cause]
    if state.reused.model_calls or state.usage.model_calls:
        parts.append(f"{formats.counted(state.reused.model_calls, 'call')} reused, {state.usage.model_calls} paid")
    if pane.before and state.report:
        parts.append(movement(pane.before, state.report))
    return " · ".join(parts)


def _marked(mark: str, message: str, style: Style, width: int) -> list[Strip]:
    return hanging(f"{mark} ", style, wrapped(formats.one_line(message), style, width - 2))


@functools.lru_cache(maxsize=8)
def footer_line(actions: tuple[tuple[Action, str], ...], palette: Palette, width: int) -> Strip:
    """The first few, and always the way to the others and the way out."""
    entries = {}
    for action, label in actions:
        click = Style(meta={"@click": f"screen.perform('{action.name}')"})
        key = (action.shown[0], palette.accent + BOLD + click)
        entries[action.name] = line(key, (f" {label}", palette.muted + click), ("  ", palette.muted))
    last = [entries.pop(name) for name in _LAST_ACTIONS if name in entries]
    room, shown = width + 2 - sum(entry.cell_length for entry in last), []
    for entry in list(entries.values())[:_MOST_IN_THE_FOOTER]:
        room -= entry.cell_length
        if room >= 0:
            shown.append(entry)
    return Strip.join([*shown, *last]).crop(0, width)
