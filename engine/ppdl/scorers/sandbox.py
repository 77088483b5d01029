"""Chooses the system's means of confining a check, and what the check may read."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from ppdl.basics import checking
from ppdl.errors import PdlError, Problem
from ppdl.scorers.restrictions import has_landlock

LANDLOCK, BUBBLEWRAP = "landlock", "bubblewrap"
_SYSTEM = ("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/etc", "/opt", "/nix/store", "/var/lib/ocaml")
_FACTS = ("/dev/urandom", "/dev/random", "/dev/zero", "/proc/cpuinfo", "/proc/meminfo", "/sys/devices/system/cpu")
_OF_AN_INSTALLATION = ("bin", "lib", "lib64", "libexec", "pyvenv.cfg")
_INSTALL = "use Linux 6.2 or later with Landlock, or install bubblewrap; elsewhere, run ppdl-tui in a Linux container"
_OPEN = "A model's code is checked with your rights, and can reach your files and the network."


def sandbox_for(own_choice: object = None) -> str:
    """The means to use, or none. Raises PdlError if there must be one."""
    mode = checking.strictest_with(own_choice)
    means = available() if mode in ("on", "all", "auto") else ""
    if mode in ("on", "all") and not means:
        raise PdlError(Problem("the sandbox is on, but this system has none", hint=_INSTALL))
    if mode != "off" and not means:
        checking.warn(f"{_OPEN} For a sandbox, {_INSTALL}." if mode else f"{_OPEN} --sandbox on confines it.")
    return means


@functools.cache
def available() -> str:
    if has_landlock():
        return LANDLOCK
    return BUBBLEWRAP if _bubblewrap_works() else ""


def _bubblewrap_works() -> bool:
    """It may be installed where the system allows it no namespaces."""
    if not shutil.which("bwrap"):
        return False
    trial = [*bubblewrap(readable_for(()), Path("/usr")), sys.executable, "-I", "-S", "-c", ""]
    return subprocess.run(trial, capture_output=True).returncode == 0


def bubblewrap(readable: Iterable[str], folder: Path) -> list[str]:
    """What stands before a command."""
    options = ["--unshare-all", "--die-with-parent", "--cap-drop", "ALL", "--dev", "/dev", "--proc", "/proc"]
    options += [word for path in readable if path not in _FACTS for word in ("--ro-bind-try", path, path)]
    options += ["--bind", str(folder), str(folder), "--chdir", str(folder), "--remount-ro", "/"]
    return [shutil.which("bwrap") or "bwrap", *options]


def installation_of(program: str) -> list[str]:
    prefixes = {Path(program).parent.parent, Path(os.path.realpath(program)).parent.parent}
    return [str(prefix / part) for prefix in sorted(prefixes) for part in _OF_AN_INSTALLATION]


@functools.cache
def readable_for(further: tuple[str, ...]) -> list[str]:
    home = Path(os.path.realpath(os.path.expanduser("~")))
    python = [*installation_of(sys.executable), *installation_of(f"{sys.base_prefix}/bin/python")]
    paths = [path for root in _SYSTEM for path in _without(Path(root), home)]
    return [path for path in dict.fromkeys([*paths, *_FACTS, *python, *further]) if os.path.exists(path)]


def _without(root: Path, home: Path) -> Iterator[str]:
    """A home folder may lie under /usr or /opt."""
    if not home.is_relative_to(root):
        yield str(root)
    elif root != home:
        yield from (path for child in root.iterdir() for path in _without(child, home))
