"""Our own version of the helper that the paper's programs import from IBM's package `pdl`, for where that is absent."""

import importlib.abc
import importlib.machinery
import re
import sys
import types
from collections.abc import Sequence
from typing import Any

from ppdl.language.analysis.imports import PROVIDED


def parse_number(text: str) -> int | float | None:
    """The one number in a text, with whatever stands around it."""
    from ppdl.scorers.replies import last_number

    written = re.fullmatch(r"[^\d.+-]*([-+]?\.?\d(?:[\d., ]*\d)?)\D*", text)
    if (number := written and last_number(written[1])) is None:
        return None
    return int(number) if number == int(number) and "." not in str(number) else float(number)


def extract_math_answer(result: str) -> int | float | None:
    """What the last line calls the answer, or else the number after ####, or else the last one, or else 0."""
    from ppdl.scorers.replies import last_number

    if stated := re.findall(r"The answer is:? (.+)", result.rstrip().rpartition("\n")[2]):
        return parse_number(stated[-1])
    marked = last_number(result.rpartition("####")[2])
    return float((last_number(result) or 0) if marked is None else marked)


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if name not in PROVIDED:
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=name != PROVIDED[-1])

    def exec_module(self, module: types.ModuleType) -> None:
        if module.__name__ == PROVIDED[-1]:
            vars(module).update(parse_number=parse_number, extract_math_answer=extract_math_answer)


_FINDER = _Finder()


def provide() -> None:
    """It is asked last, so a real package comes first."""
    if _FINDER not in sys.meta_path:
        sys.meta_path.append(_FINDER)
