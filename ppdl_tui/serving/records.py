"""What the server's owner is shown of each request."""

import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ppdl.basics.notes import result_text
from ppdl.basics.tool_calls import calls_in, words_in
from ppdl.errors import Problem, shorten
from ppdl.report import Answer, Report, Usage
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import is_unfair, spending, stand_ins, sureness

CLIENT_LEFT = 499
"""As nginx has it."""
_SHOWN = 200


@dataclass(slots=True)
class Record:
    """It is small, whatever the request was, and its texts have keys hidden."""

    number: int
    model: str = ""
    """Empty for a request that was turned away before it reached one."""
    question: str = ""
    came_at: float = field(default_factory=time.time)
    is_running: bool = False
    status: int | None = None
    """That of HTTP, once it has ended."""
    seconds: float = 0.0
    answer: str = ""
    leader: Answer | None = None
    """Only its figures."""
    settled: float | None = None
    remarks: list[str] = field(default_factory=list)
    """How sure the run is, and what stood in for a model."""
    usage: Usage = field(default_factory=Usage)
    problem: Problem | None = None
    warnings: tuple[str, ...] = ()
    log: Path | None = None

    def note_report(self, report: Report) -> None:
        self.usage, self.warnings = report.usage, report.warnings
        self.settled = None if report.all_differ else report.settled
        self.problem = report.errors[0].problem if report.errors else None
        self.remarks = [*sureness(report), *stand_ins(report)]
        if report.distribution:
            leader = formats.doubted(report.distribution)[0]
            self.answer, self.leader = (
                brief(leader.read or leader.value),
                Answer(None, leader.probability, (), leader.interval),
            )
            self.remarks += ["partial: no fair sample"] * is_unfair(report)

    @property
    def outcome(self) -> str:
        if self.status == CLIENT_LEFT:
            return "the client left"
        return self.problem.headline if self.problem and self.status != 200 else self.answer

    def line(self) -> str:
        opening = [
            time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self.came_at)),
            f"#{self.number}",
            str(self.status),
        ]
        if not self.model:
            return formats.one_line(" ".join([*opening, shorten(self.outcome, 300)]))
        said = f"{shorten(self.question, 60)} → {shorten(self.outcome, 80 if self.status == 200 else 400)}"
        share = [formats.probability(self.leader)] if self.leader else []
        facts = [said, *share, *self.remarks, f"{self.seconds:.2f} s", *spending(self.usage, Usage())]
        return formats.one_line(" ".join([*opening, f"{self.model}:", " · ".join(facts)]))

    def to_json(self) -> dict[str, Any]:
        return {
            "number": self.number,
            "time": round(self.came_at, 3),
            "model": self.model or None,
            "status": self.status,
            "question": self.question,
            "answer": self.answer if self.leader else None,
            "probability": self.leader and self.leader.probability,
            "settled": self.settled,
            "remarks": self.remarks,
            "seconds": round(self.seconds, 3),
            "usage": self.usage.to_json(),
            "error": None if self.status == 200 else self.outcome,
            "log": self.log and str(self.log),
        }


def brief(value: Any) -> str:
    """The start and the end, on one line. Keys must be hidden first."""
    calls = [f"{call['function']['name']}({call['function']['arguments']})" for call in calls_in(value)]
    return formats.one_line(shorten(", ".join(calls) or result_text(words_in(value)), _SHOWN))
