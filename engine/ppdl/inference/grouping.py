"""Sorts results into groups by comparing pairs, in a way that does not depend on the order in which they came.

Such verdicts need not be transitive. So a form joins a group only if it is the same as every form there.
"""

import math
from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

from ppdl.basics.values import as_text
from ppdl.inference.distribution import AnswerNumbers, Sample

_FEW_PAIRS = 30
"""So many more comparisons are made even if the leader is known, since they make all the figures exact."""


class Form(NamedTuple):
    """The results that have one key."""

    key: Any
    result: Any
    weight: float
    positions: list[int]


class Grouped(NamedTuple):
    groups: list[list[int]]
    """Of positions."""
    uncompared: list[Form]
    """Each stands alone among the groups, though it might belong with another."""


def forms_of(samples: Sequence[Sample], keys: Sequence[Any]) -> list[Form]:
    """The heaviest first. A result whose key is null or empty abstains, and is in none."""
    numbers, top = AnswerNumbers(), max((sample.log_weight for sample in samples), default=0.0)
    members: dict[int, tuple[Any, list[Sample]]] = {}
    for sample, key in zip(samples, keys, strict=True):
        if not _is_empty(key):
            members.setdefault(numbers.of(key), (key, []))[1].append(sample)
    forms = [
        Form(
            key,
            min((sample.result for sample in own), key=as_text),
            math.fsum(math.exp(sample.log_weight - top) for sample in own),
            [sample.position for sample in own],
        )
        for key, own in members.values()
    ]
    return sorted(forms, key=lambda form: (-float(f"{form.weight:.9g}"), as_text(form.result)))


def grouping(forms: list[Form], is_dear: bool = False) -> Generator[list[tuple[Form, Form]], list[bool], Grouped]:
    """Yields the pairs that can be compared together, and is sent whether each is the same.

    With `is_dear` it stops once the leader cannot change, though the heaviest form is always held against all others.
    """
    groups: list[list[Form]] = []
    free, candidates = list(forms), list[Form]()
    while free:
        left = len(candidates or free)
        if is_dear and groups and left * (left - 1) // 2 > _FEW_PAIRS and _is_decided(groups, free):
            break
        if not candidates:
            groups.append([])
            candidates = list(free)
        member, *others = candidates
        groups[-1].append(member)
        free = [form for form in free if form is not member]
        verdicts = (yield [(member, other) for other in others]) if others else []
        candidates = [other for other, is_same in zip(others, verdicts, strict=True) if is_same]
    every = [*groups, *([form] for form in free)]
    return Grouped([[position for form in group for position in form.positions] for group in every], free)


def _is_decided(groups: list[list[Form]], free: list[Form]) -> bool:
    """The last group may still grow, and the free forms may all be one."""
    *closed, last = [math.fsum(form.weight for form in group) for group in groups]
    rest, best = math.fsum(form.weight for form in free), max(closed, default=0.0)
    return last > max(best, rest) or best > last + rest


def _is_empty(key: Any) -> bool:
    """Solutions that pass no test have nothing in common."""
    if isinstance(key, str):
        return not key.strip()
    return key is None or (isinstance(key, list | tuple | dict | set | frozenset | bytes) and not key)
