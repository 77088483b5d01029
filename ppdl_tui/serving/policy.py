"""What the user has chosen for a server as a whole."""

from dataclasses import dataclass, field
from pathlib import Path

KEY_VARIABLE = "PPDL_API_KEY"


@dataclass(frozen=True, slots=True)
class Policy:
    host: str = "127.0.0.1"
    port: int = 8000
    """0 takes a free one."""
    allowed_hosts: tuple[str, ...] = ()
    allowed_origins: tuple[str, ...] = ()
    max_requests: int = 128
    max_total_cost: float | None = None
    logs: Path | None = None
    logs_megabytes: float = 500
    applies: bool = False
    renames: dict[str, str] = field(default_factory=dict)
    is_watched: bool = False
    """Somebody may open a request while it runs, so its replies are streamed into a log."""
