"""How a batch went."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.evaluation.batches.planning import folder_beside
from ppdl.evaluation.batches.stored import StoredBatch
from ppdl.report import Usage, json_fields


@dataclass(frozen=True, slots=True)
class BatchReport:
    """How far a batch got and what it cost. `results()` reads its rows."""

    status: str
    """finished, budget or interrupted."""
    out: Path
    rows: int
    done: int
    failed: int
    """The rows that were run, and have no answer."""
    reviewed: int
    seed: int
    usage: Usage
    """All that this version of the program has paid, also before a pause."""
    errors: dict[str, int]
    """In how many rows each ended a particle."""
    warnings: tuple[str, ...]
    scripted: bool
    recorded: bool

    def results(self) -> Iterator[dict[str, Any]]:
        """The rows with their results, in order, read one at a time."""
        return StoredBatch.read(folder_beside(self.out)).records()

    def to_json(self) -> dict[str, Any]:
        errors = [{"message": message, "count": count} for message, count in self.errors.items()]
        return json_fields(self, but=()) | {"errors": errors}


def report_on(batch: StoredBatch, out: Path, warnings: Sequence[str] = ()) -> BatchReport:
    manifest, tally = batch.manifest, batch.tally
    absorbed = [each.warning for each in tally.absorbed.values()]
    return BatchReport(
        manifest.status_of(tally.complete),
        out,
        rows=tally.scope.rows,
        done=len(tally.done),
        failed=batch.failed,
        reviewed=len(batch.reviewed),
        seed=manifest.seed,
        usage=tally.paid,
        errors=dict(tally.errors.most_common()),
        warnings=(*manifest.warnings, *tally.commonest_warnings, *absorbed, *warnings),
        scripted=tally.scripted,
        recorded=tally.recorded,
    )
