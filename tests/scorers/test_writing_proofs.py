"""A file with proofs in it means what it did."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ppdl import PdlError
from ppdl.proving.open_file import OpenFile
from ppdl.scorers.rocq import load_theorem
from ppdl.scorers.rocq.refusals import refusals
from ppdl.scorers.rocq.sentences import sentences_of
from tests.app.cli.test_prove import found

ADDING = "Lemma a : forall n : nat, n + 0 = n.\nAdmitted.\n"


@pytest.fixture
def opened(write, prover):
    return lambda source: OpenFile(write(source, "T.v"), [], "auto")


def compiled(prover, *arguments):
    return subprocess.run([*prover.compiler, *arguments], capture_output=True, text=True, check=True).stdout


def test_imports_and_scopes_end_with_their_proof(opened, prover):
    file = opened(f"Definition double n := n + n + 1.\n{ADDING}Compute double 2.\nCompute 2 - 5.\n")
    found(file, 0, "Require Import Nat. Proof. From Coq Require Import ZArith Lia. Open Scope Z_scope. lia. Qed.")
    assert file.write() == [] and "Admitted" not in Path("T.v").read_text()
    assert compiled(prover, "T.v").split() == ["=", "5", ":", "nat", "=", "0", ":", "nat"]


def test_what_cannot_be_confined_is_left_out(opened):
    source = f"Class C := c : nat.\n#[export] Instance one : C := 1.\n{ADDING}Definition later : nat := c.\n"
    file = opened(source)
    found(file, 0, f"#[global] Instance two : C := 2.\n{ADDING.replace('Admitted.', 'auto. Qed.')}")
    with pytest.raises(PdlError, match="later would mean something else"):
        file.write()
    assert Path("T.v").read_text() == source


@pytest.mark.parametrize(
    ("opening", "kept"), [("", "All"), ("Proof using H.", "H"), ("Proof using (H) with auto.", "(H)")]
)
def test_a_lemma_keeps_the_type_that_it_had_after_its_section(opened, prover, opening, kept):
    section = "Section S.\nVariables n k : nat.\nHypothesis H : n > 0.\n"
    file = opened(f"{section}Lemma a : n + 0 = n.\n{opening}\nAdmitted.\nEnd S.\nCheck a.")
    before = compiled(prover, "T.v")
    found(file, 0, "Proof with auto. idtac... Qed.")
    assert (
        file.write() == [] and compiled(prover, "T.v") == before and kept in Path("T.v").read_text().split("Proof")[1]
    )


def test_every_admitted_goal_is_tried_or_named(opened):
    file = opened("""
        Require Import RelationClasses.
        Definition secret : nat. Admitted.
        Definition r (a b : nat) := a + secret = b + secret.
        #[export] Instance r_refl : Reflexive r | 3. Admitted.
        Definition easy : 1 = 1. Admitted.
        Goal True. Admitted.
        Program Definition p : {n : nat | n > 5} := 0. Admit Obligations.
        Lemma uses : r 1 1. Proof. reflexivity. Qed.
    """)
    assert [each.name for each in file.theorems] == ["r_refl", "easy"]
    assert [(each.name, each.line) for each in file.left] == [("secret", 2), ("Goal True", 6), ("Admit Obligations", 7)]
    found(file, 0, "Require Import Lia. Proof. intro. unfold r. lia. Qed.")
    found(file, 1, "Fixpoint f (n : nat) := 0. Definition easy : 1 = 1. reflexivity. Qed.")
    assert [(each.is_about, each.declares) for each in file.outcomes.values()] == [
        (("secret",), ()),
        ((), ("fixpoints",)),
    ]
    assert file.write() == [] and Path("T.v").read_text().count("Admitted") == 2


@pytest.mark.parametrize("project", ["", "-Q . Mine"])
def test_whatever_the_compiler_takes_in_the_folder(write, prover, project):
    write('Definition one := 1.\nInfix "+." := plus (at level 50).', "A.v")
    compiled(prover, *project.split(), "A.v")
    write(project, "_CoqProject" if project else "nothing")
    name = "Mine." * bool(project)
    source = f'Require Import {name}A. (* caf\xe9 *)\nDefinition two := 2.\nInfix "-." := minus (at level 50).\n'
    source += f"Time Lemma a : (one +. one) = {name}T.two -. 0.\nTimeout 9 Admitted.\n"
    Path("T.v").write_bytes(source.encode("latin-1"))
    file = OpenFile(Path("T.v"), [], "auto")
    found(file, 0, f"Proof. change (2 = {name}T.two -. 0). reflexivity. Qed.")
    assert file.write() == [] and Path("T.v").read_bytes().startswith(
        source.partition("\nTimeout")[0].encode("latin-1")
    )


def test_an_impredicative_project(write, prover):
    theorem = load_theorem("t", "", "Theorem t : 1 = 1.", project=write("-arg -impredicative-set", "_CoqProject"))
    assert (
        theorem.check("reflexivity. Qed.").passed
        and not theorem.check("Axiom a : 1 = 1. Theorem t : 1 = 1. exact a. Qed.").passed
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it is the real thing there")
def test_a_prover_that_ends_its_lines_as_on_windows(write, prover, monkeypatch):
    for name, real in (("coqtop", prover.repl), ("coqc", prover.compiler)):
        convert = "import os\nwhile said := os.read(0, 9999): os.write(1, said.replace(bytes([10]), bytes([13, 10])))"
        script = f'#!/bin/bash\nset -o pipefail\n{" ".join(real)} "$@" 2>&1 | {sys.executable} -c "{convert}"'
        write(script, f"bin/{name}").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    theorem = load_theorem("t", "Axiom a : 1 = 2.", "Theorem t : 1 = 2.")
    [flaw] = theorem.check("Proof. reflexivity. Qed.").errors
    assert theorem.check("Proof. exact a. Qed.").assumed == ("a",) and "\r" not in flaw.message + flaw.detail


@pytest.mark.parametrize("prefix", ["AllocLimit 9 Mw", "Time NewFlag 0x1", 'Whatever "a" Fail', "#[local] Timeout 5"])
def test_a_refused_command_is_found_after_any_control_prefix(prefix):
    assert [why for _, why in refusals(sentences_of(f'{prefix} Redirect "f" Check 1.'))]
    assert not list(refusals(sentences_of("Lemma Load (Redirect : nat) : Redirect = Redirect. destruct Redirect.")))
