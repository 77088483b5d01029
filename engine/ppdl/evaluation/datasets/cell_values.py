"""Reads a list or a mapping that stands in a cell as text: as JSON, or as Python or NumPy prints it."""

import ast
import contextlib
import io
import json
import tokenize
from typing import Any

from ppdl.errors import quoted

_CLOSING = (")", "]", "}")


def value_in(cell: Any) -> Any:
    """Any other text stays as it is. Raises ValueError for a list that NumPy has cut short."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("[", "{")):
        return cell
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(cell)
    try:
        tree = _WithoutArrays().visit(ast.parse(_with_commas(cell.strip()), mode="eval"))
        value = ast.literal_eval(tree)
    except (ValueError, SyntaxError, TypeError, RecursionError, tokenize.TokenError):
        return cell
    if isinstance(value, list) and Ellipsis in value:
        raise ValueError(f"the list {quoted(cell, 60)} was cut short when it was saved")
    return value if isinstance(value, list | dict) else cell


def _with_commas(text: str) -> str:
    """NumPy puts none between items, and Python would join texts that stand side by side."""
    pieces, has_item = [], False
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if not token.string.strip():
            continue
        is_value = token.type in (tokenize.STRING, tokenize.NUMBER, tokenize.NAME) or token.string == "..."
        if has_item and (is_value or token.string in ("[", "{", "-")):
            pieces.append(",")
        pieces.append(token.string)
        has_item = is_value or token.string in _CLOSING
    return " ".join(pieces)


class _WithoutArrays(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> Any:
        is_array = isinstance(node.func, ast.Name) and node.func.id == "array" and node.args
        return self.visit(node.args[0]) if is_array else node
