import os
import shutil
import subprocess
from pathlib import Path

import pytest


def sh(script, folder="."):
    """Runs a script as a user with a name in git would."""
    who = {f"GIT_{role}_{part}": "test@example.org" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}
    done = subprocess.run(["sh", "-ec", script], cwd=folder, env=os.environ | who, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def needs(program):
    """Skips a test where a program is not installed, except in CI, which installs it."""
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")


def git(*arguments, folder="repo"):
    return subprocess.run(["git", "-C", folder, *arguments], check=True, capture_output=True, text=True).stdout


def everything_in(folder, with_times=True):
    found = {}
    for path in sorted(Path(folder).rglob("*")):
        status = path.lstat()
        content = os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        found[str(path.relative_to(folder))] = content, status.st_mode, with_times and status.st_mtime_ns
    return found


@pytest.fixture
def repo(write):
    files = {"a.txt": "a\n", "gone.txt": "g\n", "tool.sh": "echo\n", "was_file": "f\n", "was_folder/x": "x\n"}
    for name, text in (files | {".gitignore": "build/\n.venv\n", "logo.bin": "\0"}).items():
        write(text, f"repo/{name}")
    Path("repo/windows.txt").write_bytes(b"one\r\ntwo\r\n")
    git("init", "-q")
    git("config", "user.name", "Test")
    git("config", "user.email", "test@example.org")
    git("add", ".")
    git("commit", "-qm", "First")
    for name, text in {"a.txt": "a\nuncommitted\n", "untracked.txt": "u\n", ".venv/big": "v\n"}.items():
        write(text, f"repo/{name}")
    return Path("repo")


@pytest.fixture
def shell(run):
    """Runs a script in each particle's copy."""

    def shell(script, workspace="repo", then="", **settings):
        text = "- args: [sh, -ec, 'cd \"$0\"; eval \"$1\"', '${ pdl_folder }', '${ script }', '${ pdl_particle_id }']"
        return run(text + then, data={"script": script}, workspace=workspace, **settings)

    return shell
