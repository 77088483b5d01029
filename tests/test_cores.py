"""A container's quota counts, and not the cores of the machine that it runs on."""

from pathlib import Path

import pytest

from ppdl.basics.cores import usable_cores

V1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "400000 100000\n"}, 4),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/\n", {"cpu.max": "50000 100000\n"}, 1),
        ("0::/pods/ours\n", {"pods/cpu.max": "250000 100000\n", "pods/ours/cpu.max": "max 100000\n"}, 2),
        ("3:memory:/x\n2:cpu,cpuacct:/docker/x\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "300000\n"}, 3),
        ("2:cpu,cpuacct:/\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, 64),
        ("", {}, 64),
    ],
)
def test_the_smallest_quota_counts(write, monkeypatch, groups, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: set(range(64)), raising=False)
    write(groups, "proc/self/cgroup")
    for name, text in files.items():
        write(text, f"sys/fs/cgroup/{name}")
    assert usable_cores(Path()) == cores
