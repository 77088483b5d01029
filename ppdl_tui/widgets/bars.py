"""The lines of the status bar, the advice bar and the footer."""

from collections.abc import Iterable
from pathlib import Path

from rich.style import Style
from textual.strip import Strip

from ppdl_tui import formats
from ppdl_tui.keys import Action
from ppdl_tui.state.findings import current_ess
from ppdl_tui.state.run import RunState
from ppdl_tui.themes import Palette
from ppdl_tui.widgets.drawing import BOLD, fit, line, spread, wrap

_ADVICE_LINES = 3


def status_lines(state: RunState, seconds: float, palette: Palette, width: int) -> list[Strip]:
    """One line, or two where one would leave something out."""
    settings, usage, gap = state.settings, state.usage, ("  ", palette.text)
    word, style = _condition(state, palette)
    setting = [gap, (f"{settings.algorithm.upper()} × {settings.particles}", palette.accent + BOLD)]
    if state.scripted:
        setting += [gap, ("scripted model", palette.warning)]
    setting += [gap, (word, style), (f" {formats.clock(seconds)}", palette.text)]
    figures = [formats.counted(usage.model_calls, "call"), f"{formats.amount(usage.tokens)} tokens"]
    if usage.cost is not None and (usage.cost or not state.scripted):
        figures.append(formats.dollars(usage.cost))
    if (ess := current_ess(state)) is not None:
        figures.append(f"ESS {ess:.1f}")
    if settings.seed is not None:
        figures.append(f"seed {settings.seed}")
    name, facts = line((Path(state.program).name, palette.text + BOLD)), line(*setting)
    left = Strip.join([fit(name, min(name.cell_length, width - facts.cell_length)), facts])
    right = line((" · ".join(figures), palette.muted))
    # Decided by the width alone where possible, so that the screen does not jump as the figures grow.
    if width >= 118 and left.cell_length + right.cell_length + 2 <= width:
        return [spread(left, right, width)]
    return [left, right]


def _condition(state: RunState, palette: Palette) -> tuple[str, Style]:
    if not state.report:
        return ("● running", palette.accent) if state.started else ("○ starting", palette.muted)
    return {
        "finished": ("✓ finished", palette.good),
        "solved": ("✓ solved", palette.good),
        "budget": ("■ budget spent", palette.warning),
        "interrupted": ("■ stopped", palette.warning),
        "failed": ("✗ failed", palette.error),
    }[state.report.status]


def advice_lines(state: RunState, palette: Palette, width: int) -> list[Strip]:
    """The newest advice in full, and older advice as far as there is room."""
    lines: list[Strip] = []
    messages = list(state.advice.values())
    while messages:
        rows = wrap(formats.one_line(messages[-1]), width - 2)
        if lines and len(lines) + len(rows) > _ADVICE_LINES:
            return [*lines, line((f"  and {len(messages)} more, printed when you quit", palette.muted))]
        lines += [
            line(("  " if index else "! ", palette.warning), (row, palette.warning)) for index, row in enumerate(rows)
        ]
        messages.pop()
    return lines


def footer_line(actions: Iterable[Action], palette: Palette) -> Strip:
    parts = []
    for action in actions:
        click = Style(meta={"@click": action.action if "." in action.action else f"screen.{action.action}"})
        parts.append(line((action.shown, palette.accent + BOLD + click), (f" {action.label}", palette.muted + click)))
        parts.append(line(("   ", palette.muted)))
    return Strip.join(parts[:-1])
