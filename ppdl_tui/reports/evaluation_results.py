"""An evaluation's figures, as the text of tables."""

from typing import Any

from ppdl.errors import shorten
from ppdl.evaluation.folder import Manifest
from ppdl.evaluation.plan import SOLVED, Variant
from ppdl.evaluation.statistics.calibration import FactorReport, factor_reports
from ppdl.evaluation.statistics.chances import chance_reports
from ppdl.evaluation.statistics.curves import Plot, plots_of
from ppdl.evaluation.statistics.table import SINGLE, Line, Verdict, table_of, verdict_on
from ppdl.evaluation.statistics.versions import changes_of
from ppdl.evaluation.tally import Tally
from ppdl_tui.reports import formats
from ppdl_tui.reports.chance_tables import chance_tables
from ppdl_tui.reports.row_results import RowResults, Table

_MUCH_UNREAD = 0.05


class Results(RowResults):
    """What takes a fit is left until the evaluation is complete, since it reads every result."""

    def __init__(self, manifest: Manifest, tally: Tally) -> None:
        super().__init__(manifest, tally)
        self.table = table_of(tally)
        self.factors = factor_reports(tally) if tally.complete else []
        self.verdict = verdict_on(tally, self.table)
        self.changes = changes_of(tally)
        self.chances = chance_reports(tally) if tally.complete and tally.scope.compares else []

    @property
    def plots(self) -> list[Plot]:
        return plots_of(self.tally, self.table)

    @property
    def warnings(self) -> list[str]:
        warnings, most = [], max((line.unread for line in self.table), default=0)
        if most > _MUCH_UNREAD:
            warnings.append(
                f"Up to {_share(most)} % of a setting's answers could not be read, and count as wrong. "
                'Ask the model to end with "Answer: …", or see --grader.'
            )
        if self.tally.confined:
            stopped = formats.counted(self.tally.confined, "answer")
            warnings.append(f"The sandbox stopped {stopped}, which might pass outside it and count as wrong.")
        return warnings + self.tally.commonest_warnings

    @property
    def _unread_counts(self) -> tuple[int, int]:
        """Of the samples that the baselines have, or of the leaders if more of those are unread. And of how many."""
        tally = self.tally
        baselines = [tally.columns[tally.scope.baseline(model)] for model in tally.scope.models if tally.scope.compares]
        of_samples = sum(each.unread_draws for each in baselines), sum(each.draws for each in baselines)
        of_leaders = sum(map(tally.has_unread, tally.done)), len(tally.done)
        return max(of_samples, of_leaders, key=lambda counts: counts[0])

    def to_json(self) -> dict[str, Any]:
        tally = self.tally
        warnings = [*self.manifest.warnings, *self.warnings, *(each.warning for each in tally.absorbed.values())]
        return {
            "status": self.status,
            "rows": [line.to_json() for line in self.table],
            "factors": [factor.to_json() for factor in self.factors],
            "problems": tally.scope.rows,
            "runs": tally.scope.runs,
            "done": len(tally.done),
            "seed": self.manifest.seed,
            "usage": tally.paid.to_json(),
            "errors": [{"message": message, "count": count} for message, count in tally.errors.most_common()],
            **({"warnings": warnings} if warnings else {}),
            "scripted": tally.scripted,
            "verdict": self.verdict and self.verdict.to_json(),
            **({"calibration": [each.to_json() for each in self.chances]} if self.chances else {}),
            **({"timeouts": tally.timeouts} if tally.timeouts else {}),
            **({"confined": tally.confined} if tally.confined else {}),
            **({"unread": self._unread_as_json()} if tally.unread_examples else {}),
            **({"version": self.version, "changes": [c.to_json() for c in self.changes]} if self.version > 1 else {}),
            **({"estimate": self.estimate.to_json()} if self.estimate else {}),
            **({"recorded": True} if tally.recorded else {}),
        }

    def _unread_as_json(self) -> dict[str, Any]:
        count, of = self._unread_counts
        examples = [{"row": row + 1, "answer": shorten(text, 500)} for row, text in self.tally.unread_examples.items()]
        return {"count": count, "of": of, "examples": examples}

    def counts(self) -> list[str]:
        return [formats.counted(self.tally.scope.rows, "row"), formats.counted(self.tally.scope.runs, "run")]

    def own_tables(self) -> list[Table]:
        chances = chance_tables({self.name_of(each.setting): each for each in self.chances})
        return [self._accuracy(), self._changes(), self._solved(), self._factors(), *chances, self._unread()]

    def name_of(self, setting: Variant) -> str:
        name = "one sample" if setting.algorithm == SINGLE else f"{setting.algorithm} × {setting.particles}"
        return self.tally.scope.qualified(name, setting)

    def _accuracy(self) -> Table:
        priced, failures = any(line.alone.cost for line in self.table), any(line.failed for line in self.table)
        any_unread = any(line.unread for line in self.table)
        head = ["setting", "accuracy %", "gain", "95 % interval", "pass@k %", "tokens"]
        rows = [
            [
                self.name_of(line.setting),
                _spread(line, 100),
                "" if line.difference is None else _signed(line.difference),
                _between(line.interval),
                "" if line.setting.algorithm == SINGLE else _share(line.pass_at_k),
                formats.amount(line.alone.tokens),
                *([formats.dollars(line.alone.cost) if line.alone.cost else "–"] if priced else []),
                *([str(line.failed)] if failures else []),
                *([_share(line.unread)] if any_unread else []),
            ]
            for line in self.table
        ]
        notes = [self._advice(self.verdict)] if self.verdict else []
        notes += ["The gain is over one sample. Tokens are what each setting would need alone."]
        notes += ["A row that failed counts as wrong."] if failures else []
        if self.tally.timeouts:
            late = formats.counted(self.tally.timeouts, "answer")
            notes.append(f"{late} ran out of time, and so are wrong: see --test-seconds.")
        head += [
            title for title, is_shown in (("cost", priced), ("failed", failures), ("unread %", any_unread)) if is_shown
        ]
        return Table("accuracy", head, rows, notes)

    def _advice(self, verdict: Verdict) -> str:
        best, other = self.name_of(verdict.best.setting), self.name_of(verdict.next.setting)
        lead = f"{_share(verdict.best.accuracy - verdict.next.accuracy)} points"
        lead += f" ({_between(verdict.interval)})" if verdict.interval else ""
        if verdict.is_clear:
            return f"Use {best}: it is clearly ahead of {other}, by {lead}."
        if verdict.next.alone.tokens < 0.9 * verdict.best.alone.tokens:
            share = verdict.next.alone.tokens / verdict.best.alone.tokens
            other += f", which takes {100 * share:.0f} % of its tokens"
        return f"Use {best}, but these rows cannot tell it from {other}: it leads by {lead}."

    def _changes(self) -> Table:
        rows = [
            [
                self.name_of(change.setting),
                *(_share(change.accuracy_before), _signed(change.difference), _between(change.interval)),
                *(_rows(change.turned_right), _rows(change.turned_wrong)),
            ]
            for change in self.changes
        ]
        head = ["setting", "was %", "change", "95 % interval", "now right", "now wrong"]
        shared = min((change.rows for change in self.changes), default=0)
        notes = [f"On the {formats.counted(shared, 'row')} that both have."] if shared < self.tally.scope.rows else []
        return Table(f"against version {self.version - 1}", head, rows, notes)

    def _solved(self) -> Table:
        """Particles down and algorithms across, as in the paper's case study."""
        scope, lines = self.tally.scope, {line.setting: line for line in self.table}
        algorithms = list(dict.fromkeys(setting.algorithm for setting in scope.listed))
        has_delta, rows = {"is", "smc"} <= set(algorithms), []
        groups = dict.fromkeys((setting.model, setting.particles, setting.settle) for setting in scope.listed)
        for model, particles, settle in groups if self.manifest.grader == SOLVED and self.tally.complete else ():
            found = {name: lines[Variant(name, particles, model, settle)] for name in algorithms}
            delta = [f"{(found['smc'].accuracy - found['is'].accuracy) * scope.rows:+.1f}"] if has_delta else []
            name = scope.qualified(str(particles), found[algorithms[0]].setting)
            rows.append([name, *(_spread(line, scope.rows) for line in found.values()), *delta])
        head = ["particles", *algorithms, *(["smc − is"] if has_delta else [])]
        return Table(f"problems solved, of {scope.rows}", head, rows)

    def _factors(self) -> Table:
        several = len(self.tally.scope.models) > 1
        rows = [
            [
                f"{factor.factor} at {factor.place}{f' {factor.model}' if several else ''}",
                *("–" if auc is None else f"{auc:.2f}" for auc in (factor.auc, factor.auc_within_rows)),
                "–" if factor.weight is None else f"{factor.weight:g}",
            ]
            for factor in self.factors
        ]
        notes = [_held_out(factor, several) for factor in {factor.model: factor for factor in self.factors}.values()]
        return Table("factors", ["factor", "AUC", "within rows", "fitted weight"], rows, notes)

    def _unread(self) -> Table:
        count, of = self._unread_counts
        rows = [
            [formats.one_line(shorten(text, 90)) or '""', str(row + 1)]
            for row, text in self.tally.unread_examples.items()
        ]
        notes = [f"{count} of {formats.counted(of, 'answer')} could not be read. They count as wrong."]
        return Table("answers that could not be read", ["answer", "row"], rows, notes)


def _held_out(factor: FactorReport, several: bool) -> str:
    whose = f"{factor.model}: " if several else ""
    if factor.accuracy_fitted is None or factor.accuracy_as_written is None:
        return f"{whose}Too few rows have both right and wrong particles to fit weights and try them."
    fitted, as_written = _share(factor.accuracy_fitted), _share(factor.accuracy_as_written)
    figures = f"{fitted} % with these weights, {as_written} % as written"
    return f"{whose}On the {formats.counted(factor.held_out_rows, 'row')} left out of the fit: {figures}."


def _spread(line: Line, scale: float) -> str:
    return f"{line.accuracy * scale:.1f}" + ("" if line.sd is None else f" ± {line.sd * scale:.1f}")


def _between(interval: tuple[float, float] | None) -> str:
    return " to ".join(map(_signed, interval or ()))


def _rows(numbers: list[int]) -> str:
    return f"{len(numbers)} rows" if len(numbers) > 2 else " ".join(f"#{number}" for number in numbers) or "–"


def _share(share: float) -> str:
    return f"{share * 100:.1f}"


def _signed(difference: float) -> str:
    return f"{round(difference * 100, 1) + 0.0:+.1f}"
