"""How many cores this process may use, which in a container is often fewer than the machine has."""

import math
import os
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = (_quota_in(folder) for folder in _control_groups(root))
    return max(1, math.floor(min([allowed, *quotas])))


def _control_groups(root: Path) -> list[Path]:
    """The folders of our groups and of those above them, in both versions of Linux's control groups."""
    mount, folders = root / "sys/fs/cgroup", []
    for line in _text_of(root / "proc/self/cgroup").splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(name.lstrip("/"))
            folders += [mount / controllers / each for each in (group, *group.parents)]
    return folders


def _quota_in(group: Path) -> float:
    text = _text_of(group / "cpu.max") or _text_of(group / "cpu.cfs_quota_us") + _text_of(group / "cpu.cfs_period_us")
    try:
        quota, period = map(int, text.split())
    except ValueError:  # there is no such file, or it says "max"
        return math.inf
    return quota / period if quota > 0 and period > 0 else math.inf


def _text_of(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
