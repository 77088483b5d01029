"""The tools of mend.pdl. Each is given the folder of the particle that calls it."""

import os
import re
import subprocess
import sys
from pathlib import Path

_SETTINGS_OF_PYTEST = {"CI", "BUILD_NUMBER", "PYTEST_ADDOPTS"}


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
    command = [sys.executable, "-B", "-m", "pytest", "-q", "--tb=short", "--color=no", "-p", "no:cacheprovider"]
    # The report goes into the prompt, so it must read the same in every terminal, or no call could be reused.
    environment = {name: value for name, value in os.environ.items() if name not in _SETTINGS_OF_PYTEST}
    environment |= {"COLUMNS": "80", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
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
