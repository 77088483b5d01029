"""What follows from run state: weights, answers, errors, and where the particles are."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Concatenate, ParamSpec, TypeVar, cast

from ppdl.events.types import Resampled
from ppdl.inference.weights import effective_sample_size, normalised
from ppdl.report import Answer, Failure
from ppdl_tui.reports.formats import answer_name, in_doubt
from ppdl_tui.reports.summaries import field_rows, shown_answers
from ppdl_tui.state.run import RunState
from ppdl_tui.state.tracks import Call, Stage, Track

P = ParamSpec("P")
T = TypeVar("T")

# A long loop must not make every repaint slow.
_RECENT_ENTRIES = 200


def _until_next_event(find: Callable[Concatenate[RunState, P], T]) -> Callable[Concatenate[RunState, P], T]:
    """For what goes through all particles: a key press repaints a run that has not changed."""

    def remembered(state: RunState, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        if (key := (find, *arguments, *keywords.items())) not in state.worked_out:
            state.worked_out[key] = find(state, *arguments, **keywords)
        return cast(T, state.worked_out[key])

    return remembered


def shares(log_weights: Sequence[float]) -> list[float]:
    found = normalised(log_weights)
    if len(log_weights) - log_weights.count(-math.inf) < 2:
        return found
    pairs = zip(found, log_weights, strict=True)
    return [share if 0 < share < 1 or weight == -math.inf else in_doubt(share) for share, weight in pairs]


def shares_at(event: Resampled) -> list[float]:
    """Among those that took part."""
    among = set(event.among or range(len(event.log_weights)))
    return shares([weight if place in among else -math.inf for place, weight in enumerate(event.log_weights)])


@_until_next_event
def current_shares(state: RunState) -> list[float]:
    return shares([track.log_weight for track in state.tracks])


@_until_next_event
def current_ess(state: RunState) -> float | None:
    if state.report:
        return state.report.ess
    return effective_sample_size([track.log_weight for track in state.tracks]) if state.tracks else None


@_until_next_event
def answers(state: RunState) -> list[Answer]:
    """The report's distribution, or until there is one, that of the particles that have finished."""
    # Ways to merge that take time, calls or the user's code are left to the end of the run.
    found = state.report or state.conclusion(state.groups_by(state.quick_merge))
    return shown_answers(found)


@_until_next_event
def fields(state: RunState) -> list[tuple[str, str, str]]:
    found = answers(state)
    return field_rows(state.report.fields if state.report else state.fields_in(found), found)


def name_of(answer: Answer, state: RunState) -> str:
    return next((answer_name(track.answer) for track in state.tracks_of(answer) if track.answer is not None), "")


def most_telling_first(state: RunState) -> Sequence[int]:
    """Positions: the heaviest particle of each answer, then that of each lineage, and then the rest."""
    heaviest = sorted(state.tracks, key=lambda track: -track.log_weight)
    of_answers = [max(answer.particles, key=lambda p: state.tracks[p].log_weight) for answer in answers(state)]
    families = Counter(track.lineage for track in heaviest if track.log_weight > -math.inf)
    firsts = {track.lineage: track.position for track in reversed(heaviest)}
    of_lineages = [firsts[lineage] for lineage, _ in families.most_common()]
    order = list(dict.fromkeys([*of_answers, *of_lineages, *(track.position for track in heaviest)]))
    return range(len(order)) if order == sorted(order) else order


def outvoting(found: Sequence[Answer]) -> Answer | None:
    """The answer that a vote would pick, if more particles gave it than gave the most probable one."""
    popular = max(found, key=lambda answer: (answer.count, -min(answer.particles)), default=None)
    return popular if popular and popular.count > found[0].count else None


def failures(state: RunState) -> list[Failure]:
    if state.report:
        return list(state.report.errors)
    return [Failure(problem, count) for problem, count in state.errors.most_common()]


def open_calls(track: Track) -> list[Call]:
    return [entry for entry in track.entries[-_RECENT_ENTRIES:] if isinstance(entry, Call) and entry.open]


@_until_next_event
def particles_by_line(state: RunState, file: str) -> Counter[int]:
    # A particle runs ahead of its calls, but the call is what it is spending its time on.
    started = ((track, call.started.position) for call, track in reversed(state.open_calls.values()))
    calling = {track: position for track, position in started if position.file == file}
    places = (calling.get(track, track.at) for track in state.tracks if track.phase in ("running", "waiting"))
    return Counter(at.line for at in places if at and at.file == file)


def fate(state: RunState, track: Track) -> Resampled | None:
    """The resampling that ended a particle, if one did."""
    event = state.stages[track.step].resampled
    return event if event and event.ancestors[track.position : track.position + 1] != (track.position,) else None


def latest(state: RunState, track: Track) -> Track:
    """The same particle as it is now, or as it was when it ended."""
    while track.step + 1 < len(state.stages) and not fate(state, track):
        track = state.stages[track.step + 1].tracks[track.position]
    return track


def ended_in(state: RunState, stage: Stage) -> list[Track]:
    return [track for track in stage.tracks if fate(state, track)]
