"""What the text of some Python proves about its effects, and the words that suggest that it draws a sample."""

import ast
import builtins
import math

CHANGING_METHODS = frozenset(
    {
        *("append", "extend", "insert", "remove", "pop", "popitem", "clear", "sort", "reverse", "shuffle"),
        *("add", "discard", "update", "setdefault"),
        *("difference_update", "intersection_update", "symmetric_difference_update", "__setitem__", "__delitem__"),
        *("__init__", "__iadd__", "__imul__", "__ior__", "__iand__", "__isub__", "__ixor__", "__setattr__"),
    }
)
"""The methods that change a list, a dict or a set."""
DRAWING_WORDS = frozenset(
    {
        *("pdl_rng", "random", "secrets", "urandom", "rvs", "rand", "randn", "randint", "multinomial"),
        *("RANDOM", "shuf", "litellm", "openai", "anthropic", "ollama"),
    }
)
INERT_MODULES = frozenset({"math", "re", "json"})
_COMPUTING_BUILTINS = {
    *("abs", "all", "any", "bool", "dict", "enumerate", "float", "int", "isinstance", "len", "list", "max", "min"),
    *("range", "reversed", "round", "set", "sorted", "str", "sum", "tuple", "zip"),
}
_COMPUTING_ATTRIBUTES = {
    *(name for owner in (str, list, dict, math) for name in dir(owner) if not name.startswith("_")),
    *("search", "match", "fullmatch", "findall", "sub", "group", "groups", "loads", "dumps"),
    *("llm_as_judge", "reward", "bool_confidence"),
} - CHANGING_METHODS


def only_computes(node: ast.AST) -> bool:
    """Whether this part of some Python is sure to change nothing, as long as its variables hold only plain data.

    It goes by a short list of what is known to be safe, and so says no to much that is harmless.
    """
    match node:
        case ast.Name(id=name):
            return name in _COMPUTING_BUILTINS or not (hasattr(builtins, name) or name.startswith(("__", "PDL_")))
        case ast.Attribute():
            return isinstance(node.ctx, ast.Load) and node.attr in _COMPUTING_ATTRIBUTES
        case ast.Subscript():
            return isinstance(node.ctx, ast.Load)
        case ast.Import():
            return all(alias.name in INERT_MODULES for alias in node.names)
        case ast.stmt():
            return isinstance(node, ast.Assign | ast.Expr | ast.If | ast.For | ast.Pass)
    return True
