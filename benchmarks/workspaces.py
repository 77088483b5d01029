"""How long it takes to give particles their copies of a workspace, against `cp -r`."""

import contextlib
import itertools
import json
import os
import random
import subprocess
import sys
import time
import timeit
from pathlib import Path

from benchmarks.measuring import medians
from ppdl.machine.copies.scratch import Scratch

_COMMAND = Path(sys.executable).with_name("ppdl-tui")
_COPY_NUMBERS = itertools.count()


def repository_of_2000_files() -> Path:
    """They have 0.1 to 20 kB, and lie 20 to a folder."""
    names = (f"part{number // 400}/folder{number // 20}/file{number}.py" for number in range(2000))
    _write_files(Path("repository"), list(names))
    return Path("repository")


def add_30000_ignored_files(repository: Path) -> None:
    """They are 600 packages in `node_modules`, and the rest is committed."""
    names = (f"package{number // 50}/lib{number // 10}/file{number}.js" for number in range(30_000))
    _write_files(repository / "node_modules", list(names))
    (repository / ".gitignore").write_text("node_modules/\n")
    git = ["git", "-C", repository, "-c", "user.name=Benchmark", "-c", "user.email=benchmark@example.org"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "First"]):
        subprocess.run([*git, *command], check=True)


def one_copy(repository: Path) -> list[float]:
    """In this process, as for each particle and each copy of one."""
    with contextlib.closing(Scratch()) as scratch:
        scratch.take_workspace(repository)
        return medians(11, lambda: timeit.timeit(scratch.new_folder, number=1), lambda: _plain_copy(repository))


def eight_starts(repository: Path) -> list[float]:
    """From the start of the command until the last particle has its folder."""
    Path("start.pdl").write_text("code: |\n  import time\n  folder = pdl_folder\n  result = time.time()\n")

    def until_all_have_begun() -> float:
        os.sync()
        began = time.time()
        command = [_COMMAND, "run", "start.pdl", "-n", "8", "--workspace", repository, "--json"]
        report = json.loads(subprocess.check_output(command, stdin=subprocess.DEVNULL))
        return max(answer["value"] for answer in report["distribution"]) - began

    return medians(5, until_all_have_begun, lambda: _plain_copy(repository))


def _write_files(folder: Path, names: list[str]) -> None:
    sizes = random.Random(1)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x = 1\n" * int(10 ** sizes.uniform(1.2, 3.5)))


def _plain_copy(repository: Path) -> float:
    os.sync()  # or it would wait for the disk to take the last copy
    command = ["cp", "-r", repository, f"copy{next(_COPY_NUMBERS)}"]
    return timeit.timeit(lambda: subprocess.run(command, check=True), number=1)
