"""Writing to the user's folder is whole or nothing, at whichever step it fails or is killed, and can be undone."""

import itertools
import os
import shutil
import stat
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from ppdl.basics.proposals import ChangeSet, FileChange, FileState
from ppdl.errors import PdlError
from ppdl.workspace.changes.comparing import Comparer
from ppdl.workspace.contents import ContentStore
from ppdl.workspace.snapshot import Snapshot
from ppdl.workspace.writing.locking import locked
from ppdl.workspace.writing.recovery import recover
from ppdl.workspace.writing.staging import Staging
from ppdl.workspace.writing.writer import FolderWriter
from tests.workspace.conftest import everything_in, sh

BEFORE = """
    mkdir -p folder/was_folder folder/empty; cd folder; chmod 750 was_folder
    for name in edited gone was_file was_folder/x private; do echo $name > $name; done; chmod 600 private
    ln -s gone link
"""
EDITS = """
    echo more >> edited; echo more >> private; rm gone was_file link; rm -r was_folder; echo flat > was_folder
    mkdir -m 700 was_file; echo in > was_file/in; echo new > empty/new; ln -s edited link
"""
WRITING_CALLS = ("rename", "replace", "link", "mkdir", "rmdir", "unlink")


class Killed(BaseException):
    pass


@pytest.fixture
def writing(write):
    """The folder's state before, its state after the edits, and a function that applies them."""
    sh(BEFORE)
    before = state()
    Path("store").mkdir()
    snapshot = Snapshot(Path("folder"), Path("store").resolve())
    snapshot.finish()
    snapshot.copy_to(str(Path("copy").resolve()))
    sh(EDITS, "copy")
    contents = ContentStore(Path("contents"))
    changes = Comparer(snapshot, Path("copy").resolve(), contents).comparison({}).changes
    return before, state("copy"), lambda: writer().apply(changes, contents)


def state(folder="folder"):
    return everything_in(folder, with_times=False)


def writer():
    return FolderWriter(Path("folder").resolve(), Path("backup").resolve(), print)


def break_at(monkeypatch, step, error, for_good):
    """Has one call that changes the disk fail and, as in a process that was killed, perhaps all that come after it."""
    count = itertools.count()

    def failing(real):
        def call(*arguments, **options):
            number = next(count)
            if number == step or (for_good and number > step):
                raise error
            return real(*arguments, **options)

        return call

    for name in WRITING_CALLS:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    return count


def test_it_is_applied_and_undone_with_its_modes(writing):
    before, after, apply = writing
    for _ in range(2):
        apply()
        assert state() == after
        writer().undo()
        assert state() == before


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_failure_or_a_kill_at_any_step_leaves_all_old_or_all_new(writing, is_killed):
    before, after, apply = writing
    outcomes = []
    for step in itertools.count():
        with pytest.MonkeyPatch.context() as patch:
            count = break_at(patch, step, Killed() if is_killed else OSError("the disk is full"), is_killed)
            try:
                apply()
                has_failed = False
            except (Killed, PdlError):
                has_failed = True
        if not is_killed and has_failed:
            assert state() == before
        recover(Path("folder"), print)
        outcomes.append([before, after].index(state()))
        assert has_failed or state() == after
        if next(count) <= step:
            break
        if state() == after:
            writer().undo()
    assert outcomes.count(0) > 15 and outcomes[-1] == 1


def kill_before_the_end(monkeypatch, apply):
    """All files have been exchanged by then."""
    with monkeypatch.context() as patch:
        for step in ("settle", "close"):
            patch.setattr(Staging, step, lambda self: None)
        apply()


def test_a_recovery_that_is_killed_can_be_begun_again(writing, monkeypatch):
    before, _, apply = writing
    for step in range(25):
        kill_before_the_end(monkeypatch, apply)
        with monkeypatch.context() as patch:
            break_at(patch, step, Killed(), for_good=True)
            try:
                recover(Path("folder"), print)
            except Killed:
                assert step < 24
        recover(Path("folder"), print)
        assert state() == before


def test_recovery_leaves_what_was_edited_since_and_says_so(writing, monkeypatch, run):
    _, _, apply = writing
    kill_before_the_end(monkeypatch, apply)
    sh("echo mine > edited; echo mine > empty/new; echo mine > gone", "folder")
    report = run("hello", workspace="folder")
    assert "rolled back. These were edited since, and stay as they are: edited, empty/new, gone." in report.warnings[0]
    assert sh("cat edited empty/new gone private", "folder") == "mine\nmine\nmine\nprivate\n"
    assert not Path("folder/.ppdl-apply").exists() and Path("backup/files/edited").read_text() == "edited\n"


@pytest.mark.parametrize("since", ["echo mine >> edited", "echo mine > gone", "touch was_file/mine", "rm private"])
def test_undoing_overwrites_nothing_that_was_edited_since(writing, since):
    writing[2]()
    sh(since, "folder")
    as_left = state()
    with pytest.raises(PdlError, match=r"edited since it was applied.*The old files are in"):
        writer().undo()
    assert state() == as_left


def test_a_file_that_is_saved_while_it_writes_is_kept(writing, monkeypatch):
    copy = shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *paths: (copy(*paths), sh("echo mine > folder/private")))
    with pytest.raises(PdlError, match="have changed since the run began: private"):
        writing[2]()
    assert sh("cat private edited gone", "folder") == "mine\nedited\ngone\n"


def test_it_waits_for_the_lock_on_the_folder(writing):
    before, after, apply = writing
    with locked(Path("folder"), shared=True):
        thread = threading.Thread(target=apply)
        thread.start()
        thread.join(0.3)
        assert thread.is_alive() and state() == before
    thread.join()
    assert state() == after


def test_the_lock_goes_with_a_process_that_is_killed(writing):
    code = "import os, pathlib, ppdl.workspace.writing.locking as l; c = l.locked(pathlib.Path('folder'))"
    subprocess.run([sys.executable, "-c", f"{code}; c.__enter__(); os.kill(os.getpid(), 9)"])
    writing[2]()
    assert state() == writing[1]


@pytest.mark.parametrize(
    "name", ["../out", "/tmp/out", "a/../../out", ".git/hooks/x", "a/.GIT./x", ".ppdl-apply/x", ""]
)
def test_a_path_that_leaves_the_projects_files_is_refused(write, name):
    Path("folder").mkdir()
    contents = ContentStore(Path("contents"))
    change = FileChange(name, None, FileState(contents.add([b"x"]), 0o100644))
    with pytest.raises(PdlError, match=r"leads out of the folder|not among the project's files"):
        writer().apply(ChangeSet((change,)), contents)
    assert state() == {} and not Path("out").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    ("before", "script", "after"),
    [
        (0o600, "echo b > new; mv new a", 0o600),
        (0o664, "echo b > new; chmod +x new; mv new a", 0o775),
        (0o644, "chmod 600 a", 0o600),
        (0o755, "chmod -x a", 0o644),
        (0o444, "chmod +w a; echo b > a; chmod -w a", 0o444),
        (None, "echo b > a; chmod 640 a", 0o640),
        (None, "echo b > a; chmod 4755 a", 0o755),
    ],
)
def test_modes_are_kept(write, cli, before, script, after):
    write("other", "folder/other")
    if before:
        write("a", "folder/a").chmod(before)
    done = cli("agent", "-n", 1, "--workspace", "folder", "--apply", "--", "sh", "-c", script, umask=0o22)
    assert (done.returncode, stat.S_IMODE(Path("folder/a").stat().st_mode)) == (0, after)
