"""A vote on each field of results that are mappings, since whole records rarely agree."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ppdl.basics.values import as_text, portable
from ppdl.inference.distribution import AnswerNumbers, Sample, log_total_of
from ppdl.report import FieldValue


def fields_of(samples: Sequence[Sample], leader: Any) -> dict[str, FieldValue]:
    """A field that a mapping lacks counts as null there. A result that is no mapping votes for no value.

    Between values that are equally likely, the leader's wins.
    """
    if not any(isinstance(sample.result, Mapping) for sample in samples):
        return {}
    log_total = log_total_of(list(samples))
    records = [(_by_name(leader), 0.0)] if isinstance(leader, Mapping) else []
    for sample in samples:
        if isinstance(sample.result, Mapping):
            records.append((_by_name(sample.result), math.exp(sample.log_weight - log_total)))
    names = dict.fromkeys(name for record, _ in records for name in record)
    are_all_records = all(isinstance(sample.result, Mapping) for sample in samples)
    return {name: _likeliest(name, records, are_all_records) for name in names}


def _by_name(record: Mapping[Any, Any]) -> dict[str, Any]:
    return {as_text(name): value for name, value in record.items()}


def _likeliest(name: str, records: list[tuple[dict[str, Any], float]], are_all_records: bool) -> FieldValue:
    numbers = AnswerNumbers()
    votes: dict[int, tuple[Any, list[float]]] = {}
    for record, share in records:
        value = record.get(name)
        votes.setdefault(numbers.of(value), (value, []))[1].append(share)
    value, shares = max(votes.values(), key=lambda vote: round(math.fsum(vote[1]), 13))
    is_unanimous = len(votes) == 1 and are_all_records
    return FieldValue(portable(value), 1.0 if is_unanimous else min(math.fsum(shares), 1.0))
