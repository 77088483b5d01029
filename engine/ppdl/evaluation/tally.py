"""The results so far, as a few numbers for each run, row and setting."""

import functools
import itertools
import math
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from ppdl.basics.calibration import Signs
from ppdl.basics.values import as_text
from ppdl.errors import PdlError
from ppdl.evaluation.cells import ABSTAINED, Cell
from ppdl.evaluation.folder import Folder
from ppdl.evaluation.plan import Scope, Variant
from ppdl.report import Absorbed, Usage

_MOST_ERRORS = 200
_MOST_WARNINGS = 5
_EXAMPLES = 3


class Column:
    """One setting. Its arrays have a place for each trial: `row * runs + run`."""

    def __init__(self, trials: int) -> None:
        self.offset = array("q", [-1]) * trials
        """Of the cell in the results file. -1 until there is one."""
        self.right, self.any_right, self.failed, self.unread = (array("b", [0]) * trials for _ in range(4))
        self.draws = self.unread_draws = 0
        self.mean_right, self.tokens, self.steps = (array("d", [0]) * trials for _ in range(3))
        self.seconds, self.probability = (array("f", [0]) * trials for _ in range(2))
        self.paid = self.used = self.unshared = Usage()
        self._signs = [array("d", [math.nan]) * trials for _ in Signs(0).values]

    def note_signs(self, trial: int, signs: Signs) -> None:
        for values, value in zip(self._signs, signs.values, strict=True):
            values[trial] = math.nan if value is None else value

    def signs(self, trial: int) -> Signs | None:
        leader, *others = (values[trial] for values in self._signs)
        return None if math.isnan(leader) else Signs(leader, *(None if math.isnan(each) else each for each in others))


class Tally:
    def __init__(self, folder: Folder, scope: Scope) -> None:
        self.folder, self.scope = folder, scope
        self.timeouts = self.confined = 0
        self.unread_examples: dict[int, str] = {}
        """By their rows: the first few answers that could not be read."""
        self.trials = scope.rows * scope.runs
        self.columns = {variant: Column(self.trials) for variant in scope.needed}
        self.done = array("q")
        """The trials that every setting has finished, in the order of finishing."""
        self.errors: Counter[str] = Counter()
        """How many rows, in any run and setting, ended with each."""
        self.warnings: Counter[str] = Counter()
        """How many runs gave each."""
        self.scripted = self.recorded = False
        self.absorbed: dict[tuple[str, bool], Absorbed] = {}
        """What fallbacks took in all runs, by its place and whether a provider caused it."""
        self._blamed: set[tuple[int, str]] = set()
        self._offset = 0

    @functools.cached_property
    def before(self) -> "Tally | None":
        """That of the program's version before this one."""
        versions = self.folder.earlier_versions()
        if not versions:
            return None
        tally = Tally(versions[0], self.scope)
        tally.advance()
        return tally

    @property
    def complete(self) -> bool:
        return len(self.done) == self.trials

    @property
    def paid(self) -> Usage:
        return sum((column.paid for column in self.columns.values()), Usage())

    @property
    def commonest_warnings(self) -> list[str]:
        runs = f"{len(self.done) * len(self.columns)} {'runs' if self.scope.compares else 'rows'}"
        return [f"In {count} of {runs}: {warning}" for warning, count in self.warnings.most_common(_MOST_WARNINGS)]

    def advance(self) -> bool:
        """Read the results that have been added."""
        before = self._offset
        for cell, start, end in self.folder.cells(self._offset):
            self._offset = end
            if cell.setting in self.columns and cell.run < self.scope.runs and cell.row < self.scope.rows:
                self._add(cell, start)
        return self._offset != before

    def missing(self, run: int, row: int) -> list[Variant]:
        return [variant for variant, column in self.columns.items() if column.offset[row * self.scope.runs + run] < 0]

    def cell(self, trial: int, setting: Variant) -> Cell:
        return next(self.folder.cells(self.columns[setting].offset[trial]))[0]

    def cell_if_there(self, trial: int, setting: Variant) -> Cell | None:
        """For a reader beside the writer, which may just have begun a new version."""
        try:
            return self.cell(trial, setting)
        except (StopIteration, PdlError, OSError):
            return None

    def cells_of(self, setting: Variant) -> Iterator[Cell]:
        return (self.cell(trial, setting) for trial in sorted(self.done))

    def disagrees(self, trial: int) -> bool:
        """With only one setting: it is wrong, though one of its particles was right."""
        listed = self.scope.listed
        if len(listed) > 1:
            return len({self.columns[variant].right[trial] for variant in listed}) > 1
        source = self.columns[self.scope.source_of(listed[0])]
        return bool(source.any_right[trial] and not self.columns[listed[0]].right[trial])

    def has_turned(self, trial: int, setting: Variant | None = None) -> bool:
        """From the version before, in this setting or in any."""
        if not self.before:
            return False
        pairs = ((self.columns[s], self.before.columns[s]) for s in ([setting] if setting else self.scope.listed))
        return any(then.offset[trial] >= 0 and now.right[trial] != then.right[trial] for now, then in pairs)

    def has_failed(self, trial: int) -> bool:
        return any(column.failed[trial] for column in self.columns.values())

    def has_unread(self, trial: int) -> bool:
        return any(self.columns[variant].unread[trial] for variant in self.scope.listed)

    def _add(self, cell: Cell, offset: int) -> None:
        column, trial = self.columns[cell.setting], cell.row * self.scope.runs + cell.run
        if column.offset[trial] >= 0:
            return
        rights = [cell.is_right(draw.answer) for draw in cell.draws]
        column.offset[trial], column.right[trial], column.failed[trial] = offset, cell.is_right(cell.best), cell.failed
        column.any_right[trial], column.mean_right[trial] = any(rights), sum(rights) / max(len(rights), 1)
        column.tokens[trial], column.steps[trial] = cell.used.tokens, cell.steps
        column.paid, column.used = column.paid + cell.paid, column.used + cell.used
        column.unshared += cell.unshared or cell.used
        column.seconds[trial], column.probability[trial] = cell.seconds, cell.probability or 0
        if cell.signs or cell.probability:  # earlier releases stored only the second
            column.note_signs(trial, cell.signs or Signs(cell.probability or 0))
        self.warnings.update(
            each for each in cell.warnings if each in self.warnings or len(self.warnings) < _MOST_ERRORS
        )
        if cell.setting in self.scope.listed:
            self.timeouts, self.confined = self.timeouts + cell.timeouts, self.confined + cell.confined
        self._note_unread(cell, column, trial)
        self.scripted |= cell.scripted
        self.recorded |= cell.recorded
        for each in cell.absorbed:
            kind = each.problem.message.partition(": ")[0], each.from_provider
            known = self.absorbed.get(kind, replace(each, count=0))
            self.absorbed[kind] = replace(known, count=known.count + each.count, by_all=known.by_all or each.by_all)
        is_new = (trial, cell.error) not in self._blamed
        if cell.error and is_new and (cell.error in self.errors or len(self.errors) < _MOST_ERRORS):
            self.errors[cell.error] += 1
            self._blamed.add((trial, cell.error))
        if not self.missing(cell.run, cell.row):
            self.done.append(trial)
            self._blamed = {blame for blame in self._blamed if blame[0] != trial}

    def _note_unread(self, cell: Cell, column: Column, trial: int) -> None:
        column.unread[trial] = cell.is_leader_unread
        answers = [draw.answer for draw in cell.draws if draw.answer is not None]
        column.draws += len(answers)
        column.unread_draws += sum(map(cell.is_unread, answers))
        unread = (value for at, value in enumerate(cell.values) if cell.status == ABSTAINED or cell.is_unread(at))
        for value in itertools.islice(unread, 1):
            examples = {**self.unread_examples, cell.row: self.unread_examples.get(cell.row) or as_text(value)}
            self.unread_examples = dict(sorted(examples.items())[:_EXAMPLES])
