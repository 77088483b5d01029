"""Follows the agent through a file's theorems, with or without the screen."""

import contextlib
import dataclasses
import queue
import threading
from pathlib import Path
from typing import Any, NamedTuple

from ppdl.errors import PdlError
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.datasets.rows import read_rows
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.tally import Tally
from ppdl.events.log import LogReader
from ppdl.events.types import CallFinished
from ppdl.proving.open_file import OpenFile
from ppdl.report import Usage
from ppdl_tui.reports.summaries import stand_ins, total
from ppdl_tui.runs.evaluation import Background


class Standing(NamedTuple):
    name: str
    state: str
    tokens: int
    rests_on: list[str]
    complaint: str
    is_about: tuple[str, ...] = ()
    declares: tuple[str, ...] = ()

    @property
    def cautions(self) -> list[str]:
        rests_on = [name for name in self.rests_on if name not in self.is_about]
        cautions = {
            f"is about what is itself admitted or assumed: {', '.join(self.is_about)}": self.is_about,
            f"rests on what is admitted or assumed: {', '.join(rests_on)}": rests_on,
            f"read this proof: it declares its own {' and '.join(self.declares)}": self.declares,
        }
        return [words for words, names in cautions.items() if names]

    @property
    def remark(self) -> str:
        return "; ".join(filter(None, [self.complaint, *self.cautions]))


class Proving:
    def __init__(self, file: OpenFile, background: Background, is_sampler: bool) -> None:
        self.file, self.background, self._is_sampler = file, background, is_sampler
        self.is_written = False
        plan = background.plan
        self._setting, self._digests = plan.listed[0], [row.digest for row in read_rows(plan.dataset)]
        self.tally = Tally(Folder(plan.out), plan.scope(len(file.theorems)))
        self._cells: dict[int, Cell] = {}
        self._logs: dict[int, tuple[LogReader, Usage]] = {}
        self._unchecked: queue.SimpleQueue[Cell] = queue.SimpleQueue()
        threading.Thread(target=self._check, daemon=True).start()

    def advance(self) -> bool:
        """False once there is no more to come."""
        is_running = self.background.running
        self.tally.advance()
        for row in (row for row in self.tally.done if row in self.file.chosen and row not in self._cells):
            self._cells[row] = self.tally.cell(row, self._setting)
            self._unchecked.put(self._cells[row])
        return is_running or len(self.file.outcomes) < len(self._cells)

    def _check(self) -> None:
        while True:
            self.file.judge(self._unchecked.get())

    def _spent_on(self, row: int) -> Usage:
        """So far, by the log of a theorem that has no result."""
        if not self.log_of(row).exists():
            return Usage()
        reader, spent = self._logs.get(row) or (LogReader(self.log_of(row)), Usage())
        with contextlib.suppress(PdlError):  # it has only just been opened
            if reader.replaced():
                reader, spent = LogReader(self.log_of(row)), Usage()
            spent = sum((event.reply.usage for event in reader.new_events() if isinstance(event, CallFinished)), spent)
            self._logs[row] = reader, spent
        return spent

    @property
    def spent(self) -> Usage:
        """On these theorems, by this command and by earlier ones."""
        cells = self._cells
        return total(cells[row].used if row in cells else self._spent_on(row) for row in self.file.chosen)

    def log_of(self, row: int) -> Path:
        return self.tally.folder.log(0, row, self._digests[row], self._setting)

    @property
    def label(self) -> str:
        return "scripted tactic sampler, no language model" if self._is_sampler else " · ".join(stand_ins(self.tally))

    def standings(self) -> list[Standing]:
        return [self._standing(row) for row in self.file.chosen]

    def _standing(self, row: int) -> Standing:
        name, cell, outcome = self.file.theorems[row].name, self._cells.get(row), self.file.outcomes.get(row)
        if not cell:
            state = "trying" if self.log_of(row).exists() else "waiting"
            return Standing(name, state if self.background.running else "stopped", self._spent_on(row).tokens, [], "")
        if not outcome:
            return Standing(name, "checking", cell.used.tokens, [], "")
        unproved = "failed" if outcome.complaint else "not found"
        state = "proved" if outcome.proof else unproved
        rests_on = self.file.still_assumed(row)
        return Standing(name, state, cell.used.tokens, rests_on, outcome.complaint, outcome.is_about, outcome.declares)

    @property
    def about_the_rest(self) -> list[str]:
        return [f"{each.name}, in line {each.line}, stays admitted: {each.reason}." for each in self.file.left]

    def write(self) -> str:
        """Says what it did. Raises PdlError."""
        left_out = self.file.write()
        self.is_written = True
        rest = f" Left out: {', '.join(left_out)}, since {self.file.objection}." if left_out else ""
        return f"Wrote {self.file.path}, which compiles, and in which all else means what it did.{rest}"

    def to_json(self) -> dict[str, Any]:
        outcomes = (self.file.outcomes.get(row) for row in self.file.chosen)
        pairs = zip(self.standings(), outcomes, strict=True)
        return {
            "theorems": [each._asdict() | {"proof": (found and found.proof) or None} for each, found in pairs],
            "left": list(map(dataclasses.asdict, self.file.left)),
            "diff": self.file.diff(),
            "written": self.is_written,
            "usage": self.spent.to_json(),
            "scripted": self._is_sampler or self.tally.scripted,
        }
