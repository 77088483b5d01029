"""The manual is followed as a reader would, off a terminal, and what it shows is what happens."""

import asyncio
import json
import re
import shlex
from pathlib import Path

import pytest

import ppdl
from ppdl.events.log import HEADER
from ppdl.events.types import Event
from ppdl.language import grammar
from ppdl_tui.cli.main import command
from ppdl_tui.preferences.keymap import read_keymap
from ppdl_tui.preferences.themes import read_palette
from scripts import manual
from scripts.manual.following import follow
from scripts.manual.generated import with_generated_parts
from tests.app.driving import edit, final_screen, live, see

PAGES = {path.relative_to(manual.ROOT).as_posix(): path.read_text(encoding="utf-8") for path in manual.PAGES}
FOLLOWED = [name for name, page in PAGES.items() if re.search(r"```(sh|console|pycon)\n", page)]


def blocks(language, *names):
    """Those that are not saved as files."""
    pattern = rf"(?<!`:\n\n)^```{language}\n(.*?)^```"
    return [block for name in names or PAGES for block in re.findall(pattern, PAGES[name], re.DOTALL | re.MULTILINE)]


def saved(name, page):
    return re.search(rf"`{name}`:\n\n```\w+\n(.*?)```", PAGES[page], re.DOTALL)[1]


def wrong_steps(page):
    steps = follow(page, Path.cwd())
    return [f"{step.command} gave {step.status}:\n{step.printed}" for step in steps if not step.is_as_shown]


@pytest.mark.long
@pytest.mark.timeout(400)
@pytest.mark.parametrize("name", [name for name in FOLLOWED if name != "docs/tutorial.md"])
def test_a_page_can_be_followed(write, serve, request, name):
    if re.search(r"ppdl-tui prove|prover\.pdl", PAGES[name]):
        request.getfixturevalue("prover")
    serve(lambda body: "101")
    assert not "\n".join(wrong_steps(PAGES[name]))


@pytest.mark.long
async def test_the_tutorial(write, cli):
    assert await asyncio.to_thread(wrong_steps, PAGES["docs/tutorial.md"]) == []
    assert len(json.loads(cli("run", "word.pdl", "--json").stdout)["distribution"][0]["value"]) == 4
    evaluation = json.loads(cli("open", "word-words.eval", "--json").stdout)
    assert evaluation["rows"][-1]["accuracy"] > evaluation["rows"][0]["accuracy"] and not evaluation["scripted"]
    async with live("word.pdl", seed=None) as (pane, pilot):
        await final_screen(pane, pilot)
        edit("word.pdl", "-3", "-1")
        await see(pilot, "20 calls reused, 0 paid")


@pytest.mark.parametrize(
    ("page", "is_right"),
    [
        ("`a.txt`:\n\n```text\n1\n2\n3\n```\n```console\n$ cat a.txt\n…\n3\n```", True),
        ("```console\n$ echo 1\n2\n```", False),
        ("```console\n$ seq 3\n…\n2\n```", False),
        ("```console\n$ echo 1; false\n1\n```", False),
        ("<!-- varies -->\n```console\n$ echo 1\n2\n```", True),
        ("<!-- varies -->\n```console\n$ false\n2\n```", False),
        ("```sh\nfalse | true\n```", False),
        ("```pycon\n>>> 1 + 1\n3\n```", False),
    ],
)
def test_following_a_page_finds_what_is_wrong_in_it(write, page, is_right):
    assert (wrong_steps(page) == []) == is_right


@pytest.mark.parametrize("name", PAGES)
def test_the_generated_parts_are_current(name):
    assert with_generated_parts(PAGES[name]) == PAGES[name], "run `make manual`"


def test_every_command_that_has_options_has_its_table():
    tabled = re.findall(r"generated: options (\w+)", PAGES["docs/reference/command-line.md"])
    with_options = [name for name in command.list_commands(None) if len(command.get_command(None, name).params) > 2]
    assert set(with_options) - set(tabled) == {"workbench"}


@pytest.mark.parametrize("program", [each for each in blocks("yaml") if "# → " in each], ids=lambda text: text[:20])
def test_a_program_gives_the_result_shown(run, program):
    assert run(program).best == json.loads(program.rpartition("# → ")[2])


def test_the_other_programs_are_well_formed(write, cli):
    pages = [re.sub(r"<!-- generated.*?<!-- end -->", "", page, flags=re.DOTALL) for page in PAGES.values()]
    programs = [each for each in blocks("yaml") if "# → " not in each and any(each in page for page in pages)]
    write(saved("weather.py", "docs/reference/agents.md"), "weather.py")
    done = cli("check", *(write(program, f"{number}.pdl") for number, program in enumerate(programs)))
    assert len(programs) > 5 and done.returncode == 0, done.stdout + done.stderr


def test_the_commands_that_need_a_readers_own_files_are_well_formed():
    lines = "".join(blocks("shell")).replace("\\\n", " ").replace("$OPTIONS", "").splitlines()
    shown = [shlex.split(line.removesuffix("&"), comments=True)[1:] for line in lines if line.startswith("ppdl-tui ")]
    assert len(shown) > 10
    for arguments in shown:
        name, *rest = arguments if arguments[0] in command.list_commands(None) else ["workbench", *arguments]
        command.get_command(None, name).make_context(name, rest)
        assert all((manual.ROOT / each).is_file() for each in rest if each.startswith("examples/"))


def test_the_readmes_program_rules_out_what_is_no_prime(run, serve):
    replies = iter(["111\n", "101\n", "111"])
    serve(lambda body: next(replies))
    report = run(saved("prime.pdl", "README.md"), particles=3)
    assert [(answer.value, answer.probability) for answer in report.distribution] == [(101, 1)]


def test_the_loop_that_keeps_only_its_last_attempt(run, serve):
    replies = iter(f"```\nx = {number}\n```" for number in range(9))
    server = serve(lambda body: next(replies))
    [program] = blocks("yaml", "docs/reference/checkers.md")
    report = run(program, data={"llm": "openai/m", "task": "Set x.", "tests": ["x == 3"]})
    [message] = server.requests[-1]["messages"]
    assert (report.best, re.findall(r"x = \d", message["content"])) == ("x = 3\n", ["x = 2"])
    assert "got 2, not 3" in message["content"]


def test_the_keys_and_the_theme_that_it_shows_work(write):
    page = "docs/reference/workbench.md"
    assert read_keymap(write(saved("keys.yaml", page), "keys.yaml")).key_of("pause") == "p"
    assert len(read_palette(write(saved("themes/mine.yaml", page), "mine.yaml")).lineages) == 3


def test_every_field_and_event_is_described():
    fields = {name for form in grammar.BLOCKS.values() for name in form.fields}
    assert {name for name in fields if not re.search(rf"`{name}\b", PAGES["docs/reference/language.md"])} == {"kind"}
    kinds = [kind for kind in vars(ppdl.events.types).values() if isinstance(kind, type) and issubclass(kind, Event)]
    assert [kind for kind in kinds if f"`{kind.__name__}`" not in PAGES["docs/reference/log.md"]] == []
    assert HEADER in PAGES["docs/reference/log.md"]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[name]):
        text = ((manual.ROOT / name).parent / target).read_text(encoding="utf-8") if target else PAGES[name]
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if f"]({name})" not in PAGES["README.md"]] == ["README.md"]


@pytest.mark.parametrize("name", ["docs/architecture.md", "docs/reference/log.md", "docs/how-it-works/calls.md"])
def test_the_source_files_that_it_names_exist(name):
    packages = ("engine", "ppdl_tui", "scripts")
    sources = [path.as_posix() for package in packages for path in (manual.ROOT / package).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", PAGES[name])
    assert named and [each for each in named if not any(source.endswith(f"/{each}") for source in sources)] == []
