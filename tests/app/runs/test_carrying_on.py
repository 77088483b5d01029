import json
import os
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from ppdl.runs.earlier import read_earlier
from ppdl_tui.app import Workbench
from ppdl_tui.runs.history import saved_runs
from tests.app.driving import final_screen, live, see, until

TWO_CALLS = "lastOf: [Begin., {model: openai/m, def: first}, Go on., model: openai/m]"


@pytest.mark.long
async def test_opening_a_program_again_offers_its_last_run_before_anything_is_paid(write, numbered, cli):
    async with live(write(TWO_CALLS), seed=None, particles=2) as (pane, pilot):
        await final_screen(pane, pilot)
    async with live("main.pdl", offers_last=True, seed=None, particles=2) as (pane, pilot):
        await see(pilot, "carry on from the last run?")
        await until(lambda: pane.state.started)
        await pilot.press("enter")
        await see(pilot, "4 calls reused, 0 paid")
    report = json.loads(cli("run", "main.pdl", "-n", 2, "--reuse", "last", "--json").stdout)
    assert (report["reused"]["model_calls"], len(numbered.requests)) == (4, 4)
    assert "no saved run" in cli("run", write(TWO_CALLS, "other/main.pdl"), "--reuse", "last").stderr

    oldest, *others = saved_runs()[::-1]
    os.utime(oldest, (0, 0))
    assert cli("prune", "--older-than", 30, input="n\n").returncode and oldest.exists()
    cli("prune", "--older-than", 30, input="y\n")
    assert saved_runs()[::-1] == others
    cli("prune", "--max-size", 0, "--yes")
    assert not saved_runs()


async def test_what_if_goes_on_from_an_edited_reply_that_is_never_a_sample(write, numbered, monkeypatch):
    editor = write("import sys; open(sys.argv[-1], 'w').write('mine\\n')", "editor.py")
    monkeypatch.setenv("VISUAL", f"{sys.executable} {editor}")
    async with live(write(TWO_CALLS), algorithm="is", particles=2) as (pane, pilot):
        await final_screen(pane, pilot)
        await pilot.press("enter", "E", "enter")
        await see(pilot, "steered is × 2")
        steered = pilot.app.runs.panes[1]
        await until(lambda: steered.state.report)
    assert (steered.state.report.steered, steered.state.report.log_evidence) == (True, None)
    assert [body["messages"][1]["content"] for body in numbered.requests[4:]] == ["mine"]
    own, edited = (read_earlier(each.run.log).replies for each in (pane, steered))
    assert all(edited[key] == own[key] for key in own.keys() & edited.keys())


async def test_the_settings_offer_the_models_that_can_be_reached(write, monkeypatch):
    class Ollama(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path == "/api/tags" else 404)
            self.end_headers()
            self.wfile.write(b'{"models": [{"name": "tiny:1b"}]}')

    with HTTPServer(("127.0.0.1", 0), Ollama) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        monkeypatch.setenv("OLLAMA_API_BASE", f"http://127.0.0.1:{server.server_port}")
        async with live(write("hello")) as (pane, pilot):
            await pilot.press("S", "ctrl+o")
            await see(pilot, "ollama_chat/tiny:1b", "set ANTHROPIC_API_KEY")
            await pilot.press("enter", "enter")
            assert pane.launch.settings.model == "ollama_chat/tiny:1b"


async def test_the_picker_is_filtered(write):
    write("description: About otters\ntext: a", "mine.pdl")
    async with Workbench().run_test() as pilot:
        await see(pilot, "coin.pdl")
        await pilot.press("/", *"OTTER", "enter")
        assert "coin.pdl" not in await see(pilot, "filtered by: OTTER", "mine.pdl")
