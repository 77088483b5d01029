"""Sorts results into those that mean the same, in a way that does not depend on the order in which they came."""

import math
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from ppdl.basics.secrets import MASK
from ppdl.basics.values import as_text
from ppdl.inference.conclusion import Groups
from ppdl.inference.distribution import AnswerNumbers, Sample, log_total_of
from ppdl.scorers.mathematics import is_mathematics, same_mathematics
from ppdl.scorers.numerals import number_in
from ppdl.scorers.readings import choice_in, plain_text, python_form

T = TypeVar("T")
Key = Callable[[Any], Any]

KEYS: dict[str, Key] = {
    "text": plain_text,
    "number": number_in,
    "math": lambda result: result if is_mathematics(result) else None,
    "choice": choice_in,
    "python": python_form,
    "judge": plain_text,
}
"""Results with equal keys are one answer, and one with no key abstains."""


def same_either_way(one: Any, other: Any) -> bool:
    return same_mathematics(one, other) or same_mathematics(other, one)


def sorting(samples: Iterable[Sample], key: Key, by_pairs: bool) -> Generator[tuple[Any, Any], bool, Groups]:
    """With `by_pairs` it yields the pairs of results that it must know about, and is sent whether they mean the same.

    Each is held against the heaviest of every group so far, since such verdicts need not be transitive.
    """
    numbers, groups = AnswerNumbers(), dict[int, int | None]()
    members: dict[int, list[Sample]] = {}
    known: dict[int | None, int | None] = {}
    for sample in samples:
        if sample.answer not in known:
            found = key(sample.result)
            known[sample.answer] = None if found is None else numbers.of(found)
        groups[sample.position] = number = known[sample.answer]
        if number is not None:
            members.setdefault(number, []).append(sample)
    if not by_pairs:
        return groups
    forms = {number: min((sample.result for sample in each), key=as_text) for number, each in members.items()}
    leaders: list[int] = []
    masses = {number: round(log_total_of(each), 9) for number, each in members.items()}
    for number in sorted(members, key=lambda number: (-masses[number], as_text(forms[number]))):
        for leader in leaders:
            if (yield forms[leader], forms[number]):
                groups |= {sample.position: leader for sample in members[number]}
                break
        else:
            leaders.append(number)
    return groups


def groups_by(name: str, samples: Iterable[Sample]) -> Groups:
    """For results that come from events, and the ways to merge that need no model and no program.

    What a mask stands for is not known here, so a result that has one is merged only with its equals.
    """
    legible, masked = [], {}
    for sample in samples:
        if MASK in as_text(sample.result):
            masked[sample.position] = -1 - (sample.answer or 0)
        elif sample.log_weight > -math.inf:
            legible.append(sample)
    questions = sorting(legible, KEYS[name], by_pairs=name == "math")
    try:
        pair = next(questions)
        while True:
            pair = questions.send(same_either_way(*pair))
    except StopIteration as done:
        return {**done.value, **masked}
