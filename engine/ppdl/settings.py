"""The choices that shape one run."""

import math
import os
import random
from dataclasses import dataclass, field
from typing import Any

from ppdl.basics.calibration import Calibration
from ppdl.basics.checking import mode_named
from ppdl.errors import PdlError, Problem, did_you_mean

ALGORITHMS = ("maj", "is", "smc", "rejection", "beam", "async-smc")
COMPARED = ("maj", "is", "smc")
CUSTOM = "custom"
"""Stands for an algorithm that is given to the Python API."""
IN_WAVES = ("maj", "is", "smc", "async-smc")
"""Those that can add particles to a run."""
MERGES_OF_PROPOSALS = ("actions", "diff")
"""These go by what particles would do, whatever their results."""
MERGES = ("text", "number", "math", "choice", "python", "judge", *MERGES_OF_PROPOSALS)
RESAMPLERS = ("systematic", "multinomial", "stratified", "residual")
ERROR_POLICIES = ("continue", "stop")
TRANSPORTS = ("auto", "litellm")
SHARINGS = ("auto", "on", "off")
_FOLDERS = ("workspace", "calibrate")
_KINDS: dict[str, tuple[Any, str]] = {
    "algorithm": (str, "a name"),
    "seed": (int | None, "a whole number"),
    "ess_threshold": (int | float, "a number"),
    "timeout": (int | float | None, "a number of seconds"),
    **dict.fromkeys(("model", "judge_model", "stop_when", "merge", "merge_by", "setup"), (str | None, "text")),
    **dict.fromkeys(_FOLDERS, (str | None, "text")),
    "calibration": (Calibration | None, "left out: calibrate names an evaluation's folder"),
    **dict.fromkeys(("settle", "max_cost", "best_score"), (int | float | None, "a number")),
    "share_prompts": (str | bool, "auto, on or off"),
    "merge_calls": (bool, "true or false"),
    "edits": (dict, "a mapping"),
    "share_data": (tuple | list | str, "a name, or a list of them"),
    **dict.fromkeys(("copy_ignored", "skip_ignored"), (tuple | list | str, "a pattern, or a list of them")),
    "more": (tuple | list, "a list of whole numbers"),
}


@dataclass(frozen=True, slots=True)
class Settings:
    algorithm: str = "smc"
    particles: int = 5
    seed: int | None = None
    """None draws one."""
    data: dict[str, Any] = field(default_factory=dict)
    """The program's first variables. Each particle gets its own copy."""
    model: str | None = None
    judge_model: str | None = None
    workers: int = 64
    resampler: str = "systematic"
    ess_threshold: float = 1.0
    max_tries: int | None = None
    """How many particles `rejection` may try."""
    stop_when: str | None = None
    token_budget: int | None = None
    timeout: float | None = None
    on_error: str = "continue"
    transport: str = "auto"
    """With "litellm", even calls to a self-hosted server go through LiteLLM."""
    merge: str | None = None
    """One of `MERGES`, or FILE.py:FUNCTION."""
    merge_by: str | None = None
    settle: float | None = None
    """Stop once the answer is this settled. `particles` is then a ceiling."""
    more: tuple[int, ...] = ()
    """The sizes of further groups of particles, which run after the others."""
    max_cost: float | None = None
    prices: dict[str, Any] = field(default_factory=dict)
    """By a model's name, the dollars for a million tokens in and out. It may be given as texts MODEL=IN,OUT."""

    sandbox: str | None = None
    """on, all, auto or off. None is off, but the run says that there is one."""
    edits: dict[str, str] = field(default_factory=dict)
    """By a call's key, the text that stands in for its reply. Such a run is steered."""
    share_data: tuple[str, ...] = ()
    """The variables of `data` that all particles hold in common."""
    share_prompts: str = "auto"
    """Whether equal requests go out as one. With "auto", only to services that are known to allow it."""
    workspace: str | None = None
    """The folder that each particle's `pdl_folder` starts as a copy of."""
    agents: int | None = None
    """The most processes of `agent` blocks at once. None goes by the free memory."""
    merge_calls: bool = False
    """A result that is an assistant's message counts as its tool calls, or else as its text."""
    best_score: float | None = None
    """The highest total score that a particle can have."""
    calibrate: str | None = None
    """The folder of an evaluation of the same program."""
    calibration: Calibration | None = None
    """What was fitted on that. Whoever starts the run puts it here."""
    setup: str | None = None
    """A shell command that runs in each particle's copy of the workspace before the program does."""
    copy_ignored: tuple[str, ...] = ()
    """Patterns for what git ignores and is to be copied although it looks like a secret, or is very large."""
    skip_ignored: tuple[str, ...] = ()
    """Patterns for what git ignores and is not to be copied."""

    @property
    def needs_sandbox(self) -> bool:
        """Whether the run must not go on without one."""
        return self.sandbox in ("on", "all")

    @property
    def merges(self) -> bool:
        """Whether results that differ may be one answer."""
        return bool(self.merge or self.merge_by or self.merge_calls)

    @property
    def stops_when_settled(self) -> bool:
        return bool(self.settle) and self.algorithm in IN_WAVES

    def __post_init__(self) -> None:
        for name in _FOLDERS:
            if isinstance(folder := getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(folder))
        for name, (kind, wanted) in _KINDS.items():
            self._require(name, isinstance(getattr(self, name), kind), wanted)
        object.__setattr__(self, "algorithm", _algorithm_named(self.algorithm))
        _choose("resampler", self.resampler, RESAMPLERS)
        _choose("on-error policy", self.on_error, ERROR_POLICIES)
        _choose("transport", self.transport, TRANSPORTS)
        if isinstance(self.share_prompts, bool):  # YAML reads on and off so
            object.__setattr__(self, "share_prompts", "on" if self.share_prompts else "off")
        _choose("way to share prompts", self.share_prompts, SHARINGS)
        for name in ("particles", "workers", "max_tries", "token_budget", "agents"):
            count = getattr(self, name)
            self._require(name, count is None or (type(count) is int and count > 0), "a whole number from 1 up")
        self._require("ess_threshold", 0 <= self.ess_threshold <= 1, "from 0 to 1")
        self._require("timeout", self.timeout is None or self.timeout > 0, "a number of seconds above 0")
        if self.merge and ":" not in self.merge:
            _choose("way to merge", self.merge, MERGES)
        if self.merge in MERGES_OF_PROPOSALS and self.merge_by:
            raise PdlError(f"--merge {self.merge} does not look at the result, so it cannot go with --merge-by")
        self._require("settle", self.settle is None or 0.5 <= self.settle < 1, "from 0.5 to below 1, such as 0.95")
        self._require("best_score", self.best_score is None or math.isfinite(self.best_score), "a finite number")
        self._require("max_cost", self.max_cost is None or self.max_cost > 0, "a number of dollars above 0")
        self._require(
            "more", all(type(size) is int and size > 0 for size in self.more), "a list of whole numbers from 1 up"
        )
        object.__setattr__(self, "sandbox", mode_named(self.sandbox))
        object.__setattr__(self, "more", tuple(self.more))
        for name in ("share_data", "copy_ignored", "skip_ignored"):
            given = getattr(self, name)
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(map(str, given)))
        object.__setattr__(self, "prices", _prices(self.prices))

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise PdlError(f"{name} must be {wanted}, not {getattr(self, name)!r}")


def _prices(given: Any) -> dict[str, list[float]]:
    if isinstance(given, dict):
        given = list(given.items())
    elif not isinstance(given, list | tuple):
        given = [given]
    prices = {}
    for entry in given:
        try:
            model, amounts = entry.rsplit("=", 1) if isinstance(entry, str) else entry
            sent, received = map(float, amounts.split(",") if isinstance(amounts, str) else amounts)
        except (TypeError, ValueError):
            sent = received = math.nan
        if not (0 <= sent < math.inf and 0 <= received < math.inf):
            raise PdlError(f"a price is MODEL=IN,OUT, in dollars for a million tokens, not {entry!r}")
        prices[str(model).strip()] = [sent, received]
    return prices


def draw_seed() -> int:
    return random.SystemRandom().randrange(1_000_000)


def _algorithm_named(name: str) -> str:
    """Our name for an algorithm, which may be given by one of IBM's `parallel-` aliases."""
    if name == CUSTOM:
        return name
    return _choose("algorithm", name.strip().lower().removeprefix("parallel-"), ALGORITHMS)


def _choose(what: str, name: str, choices: tuple[str, ...]) -> str:
    if name not in choices:
        hint = did_you_mean(name, choices) or f"choose from {', '.join(choices)}"
        raise PdlError(Problem(f'unknown {what} "{name}"', hint=hint))
    return name
