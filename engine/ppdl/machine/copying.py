"""Copies what belongs to a particle, and shares everything else.

Plain lists, dicts and sets belong to their particle, and so does whatever leads to one.
"""

import copy
from collections.abc import Iterable, Mapping
from typing import Any

from ppdl.machine.lazy import Lazy, Partial, Pending
from ppdl.machine.state import Scope, Stack
from ppdl.values import Record

ATOMS = frozenset({str, int, float, bool, type(None)})
_CONTAINERS = frozenset({list, dict, set, Record})


class Capturing:
    """A value that holds a scope: a closure."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.shareable = shareable(scope)


def shareable(value: Any) -> bool:
    """Whether nothing in the value belongs to one particle."""
    kind = type(value)
    if kind in ATOMS:
        return True
    if kind is Scope:
        return ATOMS.issuperset(map(type, value.values())) or all(map(shareable, value.values()))
    if isinstance(value, tuple):
        return all(map(shareable, value))
    if isinstance(value, Capturing):
        return value.shareable
    return kind not in _CONTAINERS and not isinstance(value, Lazy)


def containers_in(values: Iterable[Any]) -> dict[int, Any]:
    """Every list, dict and set that these values lead to, by its id."""
    found: dict[int, Any] = {}
    pending = list(values)
    while pending:
        value = pending.pop()
        if (type(value) in _CONTAINERS or type(value) is tuple) and id(value) not in found:
            found[id(value)] = value
            pending += value.values() if isinstance(value, dict) else value
    return found


class Copier:
    """One copy. Two names for one list stay one list, and depth is no problem."""

    def __init__(self, shared: Mapping[int, Any]) -> None:
        self._shared = shared
        self._copies: dict[int, Any] = {}
        self._unfilled: list[Any] = []

    def value(self, value: Any) -> Any:
        result = self._shell(value)
        while self._unfilled:
            shell = self._unfilled.pop()
            if isinstance(shell, Capturing):
                shell.scope = self._shell(shell.scope)
            elif isinstance(shell, dict):
                shell.update({key: self._shell(item) for key, item in shell.items() if type(item) not in ATOMS})
            elif not ATOMS.issuperset(map(type, shell)):
                shell[:] = map(self._shell, shell)
        return result

    def stack(self, top: Stack | None) -> Stack | None:
        above = []
        while top and not top.shareable:
            above.append(top)
            top = top.below
        for cell in reversed(above):
            if top is cell.below and shareable(cell.frame):
                cell.shareable, top = True, cell
            else:
                top = Stack(self.value(cell.frame), top)
        return top

    def _shell(self, value: Any) -> Any:
        """The copy, whose insides may still have to be filled."""
        if id(value) in self._copies:
            return self._copies[id(value)]
        if shareable(value) or id(value) in self._shared:
            return value
        shell: Any
        if isinstance(value, tuple):
            shell = tuple.__new__(type(value), map(self._shell, value))
        elif isinstance(value, Partial):
            shell = self._shell(value.value) if value.ready else Partial(self._shell(value.value))
        elif isinstance(value, Pending):
            shell = self._shell(value.value) if value.ready else Pending(value.job, value.take)
        else:
            shell = copy.copy(value) if isinstance(value, Capturing) else type(value)(value)
            if not isinstance(shell, set):
                self._unfilled.append(shell)
        self._copies[id(value)] = shell
        return shell
