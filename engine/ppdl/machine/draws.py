"""Foresees whether some code will draw a sample, so that particles can be resampled before it.

It is asked only of code that cannot be tried first, since it may have effects. A wrong answer adds or misses one
resampling, and the weights are right either way.
"""

import functools
import itertools
import random
import re
import types
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from ppdl.language import syntax
from ppdl.language.analysis.needs import snippet_in
from ppdl.language.effects import DRAWING_WORDS
from ppdl.language.formula import Formula
from ppdl.language.snippets import Snippet
from ppdl.language.syntax import Block, parts_of
from ppdl.machine.copies.copying import Capturing, Wrapping
from ppdl.machine.copies.kinds import is_made_by_program

Code = Block | Formula | Snippet

_MOST_TOOLS = 200


def may_draw(code: Code, scope: Mapping[str, Any], seen: set[int] | None = None) -> bool:
    seen = set() if seen is None else seen
    if isinstance(code, Snippet):
        return code.suggests_draw or _any_leads_to_draw(code.reads, scope, code.words, seen)
    if isinstance(code, Formula):
        names = {name for name, _ in code.uses}
        suggests_draw = "pdl_rng" in names or not DRAWING_WORDS.isdisjoint(code.attributes)
        return suggests_draw or _any_leads_to_draw(names, scope, code.attributes, seen)
    if code.kind == "once":
        return False
    if code.kind in ("model", "agent", "include") or any(may_draw(part, scope, seen) for part in parts_of(code)):
        return True
    if not isinstance(code.body, syntax.Code | syntax.Command):
        return False
    if code.body.draws is not None:
        return code.body.draws
    if isinstance(code.body, syntax.Code) and (snippet := snippet_in(code.body)):
        return may_draw(snippet, scope, seen)
    place = code.body.text.place if isinstance(code.body, syntax.Code) else code.place
    words = words_in("\n".join(place.source.lines[place.line - 1 : place.last_line]))
    return bool(words & DRAWING_WORDS) or _any_leads_to_draw(words, scope, words, seen)


def words_in(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", text))


def imports_one_that_draws(snippet: Snippet, folders: Iterable[Path]) -> bool:
    """Looks into those of its modules that lie beside the program."""
    files = (folder / f"{module.replace('.', '/')}.py" for module in snippet.imports for folder in folders)
    return any(_module_draws(file, file.stat().st_mtime_ns) for file in files if file.is_file())


@functools.lru_cache(maxsize=256)
def _module_draws(file: Path, edition: int) -> bool:
    lines = re.findall(r"(?m)^\s*(?:from|import) .*|\w\.random\b", file.read_text(errors="replace"))
    return any(words_in(line) & DRAWING_WORDS for line in lines)


def _any_leads_to_draw(names: Iterable[str], scope: Mapping[str, Any], keys: Collection[str], seen: set[int]) -> bool:
    return any(leads_to_draw(scope[name], keys, seen) for name in names if name in scope)


def leads_to_draw(value: Any, keys: Collection[str], seen: set[int]) -> bool:
    """`keys` are those that the code may look up. Of a table of functions, only they count, if it has any of them."""
    if isinstance(value, dict | list | tuple):
        if isinstance(value, dict):
            value = [value[key] for key in keys if key in value] or value.values()
        return any(leads_to_draw(each, keys, seen) for each in itertools.islice(value, _MOST_TOOLS) if callable(each))
    if id(value) in seen:
        return False
    seen.add(id(value))
    if isinstance(value, Wrapping):
        return leads_to_draw(value.callee, keys, seen)
    if isinstance(value, Capturing):
        return bool(value.body and may_draw(value.body, value.scope, seen))
    if isinstance(value, types.FunctionType) and is_made_by_program(value):
        names = value.__code__.co_names
        return is_dice(value) or _any_leads_to_draw(names, value.__globals__, names, seen)
    return is_dice(value)


def is_dice(value: Any) -> bool:
    if isinstance(value, types.FunctionType):
        return not DRAWING_WORDS.isdisjoint(value.__code__.co_names)
    if isinstance(value, types.ModuleType):
        return value.__name__.rpartition(".")[2] in DRAWING_WORDS
    owner = value.__self__ if isinstance(value, types.MethodType | types.BuiltinMethodType) else value
    return isinstance(owner, random.Random) or str(getattr(type(owner), "__module__", "")).startswith("numpy.random")
