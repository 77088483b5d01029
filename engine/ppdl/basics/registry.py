"""The algorithms and the ways to merge, each with the traits that other code asks about in place of its name."""

import functools
from dataclasses import dataclass
from typing import Literal

CUSTOM = "custom"
"""Stands for an algorithm that is given to the Python API."""
ENTRY_POINTS = "ppdl.algorithms"


@dataclass(frozen=True, slots=True)
class AlgorithmTraits:
    """The defaults are those of a user's own algorithm, of which nothing is known."""

    function: str = ""
    """MODULE:FUNCTION"""
    reading: Literal["posterior", "votes", "ranking"] = "posterior"
    scores: bool = True
    """It evaluates factors."""
    draws_independently: bool = False
    """Every particle runs to its end alone, so that an evaluation can grade each as one sample."""
    resamples: bool = False
    rejects: bool = False
    """It accepts a particle or tries another, many times over. Those that it keeps all weigh the same."""
    adds_particles: bool = False
    """It can run further particles after the first, as `--settle` needs."""
    is_compared: bool = False
    """`compare` and `eval` run it unless they are told which to run."""


ALGORITHMS = {
    "maj": AlgorithmTraits(
        "ppdl.inference.majority:majority_voting",
        reading="votes",
        scores=False,
        draws_independently=True,
        adds_particles=True,
        is_compared=True,
    ),
    "is": AlgorithmTraits(
        "ppdl.inference.importance:importance_sampling", draws_independently=True, adds_particles=True, is_compared=True
    ),
    "smc": AlgorithmTraits(
        "ppdl.inference.smc:sequential_monte_carlo", resamples=True, adds_particles=True, is_compared=True
    ),
    "rejection": AlgorithmTraits("ppdl.inference.rejection:rejection_sampling", rejects=True),
    "beam": AlgorithmTraits("ppdl.inference.beam:beam_search", reading="ranking", resamples=True),
    "async-smc": AlgorithmTraits("ppdl.inference.async_smc:asynchronous_smc", resamples=True, adds_particles=True),
}
_OF_A_USERS_ALGORITHM = AlgorithmTraits()


def algorithm_traits(name: str) -> AlgorithmTraits:
    return ALGORITHMS.get(name, _OF_A_USERS_ALGORITHM)


@functools.cache
def installed_algorithms() -> dict[str, str]:
    """Those that packages offer as entry points: by name, MODULE:FUNCTION. None can take the place of one of ours."""
    from importlib.metadata import entry_points  # slow to import, and most runs need none

    offered = entry_points(group=ENTRY_POINTS)
    return {each.name: f"{each.module}:{each.attr}" for each in offered if each.name not in ALGORITHMS}


@dataclass(frozen=True, slots=True)
class MergeTraits:
    """The defaults are those of a user's own function."""

    is_quick: bool = False
    """It takes no time, no call and no code of the user's, so a screen can do it."""
    is_bounded: bool = False
    """It can neither loop nor crash, so a server's requests may share a process."""
    is_of_proposals: bool = False
    """It goes by what particles would do, whatever their results."""


MERGES = {
    "text": MergeTraits(is_quick=True, is_bounded=True),
    "number": MergeTraits(is_quick=True, is_bounded=True),
    "math": MergeTraits(),
    "choice": MergeTraits(is_quick=True, is_bounded=True),
    "python": MergeTraits(),
    "judge": MergeTraits(is_bounded=True),
    "actions": MergeTraits(is_quick=True, is_of_proposals=True),
    "diff": MergeTraits(is_quick=True, is_of_proposals=True),
}
_OF_A_USERS_MERGE = MergeTraits()
_OF_NO_MERGE = MergeTraits(is_bounded=True)


def merge_traits(name: str | None) -> MergeTraits:
    return MERGES.get(name, _OF_A_USERS_MERGE) if name else _OF_NO_MERGE
