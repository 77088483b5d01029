"""The footer, with the keys that matter most."""

import functools

from rich.style import Style
from textual.strip import Strip

from ppdl_tui.preferences.actions import Action
from ppdl_tui.preferences.themes import Palette
from ppdl_tui.widgets.drawing import BOLD, line

_LAST_ACTIONS = ("help", "quit")


@functools.lru_cache(maxsize=8)
def footer_line(actions: tuple[tuple[Action, str], ...], palette: Palette, width: int) -> Strip:
    """As many as fit, and always the way to the others and the way out."""
    entries = {}
    for action, label in actions:
        click = Style(meta={"@click": f"screen.perform('{action.name}')"})
        key = (action.shown[0], palette.accent + BOLD + click)
        entries[action.name] = line(key, (f" {label}", palette.muted + click), ("  ", palette.muted))
    last = [entries.pop(name) for name in _LAST_ACTIONS if name in entries]
    room, shown = width + 2 - sum(entry.cell_length for entry in last), []
    for entry in entries.values():
        room -= entry.cell_length
        if room >= 0:
            shown.append(entry)
    return Strip.join([*shown, *last]).crop(0, width)
