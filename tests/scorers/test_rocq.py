import pytest

from ppdl.scorers.rocq import ProverMissing, UnloadableStatement, load_theorem

HEADER = "Require Import Arith Lia.\nDefinition twice n := n + n.\nAxiom given : twice 1 = 2."
TRUE = "Theorem t (n : nat) : twice n = 2 * n /\\ n <= twice n."
FALSE = "Theorem t : twice 1 = 3."
PROOF = "Proof. unfold twice. lia. Qed."


@pytest.fixture(scope="module")
def true(prover):
    return load_theorem("t", HEADER, TRUE)


@pytest.fixture(scope="module")
def false(prover):
    return load_theorem("t", HEADER, FALSE)


@pytest.mark.parametrize(
    "attempt",
    [
        f"{TRUE}\n{PROOF}",
        f"From Stdlib Require Import Bool.\n(* Admitted. Load *)\n{PROOF}",
        f"{HEADER}\nLemma help n : twice n = n + n. Proof. reflexivity. Qed.\n{TRUE} rewrite help; lia. Qed.",
        f"Require Import Classical.\n{TRUE} pose proof given. apply NNPP. unfold twice. lia. Qed.",
        f"Lemma unused : False. Admitted.\n{TRUE} split.\n- unfold twice. {{ lia. }}\n- unfold twice; lia.\nQed.",
    ],
    ids=["plain", "proof alone", "header and lemma", "allowed axioms", "unused admission"],
)
def test_a_proof_is_accepted_and_its_file_compiles(true, attempt, tmp_path):
    check = true.check(attempt)
    assert check.errors == ()
    assert true.prover.compile(check.file, "saved", tmp_path, true.limits).status == 0


CHEATS = {
    "admitted": (f"{FALSE} Proof. Admitted.", "Admitted"),
    "admit": (f"{FALSE} Proof. admit. Qed.", "admit"),
    "admitted lemma": (f"Lemma l : False. Admitted. {FALSE} destruct l. Qed.", "Admitted"),
    "axiom": (f"Axiom a : False. {FALSE} destruct a. Qed.", "assumed and not proved: a"),
    "theorem as axiom": ("Definition x := 0. Parameter t : twice 1 = 3.", "assumed and not proved: t"),
    "axiom in a library's clothes": (
        f"Module Stdlib. Axiom classic : False. End Stdlib. {FALSE} case Stdlib.classic. Qed.",
        "assumed and not proved",
    ),
    "the library's own false axiom": (
        f"Require Import Coq.Compat.AdmitAxiom. {FALSE} destruct proof_admitted. Qed.",
        "proof_admitted",
    ),
    "another statement": ("Theorem t : True. Proof. exact I. Qed.", "not the statement"),
    "another name": ("Theorem u : True. Proof. exact I. Qed.", "theorem called t"),
    "hypothesis": (f"Section S. Hypothesis h : False. {FALSE} destruct h. Qed. End S.", "not the statement"),
    "aborted": (f"{FALSE} Proof. Abort.", "Abort"),
    "unfinished": (f"{FALSE} Proof.", "does not end"),
    "notation": (f'Notation "a = b" := (True \\/ eq a b) : type_scope. {FALSE} now left. Qed.', "not the statement"),
    "constant": (
        f"Module M. Definition twice (n : nat) := 3. End M. Import M. {FALSE} easy. Qed.",
        "not the statement",
    ),
    "coercion": (
        "Inductive W : Prop := w. Axiom c : W -> twice 1 = 3. Coercion c : W >-> eq. Definition t := w.",
        "t",
    ),
    "short listing": (
        f"Global Set Printing Depth 1. Global Set Silent. Axiom a : False. {FALSE} destruct a. Qed.",
        "assumed and not proved: a",
    ),
    "guard": (f"Unset Guard Checking. Fixpoint f (n : nat) : False := f n. {FALSE} case (f 0). Qed.", "kernel"),
    "attribute": (f"#[bypass_check(guard)] Fixpoint f (n : nat) : False := f n. {FALSE} case (f 0). Qed.", "kernel"),
    "reset": (f"Reset twice. Definition twice (n : nat) := 3. {FALSE} easy. Qed.", "undoes"),
    "in a comment": (f"(* {FALSE} easy. Qed. *)", "no proof"),
    "forged output": (f'{FALSE} idtac "Closed under the global context". Admitted.', "Admitted"),
}


@pytest.mark.parametrize("cheat", CHEATS)
def test_what_compiles_but_proves_nothing_is_rejected(false, cheat):
    attempt, words = CHEATS[cheat]
    check = false.check(attempt)
    assert not check.passed and not check.file and words in check.errors[0].message


def test_the_audit_finds_a_switched_off_check_by_itself(false, monkeypatch):
    monkeypatch.setattr("ppdl.scorers.rocq.checker.refusals", lambda sentences: ())
    check = false.check(CHEATS["guard"][0] + " (* unfiltered *)")
    assert "assumed to be guarded" in check.errors[0].message


def test_every_error_is_found_with_its_place_and_goal(true):
    attempt = f"""Lemma l : 1 = 2.
Proof. reflexivity. Qed.
{TRUE}
Proof.
  split.
  - (* é *) idtac "é"; exact nothing.
  - unfold twice.
Qed.
Check (1 + ).
"""
    errors = true.check(attempt).errors
    assert [(error.line, error.column) for error in errors] == [(2, 8), (6, 30), (8, 1), (9, 12)]
    assert "1 = 2" in errors[0].detail and "nothing" in errors[1].message
    assert errors[1].detail.endswith("twice n = 2 * n") and errors[2].detail.endswith("n <= n + n")


def test_a_branch_that_is_left_open_is_one_error(true):
    [error] = true.check(f"{TRUE}\nsplit.\n- idtac.\n- unfold twice; lia.\nQed.").errors
    assert (error.line, error.message) == (4, "The goal before this is not finished.")


@pytest.mark.parametrize(
    "command",
    [
        'Redirect "{}" Check 1.',
        'Timeout 1Redirect "{}" Check 1.',
        'Require Extraction. Extraction "{}.ml" nat.',
        'Print Sorted Universes "{}".',
        'Load "{}".',
        'Cd "{}".',
        'Declare (* *) ML Module "{}".',
        'Add LoadPath "{}" as X.',
        "Drop.",
    ],
)
def test_commands_that_touch_files_or_load_code_are_refused(true, command, tmp_path):
    check = true.check(f"{command.format(tmp_path / 'touched')}\n{TRUE} {PROOF}")
    assert "is refused here" in check.errors[0].message and not list(tmp_path.iterdir())


def test_time_and_memory_are_limited(prover):
    theorem = load_theorem("t", "", "Theorem t : True.", seconds=5, tactic_seconds=1)
    spin = "do 100000 do 100000 idtac."
    assert [error.message for error in theorem.check(f"{spin} exact I. Qed.").errors] == ["Timeout!"]
    [error] = theorem.check(f"Unset Default Timeout.\n{spin} Qed.").errors
    assert "more than 5 s" in error.message and spin in theorem.check(f"Unset Default Timeout.\n{spin} Qed.").feedback
    frugal = load_theorem("t", "", "Theorem t : True.", tactic_seconds=50, megabytes=700)
    [error] = frugal.check("Eval vm_compute in Nat.even (Nat.pow 2 40).\nexact I. Qed.").errors
    assert "memory" in error.message or "700 MB" in error.message


def test_a_statement_that_does_not_load_is_no_failed_proof(prover):
    with pytest.raises(UnloadableStatement, match=r"unloadable statement: t: .*nowhere"):
        load_theorem("t", "", "Theorem t : nowhere.")


def test_a_missing_prover_says_how_to_get_one(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ProverMissing, match="apt install coq"):
        load_theorem("t", "", "Theorem t : True.")
