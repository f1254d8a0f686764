"""Outputs that cannot be mistaken for complete until they are."""

import fcntl
import os
import shutil
import stat
import sys
import zlib
from contextlib import suppress
from pathlib import Path

from deghost_cli.errors import DeghostError
from deghost_cli.segy.readers import blaming


class Stream:
    """Standard output, a named pipe or a device.

    The last byte is held back until the end, so that any failure, even a kill, leaves a torn
    trace that the next command refuses.
    """

    def __init__(self, path: str):
        self.name = "standard output" if path == "-" else path
        with blaming(self.name):
            self._fd = (
                os.dup(sys.stdout.fileno())
                if path == "-"
                else os.open(path, os.O_WRONLY | os.O_APPEND)
            )
        self._held = b""

    def write(self, content: bytes) -> None:
        if content:
            with blaming(self.name):
                _write_all(self._fd, self._held)
                _write_all(self._fd, memoryview(content)[:-1])
            self._held = content[-1:]

    def sync(self) -> None:
        pass

    def commit(self) -> None:
        with blaming(self.name):
            _write_all(self._fd, self._held)
        self._held = b""

    def close(self, keep: bool) -> None:
        os.close(self._fd)


def hidden(path: str, end: str) -> Path:
    """The name of a working file beside an output."""
    target = Path(os.path.realpath(path))
    stem = target.name
    if len(os.fsencode(stem)) > 200:
        stem = f"{stem[:40]}{zlib.crc32(os.fsencode(stem)):08x}"
    return target.with_name(f".{stem}.{end}")


class PartialFile:
    """A hidden, locked file beside the output, which takes the output's name when complete."""

    def __init__(self, path: str):
        self.name, self.target = path, Path(os.path.realpath(path))
        self.path, self.journal, self.draft = (
            hidden(path, end) for end in ("partial", "resume", "resume-new")
        )
        self.size = self.checksum = 0
        self._committed = False
        with blaming(path):
            if self.target.is_dir():
                raise DeghostError("is a folder; name a file")
            if self.target.exists() and not os.access(self.target, os.W_OK):
                raise DeghostError("is write-protected; name another file")
            self._fd = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            try:
                # Workers do not inherit this kind of lock, and a kill releases it.
                fcntl.lockf(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if not os.path.samestat(os.fstat(self._fd), os.stat(self.path)):
                    raise BlockingIOError
            except (BlockingIOError, PermissionError, FileNotFoundError):
                os.close(self._fd)
                raise DeghostError("another run is writing it; wait, or name another") from None
            except OSError:
                pass  # some cluster file systems have no locks

    def write(self, content: bytes) -> None:
        with blaming(self.name):
            if not self.size:
                os.ftruncate(self._fd, 0)
            _write_all(self._fd, content)
        self.size += len(content)
        self.checksum = zlib.crc32(content, self.checksum)

    def rewind(self, size: int, checksum: int) -> bool:
        """Carry on after the first `size` bytes, if they are still those that were written."""
        while self.size < size and (content := os.read(self._fd, min(2**22, size - self.size))):
            self.size += len(content)
            self.checksum = zlib.crc32(content, self.checksum)
        return (self.size, self.checksum) == (size, checksum)

    def sync(self) -> None:
        with blaming(self.name):
            os.ftruncate(self._fd, self.size)
            os.fsync(self._fd)

    def commit(self) -> None:
        with blaming(self.name):
            with suppress(OSError):
                shutil.copymode(self.target, self.path)
            # First, because once the partial file is renamed another run may take its name.
            self._forget()
            os.replace(self.path, self.target)
        self._committed = True

    def close(self, keep: bool) -> None:
        if not (keep or self._committed):
            self._forget()
            self.path.unlink(missing_ok=True)
        os.close(self._fd)

    def _forget(self) -> None:
        self.journal.unlink(missing_ok=True)
        self.draft.unlink(missing_ok=True)


Destination = Stream | PartialFile


def destination(path: str) -> Destination:
    if path == "-" or path.startswith(("/dev/std", "/dev/fd/")):
        return Stream(path)
    with suppress(OSError):
        mode = os.stat(path).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            return Stream(path)
    return PartialFile(path)


class Outputs:
    """All the outputs of a run. They appear together on success, and not at all on failure."""

    def __init__(self, keep: bool = False):
        self.opened: list[Destination] = []
        self.keep = keep  # whether partial files outlive a failure, if they can be resumed

    def open(self, path: str) -> Destination:
        self.opened.append(destination(path))
        return self.opened[-1]

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, fault: type | None, *_: object) -> None:
        try:
            if fault is None:
                for output in self.opened:
                    output.sync()
                # The main output was opened first and goes last, as the sign that all is done.
                for output in reversed(self.opened):
                    output.commit()
        finally:
            resumable = any(
                isinstance(output, PartialFile) and output.journal.exists()
                for output in self.opened[:1]
            )
            for output in self.opened:
                output.close(self.keep and resumable)


def _write_all(fd: int, content: bytes | memoryview) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(fd, rest) :]
