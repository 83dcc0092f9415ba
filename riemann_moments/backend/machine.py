"""The cores and the memory that this process may use.

Slurm, systemd and containers set their limits through Linux's control groups, of version 1 or 2.
"""

import os
from pathlib import Path, PurePosixPath

import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def _affinity() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


_FIRST_AFFINITY = _affinity()


def own_cores() -> frozenset[int]:
    """Once OpenMP has pinned this thread, its affinity no longer tells."""
    return _FIRST_AFFINITY if {"OMP_PROC_BIND", "OMP_PLACES"} & os.environ.keys() else _affinity()


def core_quota() -> int:
    """How many whole cores' worth of time this process's groups may use, and at least one."""
    quotas = [max(os.cpu_count() or 1, len(own_cores()))]
    for group in _groups("cpu"):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or version_1:
            case [quota, period]:
                quotas.append(quota // period)
    return max(1, min(quotas))


def own_memory() -> int:
    """In bytes."""
    limits = [psutil.virtual_memory().total]
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits)


def _groups(controller: str) -> list[Path]:
    """The folders of this process's group and of all above it, whose limits bind it too."""
    folders = [CGROUPS]
    for line in _read(MEMBERSHIP).splitlines():
        _, controllers, name = line.split(":", 2)
        # Version 2 names no controller, and has one tree for all.
        if not controllers or controller in controllers.split(","):
            tree = CGROUPS / controller if controllers else CGROUPS
            group = PurePosixPath(name.lstrip("/"))
            for root in {tree, CGROUPS / controllers}:
                folders += [root / level for level in (group, *group.parents)]
    return folders


def _numbers(path: Path) -> list[int]:
    """Leaves out "max" and "-1", which stand for no limit."""
    return [int(word) for word in _read(path).split() if word.isdigit()]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
