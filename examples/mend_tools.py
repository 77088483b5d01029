"""The tools of mend.pdl. Each is given the folder of the particle that calls it."""

import os
import re
import subprocess
import sys
from pathlib import Path


def read_file(path: str, pdl_folder: Path) -> str:
    """Gives the text of a file of the repository."""
    return _within(pdl_folder, path).read_text()


def replace(path: str, old: str, new: str, pdl_folder: Path) -> str:
    """Replaces a text that occurs once in a file."""
    file = _within(pdl_folder, path)
    text = file.read_text()
    if text.count(old) != 1:
        raise ValueError(f"that text occurs {text.count(old)} times")
    file.write_text(text.replace(old, new))
    return "Replaced."


def run_tests(pdl_folder: Path) -> str:
    """Runs pytest, and gives its report."""
    command = [sys.executable, "-B", "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider"]
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, cwd=pdl_folder, env=environment, capture_output=True, text=True, timeout=60).stdout


def count_failures(folder: str) -> int:
    """A run that got to no summary counts as one."""
    summary = run_tests(Path(folder)).strip().rpartition("\n")[2]
    failures = sum(map(int, re.findall(r"(\d+) (?:failed|error)", summary)))
    return failures or int("passed" not in summary)


def _within(folder: Path, path: str) -> Path:
    file = (folder / path).resolve()
    if not file.is_relative_to(folder):
        raise ValueError(f"{path} is outside the repository")
    return file
