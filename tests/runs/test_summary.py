"""A report that is rescued from a run's events is the one that the run would have given."""

import pytest

from ppdl.events import RunFinished
from ppdl.runs.run import Run
from ppdl.runs.summary import Summary
from ppdl.settings import ALGORITHMS, Settings
from ppdl_tui.state.run import RunState

PROGRAM = """
    lastOf:
    - {def: steps, data: "${ pdl_rng.randrange(5) }"}
    - repeat:
        lastOf:
        - {model: m, input: hi, parameters: {mock_response: ho}, def: reply}
        - factor: ${ -pdl_rng.random() * (reply | length) / 4 }
      maxIterations: ${ steps }
    - {data: "${ 1 / (steps - 2) }", fallback: 0}
    - ${ 12 // (steps - 1) } ${ ["a", "A", api_key, other_api_key] | random }
"""
KEYS = {"api_key": "sk-0123456789abcdef", "other_api_key": "sk-fedcba9876543210"}


@pytest.mark.parametrize("options", [{}, {"more": (7, 5)}, {"merge": "text"}, {"ess_threshold": 0.9}], ids=str)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
async def test_the_events_of_a_run_add_up_to_its_report(write, algorithm, options):
    settings = Settings(algorithm, 30, seed=4, data=KEYS, **options)
    summary, state = Summary(settings), RunState()
    run = Run(write(PROGRAM), settings, [lambda event: isinstance(event, RunFinished) or state.apply(event)])
    run.post_to(lambda event: isinstance(event, RunFinished) or summary.note(event))
    report = await run.execute()
    assert len(report.distribution) > 1 and report.errors and report.absorbed
    for rescued in (summary.report_so_far("finished"), state.report_so_far("finished")):
        assert rescued.ancestry == report.ancestry
        assert _rounded(rescued.to_json()) == _rounded(report.to_json() | {"partial": True, "log_evidence": None})


def _rounded(value):
    if isinstance(value, dict):
        return {name: _rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_rounded, value))
    return round(value, 5) if isinstance(value, float) else value
