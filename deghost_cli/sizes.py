"""Sizes, worked out before memory is taken: what cannot fit is refused, or done in batches."""

import os
import resource
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from deghost_cli.errors import DeghostError

BATCH = 2**26  # bytes; fixed, so that no sample depends on the machine
PROGRAM = 2**29  # bytes of address space that Python and the libraries take
CGROUP = Path("/sys/fs/cgroup")


@cache
def allowance() -> float:
    """The bytes that the machine, `ulimit` and a batch system leave this process for its arrays."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_cgroup_limits()]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    least = min(limit for limit in limits if limit > 0)
    return max(least - PROGRAM, least / 2)


def _cgroup_limits() -> Iterator[int]:
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            for folder in (group, *group.parents):
                for name in (f"{folder}/memory.max", f"memory/{folder}/memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):  # absent, or "max"
                        yield int((CGROUP / name).read_text())


def require_memory(size: float, what: str, mend: str | Callable[[], str]) -> None:
    """Refuse `what`, if its `size` in bytes cannot be had. `mend` names the option or header."""
    if not size <= allowance():
        raise DeghostError(
            f"{what} would take {size / 1e9:,.1f} GB of memory, and there are "
            f"{allowance() / 1e9:.1f}; {mend if isinstance(mend, str) else mend()}"
        )


def batches(count: int, each: float, least: int = 1) -> Iterator[slice]:
    """Slices of `count` items of `each` bytes, which hold `least` items or fit in a batch."""
    step = max(int(BATCH / max(each, 1)), least)
    return (slice(start, start + step) for start in range(0, count, step))
