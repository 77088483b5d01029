"""Particles on the real local model, in this process, so that loading the model is no part of any figure."""

import itertools
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ppdl
from ppdl.report import Report
from ppdl_tui.system.folders import EXAMPLES

_WORKLOADS = Path(__file__).parent / "workloads"
_TIMES = 9
_DOCUMENTS = itertools.count()


def one_call() -> tuple[float, float]:
    """The seconds of eight particles, and of one."""
    return _in_turn(lambda seed, particles: _document(1, particles, seed).seconds, 8, 1)


def pieces() -> tuple[float, float]:
    """The prompt tokens that the server evaluates for eight particles, and for one."""
    return _in_turn(lambda seed, particles: _evaluated(_document(6, particles, seed)), 8, 1)


def short_words() -> tuple[float, float]:
    """Its seconds with shared prompts, and without."""
    program = EXAMPLES / "short_words.pdl"
    return _in_turn(lambda seed, mode: ppdl.run(program, seed=seed, share_prompts=mode).seconds, "auto", "off")


def _in_turn(measure: Callable[[int, Any], float], ours: Any, reference: Any) -> tuple[float, float]:
    measure(_TIMES, ours)  # loads the model
    pairs = [(measure(seed, ours), measure(seed, reference)) for seed in range(_TIMES)]
    return statistics.median(pair[0] for pair in pairs), statistics.median(pair[1] for pair in pairs)


def _document(pieces: int, particles: int, seed: int) -> Report:
    """Each run has a document of its own, so none finds the prompt of an earlier one in the cache."""
    data = {"number": next(_DOCUMENTS), "pieces": pieces}
    return ppdl.run(_WORKLOADS / "document.pdl", particles=particles, seed=seed, data=data)


def _evaluated(report: Report) -> float:
    return report.usage.prompt_tokens - report.usage.cached_tokens
