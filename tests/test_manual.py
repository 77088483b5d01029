"""The commands and programs that the manual shows are run as they stand, off a terminal."""

import asyncio
import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import click
import pytest

import ppdl
from ppdl.events.log import HEADER
from ppdl.events.types import Event
from ppdl_tui.cli.main import command
from ppdl_tui.preferences.actions import ACTIONS
from ppdl_tui.preferences.keymap import read_keymap
from ppdl_tui.preferences.themes import read_palette
from ppdl_tui.system import folders
from tests.app.driving import edit, final_screen, live, see
from tests.conftest import TESTS
from tests.loopback import Served

ROOT = TESTS.parent
PAGES = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page], re.DOTALL)


def commands_in(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if re.match(r"(\.venv/bin/)?ppdl-tui ", line)]


@pytest.fixture
def clone(write, request):
    shutil.copytree(folders.EXAMPLES, "examples")
    return lambda text: request.getfixturevalue("prover") if re.search("prover|rocq", str(text)) else None


def test_the_loop_that_keeps_only_its_last_attempt(run, serve):
    replies = iter(f"```\nx = {number}\n```" for number in range(9))
    server = serve(lambda body: next(replies))
    report = run(blocks("repair.md", "yaml")[0], data={"llm": "openai/m", "task": "Set x.", "tests": ["x == 3"]})
    [message] = server.requests[-1]["messages"]
    assert (report.best, re.findall(r"x = \d", message["content"])) == ("x = 3\n", ["x = 2"])
    assert "got 2, not 3" in message["content"]


@pytest.mark.long
async def test_the_tutorial(write, cli):
    for name, text, shell in re.findall(
        r"`(\S+)`:\n\n```\w+\n(.*?)```|```sh\n(.*?)```", PAGES["tutorial.md"], re.DOTALL
    ):
        if name:
            write(text, name)
        for arguments in commands_in(shell):
            done = await asyncio.to_thread(cli, *arguments, "--json")
            document = json.loads(done.stdout)
            assert done.returncode == 0, done.stderr
            if length := re.search(r"# a word of (\d+) letters leads", shell):
                assert len(document["distribution"][0]["value"]) == int(length[1])
    assert document["rows"][-1]["accuracy"] > document["rows"][0]["accuracy"] and not document["scripted"]
    async with live("word.pdl", seed=None) as (pane, pilot):
        await final_screen(pane, pilot)
        edit("word.pdl", "-3", "-1")
        await see(pilot, "20 calls reused, 0 paid")


@pytest.mark.parametrize(
    "arguments",
    [each for page in sorted(PAGES) if page != "tutorial.md" for b in blocks(page, "sh") for each in commands_in(b)],
    ids=lambda arguments: " ".join(arguments[:3]),
)
@pytest.mark.long
def test_a_command_works(clone, cli, serve, arguments):
    clone(arguments)
    serve(lambda body: Served(p_true=0.9) if body.get("logprobs") else "```python\nx = 1\n```")
    done = cli(*arguments)
    assert done.returncode == 0 and "error" not in done.stderr, done.stderr


@pytest.mark.parametrize("page", ["evaluation.md", "repair.md"])
def test_a_command_for_data_that_we_do_not_ship_is_well_formed(page):
    shown = [arguments for block in blocks(page, "text") for arguments in commands_in(block)]
    assert shown
    for name, *arguments in shown:
        given = [argument for argument in arguments if argument != "$OPTIONS"]
        context = command.get_command(None, name).make_context(name, given)
        assert (ROOT / context.params["program"]).is_file()


@pytest.mark.parametrize(
    "code", [code for page in sorted(PAGES) for code in blocks(page, "python")], ids=lambda c: c[:40]
)
@pytest.mark.long
def test_python_runs(clone, write, capsys, code):
    clone(code)
    names = runpy.run_path(write(code, "shown.py"))
    if "greedy" in names:
        assert ppdl.run("examples/coin.pdl", algorithm=names["greedy"], particles=9).reading == "ranking"
    else:
        assert capsys.readouterr().out or "assert" in code


def test_the_keys_the_theme_and_the_scripted_model_that_it_shows_work(write, run):
    keys, theme = blocks("workbench.md", "yaml")
    assert read_keymap(write(keys, "keys.yaml")).key_of("pause") == "p"
    assert len(read_palette(write(theme, "mine.yaml")).lineages) == 3
    write(blocks("models.md", "yaml")[0], "m.yaml")
    assert run("{model: scripted/m.yaml, input: hi}").best == "I do not know."


def test_every_option_action_and_event_is_described():
    described = PAGES["command-line.md"] + PAGES["evaluation.md"] + PAGES["serving.md"]
    for name in command.list_commands(None):
        options = [each for each in command.get_command(None, name).params if isinstance(each, click.Option)]
        assert [
            option.opts for option in options if not re.search(rf"[`\[]({'|'.join(option.opts)})\b", described)
        ] == []
    assert [action.name for action in ACTIONS if f"`{action.name}`" not in PAGES["workbench.md"]] == []
    kinds = [
        kind.__name__ for kind in vars(ppdl.events.types).values() if isinstance(kind, type) and issubclass(kind, Event)
    ]
    assert [kind for kind in kinds if f"`{kind}`" not in PAGES["log.md"]] == ["Event", "ParticleEvent"]
    assert HEADER in PAGES["log.md"]


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT if page == "README.md" else ROOT / "docs") / (target or page)
        headings = re.findall(r"^#+ (.*)", Path(path).read_text(encoding="utf-8"), re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]


@pytest.mark.parametrize("page", ["architecture.md", "log.md"])
def test_the_source_files_that_it_names_exist(page):
    sources = [path.as_posix() for package in ("engine", "ppdl_tui") for path in (ROOT / package).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", PAGES[page])
    assert named and [name for name in named if not any(source.endswith(f"/{name}") for source in sources)] == []
