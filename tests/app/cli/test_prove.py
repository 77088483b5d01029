import contextlib
import json
import subprocess
from pathlib import Path

import pytest

from ppdl import PdlError
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.plan import Variant
from ppdl.proving.open_file import OpenFile
from ppdl.runs.defaults import settings_for
from ppdl_tui.app import Workbench
from ppdl_tui.runs.evaluation import Background
from ppdl_tui.runs.proving import Proving
from ppdl_tui.screens.proving import ProvingScreen
from ppdl_tui.system.folders import EXAMPLES
from tests.app.driving import see

MAIN = """From Mine Require Import Base.
Section S.
  Variable m : nat.
  Hypothesis big : m > 2.
  (* An easy one. *)
  Lemma easy (* really *) : m <> 0.
  Proof.
  Admitted.
End S.
Lemma wrong : 0 = 1. Admitted.
Lemma leaning : twice 1 = 3. Admitted.
"""


@pytest.fixture
def project(write, prover, monkeypatch):
    write("# paths\n-Q theories Mine\ntheories/Base.v", "_CoqProject")
    write("Definition twice n := n + n.\nLemma open : twice 1 = 3. Admitted.", "theories/Base.v")
    subprocess.run([*prover.compiler, "-Q", "theories", "Mine", "theories/Base.v"], check=True)
    return write(MAIN, "theories/Main.v")


def found(file, row, proof):
    file.judge(Cell(0, row, Variant("is", 1), "solved", values=(proof,), best=0))


def test_proofs_are_shown_as_a_diff_and_written_only_when_asked(project, cli):
    options = ("easy", "wrong", "-n", 16, "-d", "max_attempts: 1")
    shown = cli("prove", project, *options)
    assert (shown.returncode, project.read_text()) == (1, MAIN)
    assert "-  Admitted." in shown.stdout and "1 of 2 proved · scripted tactic sampler" in shown.stderr
    document = json.loads(cli("prove", project, *options, "--write", "--json").stdout)
    assert [each["state"] for each in document["theorems"]] == ["proved", "not found"]
    assert project.read_text().count("Admitted") == 2 and "Lemma easy (* really *) : m <> 0." in project.read_text()


def test_a_project_that_is_not_built_says_so(project, cli):
    Path("theories/Base.vo").unlink()
    done = cli("prove", project)
    assert done.returncode == 2 and "is not built" in done.stderr


def test_an_agents_word_is_not_taken(project, write, cli):
    agent = write("data: {proved: true, language: rocq, code: 'Axiom a : False. Lemma wrong : 0 = 1. case a. Qed.'}")
    [theorem] = json.loads(cli("prove", project, "wrong", "--program", agent, "--write", "--json").stdout)["theorems"]
    assert (theorem["state"], project.read_text()) == ("failed", MAIN)


def test_what_a_proof_rests_on_is_named_and_an_edit_is_never_overwritten(project):
    project.write_bytes(MAIN.replace("\n", "\r\n").encode())
    file = OpenFile(project, [], "auto")
    found(file, 2, "discriminate wrong. Qed.")
    assert file.still_assumed(2) == ["wrong"]
    found(file, 1, "discriminate open. Qed.")
    assert file.still_assumed(2) == ["Mine.Base.open"]
    assert file.write() == [] and b"\n" not in project.read_bytes().replace(b"\r\n", b"")
    project.write_text("(* mine *)")
    with pytest.raises(PdlError, match="edited meanwhile"):
        file.write()
    assert project.read_text() == "(* mine *)"


def test_a_proof_that_would_break_the_rest_of_the_file_is_left_out(project):
    file = OpenFile(project, [], "auto")
    found(file, 0, "intro e. rewrite e in big. inversion big. Qed.")
    found(file, 1, "Definition leaning := 0. Lemma wrong : 0 = 1. discriminate open. Qed.")
    assert file.write() == ["wrong"] and "inversion big" in project.read_text()


async def test_the_screen_lists_the_theorems_opens_their_particles_and_writes(project):
    file, agent = OpenFile(project, ["easy"], "auto"), EXAMPLES / "prover.pdl"
    plan = file.plan(agent, settings_for(agent, {"particles": 6}), Path("state"))
    with contextlib.closing(Background(plan)) as background:
        assert background.begins()
        async with Workbench(first=ProvingScreen(Proving(file, background, True))).run_test() as pilot:
            await see(pilot, "tactic sampler", "✓ proved", "-  Admitted.")
            await pilot.press("enter")
            await see(pilot, "SMC × 6")
            await pilot.press("escape", "W")
            await see(pilot, "which compiles")
    assert project.read_text().count("Admitted") == 2
