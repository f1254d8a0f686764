"""Faults that a user can mend. Each is shown as one line."""

from collections.abc import Iterator
from contextlib import contextmanager


class DeghostError(Exception):
    """Bad data or a failed write. The message gives the cause and the option that mends it."""


class Breakdown(DeghostError):
    """A fault of the machine and not of the data, such as a full disk or a dead worker."""


def one_line(fault: Exception) -> str:
    if isinstance(fault, DeghostError):
        return str(fault)
    if isinstance(fault, MemoryError):
        return "out of memory; give fewer --jobs or --neighbours, or allow the job more"
    if isinstance(fault, OSError):
        return ": ".join(str(part) for part in (fault.filename, fault.strerror or fault) if part)
    return f"unexpected {type(fault).__name__}: {fault}; this is a fault in deghost"


class Misuse(DeghostError):
    """Options that do not go together, found only once their files were looked at."""


@contextmanager
def needing(extra: str, purpose: str) -> Iterator[None]:
    """Around the import of something that an optional extra installs."""
    try:
        yield
    except ImportError as fault:
        raise DeghostError(
            f"{purpose} needs {fault.name}, from the {extra} extra; in deghost's "
            f"source folder, run: pip install '.[{extra}]'"
        ) from None
