"""The one table of actions, which feeds the keys, the footer, the help screen and the command palette."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from textual.keys import KEY_ALIASES, Keys

from ppdl.errors import did_you_mean
from ppdl.language.document import Node, read_mapping


@dataclass(frozen=True, slots=True)
class Action:
    name: str
    keys: str
    """Separated by spaces."""
    screens: str
    """Their names, separated by spaces. Empty for all."""
    help: str
    label: str = ""
    """Its word in the footer, if it has a place there."""

    @property
    def shown(self) -> list[str]:
        return [_SYMBOLS.get(key, key) for key in self.keys.split()]

    def is_on(self, screen: str) -> bool:
        return not self.screens or screen in self.screens.split()

    def meets(self, other: "Action") -> bool:
        return not self.screens or any(map(other.is_on, self.screens.split()))


_SYMBOLS = {"left": "←", "right": "→", "up": "↑", "down": "↓", "escape": "esc", "pageup": "pgup", "pagedown": "pgdn"}
_RUNS = "run compare overview inspector"

# The footer takes them in this order, for as long as there is room.
ACTIONS = (
    Action("answer", "i", _RUNS, "Answer the program's question", "answer"),
    Action("inspect", "enter", "run overview", "Inspect the particle, or the best one behind the answer", "inspect"),
    Action("open", "enter", "compare picker evaluation", "Open what is selected", "open"),
    Action("back", "escape", "", "Go back", "back"),
    Action("pause", "space", _RUNS, "Pause, or go on", "pause"),
    Action("step", "n", "run compare overview", "Step to the next factor", "step"),
    Action("drop", "d", "run overview", "Drop the particle, while paused at a factor", "drop"),
    Action("favour", "f", "run overview", "Give the particle at least half of the weight, while paused", "favour"),
    Action("stop", "s", "run compare overview evaluation", "Stop the run, and keep what has finished", "stop"),
    Action("add_pane", "+", "compare", "Add a pane", "add"),
    Action("remove_pane", "-", "compare", "Remove the pane", "remove"),
    Action("sort", "S", "overview", "Sort by the next column", "sort"),
    Action("filter", "f", "evaluation", "List the rows that disagree, those that failed, or all", "filter"),
    Action("search", "/", "inspector", "Search", "search"),
    Action("next_match", "n", "inspector", "Go to the next match", "next"),
    Action("previous_match", "N", "inspector", "Go to the previous match"),
    Action("diff", "d", "inspector", "Show how it differs from another particle, and back", "diff"),
    Action("delete", "d delete", "picker", "Delete the saved run", "delete"),
    Action("view", "v", "run", "In a repair loop: show the columns in place of the attempts, and back", "view"),
    Action("run_again", "r", "run compare", "Run again, reusing the recorded calls", "run again"),
    Action("new_seed", "R", "run compare", "Run again with a new seed and fresh samples"),
    Action("compare", "c", "run", "Compare algorithms side by side", "compare"),
    Action("overview", "o", "run", "Show the family tree and all the weights", "overview"),
    Action("earlier", "[", "run", "Scrub back to the resampling before", "scrub"),
    Action("later", "]", "run", "Scrub on to the next resampling, or to now"),
    Action("algorithm", "a", "run compare", "Change to the next algorithm", "algorithm"),
    Action("settings", "S", "run compare", "Change the algorithm, particles, model, seed or data", "settings"),
    Action("edit", "e", "run compare", "Edit the program in $VISUAL or $EDITOR", "edit"),
    Action("reloading", "w", "run compare", "Turn reloading on a save off or on"),
    Action("copy", "y", _RUNS, "Copy the answer, or in the inspector all of the text", "copy"),
    Action("export", "x", f"{_RUNS} evaluation", "Save the answer, the report or the screen to a file", "export"),
    Action("expand", "z", "run inspector", "Show everything in full, and back", "expand"),
    Action("program", "p", "run", "Show or hide the program", "program"),
    Action("theme", "t", "", "Change the theme", "theme"),
    Action("commands", "ctrl+p :", "", "Find a command by name"),
    Action("help", "?", "", "Show the keys", "help"),
    Action("quit", "q ctrl+c", "", "Quit, and print the distribution", "quit"),
    Action("left", "left h", f"{_RUNS} evaluation", "Select the one to the left"),
    Action("right", "right l", f"{_RUNS} evaluation", "Select the one to the right"),
    Action("up", "up k", "", "Move up"),
    Action("down", "down j", "", "Move down"),
    Action("page_up", "pageup", "", "Move up a page"),
    Action("page_down", "pagedown", "", "Move down a page"),
    Action("to_start", "home g", "", "Go to the start"),
    Action("to_end", "end G", "", "Go to the end, and follow the run"),
    Action("next_pane", "tab", "run compare overview evaluation", "Move to the next pane"),
)


@dataclass(frozen=True, slots=True)
class Keymap:
    actions: tuple[Action, ...] = ACTIONS

    def on(self, screen: str) -> list[Action]:
        return [action for action in self.actions if action.is_on(screen)]

    def pressed(self, screen: str, *spellings: str | None) -> Action | None:
        return next((action for action in self.on(screen) if set(spellings) & set(action.keys.split())), None)

    def key_of(self, name: str) -> str:
        return next((key for action in self.actions if action.name == name for key in action.shown), "ctrl+p")


def read_keymap(path: Path) -> Keymap:
    """The table with the user's keys, which win over any that they clash with. Raises PdlError."""
    if not path.is_file():
        return Keymap()
    document, by_name = read_mapping(path), {action.name: action for action in ACTIONS}
    own: dict[str, Action] = {}
    for name, node in document.value.items():
        if name not in by_name:
            raise document.keys[name].error(f'unknown action "{name}"', did_you_mean(name, by_name))
        action = dataclasses.replace(by_name[name], keys=" ".join(_keys_in(node)))
        for other in own.values():
            if clash := [key for key in action.keys.split() if key in other.keys.split() and action.meets(other)]:
                raise node.place.error(f'"{clash[0]}" is the key of "{other.name}" already')
        own[name] = action
    return Keymap(tuple(own.get(action.name) or _without_taken(action, list(own.values())) for action in ACTIONS))


def _keys_in(node: Node) -> list[str]:
    items = node.value if isinstance(node.value, list) else [] if node.value is None else [node]
    keys = [key for item in items for key in str(item.value).split()]
    known = {*(key.value for key in Keys), *KEY_ALIASES, "space"}
    for key in keys:
        *modifiers, base = [key] if len(key) == 1 else key.split("+")
        if (len(base) != 1 and base not in known) or not {"ctrl", "shift", "alt", "super"}.issuperset(modifiers):
            raise node.place.error(f'unknown key "{key}"', did_you_mean(key, known) or 'such as "x", "f5" or "ctrl+r"')
    return keys


def _without_taken(action: Action, own: list[Action]) -> Action:
    taken = {key for other in own if action.meets(other) for key in other.keys.split()}
    return dataclasses.replace(action, keys=" ".join(key for key in action.keys.split() if key not in taken))
