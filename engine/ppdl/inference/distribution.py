"""Merges equal results into a distribution."""

import contextlib
import dataclasses
import enum
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from ppdl.basics.actions import Action
from ppdl.inference.weights import log_sum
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
        # Each particle that defines a class defines its own, so classes count as one by their name.
        kind = type(value)
        if isinstance(value, enum.Enum) and not isinstance(value, str | int | float):
            return ("member", kind.__qualname__, value.name)
        if dataclasses.is_dataclass(kind):
            fields = [getattr(value, field.name, None) for field in dataclasses.fields(kind) if field.compare]
            return ("record", kind.__qualname__, *map(self._key, fields))
        if hasattr(kind, "model_dump"):  # Pydantic
            return ("record", kind.__qualname__, self._key(value.model_dump()))
        if hasattr(type(value), "tolist"):  # NumPy's == gives no single truth
            return self._key(value.tolist())
        try:
            hash(value)
        except TypeError:
            return self._slot(value)
        return ("value", value)

    def _slot(self, value: Any) -> Hashable:
        for index, seen in enumerate(self._unhashable):
            with contextlib.suppress(Exception):  # what cannot be compared is not equal
                if seen is value or seen == value:
                    return ("object", index)
        self._unhashable.append(value)
        return ("object", len(self._unhashable) - 1)


class Sample(NamedTuple):
    position: int
    result: Any
    log_weight: float
    answer: int | None
    """The same number for all results that count as equal."""
    lineage: int | None = None
    """The position of its first ancestor, if that is not its own."""
    deferred: tuple[Action, ...] = ()
    diff: str | None = None
    proposal: int | None = None
    """The number under which the log holds those two whole."""


def log_total_of(samples: list[Sample]) -> float:
    """The log of the weight that they have together."""
    return log_sum([sample.log_weight for sample in samples])


def distribution(samples: Iterable[Sample], apart: Mapping[int, Hashable] | None = None) -> tuple[Answer, ...]:
    """The most probable answer is first; a tie goes to the lower position. `apart` tells positions apart further."""
    groups: dict[Hashable, list[Sample]] = {}
    for sample in samples:
        if sample.log_weight > -math.inf:
            groups.setdefault((sample.answer, apart and apart[sample.position]), []).append(sample)
    top = max((sample.log_weight for group in groups.values() for sample in group), default=0.0)
    masses = [math.fsum(math.exp(sample.log_weight - top) for sample in group) for group in groups.values()]
    total = math.fsum(masses)
    answers = [
        Answer(group[0].result, mass / total, tuple(sample.position for sample in group))
        for group, mass in zip(groups.values(), masses, strict=True)
    ]
    return tuple(sorted(answers, key=lambda answer: (-answer.probability, answer.particles[0])))


def groups_by_proposal(merge: str, samples: Iterable[Sample]) -> dict[int, int | None]:
    """For the merges `actions` and `diff`. To do nothing is a proposal too, so nobody abstains."""
    numbers = AnswerNumbers()
    return {sample.position: numbers.of(sample.diff if merge == "diff" else sample.deferred) for sample in samples}
