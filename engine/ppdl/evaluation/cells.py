"""What is kept of one setting's run on one row."""

from dataclasses import dataclass, field
from typing import Any

from ppdl.basics.calibration import Signs
from ppdl.evaluation.plan import Variant
from ppdl.events.codec import UNSTORED
from ppdl.report import Absorbed, Answer, FieldValue, Usage

ABSTAINED = "abstained"
"""The status of a run that has results, and no answer since merging could read none of them."""


@dataclass(frozen=True, slots=True)
class Score:
    """All that one factor gave one particle."""

    factor: str
    """FILE:LINE:COLUMN LABEL"""
    value: float


@dataclass(frozen=True, slots=True)
class Draw:
    """A particle that was never resampled."""

    answer: int | None
    """Its place in the cell's `values`. None if it did not finish."""
    scores: tuple[Score, ...] = ()


@dataclass(frozen=True, slots=True)
class Cell:
    run: int
    row: int
    setting: Variant
    status: str
    partial: bool = False
    values: tuple[Any, ...] = ()
    best: int | None = None
    """The place of the most probable answer in `values`."""
    draws: tuple[Draw, ...] = ()
    steps: int = 0
    """The model calls, a judge's aside, along the ancestry of the best answer."""
    paid: Usage = field(default_factory=Usage)
    """For the calls that no earlier setting of this row needed."""
    used: Usage = field(default_factory=Usage)
    scripted: bool = False
    error: str = ""
    """Why the run failed or lost a particle, or why it could not be graded."""
    row_digest: str = ""
    question: str = ""
    expected: str = ""
    """These two are shortened, to be shown."""
    grader: str = ""
    right: tuple[bool, ...] = ()
    """For each of `values`. Empty if the grader failed."""
    recorded: bool = False
    absorbed: tuple[Absorbed, ...] = ()
    """Their messages start with the file's name and the line."""
    timeouts: int = 0
    """How many of `values` are wrong because their tests ran out of time."""
    probability: float | None = None
    """Of the best answer."""
    seconds: float = 0.0
    hidden: tuple[str, ...] = ()
    """For each key that is hidden in `values`, a tag by which a later grader can put it back."""
    unmasked: tuple[Any, ...] | None = field(default=None, repr=False, compare=False, metadata=UNSTORED)
    """The values as they were, if a key is hidden in them."""
    unshared: Usage | None = None
    """What `used` would be with a request for each call, if that is more."""
    read: tuple[str | None, ...] = ()
    """For each of `values`, what the grader read in it, shortened, or None if it could not. Empty if it reads none."""
    confined: int = 0
    """How many of `values` are wrong because the sandbox stopped them."""
    signs: Signs | None = None
    answers: tuple[Answer, ...] = ()
    """A batch keeps the distribution in place of `values`, and with it the two fields below."""
    settled: float | None = None
    fields: dict[str, FieldValue] = field(default_factory=dict, hash=False)
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> bool:
        return self.status == "failed" or bool(self.grader and len(self.right) < len(self.values))

    def is_right(self, answer: int | None) -> bool:
        return answer is not None and answer < len(self.right) and self.right[answer]

    def is_unread(self, answer: int | None) -> bool:
        return (
            answer is not None and answer < len(self.read) and self.read[answer] is None and not self.is_right(answer)
        )

    @property
    def is_leader_unread(self) -> bool:
        return self.status == ABSTAINED or self.is_unread(self.best)

    @property
    def what_was_read(self) -> str:
        """Of the best answer."""
        return (self.read[self.best] or "") if self.best is not None and self.best < len(self.read) else ""
