"""Merges equal results into a distribution."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from ppdl.report import Answer


class AnswerNumbers:
    """Gives equal results the same number: `2` and `2.0`, mappings in any order, but not `true` and `1`."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._unhashable: list[Any] = []

    def of(self, result: Any) -> int:
        try:
            key = self._key(result)
        except RecursionError:
            key = self._slot(result)
        return self._numbers.setdefault(key, len(self._numbers))

    def _key(self, value: Any) -> Hashable:
        if isinstance(value, bool) or (isinstance(value, float) and math.isnan(value)):
            return ("word", repr(value))
        if isinstance(value, Mapping):
            return ("mapping", frozenset((self._key(key), self._key(item)) for key, item in value.items()))
        if isinstance(value, list | tuple):
            return ("list", *map(self._key, value))
        if isinstance(value, set | frozenset):
            return ("set", frozenset(map(self._key, value)))
        if hasattr(type(value), "tolist"):  # NumPy's == gives no single truth
            return self._key(value.tolist())
        try:
            hash(value)
        except TypeError:
            return self._slot(value)
        return ("value", value)

    def _slot(self, value: Any) -> Hashable:
        index = next((index for index, seen in enumerate(self._unhashable) if _equal(seen, value)), None)
        if index is None:
            index = len(self._unhashable)
            self._unhashable.append(value)
        return ("object", index)


def _equal(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except Exception:
        return False


def distribution(samples: Iterable[tuple[int, Any, float]], numbers: AnswerNumbers) -> tuple[Answer, ...]:
    """From positions, results and log weights. The most probable is first; a tie goes to the lower position."""
    groups: dict[int, list[tuple[int, Any, float]]] = {}
    for sample in samples:
        if sample[2] > -math.inf:
            groups.setdefault(numbers.of(sample[1]), []).append(sample)
    top = max((weight for group in groups.values() for _, _, weight in group), default=0.0)
    masses = [math.fsum(math.exp(weight - top) for _, _, weight in group) for group in groups.values()]
    total = math.fsum(masses)
    answers = [
        Answer(group[0][1], mass / total, tuple(position for position, _, _ in group))
        for group, mass in zip(groups.values(), masses, strict=True)
    ]
    return tuple(sorted(answers, key=lambda answer: (-answer.probability, answer.particles[0])))
