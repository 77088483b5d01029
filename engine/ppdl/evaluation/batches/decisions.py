"""What a reviewer has decided. The file is only added to, and a row's last line counts."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppdl.errors import file_error


@dataclass(frozen=True, slots=True)
class Decision:
    """It holds for as long as the row is the same, whatever a later version of the program gives."""

    row_digest: str
    result: Any


class Decisions:
    def __init__(self, folder: Path) -> None:
        """Raises PdlError."""
        self._file = folder / "decisions.jsonl"
        self.by_row: dict[int, Decision] = {}
        for number, line in enumerate(self._whole_lines().splitlines(), 1):
            try:
                self._note(json.loads(line))
            except (ValueError, LookupError, TypeError):
                hint = "delete the line, and decide its row again"
                raise file_error(self._file, "this decision is damaged", hint, number) from None

    def decide(self, row: int, decision: Decision | None) -> None:
        """None takes it back. It is on the disk when this returns. Raises PdlError."""
        entry = {"row": row} | ({"row_digest": decision.row_digest, "result": decision.result} if decision else {})
        try:
            with self._file.open("ab") as file:
                file.truncate(len(self._whole_lines()))
                file.write(f"{json.dumps(entry, allow_nan=False)}\n".encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise file_error(self._file, f"cannot save the decision: {error.strerror or error}") from None
        self._note(entry)

    def _note(self, entry: dict[str, Any]) -> None:
        self.by_row.pop(entry["row"], None)
        if "result" in entry:
            self.by_row[entry["row"]] = Decision(entry["row_digest"], entry["result"])

    def _whole_lines(self) -> bytes:
        """A crash may have left half a line."""
        content = self._file.read_bytes() if self._file.exists() else b""
        return content[: content.rfind(b"\n") + 1]
