"""The types of the arguments of `ppdl.run`. `make manual` writes this file, for type checkers to read."""

import os
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from ppdl.basics.calibration import Calibration
from ppdl.inference.algorithms import Algorithm


class RunOptions(TypedDict, total=False):
    """None leaves an option at its default."""

    reuse: str | os.PathLike[str] | None
    redraw: bool
    apply: bool
    in_doubt: Literal["skip", "repeat"] | None
    algorithm: str | Algorithm | None
    particles: int | None
    seed: int | None
    model: str | None
    judge_model: str | None
    workers: int | None
    resampler: Literal["systematic", "multinomial", "stratified", "residual"] | None
    ess_threshold: float | None
    max_tries: int | None
    stop_when: str | None
    token_budget: int | None
    timeout: float | None
    on_error: Literal["continue", "stop"] | None
    transport: Literal["auto", "litellm"] | None
    merge: str | None
    merge_by: str | None
    settle: float | None
    more: Sequence[int] | None
    max_cost: float | None
    prices: str | Sequence[str] | Mapping[str, str | Sequence[float]] | None
    sandbox: Literal["off", "auto", "on", "all"] | bool | None
    edits: dict[str, str] | None
    share_data: str | Sequence[str] | None
    share_prompts: Literal["auto", "on", "off"] | bool | None
    workspace: str | os.PathLike[str] | None
    agents: int | None
    merge_calls: bool | None
    best_score: float | None
    calibrate: str | os.PathLike[str] | None
    calibration: Calibration | None
    setup: str | None
    copy_ignored: str | Sequence[str] | None
    skip_ignored: str | Sequence[str] | None
