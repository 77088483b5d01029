"""What an evaluation is asked to do, and the runs that this takes for each row."""

import dataclasses
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ppdl.basics.digests import digest
from ppdl.basics.registry import ALGORITHMS
from ppdl.settings import Settings

UNRESAMPLED = tuple(name for name, traits in ALGORITHMS.items() if traits.draws_independently)
SOLVED = "solved"
"""The grader for which right is what met `--stop-when`, so that there is no expected answer."""


@dataclass(frozen=True, slots=True)
class Variant:
    """One of the settings that an evaluation compares: the part of `Settings` in which they differ."""

    algorithm: str
    particles: int
    model: str | None = None
    settle: float | None = None

    def to_json(self) -> dict[str, Any]:
        fields = {"algorithm": self.algorithm, "particles": self.particles, "model": self.model}
        return fields | ({"settle": self.settle} if self.settle else {})

    @property
    def file_name(self) -> str:
        algorithm = self.algorithm if self.algorithm in ALGORITHMS else _in_a_file_name(self.algorithm)
        model = f"-{_in_a_file_name(self.model)}" if self.model else ""
        return f"{algorithm}-{self.particles}{model}{f'-settle{self.settle:g}' if self.settle else ''}"


def _in_a_file_name(name: str) -> str:
    return f"{re.sub(r'[^A-Za-z0-9.]+', '-', name)[-40:]}-{digest(name, 3)}"


@dataclass(frozen=True, slots=True)
class Scope:
    """What the table covers."""

    listed: tuple[Variant, ...]
    runs: int
    rows: int
    stops_early: bool
    """A run may end before all its particles have, so those that finish are no fair sample."""
    compares: bool = True
    """Without it there is no table, and no run for a baseline."""

    @property
    def models(self) -> list[str | None]:
        return list(dict.fromkeys(variant.model for variant in self.listed))

    def qualified(self, name: str, setting: Variant) -> str:
        """With what else tells the setting from the others."""
        name += f" settle {setting.settle:g}" if setting.settle else ""
        return f"{name} {setting.model}" if len(self.models) > 1 else name

    def unresampled(self, particles: int, model: str | None, settle: float | None = None) -> Variant:
        """Whose particles give pass@k. A vote is the cheapest, where neither is listed."""
        candidates = [Variant(algorithm, particles, model, settle) for algorithm in UNRESAMPLED]
        return next((variant for variant in candidates if variant in self.listed), candidates[0])

    def source_of(self, setting: Variant) -> Variant:
        return self.unresampled(setting.particles, setting.model, setting.settle)

    def baseline(self, model: str | None) -> Variant:
        """The mean over its particles is the accuracy of one sample."""
        most = max(variant.particles for variant in self.listed if variant.model == model)
        return self.unresampled(1 if self.stops_early else most, model)

    @property
    def needed(self) -> list[Variant]:
        """A call that several share is counted for the first."""
        if not self.compares:
            return list(self.listed)
        own_baselines = [self.baseline(model) for model in self.models if self.stops_early]
        for_pass_at_k = [self.source_of(variant) for variant in self.listed]
        return list(dict.fromkeys([*own_baselines, *self.listed, *for_pass_at_k]))


@dataclass(frozen=True, slots=True)
class Plan:
    program: Path
    dataset: Path
    out: Path
    settings: Settings
    """For all runs, but for the algorithm, the particles and the model."""
    listed: tuple[Variant, ...]
    runs: int = 1
    limit: int | None = None
    expected: str | None = "answer"
    grader: str = "exact"
    renames: dict[str, str] = field(default_factory=dict)
    cluster: str | None = None
    retry_failed: bool = False
    columns: tuple[str, ...] = ()
    """The names of the fields, for a data set with no header."""
    test_seconds: float = 5.0
    is_estimate: bool = False
    """Only a few rows are run."""
    is_free: bool = False
    """A row that needs a new call is left undone."""
    only: frozenset[int] | None = None
    """The rows to run, from 0."""
    compares: bool = True
    rocq_project: str | None = None
    """The _CoqProject, or the Rocq file, for the theorems that the program loads, or "" for none."""
    output: Path | None = None
    """The file that a batch writes. An evaluation has none."""
    known_field: str | None = None
    """One that the rows have. Where no answer is expected, a header is found by this."""

    def scope(self, rows: int) -> Scope:
        settings = self.settings
        settles = settings.settle or all(variant.settle for variant in self.listed)
        stops_early = bool(settings.token_budget or settings.stop_when or settings.timeout or settles)
        return Scope(self.listed, self.runs, rows, stops_early, self.compares)


def settings_of(common: Settings, setting: Variant) -> Settings:
    return dataclasses.replace(common, **setting.to_json())
