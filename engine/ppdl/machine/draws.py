"""Whether some code may draw a sample. It is asked only of code that cannot be tried first, since it has effects."""

import functools
import random
import re
import types
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ppdl.language import syntax
from ppdl.language.effects import DRAWING_WORDS
from ppdl.language.formula import Formula
from ppdl.language.snippets import Snippet
from ppdl.language.syntax import Block, parts_of
from ppdl.machine.copies.copying import Capturing

Code = Block | Formula | Snippet


def may_draw(code: Code, scope: Mapping[str, Any], seen: set[int] | None = None) -> bool:
    seen = set() if seen is None else seen
    if isinstance(code, Block):
        if code.kind == "once":
            return False
        if code.kind in ("model", "include") or any(may_draw(part, scope, seen) for part in parts_of(code)):
            return True
        lines = code.body.text.place if isinstance(code.body, syntax.Code) else None
        words = words_in("\n".join(lines.source.lines[lines.line - 1 : lines.last_line])) if lines else frozenset()
    else:
        words = code.words if isinstance(code, Snippet) else words_in(code.text)
    return bool(words & DRAWING_WORDS) or _any_draws((scope[word] for word in words if word in scope), words, seen)


def words_in(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", text))


def imports_one_that_draws(snippet: Snippet, folders: Iterable[Path]) -> bool:
    """Among the program's own modules."""
    return any(_module_draws(folder, module) for module in snippet.imports for folder in folders)


@functools.lru_cache(maxsize=256)
def _module_draws(folder: Path, module: str) -> bool:
    try:
        text = (folder / f"{module.replace('.', '/')}.py").read_text(errors="replace")
    except OSError:
        return False
    return any(words_in(line) & DRAWING_WORDS for line in re.findall(r"(?m)^\s*(?:from|import) .*|\w\.random\b", text))


def _any_draws(values: Iterable[Any], words: frozenset[str], seen: set[int]) -> bool:
    for value in values:
        if id(value) in seen:
            continue
        if isinstance(value, Capturing):
            seen.add(id(value))
            if value.body and may_draw(value.body, value.scope, seen):
                return True
        elif isinstance(value, dict):  # what an import gives
            if _any_draws((value[word] for word in words if callable(value.get(word))), words, seen):
                return True
        elif is_dice(value):
            return True
    return False


def is_dice(value: Any) -> bool:
    if isinstance(value, types.FunctionType):
        return not DRAWING_WORDS.isdisjoint(value.__code__.co_names)
    owner = getattr(value, "__self__", value) if callable(value) else value
    return isinstance(owner, random.Random) or type(owner).__module__.startswith("numpy.random")
