"""What each way to merge reads in a result, and the groups that follow where no model or program is needed."""

import math
from collections.abc import Callable, Generator, Iterable
from typing import Any

from ppdl.basics.notes import result_text
from ppdl.basics.secrets import MASK
from ppdl.basics.values import as_text
from ppdl.inference.conclusion import Groups, Merged
from ppdl.inference.distribution import Sample
from ppdl.inference.grouping import Form, forms_of, grouping
from ppdl.scorers.formulas import formula_in
from ppdl.scorers.mathematics import same_formulas
from ppdl.scorers.numerals import number_or_clock_in, written
from ppdl.scorers.options import choice_in
from ppdl.scorers.programs import python_form, python_in
from ppdl.scorers.texts import plain_text, text_in

Key = Callable[[Any], Any]

KEYS: dict[str, Key] = {
    "text": lambda result: plain_text(text_in(result)),
    "number": number_or_clock_in,
    "math": formula_in,
    "choice": choice_in,
    "python": python_form,
    "judge": lambda result: plain_text(text_in(result)),
}
"""Results with equal keys are one answer, and one with no key abstains."""


def what_was_read(name: str, result: Any, key: Any) -> str | None:
    """None if that is the whole result."""
    if key is None:
        return None
    if name in ("text", "judge", "python"):
        read = python_in(result) if name == "python" else text_in(result)
    else:
        read = written(key) if name == "number" else str(key)
    return None if read is None or "".join(read.split()) == "".join(result_text(result).split()) else read


def same_either_way(one: Any, other: Any) -> bool:
    formulas = formula_in(one), formula_in(other)
    return formulas[0] is not None and formulas[1] is not None and same_formulas(formulas[0], formulas[1])


def sorting(samples: Iterable[Sample], key: Key, by_pairs: bool) -> Generator[tuple[Any, Any], bool, Groups]:
    """With `by_pairs` it yields the pairs of results that it must know about, and is sent whether each is the same."""
    listed = list(samples)
    forms = forms_of(listed, [key(sample.result) for sample in listed])
    merged = Merged.of(listed, [form.positions for form in forms])
    if not by_pairs:
        return merged
    rounds = grouping(forms)
    try:
        pairs = next(rounds)
        while True:
            verdicts = []
            for one, other in pairs:
                verdicts.append((yield one.result, other.result))
            pairs = rounds.send(verdicts)
    except StopIteration as done:
        return Merged.of(listed, done.value.groups)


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
    results = {sample.answer: sample.result for sample in legible}
    keys = {answer: KEYS[name](result) for answer, result in results.items()}
    forms = forms_of(legible, [keys[sample.answer] for sample in legible])
    merged = Merged.of(legible, groups_of_formulas(forms) if name == "math" else [form.positions for form in forms])
    read = {answer: what_was_read(name, result, keys[answer]) for answer, result in results.items()}
    merged.read = {sample.position: read[sample.answer] for sample in legible}
    merged.update(masked)
    return merged


def groups_of_formulas(forms: list[Form]) -> list[list[int]]:
    rounds = grouping(forms)
    try:
        pairs = next(rounds)
        while True:
            pairs = rounds.send([same_formulas(one.key, other.key) for one, other in pairs])
    except StopIteration as done:
        groups: list[list[int]] = done.value.groups
        return groups
