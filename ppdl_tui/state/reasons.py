"""Why an answer stands where it does: what each factor gave it and its nearest rival, and where the two part."""

import math
from collections import defaultdict

from ppdl.basics.notes import result_text
from ppdl.events.types import FactorScored
from ppdl.report import Answer
from ppdl_tui.reports import formats
from ppdl_tui.state import findings
from ppdl_tui.state.run import RunState
from ppdl_tui.state.story import GAP, Passage, between_stories, story, why_it_ended
from ppdl_tui.state.tracks import Track


def reasons(state: RunState, answer: Answer) -> list[Passage]:
    """The rival of the leader is the runner-up, and that of any other answer the leader."""
    own, name = state.tracks_of(answer), findings.name_of(answer, state)
    rival = next((other for other in findings.answers(state) if other.particles != answer.particles), None)
    passages = _heading(name, answer)
    if rival:
        others, other_name = state.tracks_of(rival), findings.name_of(rival, state)
        passages += _heading(other_name, rival)
    elif lost := _closest_loser(state):
        others, other_name = [lost], f"#{lost.position}"
        closest = f"The closest was {other_name}. {why_it_ended(state, lost)}"
        passages.append(Passage("fact", f"No other answer is left. {closest}"))
    else:
        return [*passages, Passage("fact", "It has no rival: every particle that has finished gave this answer.")]
    passages += [GAP, Passage("rule", "what each factor added, on average"), *_table(own, others, name, other_name)]
    first, second = (max(tracks, key=lambda track: track.log_weight) for tracks in (own, others))
    shared = sum(one is other for one, other in zip(first.ancestry(), second.ancestry(), strict=False))
    when = f"They are one particle until resampling {shared}." if shared else "They have no ancestor in common."
    parting = f"where #{first.position} (+) and #{second.position} (-) part"
    passages += [GAP, Passage("rule", parting), Passage("fact", when)]
    return passages + between_stories(story(state, second), story(state, first))


def _heading(name: str, answer: Answer) -> list[Passage]:
    figures = f"{formats.probability(answer)} · {formats.counted(answer.count, 'particle')}"
    ending = [row[-200:] for row in result_text(answer.value).split("\n") if row.strip()][-3:]
    return [Passage("title", f"{name}  {figures}"), Passage("prose", "\n".join(ending), 1)]


def _closest_loser(state: RunState) -> Track | None:
    ruled_out = [track for track in state.tracks if track.phase in ("ruled out", "dropped")]
    lost = [*(track for stage in state.stages for track in findings.ended_in(state, stage)), *ruled_out]
    return max(lost, key=lambda track: (track.step, track.total), default=None)


def _table(own: list[Track], others: list[Track], name: str, other_name: str) -> list[Passage]:
    ours, theirs = _mean_scores(own), _mean_scores(others)
    if not (factors := sorted({*ours, *theirs})):
        return [Passage("fact", "No factor was scored, so the count of particles decides.")]
    rows: list[tuple[str, ...]] = [("factor", name, other_name, "lead")]
    pairs = [
        (f"{label}, line {number}"[:40], ours.get((number, label), 0.0), theirs.get((number, label), 0.0))
        for number, label in factors
    ]
    pairs.append(("all factors", sum(ours.values()), sum(theirs.values())))
    rows += [(label, *map(formats.score, (a, b)), f"{0 if a == b else a - b:+.2f}") for label, a, b in pairs]
    width = max(len(row[0]) for row in rows)
    texts = (row[0].ljust(width) + "".join(cell.rjust(10) for cell in row[1:]) for row in rows)
    return [Passage("score" if number else "fact", text) for number, text in enumerate(texts)]


def _mean_scores(tracks: list[Track]) -> dict[tuple[int, str], float]:
    """Over the whole ancestry of each, by its weight."""
    weights = findings.shares([track.log_weight if track.log_weight > -math.inf else 0.0 for track in tracks])
    means: dict[tuple[int, str], float] = defaultdict(float)
    for track, weight in zip(tracks, weights, strict=True):
        for entry in track.history():
            if isinstance(entry, FactorScored):
                means[entry.position.line, entry.label] += weight * entry.score
    return means
