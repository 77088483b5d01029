"""Each line of the list is a module of a released library, and then the public names that it defined."""

import importlib
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ppdl.events import types
from tests.conftest import TESTS

RELEASED = [line.split() for line in (TESTS / "released_names.txt").read_text().splitlines()]
PUBLIC = ("ppdl", "ppdl.inference", "ppdl.scorers", "ppdl.scorers.rocq", "ppdl.events")


def test_every_released_name_can_still_be_imported():
    gone = [(m, name) for m, *names in RELEASED for name in names if not hasattr(importlib.import_module(m), name)]
    assert RELEASED and gone == []


@pytest.mark.parametrize(
    "statement",
    [
        "from ppdl.models.judge import judge, reward",
        "from ppdl.evaluation.graders import *; exact, grader_named",
        "from ppdl.models import connections, recording; recording.Recording()",
        "import ppdl.models.services; ppdl.models.services.Services",
        "from ppdl.evaluation.driver import Evaluation; from ppdl.evaluation.plan import Setting",
    ],
)
def test_an_old_path_works_as_the_first_import(statement):
    subprocess.run([sys.executable, "-W", "error", "-c", statement], check=True)


def test_an_old_path_leads_to_the_very_module_and_class():
    assert importlib.import_module("ppdl.models.stalls") is importlib.import_module("ppdl.models.services.stalls")
    assert pickle.loads(b"cppdl.commands\nStop\n.") is importlib.import_module("ppdl.basics.commands").Stop
    with pytest.raises(ImportError):
        from ppdl.models.judge import nothing  # noqa: F401


async def test_what_was_rebuilt_still_works_as_it_was_called(write):
    from ppdl.models.throttle import Capacity
    from ppdl.runs.bulletins import Board

    from ppdl.evaluation.plan import Setting
    from ppdl.evaluation.trial import Trial, run_trial
    from ppdl.runs.run import Run
    from ppdl.settings import Settings

    trial = Trial(0, 0, Settings(), (Setting("is", 2),), {}, frozenset())
    [cell] = await run_trial(trial, write("hello"), Capacity(1), [lambda event: None])
    run, board = Run(Path("main.pdl"), Settings(), capacity=Capacity(1)), Board(Settings())
    run.post_to(board.note)
    await run.execute()
    assert cell.values == (board.report_so_far("finished").best,) == ("hello",)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_manual_names_all_that_a_public_module_offers(name):
    module = importlib.import_module(name)
    manual = "".join((TESTS.parent / "docs" / "reference" / page).read_text() for page in ("python.md", "log.md"))
    assert [
        each for each in module.__all__ if not hasattr(module, each) or not re.search(rf"`{each}[`(]", manual)
    ] == []


def test_every_event_is_offered():
    kinds = {name for name, kind in vars(types).items() if isinstance(kind, type) and issubclass(kind, types.Event)}
    assert kinds <= set(importlib.import_module("ppdl.events").__all__)


def program_in(path):
    from ppdl.language.library import Library
    from ppdl.language.source import Source

    library = Library(Source(path.name, path.read_text(), path.parent))
    return library, library.program(path)


@pytest.mark.parametrize(
    ("text", "may"),
    [
        ("${ rows | length }", False),
        ("lang: python\ncode: result = sorted(rows)", False),
        ("${ rows.pop() }", True),
        ("lang: python\ncode: rows[0] = 1", True),
        ("include: other.pdl", True),
        ("include: missing.pdl", True),
    ],
)
def test_the_retired_guess_never_misses_a_change(write, text, may):
    from ppdl.language.changes import may_change

    write("${ rows.append(1) }", "other.pdl")
    assert may_change(*program_in(write(text)), "rows") is may


def test_a_board_adds_up_the_retired_bulletins():
    from ppdl.runs.bulletins import Began, Board, Caveats, Failed, Finished, Moved, Spent

    from ppdl.errors import Problem
    from ppdl.report import Usage
    from ppdl.settings import Settings

    board = Board(Settings(particles=3))
    posted = [Began(), Finished(0, 0.0, 0, "a"), Finished(1, -1.0, 1, "b"), Moved((0, 1, 0), 0, 0.0)]
    posted += [Failed(Problem("no")), Spent(Usage(model_calls=2), Usage(), True, False), Caveats(warnings=("mind",))]
    for bulletin in posted:
        board.note(bulletin)
    report = board.report_so_far("stopped")
    assert {answer.value: round(answer.probability, 3) for answer in report.distribution} == {"a": 0.667, "b": 0.333}
    assert (report.usage.model_calls, report.warnings, len(report.errors)) == (2, ("mind",), 1)


async def test_the_retired_population_posts_its_ends(write, monkeypatch):
    from ppdl.runs.bulletins import Board, PostingPopulation

    from ppdl.runs import run
    from ppdl.settings import Settings

    board = Board(Settings(particles=2))

    def population(runtime, program, on_end, count, merger):
        return PostingPopulation(runtime, program, on_end, board.note, count, merger)

    monkeypatch.setattr(run, "Population", population)
    await run.Run(write("hello"), Settings(particles=2)).execute()
    assert board.report_so_far("finished").distribution[0].particles == (0, 1)
