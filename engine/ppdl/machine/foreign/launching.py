"""What an agent's process is started with: its command, its environment and its sandbox."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ppdl.basics.processes import path_of_program
from ppdl.basics.self_scoring import FACTOR_PATH, FACTOR_VARIABLE
from ppdl.errors import PdlError, Problem

KEEPER = str(Path(__file__).with_name("keeper.py"))
_WITHHELD = re.compile(r"(OPENAI|ANTHROPIC)_\w*(KEY|TOKEN)")
_SHORTEST_KEY = 8
_MOST_WATCHED = 200
_LARGEST_SOURCE = 2**20


def with_full_paths(command: Sequence[str], folder: str, beside: Sequence[Path]) -> list[str]:
    """The command runs in the particle's folder, where the files beside the program are not."""
    full = []
    for word in command:
        files = (os.path.abspath(place / word) for place in beside if os.path.isfile(place / word))
        full.append(word if os.path.exists(os.path.join(folder, word)) else next(files, word))
    if not os.path.dirname(full[0]):
        full[0] = path_of_program(full[0])
    return full


def sources_of(command: Sequence[str], workspace: Path | None) -> list[Path]:
    """The files that its arguments name, and those of their kind beside them that they mention, as by an import."""
    named = (Path(workspace or "", word) for word in command if workspace or os.path.isabs(word))
    files = [file for file in named if os.path.isfile(file) and file.suffix[1:].isalpha()]
    for file in files:
        if len(files) < _MOST_WATCHED and file.stat().st_size <= _LARGEST_SOURCE:
            words = set(re.findall(r"[\w-]+", file.read_text(errors="replace")))
            for mentioned in (each for each in sorted(file.parent.iterdir()) if each.stem in words):
                inside = sorted(mentioned.glob(f"*{file.suffix}")) if mentioned.is_dir() else [mentioned]
                files += [each for each in inside if each.suffix == file.suffix and each not in files]
    return files[:_MOST_WATCHED]


def environment_for(url: str, key: str, folder: str) -> dict[str, str]:
    keys = {value for name, value in os.environ.items() if _WITHHELD.fullmatch(name) and len(value) >= _SHORTEST_KEY}
    kept = {name: value for name, value in os.environ.items() if not _WITHHELD.fullmatch(name) and value not in keys}
    direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    return {
        "PYTHONHASHSEED": "0",  # a replay must walk its sets in the same order
        **kept,
        **dict.fromkeys(("OPENAI_BASE_URL", "OPENAI_API_BASE"), f"{url}/v1"),
        **dict.fromkeys(("ANTHROPIC_BASE_URL", "ANTHROPIC_API_BASE"), url),
        **dict.fromkeys(("OPENAI_API_KEY", "ANTHROPIC_API_KEY"), key),
        **dict.fromkeys(("no_proxy", "NO_PROXY"), direct),
        FACTOR_VARIABLE: f"{url}{FACTOR_PATH}/{key}",
        "OPENAI_AGENTS_DISABLE_TRACING": "1",  # it would send our key to OpenAI
        "PWD": folder,
    }


def sandbox_around(
    command: Sequence[str],
    folder: str,
    socket_file: str | None,
    readable: Sequence[str] = (),
    program_folders: Sequence[str] = (),
) -> list[str]:
    """What stands before the keeper. Only bubblewrap can leave a loopback and no network. Raises PdlError.

    Whatever else it hides, the command can read `readable`, and run what is installed in `program_folders`.
    """
    from ppdl.scorers.sandbox import installation_of

    if not (bubblewrap := shutil.which("bwrap")):
        raise PdlError(
            Problem("the sandbox of an agent or a check needs bubblewrap", hint="install it, or pass --sandbox off")
        )
    # Most sockets of other programs lie in these, so they are hidden but for what the command needs.
    hidden = [place for place in dict.fromkeys(["/tmp", "/run", tempfile.gettempdir()]) if os.path.isdir(place)]
    needed = [os.path.dirname(word) for word in (KEEPER, *command[1:]) if os.path.isabs(word) and os.path.isfile(word)]
    for program in filter(os.path.isabs, (sys.executable, command[0])):
        needed += [os.path.dirname(program), *installation_of(program)]
    for programs in filter(os.path.isabs, program_folders):
        needed += [programs, *installation_of(os.path.join(programs, "python"))]
    needed += [*filter(os.path.lexists, filter(os.path.isabs, command)), *readable]
    options = ["--unshare-all", "--cap-drop", "ALL", "--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc"]
    options += [word for place in hidden for word in ("--tmpfs", place)]
    wanted = {Path(path) for path in needed if path not in hidden and any(map(Path(path).is_relative_to, hidden))}
    # What lies in another of them comes with it. It could not be bound again if it is a link, as a venv's Python is.
    for path in sorted(each for each in wanted if wanted.isdisjoint(each.parents)):
        options += ["--ro-bind-try", str(path), str(path)]
    if socket_file:
        options += ["--bind", socket_file, socket_file]
    return [bubblewrap, *options, "--bind", folder, folder, "--chdir", folder]


def ending_of(text: str, length: int = 600) -> str:
    """The end of what a command wrote, where the reason for its failure usually is."""
    text = text.strip()
    return text if len(text) <= length else f"…{text[-length:]}"
