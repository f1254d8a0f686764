"""Recorded data is never overwritten: a file that we did not write is kept under another name."""

import filecmp
import gzip
import os
import zlib
from contextlib import suppress
from itertools import count
from pathlib import Path

from deghost_cli.segy import history
from deghost_cli.segy.landmarks import BINARY, TEXT

HEAD = 2**20  # bytes looked at, which is room for 300 extended text headers
PICTURES = b"\x89PNG", b"%PDF"
MARK = "user.deghost.written"  # an extended attribute, which stands in for the history in SU
LONGEST_STEM = 240  # bytes of a name that leave room for an ending


def has_no_zeros(head: bytes) -> bool:
    """The headers of every seismic format hold zero bytes, and text holds none."""
    return b"\0" not in head


def is_foreign(path: Path) -> bool:
    """Whether a file may hold seismic data, and nothing shows that we wrote it.

    The reader is not asked, since damaged SEG-Y and formats that it lacks are as dear as any.
    """
    try:
        with path.open("rb") as file:
            head = file.read(HEAD)
        if head.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                head = packed.read(HEAD)
    except FileNotFoundError:
        return False
    except (OSError, EOFError, zlib.error):
        return True
    return not (
        has_no_zeros(head) or head.startswith(PICTURES) or _has_history(head) or _marked(path)
    )


def mark(path: Path) -> None:
    """Show that we wrote a file that has no history, if the file system can hold the mark."""
    if is_foreign(path):
        with suppress(OSError, AttributeError):
            os.setxattr(path, MARK, _stamp(path))


def set_aside(old: Path, new: Path) -> Path | None:
    """The free name given to `old`, if it is foreign and `new` is not its copy."""
    if not is_foreign(old):
        return None
    with suppress(OSError):
        if filecmp.cmp(old, new, shallow=False):
            return None
    stem = os.fsdecode(os.fsencode(old.name)[:LONGEST_STEM])
    # The ending comes last, so that the wild card that caused this does not match it next time.
    names = (old.with_name(f"{stem}.kept{n if n > 1 else ''}") for n in count(1))
    return next(name for name in names if _moved(old, name))


def _moved(old: Path, name: Path) -> bool:
    """Give a file a name, unless that is taken."""
    try:
        try:
            os.link(old, name)
        except OSError:  # the name is taken, or the file system has no links
            name.touch(exist_ok=False)
            os.replace(old, name)
    except FileExistsError:
        return False
    return True


def _has_history(head: bytes) -> bool:
    stanzas = min(int.from_bytes(head[3504:3506], "big"), len(head) // TEXT)
    starts = range(TEXT + BINARY, TEXT + BINARY + stanzas * TEXT, TEXT)
    return bool(history.entries(head[:TEXT], tuple(head[at : at + TEXT] for at in starts)))


def _marked(path: Path) -> bool:
    try:
        return os.getxattr(path, MARK) == _stamp(path)
    except (OSError, AttributeError):
        return False


def _stamp(path: Path) -> bytes:
    """What changes when anything else writes to the file."""
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}".encode()
