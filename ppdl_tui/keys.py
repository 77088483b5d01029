"""The one table of actions, which feeds the bindings, the footer and the help screen."""

from dataclasses import dataclass

from textual.binding import Binding, BindingType


@dataclass(frozen=True, slots=True)
class Action:
    keys: str
    shown: str
    action: str
    help: str
    label: str = ""
    """Its word in the footer, if it has a place there."""


ACTIONS = (
    Action("left,h", "← h", "select(-1)", "Select the particle to the left"),
    Action("right,l", "→ l", "select(1)", "Select the particle to the right"),
    Action("up,k", "↑ k", "scroll_lines(-1)", "Scroll up"),
    Action("down,j", "↓ j", "scroll_lines(1)", "Scroll down"),
    Action("pageup", "pgup", "scroll_pages(-1)", "Scroll up a page"),
    Action("pagedown", "pgdn", "scroll_pages(1)", "Scroll down a page"),
    Action("home,g", "home g", "to_start", "Go to the start"),
    Action("end,G", "end G", "to_end", "Go to the end, and follow the run"),
    Action("tab", "tab", "next_pane", "Move to the next pane"),
    Action("enter", "enter", "expand", "Show the particle or the answers in full, and back", "expand"),
    Action("p", "p", "toggle_source", "Show or hide the program", "program"),
    Action("s", "s", "stop", "Stop the run, and keep what has finished", "stop"),
    Action("r", "r", "run_again(False)", "Run again with the same seed", "run again"),
    Action("R", "R", "run_again(True)", "Run again with a new seed"),
    Action("t", "t", "app.next_theme", "Change the theme", "theme"),
    Action("question_mark", "?", "help", "Show this help", "help"),
    Action("q,ctrl+c", "q", "app.quit", "Quit and print the distribution (also ctrl+c)", "quit"),
)


def bindings() -> list[BindingType]:
    # Priority, since a scrolling pane has bindings of its own for the arrows.
    return [Binding(action.keys, action.action, action.help, show=False, priority=True) for action in ACTIONS]
