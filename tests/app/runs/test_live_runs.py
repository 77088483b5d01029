import re
import socket

import pytest

from tests.app.driving import final_screen, live, screen_text, see, until
from tests.conftest import RIGHT_CODE


async def only_error(program, **settings):
    async with live(program, **settings) as (pane, pilot):
        text = await final_screen(pane, pilot)
    (failure,) = pane.state.report.errors
    assert "✗ failed" in text and "Traceback" not in text
    assert text.count("✗ main.pdl:") == 1
    return failure.problem, text


async def test_broken_yaml_shows_one_message(write):
    problem, text = await only_error(write("text:\n- [one\n- two: 2: 3\n"))
    assert problem.message[:30] in text


async def test_an_undefined_name_shows_one_message(write):
    _, text = await only_error(write("defs: {topic: cats}\ntext: ${ topik }\n"))
    assert "topik" in text and 'did you mean "topic"?' in text


async def test_an_unreachable_provider_shows_one_message(write, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("OPENAI_API_BASE", f"http://127.0.0.1:{closed.getsockname()[1]}/v1")
        monkeypatch.setenv("OPENAI_API_KEY", "sk-loopback-0123456789")
        problem, text = await only_error(write("model: openai/test\ninput: hello\n"), particles=2)
    assert "openai/test" in problem.message
    assert problem.message[:30] in text


@pytest.mark.parametrize("algorithm", ["maj", "is", "smc"])
async def test_the_papers_program_runs_unchanged(paper, paper_server, algorithm):
    async with live(paper / "figure2.pdl", (160, 48), algorithm=algorithm, model="openai/test") as (pane, pilot):
        text = await final_screen(pane, pilot)
    report = pane.state.report
    assert (report.status, report.errors, report.best.strip()) == ("finished", (), RIGHT_CODE.strip())
    assert report.usage.model_calls == (10 if algorithm == "maj" else 11)
    assert re.search(r"100 % +\d+–100  ×5  def centered_hexagonal_number", text)
    assert "scripted" not in text


async def test_stop_and_run_again(write):
    program = write("{lang: python, code: 'import time; time.sleep(300)'}")
    async with live(program, particles=2, seed=None) as (pane, pilot):
        await until(lambda: "● running" in screen_text(pilot.app))
        footer = (await see(pilot, "s stop")).splitlines()[-1]
        await pilot.click(offset=(footer.index("stop"), 23))
        text = await final_screen(pane, pilot)
        assert "■ stopped" in text and "partial" in text and " s stop" not in text
        seed, log = pane.state.report.seed, pane.run.log
        write("edited")
        await pilot.press("r")
        assert re.search(r"100 % +\d+–100  ×2  edited", await final_screen(pane, pilot))
        assert pane.state.report.seed == seed and pane.run.log != log
