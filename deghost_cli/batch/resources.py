"""How many workers this machine, or the container on it, has room for."""

import os
from contextlib import suppress
from math import ceil, inf
from pathlib import Path

WORKER_BYTES = 400e6  # a worker and its share of the shots in flight, for 480 by 3000 samples
SYSTEM = Path("/")


def default_jobs() -> int:
    """A worker for each core that the CPU quota allows, as far as the free memory goes."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs, free = float(cores or 1), _field(SYSTEM / "proc/meminfo", "MemAvailable:", inf) * 1024
    for group in _control_groups():
        # Version 2 of the kernel's interface, and then version 1, whose lack of a quota is -1.
        for quota, period in (
            (_number(group / "cpu.max"), _number(group / "cpu.max", 1)),
            (_number(group / "cpu.cfs_quota_us"), _number(group / "cpu.cfs_period_us")),
        ):
            if 0 < quota < inf and 0 < period < inf:
                jobs = min(jobs, ceil(quota / period))
        # The usage counts cached files too, which are given up at need.
        limit = min(_number(group / "memory.max"), _number(group / "memory.limit_in_bytes"))
        used = max(_field(group / "memory.stat", name, 0) for name in ("anon", "total_rss"))
        free = min(free, limit - used)
    return max(int(min(jobs, free / WORKER_BYTES)), 1)


def _control_groups() -> set[Path]:
    """This process's groups, and those above them, whose limits hold too."""
    root, groups = SYSTEM / "sys/fs/cgroup", set()
    with suppress(OSError, ValueError):
        for line in (SYSTEM / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = Path(path.lstrip("/"))
            groups |= {root / controllers / part for part in (own, *own.parents)}
    return groups


def _number(path: Path, place: int = 0) -> float:
    """Infinite if the file is not there, or says max."""
    with suppress(OSError, ValueError, IndexError):
        return float(path.read_text().split()[place])
    return inf


def _field(path: Path, name: str, otherwise: float) -> float:
    with suppress(OSError, ValueError, IndexError):
        words = path.read_text().split()
        return float(words[words.index(name) + 1])
    return otherwise
