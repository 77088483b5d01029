"""Renews the pages that are named, or all. An output is replaced only if it is missing or no longer right."""

import sys
import tempfile
from pathlib import Path

from scripts.manual import PAGES
from scripts.manual.following import follow
from scripts.manual.generated import with_generated_parts


def renew(path: Path) -> None:
    page = with_generated_parts(path.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        wrong = [step for step in follow(page, Path(folder), runs_all=False) if not step.is_as_shown]
    for step in reversed(wrong):
        print(f"{path.name}: {step.command} (status {step.status})")
        if step.shown is None:
            print(step.printed)
        else:
            page = page[: step.place[0]] + step.printed + page[step.place[1] :]
    path.write_text(page, encoding="utf-8")


for each in map(Path, sys.argv[1:] or PAGES):
    renew(each)
