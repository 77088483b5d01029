import contextlib
import gc
import gzip
from pathlib import Path

import pytest

import ppdl
from ppdl.inference import ALGORITHMS
from ppdl_tui.runs.launch import launch_of
from ppdl_tui.runs.open_runs import OpenRuns
from tests.conftest import wait_for

LEFT_OPEN = """
    lastOf:
    - code: |
        plain, PDL_SESSION.file = open("cycle", "w"), open("session", "w")
        def in_a_cycle():
            return plain
        result = [file.write("kept") for file in (plain, PDL_SESSION.file)]
    - {def: packed, code: 'import gzip; result = gzip.open("variable.gz", "wt")'}
    - code: result = packed.write("kept")
"""


@pytest.mark.parametrize("where", ["run", "workbench"])
def test_files_that_a_program_leaves_open_are_written(cli, write, where):
    if where == "run":
        cli("run", write(LEFT_OPEN), "-n", 1)
    else:
        with contextlib.closing(OpenRuns.running(launch_of(write(LEFT_OPEN), particles=1))) as runs:
            wait_for(lambda: runs.advance() and runs.panes[0].run.ended_at)
    assert Path("cycle").read_text() == Path("session").read_text() == "kept"
    assert gzip.decompress(Path("variable.gz").read_bytes()) == b"kept"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_lets_go_of_its_variables_without_the_garbage_collector(write, algorithm):
    program = """
        lastOf:
        - {model: m, input: hi, parameters: {mock_response: ho}}
        - {def: file, code: 'result = open("kept", "w")'}
        - factor: 0
        - code: result = file.write("kept")
    """
    gc.disable()
    try:
        ppdl.run(write(program), particles=1, algorithm=algorithm)
        wait_for(lambda: Path("kept").read_text() == "kept")
    finally:
        gc.enable()
