"""Whether some Python could change a value that it is given. It may fill the containers that it made itself."""

import ast
import builtins
import collections
import random
import re

from ppdl.language.effects import CHANGING_METHODS, INERT_MODULES, OUTWARD_NAMES
from ppdl.language.snippets import Snippet

_TYPES = (str, int, float, list, dict, set, collections.Counter, re.Pattern, re.Match, random.Random)
READING_METHODS = frozenset(name for kind in _TYPES for name in dir(kind) if name[0] != "_") - CHANGING_METHODS
_READING_MODULES = INERT_MODULES | {"copy", "datetime", "hashlib", "random", "time"}
_RISKY_WORDS = OUTWARD_NAMES - {"print", "next"} | {"shuffle"}
_MAKERS = ("list", "dict", "set", "sorted", "Counter", "defaultdict", "deque")
_LITERAL = ast.List | ast.Dict | ast.Set | ast.ListComp | ast.DictComp | ast.SetComp | ast.Constant | ast.JoinedStr


def may_change_given(snippet: Snippet, text: str) -> bool:
    if snippet.words & _RISKY_WORDS or any(name.partition(".")[0] not in _READING_MODULES for name in snippet.imports):
        return True
    tree = ast.parse(text)
    nodes = list(ast.walk(tree))
    own = _own_containers(tree, nodes)
    known = {*dir(builtins), *(_name_bound_by(n) for n in nodes if isinstance(n, ast.alias | ast.FunctionDef))}
    return any(_changes(node, own, known) for node in nodes)


def _changes(node: ast.AST, own: set[str], known: set[str | None]) -> bool:
    """`known` are the modules and functions whose text, or good name, vouches for them."""
    match node:
        case ast.AugAssign(op=ast.Add() | ast.Sub(), value=ast.Constant(value=int() | float())):
            return False
        case ast.AugAssign():
            return _name_of(node.target) not in own
        case ast.Attribute(ctx=ast.Store() | ast.Del()) | ast.Subscript(ctx=ast.Store() | ast.Del()):
            return _name_of(node.value) not in own
        case ast.Attribute():
            return node.attr.startswith("__") or (node.attr in CHANGING_METHODS and _name_of(node.value) not in own)
        case ast.Call(func=ast.Attribute(value=owner, attr=method)):
            return method not in READING_METHODS and _name_of(owner) not in own and _name_of(owner) not in known
        case ast.Call():
            return _name_of(node.func) not in known
    return False


def _own_containers(tree: ast.Module, nodes: list[ast.AST]) -> set[str]:
    """The names that hold something new from their first mention on, whichever way the code goes."""
    fresh = {target for n in nodes if isinstance(n, ast.Assign) and _is_new(n.value) for target in n.targets}
    kept = fresh | {node.target for node in nodes if isinstance(node, ast.AugAssign)}
    names = sorted((n for n in nodes if isinstance(n, ast.Name)), key=lambda name: (name.lineno, name.col_offset))
    first = {name.id: name for name in reversed(names)}
    surely_run = {target for statement in tree.body for target in getattr(statement, "targets", ())}
    rebound = {name.id for name in names if not isinstance(name.ctx, ast.Load) and name not in kept}
    own = {text for text, name in first.items() if name in fresh and name in surely_run}
    return own - rebound - set(map(_name_bound_by, nodes))


def _is_new(value: ast.expr) -> bool:
    return isinstance(value, _LITERAL) or (isinstance(value, ast.Call) and _name_of(value.func) in _MAKERS)


def _name_of(node: ast.expr) -> str:
    return node.id if isinstance(node, ast.Name) else ""


def _name_bound_by(node: ast.AST) -> str | None:
    """As an import, a definition, a parameter or a pattern binds one."""
    return next(filter(None, (getattr(node, field, None) for field in ("asname", "name", "arg", "rest"))), None)
