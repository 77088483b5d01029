import math

import pytest

from ppdl.errors import Problem
from ppdl.events import types as events
from ppdl.report import Report, Usage
from ppdl_tui.reports.formats import percent
from ppdl_tui.state import findings
from tests.app.driving import called, finished, fold, scored, started


def weights(state):
    return findings.shares([track.log_weight for track in state.tracks])


def resampled(ancestors, **fields):
    return events.Resampled(step=1, log_weights=(0.0,) * len(ancestors), ancestors=ancestors, ess=1, **fields)


def test_the_walk_through_scores_give_its_probabilities():
    scores = (-0.693147182, -15.443147216, -17.443147234, -14.943148186, -0.693147192)
    state = fold([started(5), *(scored(position, score) for position, score in enumerate(scores))])
    assert weights(state) == pytest.approx([0.499999729, 1.96e-7, 2.7e-8, 3.24e-7, 0.499999724], abs=1e-9)


def test_a_failed_particle_weighs_nothing():
    state = fold([started(), events.ParticleFailed(particle=1, step=0, problem=Problem("no"))])
    assert weights(state) == [0.5, 0, 0.5]


def test_no_weight_at_all_gives_no_answer():
    state = fold([started(2), finished(0, "a", 0, -math.inf), finished(1, "a", 0, -math.inf)])
    assert (weights(state), findings.answers(state), findings.current_ess(state)) == ([0, 0], [], 0)


def test_a_very_unequal_contest_is_not_shown_as_certain():
    state = fold([started(2), finished(0, "a", 0), finished(1, "b", 1, -5000)])
    assert [percent(share) for share in weights(state)] == [">99.99 %", "<0.01 %"]
    assert [percent(answer.probability) for answer in findings.answers(state)] == [">99.99 %", "<0.01 %"]


@pytest.mark.parametrize(("kept", "total"), [(False, 0), (True, -2)])
def test_a_copy_takes_its_ancestors_lineage_and_result(kept, total):
    state = fold([started(), scored(0, -9), finished(1, "a", 0, -2), resampled((1, 1, 2), scores_kept=kept)])
    copy = state.tracks[0]
    assert (copy.lineage, copy.copied_from, copy.phase, copy.total) == (1, 1, "finished", total)
    assert findings.answers(state)[0].particles == (0, 1)
    assert state.stages[0].tracks[0].entries == [scored(0, -9)]


def test_a_late_reply_goes_to_the_particle_that_asked():
    reply = events.Reply("late", Usage(1, 2, 3))
    state = fold([started(), called(1, 7), resampled((1, 1, 2)), events.CallFinished(call=7, reply=reply, key="")])
    assert state.stages[0].tracks[1].entries[0].text == "late"
    assert state.usage.tokens == 5


def test_a_retry_voids_what_was_streamed():
    retry = events.CallRetried(call=0, reason="busy", delay=1)
    streams = [events.CallStreamed(call=0, text=text) for text in ("old", "new")]
    assert fold([started(), called(0, 0), streams[0], retry, streams[1]]).tracks[0].entries[0].text == "new"


def test_positions_beyond_the_particle_count_appear():
    assert len(fold([started(2), finished(4, "a", 0)]).tracks) == 5


def test_the_vote_is_named_only_when_it_has_more_particles():
    tied = [started(), finished(0, "a", 0, -9), finished(1, "b", 1)]
    assert findings.outvoting(findings.answers(fold(tied))) is None
    assert findings.outvoting(findings.answers(fold([*tied, finished(2, "a", 0, -9)]))).value == "a"


def test_an_answer_keeps_its_letter_when_it_is_overtaken():
    early = [finished(number, f"a{number}", number, -9) for number in range(27)]
    state = fold([started(28), *early, finished(27, "b", 27)])
    assert [findings.name_of(answer, state) for answer in findings.answers(state)][:2] == ["AB", "A"]


def test_the_end_of_a_run_stops_what_was_running():
    end = events.RunFinished(report=Report("interrupted", "smc", 2, 1))
    state = fold([started(2), called(0, 0), finished(1, "a", 0), end])
    assert [track.phase for track in state.tracks] == ["stopped", "finished"]
    assert not state.tracks[0].entries[0].open
