"""What the command line hands to a front end."""

from dataclasses import dataclass
from pathlib import Path

from ppdl.settings import Settings


@dataclass(frozen=True, slots=True)
class Launch:
    program: Path
    settings: Settings
    log: Path | None = None
