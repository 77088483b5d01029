"""What an evaluation and a batch both show of the rows that they have run."""

from dataclasses import dataclass, field
from typing import Any

from ppdl.evaluation.folder import Manifest
from ppdl.evaluation.statistics.curves import Plot
from ppdl.evaluation.statistics.estimate import Estimate
from ppdl.evaluation.tally import Tally
from ppdl.report import Usage
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import final_spending, stand_ins

_MOST_ERRORS = 8


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    head: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)


class RowResults:
    def __init__(self, manifest: Manifest, tally: Tally) -> None:
        self.manifest, self.tally = manifest, tally
        self.version = len(tally.folder.earlier_versions()) + 1
        self.estimate: Estimate | None = None

    @property
    def warnings(self) -> list[str]:
        """About the results. The manifest has those about the program and its rows."""
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        raise NotImplementedError

    def own_tables(self) -> list[Table]:
        raise NotImplementedError

    def counts(self) -> list[str]:
        raise NotImplementedError

    @property
    def plots(self) -> list[Plot]:
        return []

    @property
    def status(self) -> str:
        status = self.manifest.status_of(self.tally.complete)
        return "estimated" if self.estimate and status == "interrupted" else status

    def summary(self) -> str:
        tally, parts = self.tally, self.counts()
        parts += [f"version {self.version}"] if self.version > 1 else []
        parts += [] if tally.complete else [f"partial: {len(tally.done)} of {tally.trials} done"]
        parts += ["another row might pass --max-cost"] if self.manifest.is_capped else []
        parts += stand_ins(tally) + self._alarms
        return " · ".join([*parts, f"seed {self.manifest.seed}", *final_spending(tally.paid, Usage())])

    def tables(self) -> list[Table]:
        return [
            table for table in (self._estimate(), *self.own_tables(), self._errors(), self._absorbed()) if table.rows
        ]

    def _estimate(self) -> Table:
        if not (whole := self.estimate):
            return Table("", [], [])
        cost = "no price is known" if whole.cost is None else formats.dollars(whole.cost)
        row = [formats.amount(whole.model_calls), formats.amount(whole.tokens), cost, formats.clock(whole.seconds)]
        notes = [f"Scaled up from {formats.counted(whole.sampled, 'row')}, which are kept."]
        return Table("estimate for the whole", ["calls", "tokens", "cost", "time"], [row], notes)

    def _errors(self) -> Table:
        errors = self.tally.errors.most_common()
        more = [f"And {len(errors) - _MOST_ERRORS} more."] if len(errors) > _MOST_ERRORS else []
        return Table("errors", ["error", "rows"], [[text, str(count)] for text, count in errors[:_MOST_ERRORS]], more)

    @property
    def _alarms(self) -> list[str]:
        return sorted({each.alarm for each in self.tally.absorbed.values() if each.alarm})

    def _absorbed(self) -> Table:
        absorbed = sorted(self.tally.absorbed.values(), key=lambda each: (not each.alarm, -each.count))
        rows = [[each.problem.message, str(each.count)] for each in absorbed[:_MOST_ERRORS]]
        notes = [f"Do not trust these figures: in some runs, {alarm}." for alarm in self._alarms]
        return Table("errors that a fallback absorbed", ["error", "times"], rows, notes)
