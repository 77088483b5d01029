"""What has just happened in a run, in one sentence or two."""

import math
from collections.abc import Sequence

from ppdl.events.types import FactorScored
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Track


def what_happened(state: RunState) -> str:
    if not state.tracks or (state.report and state.report.malformed):
        return ""
    if state.report:
        return " ".join(filter(None, [_outcome(state), _all_resamplings(state)]))
    if last := next((stage for stage in reversed(state.stages) if stage.resampled), None):
        assert last.resampled
        return _resampling(state, findings.ended_in(state, last), len(last.resampled.members))
    finished = sum(track.phase == "finished" for track in state.tracks)
    return f"{finished} of {_counted(state, len(state.tracks))} {'has' if finished == 1 else 'have'} finished."


def _counted(state: RunState, count: int) -> str:
    """Where pieces continue one message, that message is all there is to see of a particle."""
    return formats.counted(count, "text" if state.has_pieces else "particle")


def _resampling(state: RunState, ended: Sequence[Track], count: int) -> str:
    if not ended:
        return f"All {_counted(state, count)} scored well enough to go on."
    others = "the other one" if count - len(ended) == 1 else f"the other {count - len(ended)}"
    replaced = "was replaced by a copy" if len(ended) == 1 else "were replaced by copies"
    among = "one of " if len(ended) == 1 and count > 2 else ""
    return f"{len(ended)} of {_counted(state, count)} {_fault_of(ended)} and {replaced} of {among}{others}."


def _all_resamplings(state: RunState) -> str:
    stages = [stage for stage in state.stages if stage.resampled]
    ended = [track for stage in stages for track in findings.ended_in(state, stage)]
    if not ended:
        return ""
    replaced = "was replaced by a copy of a better one" if len(ended) == 1 else "were replaced by copies of better ones"
    return f"In {formats.counted(len(stages), 'resampling')}, {len(ended)} {_fault_of(ended)} and {replaced}."


def _fault_of(ended: Sequence[Track]) -> str:
    faults = set(map(_fault, ended))
    if len(faults) == 1:
        return faults.pop()
    return "broke a rule" if all(fault.startswith("broke") for fault in faults) else "fell behind"


def _fault(track: Track) -> str:
    if track.phase in ("failed", "dropped"):
        return "failed" if track.phase == "failed" else "fell behind"
    factors = (entry for entry in reversed(track.entries) if isinstance(entry, FactorScored))
    if broken := next((factor for factor in factors if factor.score == -math.inf), None):
        return "broke a rule" if broken.label in ("", "factor") else f"broke the rule “{broken.label}”"
    return "fell behind"


def _outcome(state: RunState) -> str:
    report, answers, count = state.report, findings.answers(state), _counted(state, len(state.tracks))
    assert report
    if not answers:
        return f"None of the {count} gave an answer." if len(state.tracks) > 1 else "There is no answer."
    if report.reading == "solution":
        return f"Particle #{answers[0].particles[0]} found a solution, so the run stopped."
    if report.all_differ:
        return f"{sum(answer.count for answer in answers)} of {count} made it to the end."
    leader, name = answers[0], findings.name_of(answers[0], state)
    share = f", which has {formats.probability(leader)} of the weight" if report.reading == "posterior" else ""
    return f"{leader.count} of {count} gave answer {name}{share}."
