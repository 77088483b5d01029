"""What to tell the user about a run that looks unhealthy."""

from ppdl.basics.codes import Code
from ppdl_tui.reports import formats
from ppdl_tui.reports.summaries import merge_advice
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState

_LONG_IN_CODE_SECONDS = 10
_COLLAPSED_ESS = 1.05
_ONLY_IN_A_REPORT: tuple[Code, ...] = ("dissent", "key-in-result", "other")
"""The last is what every warning in an old log is."""


def advice(state: RunState, seconds: float) -> list[str]:
    """The most pressing comes last."""
    # In a repair loop, equal counts of errors and a lineage that takes over are the normal course of things.
    signs, stuck = [] if state.repairs else [*_collapse(state), *_flat_factors(state)], _stuck(state, seconds)
    signs = [*filter(None, state.check_news.values()), *signs, *_same_replies(state)]
    if state.report:
        signs += merge_advice(state.report.distribution, state.settings.merges)
        signs += [each for each in state.report.warnings_coded(*_ONLY_IN_A_REPORT) if each not in state.advice.values()]
    return [*signs, *stuck, *state.advice.values()] if state.report else [*signs, *state.advice.values(), *stuck]


def _collapse(state: RunState) -> list[str]:
    if state.settings.particles < 3 or state.reading != "posterior" or state.steered:
        return []
    step = next((s.resampled.step for s in state.stages if s.resampled and s.resampled.ess < _COLLAPSED_ESS), None)
    report = state.report
    at_end = report and not report.partial and report.ess is not None and report.ess < _COLLAPSED_ESS
    if not step and not at_end:
        return []
    when = f"at resampling {step}" if step else "at the end"
    return [f"One particle held all the weight {when}: use more particles, or softer factors."]


def _flat_factors(state: RunState) -> list[str]:
    for at, score in state.same_scores.among(state.settings.particles):
        if isinstance(score, float | int):
            given = f"The factor at line {at.line} gives every particle {formats.score(score)}"
            return [f"{given}, so it favours none of them."]
    return []


def _same_replies(state: RunState) -> list[str]:
    if "a temperature of 0" in state.advice or "a fixed seed" in state.advice:
        return []
    places = state.same_replies.among(state.settings.particles)
    return [f"Every particle got the same reply at line {at.line}: is the temperature 0?" for at, _ in places][:1]


def _stuck(state: RunState, seconds: float) -> list[str]:
    if state.resamplings_ahead is not None or state.pace == "paused" or state.repairs:  # checks wait their turn
        return []
    if state.report and state.report.status != "interrupted":
        return []
    busy = (track for track in state.tracks if track.in_code and not findings.open_calls(track))
    track = min(busy, key=lambda track: track.since, default=None)
    if not track or not track.at:
        return []
    if state.report:
        return [f"The run was stopped while #{track.position} was in the code block at line {track.at.line}."]
    if seconds - track.since < _LONG_IN_CODE_SECONDS:
        return []
    waited = formats.clock(seconds - track.since)
    return [f"#{track.position} has been in the code block at line {track.at.line} for {waited}: does it ever end?"]
