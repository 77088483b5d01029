import contextlib
import gc
import gzip
import json
import subprocess
import sys
import threading
import time
import zipfile
from pathlib import Path

import pytest

import ppdl
from benchmarks.measuring import on_a_terminal
from ppdl.events import read_log
from ppdl.inference import ALGORITHMS
from ppdl.machine.python.pool import Pool
from ppdl_tui.runs.launch import launch_of
from ppdl_tui.runs.open_runs import OpenRuns
from tests.conftest import wait_for

pytestmark = pytest.mark.long

LEFT_OPEN = """
    lastOf:
    - def: in_a_cycle
      code: |
        import csv, gzip, zipfile
        name = f"{pdl_particle_id}-"
        plain, table = open(name + "cycle", "w"), csv.writer(open(name + "table", "w"), lineterminator="")
        archive, packed = zipfile.ZipFile(name + "cycle.zip", "w"), gzip.open(name + "cycle.gz", "wt")
        setattr(PDL_SESSION, name, session := open(name + "session", "w"))
        plain.write("kept"), table.writerow(["kept"]), archive.writestr("a", "kept"), packed.write("kept")
        session.write("kept")
        def result(): pass
    - code: |
        import gc, gzip, helper
        def in_a_cycle(): pass
        forgotten = gzip.open(f"{pdl_particle_id}-forgotten.gz", "wt")
        result = forgotten.write("kept")
    - {def: packed, code: 'import gzip; result = gzip.open(f"{pdl_particle_id}-variable.gz", "wt")'}
    - code: result = packed.write("kept")
    - {data: '${ 1 / 0 }', fallback: 0}
    - factor: ${ -9 * pdl_particle_id }
    - ${ pdl_rng.random() < 1 and pdl_particle_id == 0 }
"""
HELPER = """
    import gzip
    packed = gzip.open("0-module.gz", "wt")
    packed.write("kept")
    def in_a_cycle(): pass
"""


@pytest.mark.parametrize("options", [{}, {"stop_when": "result"}], ids=str)
@pytest.mark.parametrize("where", ["run", "eval", "workbench", "python"])
def test_files_that_a_program_leaves_open_are_written(cli, write, where, options):
    program, _ = write(LEFT_OPEN), write(HELPER, "helper.py")
    write(json.dumps({"particles": 3, **options}), "main.run.yaml")
    if where == "run":
        cli("run", program)
    elif where == "eval":
        cli("eval", program, write('{"answer": true}', "rows.jsonl"), "--algo", "is")
    elif where == "python":
        subprocess.run([sys.executable, "-c", "import ppdl; ppdl.run('main.pdl')"], check=True)
    else:
        with contextlib.closing(OpenRuns.running(launch_of(program))) as runs:
            wait_for(lambda: runs.advance() and runs.panes[0].state.report)
    assert [Path(f"0-{name}").read_text() for name in ("cycle", "table", "session")] == ["kept"] * 3
    for name in ("cycle", "forgotten", "variable", "module"):
        assert gzip.decompress(Path(f"0-{name}.gz").read_bytes()) == b"kept"
    assert zipfile.Path("0-cycle.zip", "a").read_text() == "kept"


def test_a_block_that_is_collected_during_the_run_closes_its_files_in_order(run):
    program = """
        - code: |
            import gzip
            def in_a_cycle(): pass
            packed = gzip.open("out.gz", "wt")
            result = packed.write("kept")
        - code: import gc, gzip; gc.collect(); result = gzip.open("out.gz", "rt").read()
    """
    assert run(program).best == "kept"


@pytest.mark.parametrize("where", ["run", "workbench"])
def test_our_own_settings_do_not_reach_a_programs_commands(cli, write, monkeypatch, serve, where):
    ours = ("PYTHONHASHSEED", "TEXTUAL_FPS", "LITELLM_LOCAL_MODEL_COST_MAP")
    for name in ours:
        monkeypatch.delenv(name, raising=False)
    serve(lambda body: "ok")
    write("{transport: litellm, particles: 1}", "main.run.yaml")
    program = write("""
        - {def: reply, model: openai/m, input: hi}
        - code: import os, sys; result = [reply, sys.flags.hash_randomization, os.popen("env").read(), *os.environ]
    """)
    if where == "run":
        result = json.loads(cli("run", program, "--json").stdout)["distribution"][0]["value"]
    else:
        with on_a_terminal([Path(sys.executable).with_name("ppdl-tui"), program, "--log", "a.jsonl"]) as terminal:
            terminal.wait_for("✓ finished")
        result = read_log("a.jsonl")[-1].report.best
    assert result[:2] == ["ok", 0] and not any(name in str(result) for name in ours)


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
        assert Path("kept").read_text() == "kept"
    finally:
        gc.enable()


async def test_a_write_that_is_under_way_at_the_end_is_waited_for(monkeypatch):
    monkeypatch.setattr("ppdl.machine.python.pool._MOMENT_SECONDS", 30)
    pool, has_begun, written = Pool(), threading.Event(), []
    pool.run(lambda: (has_begun.set(), time.sleep(0.05), written.append("kept")))
    has_begun.wait()
    pool.close()
    assert written == ["kept"]
