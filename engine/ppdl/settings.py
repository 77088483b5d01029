"""The choices that shape one run."""

import random
from dataclasses import dataclass, field
from typing import Any

from ppdl.errors import PdlError, Problem, did_you_mean

ALGORITHMS = ("maj", "is", "smc", "rejection", "beam")
COMPARED = ("maj", "is", "smc")
CUSTOM = "custom"
"""Stands for an algorithm that is given to the Python API."""
RESAMPLERS = ("systematic", "multinomial", "stratified", "residual")
ERROR_POLICIES = ("continue", "stop")
TRANSPORTS = ("auto", "litellm")
_KINDS: dict[str, tuple[Any, str]] = {
    "algorithm": (str, "a name"),
    "seed": (int | None, "a whole number"),
    "ess_threshold": (int | float, "a number"),
    "timeout": (int | float | None, "a number of seconds"),
    **dict.fromkeys(("model", "judge_model", "stop_when"), (str | None, "text")),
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

    def __post_init__(self) -> None:
        for name, (kind, wanted) in _KINDS.items():
            if not isinstance(getattr(self, name), kind):
                raise PdlError(f"{name} must be {wanted}, not {getattr(self, name)!r}")
        object.__setattr__(self, "algorithm", _algorithm_named(self.algorithm))
        _choose("resampler", self.resampler, RESAMPLERS)
        _choose("on-error policy", self.on_error, ERROR_POLICIES)
        _choose("transport", self.transport, TRANSPORTS)
        for name in ("particles", "workers", "max_tries", "token_budget"):
            count = getattr(self, name)
            if count is not None and (type(count) is not int or count < 1):
                raise PdlError(f"{name} must be a whole number from 1 up, not {count!r}")
        if not 0 <= self.ess_threshold <= 1:
            raise PdlError(f"ess_threshold must be from 0 to 1, not {self.ess_threshold!r}")
        if self.timeout is not None and not self.timeout > 0:
            raise PdlError(f"timeout must be a number of seconds above 0, not {self.timeout!r}")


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
