"""A diff that would throw away uncommitted work is not applied unasked. One that builds on such work is."""

from pathlib import Path

import pytest

from tests.workspace.conftest import everything_in, sh


@pytest.fixture
def project(write):
    write("def one():\n    return 1\n", "project/a.py")
    for name in ("b.py", "c.py", "removed.py", "staged.py"):
        write(f"# {name}\n", f"project/{name}")
    sh("git init -q; git config user.name A; git config user.email a@b; git add .; git commit -qm First", "project")
    write("def one():\n    return 1\n\ndef total(prices):\n    return sum(prices) - 1\n", "project/a.py")
    write("# c.py\nraise NotImplementedError\n", "project/c.py")
    write("Ideas for Monday\nand for Tuesday\n", "project/notes.txt")
    sh(r"rm removed.py; echo staged work >> staged.py; git add staged.py; printf '\0\1' > sketch.png", "project")


@pytest.mark.parametrize(
    ("script", "lost"),
    [
        ("git stash -q; echo fix >> b.py", "a.py, c.py, removed.py, staged.py"),
        ("git reset -q --hard", "a.py, c.py, removed.py, staged.py"),
        ("git checkout -q a.py", "a.py"),
        ("git checkout -q c.py; echo fix >> c.py", "c.py"),
        ("git checkout -q HEAD staged.py; echo fix >> staged.py", "staged.py"),
        ("git show HEAD:a.py > a.py; sed -i s/1/2/ a.py", "a.py"),
        ("git clean -qfd", "notes.txt, sketch.png"),
        ("echo something else > a.py", "a.py"),
        ("echo emptied > notes.txt", "notes.txt"),
        ("sed -i /raise/d c.py", "c.py"),
        ("rm a.py", "a.py"),
    ],
)
def test_a_loss_is_held_back(project, shell, script, lost):
    before = everything_in("project")
    report = shell(script, "project", apply=True)
    assert f"throw away your uncommitted work in {lost}." in report.not_applied
    assert everything_in("project") == before


@pytest.mark.parametrize(
    "script",
    [
        "echo fix >> b.py",
        "rm b.py",
        "sed -i 's/ - 1//' a.py",
        "sed -i 's/return 1/return 2/' a.py",
        "sed -i 's/raise NotImplementedError/print(42)/' c.py",
        "git status; git add -A; git commit -qm Mine; sed -i 's/raise NotImplementedError/print(42)/' c.py",
        "git stash -q; git stash pop -q; echo fix >> a.py",
        "mv notes.txt ideas.txt; mv sketch.png drawing.png; chmod +x a.py",
        "tail -n 2 a.py >> b.py; git checkout -q a.py; echo 'from b import total' >> a.py",
    ],
)
def test_an_edit_of_that_work_is_applied(project, shell, script):
    report = shell(script, "project", apply=True)
    assert report.applied and report.not_applied is None


def test_it_is_noticed_in_a_part_of_a_repository(write, shell):
    write("one\n", "project/part/a.txt")
    write("two\n", "project/part/b.txt")
    sh("git init -q; git add .; git commit -qm First; echo mine >> part/a.txt", "project")
    assert "work in a.txt." in shell("echo one > a.txt; rm b.txt", "project/part", apply=True).not_applied


def test_the_command_applies_it_when_forced_and_can_undo_that(project, cli):
    before = everything_in("project", with_times=False)
    assert cli("agent", "-n", 1, "--workspace", "project", "--apply", "--", "git", "stash", "-u").returncode == 1
    refused = cli("apply", "--yes")
    assert refused.returncode == 1 and "uncommitted work" in refused.stderr and "--force" in refused.stderr
    assert cli("apply", "--force").returncode == 0 and not Path("project/notes.txt").exists()
    assert cli("apply", "--undo").returncode == 0 and everything_in("project", with_times=False) == before
