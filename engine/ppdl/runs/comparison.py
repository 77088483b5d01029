"""Several runs that share their samples."""

import asyncio
from collections.abc import Iterable, Sequence
from typing import Any

from ppdl.commands import Command
from ppdl.report import Report, Usage
from ppdl.runs.run import Run


class Comparison:
    """The runs should have one seed and one recording."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self._runs = list(runs)

    def send(self, command: Command) -> None:
        for run in self._runs:
            run.send(command)

    async def execute(self) -> list[Report]:
        return await asyncio.gather(*(run.execute() for run in self._runs))


def comparison_json(reports: Sequence[Report]) -> dict[str, Any]:
    paid = sum((report.usage for report in reports), Usage())
    return {"runs": [report.to_json() for report in reports], "usage": paid.to_json()}
