"""Copies what belongs to a particle, and shares everything else.

The standard containers, data classes and arrays belong to their particle, and so does whatever leads to one.
"""

import copy
import functools
import gc
import itertools
import os
import types
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from ppdl.machine.copies.kinds import ATOMS, Kind, attributes_of, is_made_by_program, kind_of, package_of, parts_in
from ppdl.machine.copies.large_data import Uncopied
from ppdl.machine.lazy import Partial, Pending
from ppdl.machine.state import Scope, Stack

if TYPE_CHECKING:
    from ppdl.language.syntax import Block

_MOST_SEARCHED = 2000


class Capturing:
    """A value that holds a scope: a closure."""

    body: "Block | None" = None

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.shareable = shareable(scope)


class Wrapping:
    """A value of the machine's that leads to just one other."""

    callee: Any


def shareable(value: Any) -> bool:
    """Whether a copy need not even look at the value."""
    kind = type(value)
    if kind in ATOMS:
        return True
    if kind is Scope:
        return ATOMS.issuperset(map(type, value.values())) or all(map(shareable, value.values()))
    if isinstance(value, tuple):
        return all(map(shareable, value))
    if isinstance(value, Capturing):
        return value.shareable
    if isinstance(value, Partial | Pending | Uncopied | Wrapping):
        return False
    match kind_of(kind):
        case Kind.FUNCTION:
            return not is_made_by_program(value)
        case Kind.BINDING:
            return all(map(shareable, parts_in(value)))
        case Kind.FROZEN:
            return ATOMS.issuperset(map(type, parts_in(value)))
        case nature:
            return nature is Kind.INERT


def containers_in(values: Iterable[Any]) -> dict[int, Any]:
    """Everything that these values lead to and that could change, by its id."""
    found: dict[int, Any] = {}
    pending = list(values)
    while pending:
        value = pending.pop()
        if type(value) not in ATOMS and id(value) not in found:
            found[id(value)] = value
            pending += parts_in(value)
    return found


class Copier:
    """One copy. Two names for one list stay one list, and depth is no problem."""

    _atoms = ATOMS
    _is_shareable = staticmethod(shareable)

    def __init__(self, shared: Mapping[int, Any], copies: dict[int, Any] | None = None) -> None:
        self.uncopied: dict[int, Any] = {}
        """The objects that it met and does not know how to copy."""
        self._shared = shared
        self._copies = {} if copies is None else copies
        self._unfilled: list[tuple[Any, Any]] = []

    def value(self, value: Any) -> Any:
        result = self._shell(value)
        while self._unfilled:
            self._fill(*self._unfilled.pop())
        return result

    def stack(self, top: Stack | None) -> Stack | None:
        above = []
        while top and not (top.shareable and self._atoms is ATOMS):
            above.append(top)
            top = top.below
        for cell in reversed(above):
            if top is cell.below and self._is_shareable(cell.frame):
                cell.shareable, top = True, cell
            else:
                top = Stack(self.value(cell.frame), top)
        return top

    def _shell(self, value: Any) -> Any:
        """The copy, whose insides may still have to be filled."""
        if id(value) in self._copies:
            return self._copies[id(value)]
        if self._is_shareable(value) or id(value) in self._shared:
            return value
        shell: Any
        if type(value) in (list, dict, Scope):
            self._unfilled.append((shell := type(value)(value), value))
        elif isinstance(value, tuple):
            shell = tuple.__new__(type(value), map(self._shell, value))
        elif isinstance(value, Partial):
            shell = self._shell(value.value) if value.ready else Partial(self._shell(value.value))
        elif isinstance(value, Pending):
            shell = self._shell(value.value) if value.ready else Pending(value.job, self._taker(value.take))
        elif isinstance(value, Uncopied):
            shell = Uncopied(value.original, self._shell(value.copies), value.copy)
        else:
            shell = self._shell_of_object(value)
        self._copies[id(value)] = shell
        return shell

    def _taker(self, take: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """How the copy takes a future's value."""
        return take

    def _shell_of_object(self, value: Any) -> Any:
        match kind_of(type(value)):
            case Kind.FOREIGN:
                self.uncopied[id(value)] = value
                return value
            case Kind.BINDING:
                return self._rebound(value)
            case Kind.FUNCTION:
                return self._function(value)
            case Kind.ARRAY:
                if not getattr(getattr(value, "flags", None), "writeable", True):
                    return value
                return value.clone() if hasattr(value, "clone") else copy.copy(value)
        return self._shallow_copy(value)

    def _shallow_copy(self, value: Any) -> Any:
        try:
            shell = copy.copy(value)
        except Exception:  # a subclass may want arguments of its own
            self.uncopied[id(value)] = value
            return value
        self._unfilled.append((shell, value))
        return shell

    def _rebound(self, value: Any) -> Any:
        if isinstance(value, functools.partial):
            keywords = {name: self._shell(item) for name, item in value.keywords.items()}
            return functools.partial(self._shell(value.func), *map(self._shell, value.args), **keywords)
        owner = self._shell(value.__self__)
        if owner is value.__self__:
            return value
        return types.MethodType(value.__func__, owner) if hasattr(value, "__func__") else getattr(owner, value.__name__)

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        names = function.__globals__
        if "PDL_SESSION" in names:  # a Python block's variables, not a module's
            self._copies[id(names["__builtins__"])] = names["__builtins__"]
            names = self._shell(names)
        cells = tuple(map(self._cell, function.__closure__ or ()))
        shell = types.FunctionType(function.__code__, names, function.__name__, None, cells)
        self._unfilled.append((shell, function))
        return shell

    def _cell(self, cell: types.CellType) -> types.CellType:
        if id(cell) not in self._copies:
            self._copies[id(cell)] = types.CellType()
            self._unfilled.append((self._copies[id(cell)], cell))
        return self._copies[id(cell)]  # type: ignore[no-any-return]

    def _fill(self, shell: Any, original: Any) -> None:
        atoms = self._atoms
        if isinstance(shell, dict):
            if not atoms.issuperset(map(type, shell)) and not all(map(self._is_shareable, shell)):
                items = [(self._shell(key), item) for key, item in shell.items()]
                shell.clear()
                for key, item in items:
                    shell[key] = item
            dict.update(shell, {key: self._shell(item) for key, item in shell.items() if type(item) not in atoms})
        elif isinstance(shell, list | deque | set) and not atoms.issuperset(map(type, shell)):
            items = list(map(self._shell, shell))
            shell.clear()
            shell.update(items) if isinstance(shell, set) else shell.extend(items)
        if type(shell) not in (list, dict, Scope):
            self._fill_attributes(shell, original)

    def _fill_attributes(self, shell: Any, original: Any) -> None:
        if isinstance(shell, Capturing):
            shell.scope = self._shell(shell.scope)
        elif isinstance(shell, Wrapping):
            shell.callee = self._shell(shell.callee)
        elif isinstance(shell, types.CellType):
            for content in parts_in(original):
                shell.cell_contents = self._shell(content)
        else:
            for name, item in attributes_of(original).items():
                object.__setattr__(shell, name, self._shell(item))


class MovingCopier(Copier):
    """For a particle with a folder: a path that it has kept leads into the copy's own folder.

    So an object that holds such a path is copied too, though others of its class are shared.
    """

    _atoms = ATOMS - {str}

    def __init__(self, shared: Mapping[int, Any], old_folder: str, new_folder: str) -> None:
        super().__init__(shared)
        self._old, self._new = old_folder, new_folder

    def _is_shareable(self, value: Any) -> bool:
        if isinstance(value, str | bytes | PurePath):
            return not holds_path(value, self._old)
        if isinstance(value, tuple | frozenset | Scope | Capturing) or kind_of(type(value)) is Kind.FROZEN:
            return False
        if kind_of(type(value)) is Kind.BINDING:
            return all(map(self._is_shareable, parts_in(value)))
        return shareable(value)

    def _taker(self, take: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """A future may yet bring a path into the ancestor's folder."""
        move = (self._old, self._new)
        if isinstance(take, _Moved):
            return _Moved(take.take, self._shared, (*take.moves, move))
        return _Moved(take, self._shared, (move,))

    def _shell_of_object(self, value: Any) -> Any:
        if isinstance(value, bytes):
            return value.replace(os.fsencode(self._old), os.fsencode(self._new))
        if isinstance(value, str | PurePath):
            return type(value)(str(value).replace(self._old, self._new))
        if isinstance(value, frozenset):
            return type(value)(map(self._shell, value))
        # One that cleans up after itself would do so for each copy, and so take what the others still use.
        is_movable = kind_of(type(value)) is Kind.FOREIGN and not hasattr(type(value), "__del__")
        if is_movable and holds_path(attributes_of(value), self._old):
            return self._shallow_copy(value)
        return super()._shell_of_object(value)


@dataclass(frozen=True, slots=True)
class _Moved:
    take: Callable[[Any], Any]
    shared: Mapping[int, Any]
    moves: tuple[tuple[str, str], ...]

    def __call__(self, result: Any) -> Any:
        value = self.take(result)
        for old, new in self.moves:
            value = MovingCopier(self.shared, old, new).value(value)
        return value


def holds_path(value: Any, folder: str) -> bool:
    """Whether a path into the folder is to be found in a value, or in what is near it."""
    nearby, seen = [value], {id(value)}
    for each in itertools.islice(nearby, _MOST_SEARCHED):
        if isinstance(each, str | bytes | PurePath):
            if folder in (each.decode(errors="replace") if isinstance(each, bytes) else str(each)):
                return True
        elif not isinstance(each, type | types.ModuleType) and not _is_machinery(each):
            # The collector does not look into a dict that holds only texts and numbers.
            parts = [*each, *each.values()] if type(each) is dict else gc.get_referents(each)
            nearby += [part for part in parts if id(part) not in seen]
            seen.update(map(id, parts))
    return False


def _is_machinery(value: Any) -> bool:
    """It would lead to all of a module, or to every particle."""
    if isinstance(value, types.FunctionType):
        return not is_made_by_program(value)
    return package_of(type(value)) == "ppdl" and not isinstance(value, dict | list)
