"""Particles edit copies of a folder, and only the leader's changes are written to it."""

import os
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest

import ppdl
from ppdl_tui.system.folders import EXAMPLES
from tests.workspace.conftest import everything_in, git

EDITS = r"""
    echo more >> a.txt; rm gone.txt; printf 'no end' > new.txt; chmod +x tool.sh; printf '\0\1' > logo.bin
    mkdir -p deep/er build __pycache__; touch deep/er/empty build/out __pycache__/x.pyc; ln -s a.txt link
    rm was_file; mkdir was_file; echo in > was_file/in; rm -r was_folder; echo flat > was_folder
    printf 'one\r\nTWO\r\n' > windows.txt
"""


@pytest.mark.parametrize("kind", ["repository", "plain folder", "worktree", "part of a repository"])
def test_a_copy_has_what_is_uncommitted_and_what_git_ignores(repo, shell, kind):
    if kind == "worktree":
        git("worktree", "add", "-q", "../other")
        shutil.copytree(repo, "other", ignore=shutil.ignore_patterns(".git"), dirs_exist_ok=True)
    elif kind != "repository":
        shutil.rmtree(repo / ".git")
    if kind == "part of a repository":
        git("init", "-q", folder=".")
    report = shell("cat a.txt untracked.txt .venv/big", "other" if kind == "worktree" else "repo")
    assert (report.best, report.distribution[0].diff) == ("a\nuncommitted\nu\nv\n", "")


@pytest.mark.parametrize("workspace", ["repo", "other"])
def test_nothing_in_the_folder_changes_not_through_git_or_a_link_either(repo, shell, workspace):
    git("worktree", "add", "-q", "../other")
    folder = Path(workspace).resolve()
    (folder / "absolute").symlink_to(folder / "a.txt")
    (folder / "around").symlink_to(f"../{workspace}/gone.txt")
    (folder / "up").symlink_to(folder.parent)
    before = everything_in("repo"), everything_in("other")
    script = """
        echo x > absolute; echo y > around; test ! -e up; cat a.txt gone.txt
        git add -A; git commit -qm Second; git branch extra; git gc -q; git log --format=%s; git remote
    """
    report = shell(script, workspace, particles=2)
    assert report.best == "x\ny\nSecond\nFirst\n" and "not copied: up" in report.warnings[0]
    assert (everything_in("repo"), everything_in("other")) == before


def test_applying_gives_what_the_same_edits_would_have(repo, shell):
    expected = shutil.copytree(repo, "expected", symlinks=True)
    subprocess.run(["sh", "-ec", EDITS + "rm -r build __pycache__"], cwd=expected, check=True)
    report = shell(EDITS, particles=2, apply=True)
    assert report.not_applied is None
    assert everything_in(repo, with_times=False) == everything_in(expected, with_times=False)


def test_git_takes_the_diff_of_text(repo, shell):
    script = EDITS.replace(r"printf '\0\1' > logo.bin", "")
    patched = shutil.copytree(repo, "patched")
    Path("edits.diff").write_text(shell(script, apply=True).distribution[0].diff, newline="")
    git("apply", "../edits.diff", folder=patched)
    ours, gits = (everything_in(folder, with_times=False) for folder in (repo, patched))
    assert {name: ours[name] for name in ours if ".git/" not in name} == {n: gits[n] for n in gits if ".git/" not in n}


def test_files_with_odd_names_are_written_and_cannot_forge_the_diff(repo, shell):
    report = shell(r"""echo a > "$(printf '\377')"; echo b > "$(printf 'x\n+forged')" """, apply=True)
    assert [(repo / name).read_text() for name in (os.fsdecode(b"\xff"), "x\n+forged")] == ["a\n", "b\n"]
    assert "\n+forged" not in report.distribution[0].diff


def test_a_vote_on_diffs_tells_binary_changes_apart(repo, shell):
    report = shell(r'printf "\\0$(($2 > 0))" > logo.bin; echo $PWD > where', particles=3, merge="diff", apply=True)
    assert [answer.count for answer in report.distribution] == [2, 1]
    assert ((repo / "logo.bin").read_bytes(), (repo / "where").read_text()) == (b"\1", f"{repo.resolve()}\n")


@pytest.mark.parametrize(
    "meanwhile",
    [
        "echo mine >> a.txt",
        "echo mine > new.txt",
        "rm tool.sh",
        "chmod +x gone.txt",
        "ln -s .. deep",
        "touch was_folder/y",
    ],
)
def test_nothing_is_written_if_a_file_that_it_touches_has_changed(repo, shell, meanwhile):
    then = f"\n- args: [sh, -ec, 'cd repo; {meanwhile}; cp -a . ../as_left']"
    report = shell(EDITS, then=then, apply=True)
    assert "have changed since the run began" in report.not_applied
    assert everything_in(repo) == everything_in("as_left")


def test_a_change_to_another_file_is_kept(repo, shell):
    assert shell("echo b > a.txt", then="\n- args: [sh, -c, 'echo mine > repo/gone.txt']", apply=True).applied
    assert [(repo / name).read_text() for name in ("a.txt", "gone.txt")] == ["b\n", "mine\n"]


def test_a_copy_of_a_particle_has_its_edits_and_its_own_links(repo, shell):
    then = """
- factor: ${ -50 * pdl_particle_id }
- args: [sh, -c, 'echo ${ pdl_particle_id } >> $0/own; cat $0/a.txt', "${ pdl_folder }"]
  draws: true"""
    report = shell('echo edited > a.txt; ln -s "$PWD/a.txt" own', then=then, algorithm="smc", particles=3)
    assert sorted(answer.value for answer in report.distribution) == [f"edited\n{number}\n" for number in range(3)]


def test_an_action_follows_the_diff_and_works_in_the_folder_itself(repo, shell):
    shell(
        "echo b > a.txt",
        then="\n- {deferred: true, args: [git, -C, '${ pdl_folder }', commit, -qam, Mend]}",
        apply=True,
    )
    assert git("show", "HEAD:a.txt") == "b\n"


def test_the_coding_example_mends_its_repository(write):
    shutil.copytree(EXAMPLES, "examples")
    report = ppdl.run("examples/mend.pdl", seed=1, apply=True)
    assert report.scripted and report.errors == () and "+    numbers = sorted(numbers)" in report.distribution[0].diff
    names = {}
    exec(Path("examples/mend_repo/middle.py").read_text(), names)
    assert names["median"]([9, 1, 2, 4]) == 3


@pytest.mark.parametrize("variable", [("COLUMNS", "133"), ("CI", "true"), ("FORCE_COLOR", "1")], ids=str)
def test_the_coding_example_reports_its_tests_alike_in_every_terminal(monkeypatch, variable):
    run_tests = runpy.run_path(str(EXAMPLES / "mend_tools.py"))["run_tests"]
    monkeypatch.delenv(variable[0], raising=False)
    plain = run_tests(EXAMPLES / "mend_repo").rpartition(" in ")[0]
    monkeypatch.setenv(*variable)
    assert "2 failed" in plain and run_tests(EXAMPLES / "mend_repo").rpartition(" in ")[0] == plain


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"workspace": "nowhere"}, "nowhere: no such folder"),
        ({"workspace": "main.pdl"}, "must be a folder"),
        ({"merge": "diff"}, "--merge diff needs --workspace"),
    ],
)
def test_a_wrong_workspace_is_named(run, settings, said):
    report = run("hello", **settings)
    assert report.malformed and said in report.errors[0].problem.headline
