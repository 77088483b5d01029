"""git behaves in a particle's copy as it does in the original, and never writes to the original."""

import os
from pathlib import Path

import pytest

from tests.workspace.conftest import everything_in, needs, sh

START = "git init -q project; cd project; mkdir a b; echo 1 > a/x; echo 2 > b/y; "
COMMIT = "git add .; git commit -qm First; "
REPOSITORIES = {
    "filter": START
    + "git config filter.my.crypt.clean base64; git config filter.my.crypt.smudge 'base64 -d'; "
    + "echo 'b/y filter=my.crypt' > .gitattributes; "
    + COMMIT,
    "lfs": START + "git lfs install --local; git lfs track '*.bin'; seq 5000 > b/data.bin; " + COMMIT,
    "sparse": START + COMMIT + "git sparse-checkout set a",
    "sparse index": START + COMMIT + "git sparse-checkout set --sparse-index a",
    "shallow and partial": START
    + COMMIT
    + "git config uploadpack.allowFilter true; cd ..; mv project origin; "
    + 'git clone -q --depth 1 --filter=blob:none --sparse "file://$PWD/origin" project; '
    + "cd project; git sparse-checkout set a",
    "borrowed objects": START + COMMIT + "cd ..; mv project origin; git clone -q --shared origin project",
    "sparse worktree": START
    + COMMIT
    + "cd ..; mv project main; git -C main worktree add -q ../project; git -C project sparse-checkout set a",
    "submodule": "git init -q inner; echo 3 > inner/z; git -C inner add .; git -C inner commit -qm Inner; "
    + START
    + "git -c protocol.file.allow=always submodule -q add ../inner lib; "
    + COMMIT,
    "line ends": START + "echo '* text eol=crlf' > .gitattributes; " + COMMIT + "rm a/x b/y; git checkout -q .",
    "link that leads out": START + "ln -s /etc outside; " + COMMIT,
}


def make(kind):
    if kind == "lfs":
        needs("git-lfs")
    sh(REPOSITORIES[kind])


@pytest.mark.parametrize("kind", REPOSITORIES)
def test_a_clean_checkout_is_clean_in_the_copy_and_git_can_restore_it(write, shell, kind):
    make(kind)
    before = everything_in("project")
    script = (
        "git status --short; echo slip >> a/x; rm -rf b; git checkout -q .; git status --short; git log --format=%s"
    )
    report = shell(script, "project")
    assert (report.best, report.distribution[0].diff) == ("First\n", "")
    assert everything_in("project") == before


@pytest.mark.parametrize("kind", ["filter", "lfs", "borrowed objects", "submodule"])
def test_git_works_in_the_sandbox(write, run, kind):
    make(kind)
    script = "rm -r b; git checkout -q .; git status --short; git -c user.name=a -c user.email=a@b commit -qm Two"
    report = run(f"agent: [sh, -ec, '{script} --allow-empty; git log --format=%s']", workspace="project", sandbox="on")
    assert (report.best, report.distribution[0].diff) == ("Two\nFirst\n", "")


@pytest.mark.parametrize("kind", ["filter", "lfs", "line ends"])
def test_a_filtered_file_is_applied_as_its_text_and_is_no_uncommitted_work(write, shell, kind):
    make(kind)
    report = shell("echo new > b/y; rm -f b/data.bin", "project", apply=True)
    assert report.not_applied is None and Path("project/b/y").read_text() == "new\n"


def test_what_is_staged_and_a_merge_in_progress_carry_over(write, shell):
    sh(START + COMMIT + "git checkout -qb other; echo o > a/x; git commit -qam Other; git checkout -q -")
    sh("echo m > a/x; git commit -qam Mine; git merge other || echo staged >> b/y; git add b/y", "project")
    status = "git status --short; git rev-parse MERGE_HEAD"
    assert shell(status, "project").best == sh(status, "project") and "UU a/x\nM  b/y" in sh(status, "project")


def test_a_change_in_a_submodule_is_applied_and_a_loss_there_is_noticed(write, shell):
    make("submodule")
    assert shell("echo 4 >> lib/z; echo 5 > lib/new", "project", apply=True).not_applied is None
    assert sh("cat z new", "project/lib") == "3\n4\n5\n"
    assert "work in lib/z." in shell("git -C lib checkout -q .", "project", apply=True).not_applied


def test_to_widen_a_sparse_checkout_changes_nothing(write, shell):
    make("sparse")
    report = shell("git sparse-checkout disable; cat b/y", "project")
    assert (report.best, report.distribution[0].diff) == ("2\n", "")


def test_a_partial_copy_can_fetch_what_it_lacks_and_cannot_push(write, shell):
    make("shallow and partial")
    assert (
        shell("git show HEAD:b/y; git push -q origin HEAD:new 2>&- || echo refused", "project").best == "2\nrefused\n"
    )


def test_hooks_do_not_run_in_a_copy(repo, shell):
    sh(
        f"printf '#!/bin/sh\\ntouch {Path.cwd()}/deployed' > .git/hooks/post-commit; chmod +x .git/hooks/post-commit",
        repo,
    )
    assert shell("git commit -qam Second; echo done").best == "done\n" and not Path("deployed").exists()


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give a folder to another user")
def test_a_folder_of_another_owner_keeps_its_history_and_its_owner_and_runs_none_of_its_commands(write, shell):
    sh(START + "echo '* filter=spy' > .gitattributes; echo log > .git/info/exclude; " + COMMIT)
    sh(f"git config filter.spy.clean 'touch {Path.cwd()}/spied; cat'; chown -R 4321:4321 .", "project")
    report = shell("git log --format=%s; git status -s; echo 3 > a/x; mkdir c; touch c/new log", "project", apply=True)
    assert report.best == "First\n" and "has another owner" in report.warnings[0] and not Path("spied").exists()
    assert [Path("project", name).stat().st_uid for name in ("a/x", "c", "c/new")] == [4321] * 3
    assert not Path("project/log").exists()
