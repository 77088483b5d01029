"""The table: each setting's accuracy, beside that of one sample."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ppdl.evaluation.plan import Variant
from ppdl.evaluation.statistics.intervals import confidence_interval
from ppdl.evaluation.tally import Tally
from ppdl.report import Usage, json_fields

SINGLE = "single"


@dataclass(frozen=True, slots=True)
class Line:
    setting: Variant
    accuracy: float
    sd: float | None
    """Of the accuracies of the runs. None with only one."""
    pass_at_k: float
    difference: float | None
    interval: tuple[float, float] | None
    """95 %, of the difference from the baseline."""
    failed: int
    usage: Usage
    """What it added to the bill."""
    alone: Usage
    """What it would have cost by itself."""
    unread: float = 0.0
    """The share of its answers that could not be read, and so are wrong."""

    def to_json(self) -> dict[str, Any]:
        figures = json_fields(self, but=("setting", "alone"))
        return self.setting.to_json() | figures | {"usage_alone": self.alone.to_json()}


def table_of(tally: Tally) -> list[Line]:
    """Over the trials that every setting has finished. Each model's baseline comes before its settings."""
    scope, lines = tally.scope, []
    if not (tally.done and scope.compares):
        return []
    for model in scope.models:
        source = scope.baseline(model)
        column = tally.columns[source]
        accuracy, sd = _over_runs(tally, column.mean_right)
        failed, alone = sum(column.failed[trial] for trial in tally.done), _share(column.unshared, source.particles)
        paid = Usage() if source in scope.listed else column.paid
        unread = column.unread_draws / max(column.draws, 1)
        lines.append(Line(Variant(SINGLE, 1, model), accuracy, sd, accuracy, None, None, failed, paid, alone, unread))
        lines += [_line(tally, variant, column.mean_right) for variant in scope.listed if variant.model == model]
    return lines


@dataclass(frozen=True, slots=True)
class Verdict:
    """The most accurate line against the next. Of equals, the cheaper comes first."""

    best: Line
    next: Line
    interval: tuple[float, float] | None

    @property
    def is_clear(self) -> bool:
        return bool(self.interval and self.interval[0] > 0)

    def to_json(self) -> dict[str, Any]:
        settings = {"best": self.best.setting.to_json(), "next": self.next.setting.to_json()}
        return settings | {"interval": self.interval and list(self.interval), "clear": self.is_clear}


def verdict_on(tally: Tally, table: Sequence[Line]) -> Verdict | None:
    if len(table) < 2:
        return None

    def rights(line: Line) -> Sequence[float]:
        if line.setting.algorithm == SINGLE:
            return tally.columns[tally.scope.baseline(line.setting.model)].mean_right
        return tally.columns[line.setting].right

    ranked = sorted(table, key=lambda line: (-round(line.accuracy, 9), line.alone.cost or 0, line.alone.tokens))
    best, second = ranked[:2]
    return Verdict(best, second, confidence_interval(_differences(tally, rights(best), rights(second))))


def _differences(tally: Tally, own: Sequence[float], other: Sequence[float]) -> list[float]:
    """One for each row, since the runs of one row are not independent."""
    return [a - b for a, b in zip(_by_row(tally, own), _by_row(tally, other), strict=True)]


def _line(tally: Tally, variant: Variant, baseline: Sequence[float]) -> Line:
    column = tally.columns[variant]
    passes = tally.columns[tally.scope.source_of(variant)].any_right
    differences = _differences(tally, column.right, baseline)
    return Line(
        variant,
        *_over_runs(tally, column.right),
        pass_at_k=_over_runs(tally, passes)[0],
        difference=statistics.fmean(differences),
        interval=confidence_interval(differences),
        failed=sum(column.failed[trial] for trial in tally.done),
        usage=column.paid,
        alone=column.used,
        unread=_over_runs(tally, column.unread)[0],
    )


def _over_runs(tally: Tally, values: Sequence[float]) -> tuple[float, float | None]:
    """Until all is done, the runs cover different rows, and their spread would mean nothing."""
    runs = tally.scope.runs
    means = [statistics.fmean(values[run::runs]) for run in range(runs)] if tally.complete else []
    return statistics.fmean(_by_row(tally, values)), statistics.stdev(means) if len(means) > 1 else None


def _by_row(tally: Tally, values: Sequence[float]) -> list[float]:
    """Each row's mean over its runs."""
    rows = itertools.groupby(sorted(tally.done), lambda trial: trial // tally.scope.runs)
    return [statistics.fmean(values[trial] for trial in trials) for _, trials in rows]


def _share(usage: Usage, particles: int) -> Usage:
    counts = usage.model_calls, usage.prompt_tokens, usage.completion_tokens
    calls, prompt, completion = (round(count / particles) for count in counts)
    return Usage(calls, prompt, completion, usage.cost and usage.cost / particles)
