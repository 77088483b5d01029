"""What an answer says, whatever its spelling. Merging and grading share these. Each gives None if it finds nothing."""

import ast
import re
import textwrap
import unicodedata
import warnings
from typing import Any

from ppdl.basics.notes import result_text
from ppdl.basics.values import as_text
from ppdl.scorers.replies import fenced_blocks, last_boxed

_LETTER = r"""[\s*_$"'(\[]*(?:(?i:option|choice|letter)\s+)?[*(\[]*(?P<letter>[A-J]|[a-j](?=[*)\]]|\.?\s*$))"""
# "A" and "I" are words too.
_NO_WORD = (
    r"(?![\w'’])(?!(?<=[AI]) (?!is\b|because\b|since\b|as\b)[a-z])(?!\W{0,3}(?:or|and|,|/)\s*\(?[A-J]\b(?! [a-z]))"
)
_LABELLED_CHOICE = re.compile(
    rf"(?:\b(?i:answer|choice|option)[*_]*(?i:\s+(?:is|would be|must be):?|\s*[:=])|####){_LETTER}{_NO_WORD}",
    re.MULTILINE,
)
_OPENING_CHOICE = re.compile(
    rf"{_LETTER}(?=[*_$]*(?:[.):\]]|\s*$|\s*\n|\s+[-–—(]|\s+is\s+(?:the\s+)?(?:correct|right)))"
)
_MENTIONED_CHOICE = re.compile(r"\(([A-J])\)|\b(?:[Oo]ption|[Cc]hoice) ([A-J])\b|\*\*([A-J])[*.)]")
_WRAPPING = re.compile(r"\\(?:text\w*|math\w+|boxed)\s*\{([^{}]*)\}")
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def plain_text(value: Any) -> str | None:
    """Without its case, spacing, emphasis and final full stop."""
    text = " ".join(unicodedata.normalize("NFKC", as_text(value)).casefold().split())
    return None if value is None else text.lstrip("*_`\"'“ ").rstrip("*_`\"'”.! ") or text or None


def choice_in(value: Any) -> str | None:
    """The letter that a reply picks, from A to J."""
    text = "" if value is None else as_text(value)
    if (boxed := last_boxed(text)) and (found := _OPENING_CHOICE.match(_WRAPPING.sub(r"\1", boxed))):
        return found["letter"].upper()
    text = _WRAPPING.sub(r"\1", text).strip()
    last_line = text.rpartition("\n")[2].strip("*.) ")
    stated = [None, *_LABELLED_CHOICE.finditer(text)][-1] or _OPENING_CHOICE.fullmatch(last_line)
    # A reply that lists the options has picked none by that.
    is_list = len(re.findall(r"(?m)^\W*[A-J][.)] ", text)) > 1
    if found := stated or (None if is_list else _OPENING_CHOICE.match(text)):
        return found["letter"].upper()
    mentioned = {"".join(groups) for groups in _MENTIONED_CHOICE.findall(text)}
    return mentioned.pop() if len(mentioned) == 1 else None


def python_in(value: Any) -> str:
    """The code of a reply: its last block that defines something, since an example or its output may follow."""
    text = result_text(value)
    if not re.search(r"(?m)^\s*```", text) or tree_of(text):
        return text
    trees = [(block, tree_of(block)) for block in fenced_blocks(text)][::-1]

    def rank(entry: tuple[str, ast.Module | None]) -> int:
        block, tree = entry
        if tree is None:
            return 2 * bool(re.search(r"(?m)^\s*(def|class) ", block))
        if any(isinstance(node, _DEFINITIONS) and not re.match("test|Test|main$", node.name) for node in tree.body):
            return 3
        return 1 + bool(re.search(r"\binput\(|\bstdin\b|\blambda\b|\bdef ", block)) if "(" in block else 0

    return max(trees, key=rank)[0] if trees else ""


def python_form(value: Any) -> str | None:
    """The same for code that differs only in layout, comments and docstrings."""
    if value is None or not (tree := tree_of(python_in(value))):
        return None
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            node.body = node.body[1:]
    return ast.dump(tree) if tree.body else None


def tree_of(code: str) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(textwrap.dedent(code))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
