"""Which key does what, once the user's own keys are applied."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from textual.keys import KEY_ALIASES, Keys

from ppdl.errors import did_you_mean
from ppdl.language.document import Node, read_mapping
from ppdl_tui.preferences.actions import ACTIONS, Action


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
    if node.value is None:
        return []
    items = node.value if isinstance(node.value, list) else [node]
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
