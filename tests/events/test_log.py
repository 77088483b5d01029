import contextlib
import json
import math
from pathlib import Path

import pytest

from ppdl import PdlError
from ppdl.events.log import HEADER, VERSION, LogReader, LogWriter, read_log
from ppdl.events.types import CallFinished, Resampled, RunFinished

PROGRAM = """
    - {def: reply, model: m, input: hi, parameters: {mock_response: é}}
    - factor: ${ "-inf" if pdl_particle_id else 0 }
    - code: result = [reply, float("nan"), pdl_rng.random()]
"""


@pytest.fixture
def logged(run):
    events = []
    with contextlib.closing(LogWriter(Path("run.jsonl"), pytest.fail)) as log:
        run(PROGRAM, algorithm="smc", particles=2, listener=lambda event: (events.append(event), log(event)))
    return events


def test_a_log_is_strict_json_and_gives_back_the_events(logged):
    for line in Path("run.jsonl").read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)
    assert read_log("run.jsonl") == logged
    assert next(event for event in logged if isinstance(event, Resampled)).log_weights == (0, -math.inf)


def test_a_log_cut_off_in_a_line_is_read_up_to_there(logged):
    Path("run.jsonl").write_bytes(Path("run.jsonl").read_bytes()[:-20])
    assert read_log("run.jsonl") == logged[:-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hello\n", "not a run log"),
        ('{"format": "ppdl-run-log", "version": 99}\n', "version 99"),
        (HEADER + "\n{}\n", ":2:"),
    ],
)
def test_a_file_that_cannot_be_read_as_a_log_says_why(write, text, message):
    with pytest.raises(PdlError, match=message):
        read_log(write(text, "other.jsonl"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_costs_the_log_and_not_the_run(run):
    complaints = []
    assert run("done", listener=LogWriter(Path("/dev/full"), complaints.append)).best == "done"
    assert len(complaints) == 1


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_every_format_version_has_a_sample_that_opens_whole(version):
    sample = Path(__file__).with_name(f"version{version}.jsonl")
    header, *lines = sample.read_text().splitlines()
    assert (json.loads(header)["version"], len(read_log(sample))) == (version, len(lines))


def test_a_log_of_format_version_1_opens_whole():
    sample = Path(__file__).with_name("version1.jsonl")
    events = read_log(sample)
    assert len(events) == len(sample.read_text().splitlines()) - 1
    assert sum(isinstance(event, CallFinished) for event in events) == 15
    assert isinstance(events[-1], RunFinished)
    assert "3 * n * (n - 1)" in events[-1].report.best


def test_a_reader_can_pass_over_the_kinds_that_it_does_not_need(run, tmp_path):
    with contextlib.closing(LogWriter(log := tmp_path / "run.jsonl", pytest.fail)) as writer:
        run("{model: m, input: hi, parameters: {mock_response: ho}}", listener=writer)
    needed = (CallFinished, RunFinished)
    everything = read_log(log)
    assert list(LogReader(log).new_events(needed)) == [event for event in everything if isinstance(event, needed)]
    assert len(everything) > 2
