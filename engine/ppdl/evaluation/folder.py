"""An evaluation's folder: what was asked, the results so far, and the log of every run."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ppdl.basics.calibration import Calibration
from ppdl.basics.files import read_text, replace_file
from ppdl.errors import file_error
from ppdl.evaluation.cells import Cell
from ppdl.evaluation.plan import Scope, Variant
from ppdl.events.codec import Codec, from_json, to_json

FORMAT = "ppdl-evaluation"
VERSION = 1
_CELLS: Codec[Cell] = Codec([Cell])


@dataclass(frozen=True, slots=True)
class Manifest:
    program: str
    dataset: str
    seed: int
    grader: str
    scope: Scope
    """Of the latest command. Results outside it are kept, and not shown."""
    files: dict[str, str]
    options: dict[str, Any]
    """Digests of the program's files, and the options that shape a run. Results hold only for these."""
    warnings: tuple[str, ...] = ()
    is_capped: bool = False
    """The latest command stopped at its cap on dollars."""
    variables: dict[str, str] = field(default_factory=dict)
    """A digest of each variable that all rows share, and "" for those that the rows give."""
    output: str = ""
    """The name of a batch's file, which lies beside the folder."""
    calibration: Calibration | None = None
    prices: dict[str, Any] | None = None
    """Those that were given. None in a folder from before they were kept."""
    knows_files_read: bool = False
    """The folder lists all that its runs have read. If not, any file that the program's text names may be one."""

    def status_of(self, is_complete: bool) -> str:
        if is_complete:
            return "finished"
        return "budget" if self.is_capped else "interrupted"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._manifest, self._results = path / "evaluation.json", path / "results.jsonl"

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """For one writer. It mends what a crash left, and turns a failure to write into a PdlError."""
        import filelock

        try:
            self._refuse_other_files()
            self.path.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(self.path / ".lock", timeout=0):
                self._drop_half_a_line()
                yield
        except filelock.Timeout:
            raise file_error(self.path, "another evaluation is writing here", "`ppdl-tui open` shows it") from None
        except OSError as error:
            raise file_error(self.path, f"cannot write the evaluation: {error.strerror or error}") from None

    def manifest(self) -> Manifest | None:
        if not self._manifest.exists():
            return None
        try:
            fields = json.loads(read_text(self._manifest))
            if fields["format"] == FORMAT and fields["version"] > VERSION:
                message = f"this has format version {fields['version']}, and this ppdl-tui reads up to {VERSION}"
                raise file_error(self.path, message, "upgrade ppdl-tui to open it")
            return from_json(Manifest, fields)
        except (ValueError, LookupError, TypeError, AttributeError):
            raise file_error(self._manifest, "this is not an evaluation's file") from None

    @property
    def edition(self) -> tuple[int, ...]:
        """It changes when the results do."""
        found = [path.stat() for path in (self._manifest, self._results) if path.exists()]
        return tuple(number for status in found for number in (status.st_mtime_ns, status.st_size))

    def describe(self, manifest: Manifest) -> None:
        replace_file(self._manifest, json.dumps({"format": FORMAT, "version": VERSION, **to_json(manifest)}, indent=1))

    def cells(self, offset: int = 0) -> Iterator[tuple[Cell, int, int]]:
        """Each with where its line starts and ends."""
        if not self._results.exists():
            return
        with self._results.open("rb") as file:
            file.seek(offset)
            for line in file:
                if not line.endswith(b"\n"):
                    return
                if line.strip():
                    yield self._decode(line, offset), offset, offset + len(line)
                offset += len(line)

    def append(self, cells: Iterable[Cell]) -> None:
        with self._results.open("ab") as file:
            file.write("".join(f"{_CELLS.encode(cell)}\n" for cell in cells).encode())

    def rewrite(self, cells: Iterable[Cell]) -> None:
        replace_file(self._results, (f"{_CELLS.encode(cell)}\n" for cell in cells))

    def earlier_versions(self) -> list["Folder"]:
        """Of the program, the latest first. Each is an evaluation's folder like this one."""
        paths = [file.parent for file in self.path.glob(f"versions/*/{self._results.name}")]
        numbered = [path for path in paths if path.name.isdigit()]
        return [Folder(path) for path in sorted(numbered, key=lambda path: -int(path.name))]

    def begin_version(self) -> None:
        """The results move last, so that after a crash this is simply done again."""
        number = 1 + max((int(folder.path.name) for folder in self.earlier_versions()), default=0)
        (kept := self.path / "versions" / str(number)).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(self._manifest, kept / self._manifest.name)
        for pattern in ("logs", "table.*", "answers.csv", "*.svg", "files.jsonl", self._results.name):
            for path in self.path.glob(pattern):
                path.replace(kept / path.name)

    def logs(self, run: int, row: int, row_digest: str) -> Path:
        """The folder of one row's logs. A row that is edited before it has a result starts afresh."""
        return self.path / "logs" / f"run{run + 1}" / f"row{row + 1}-{row_digest[:6]}"

    def log(self, run: int, row: int, row_digest: str, setting: Variant) -> Path:
        return self.logs(run, row, row_digest) / f"{setting.file_name}.jsonl"

    def _decode(self, line: bytes, offset: int) -> Cell:
        try:
            return _CELLS.decode(line)
        except ValueError as error:
            with self._results.open("rb") as file:
                number = file.read(offset).count(b"\n") + 1
            hint = "delete the line: its row is then run again, on its recorded calls"
            raise file_error(self._results, f"this result is damaged: {error}", hint, number) from None

    def _refuse_other_files(self) -> None:
        if self.path.is_file():
            raise file_error(self.path, "this is a file, not a folder", "give --out a new folder")
        if self.path.is_dir() and not self._manifest.exists() and any(p.name[0] != "." for p in self.path.iterdir()):
            raise file_error(self.path, "this folder holds other files, and no evaluation", "give --out a new folder")

    def _drop_half_a_line(self) -> None:
        if self._results.exists():
            with self._results.open("rb") as file:
                whole = sum(len(line) for line in file if line.endswith(b"\n"))
            os.truncate(self._results, whole)
