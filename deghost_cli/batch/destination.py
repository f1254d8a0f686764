"""Outputs that cannot be mistaken for complete until they are."""

import fcntl
import os
import re
import shutil
import stat
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from deghost_cli.batch import keeping, signals
from deghost_cli.batch.console import Console
from deghost_cli.errors import Breakdown, DeghostError

STANDARD = {"-": 1, "/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}
CHUNK = 2**22  # bytes read at once


@contextmanager
def writing(name: str) -> Iterator[None]:
    """Around work on an output, whose name goes ahead of any fault of the system's."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as fault:
        raise Breakdown(f"{name}: {fault.strerror or fault}") from None


def descriptor(path: str) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    match = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path)
    return int(match[1]) if match else STANDARD.get(path)


def appending(path: str) -> int:
    """A file that is already open is shared, so that its other writers keep their place."""
    if (number := descriptor(path)) is not None:
        return os.dup(number)
    return os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)


class Stream:
    """Standard output, a named pipe or a device.

    The last byte is held back until the end, so that any failure, even a kill, leaves a torn
    trace that the next command refuses.
    """

    def __init__(self, path: str):
        self.name = "standard output" if path == "-" else path
        with writing(self.name):
            self._fd = appending(path)
        self._held = b""

    def write(self, content: bytes) -> None:
        if content:
            with writing(self.name):
                write_all(self._fd, self._held)
                write_all(self._fd, memoryview(content)[:-1])
            self._held = content[-1:]

    def sync(self) -> None:
        pass

    def commit(self) -> None:
        with writing(self.name):
            write_all(self._fd, self._held)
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
        with writing(path):
            if self.target.is_dir():
                raise DeghostError(f"{path}: is a folder; name a file")
            if self.target.exists() and not os.access(self.target, os.W_OK):
                raise DeghostError(f"{path}: is write-protected; name another file")
            self._fd = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            try:
                # Workers do not inherit this kind of lock, and a kill releases it.
                fcntl.lockf(self._fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if not os.path.samestat(os.fstat(self._fd), os.stat(self.path)):
                    raise BlockingIOError
            except (BlockingIOError, PermissionError, FileNotFoundError):
                os.close(self._fd)
                raise DeghostError(
                    f"{path}: another run is writing it; wait, or name another"
                ) from None
            except OSError:
                pass  # some cluster file systems have no locks

    def write(self, content: bytes) -> None:
        with writing(self.name):
            if not self.size:
                os.ftruncate(self._fd, 0)
            write_all(self._fd, content)
        self.size += len(content)
        self.checksum = zlib.crc32(content, self.checksum)

    def intact(self, marks: Sequence[Sequence[int]]) -> int:
        """How many of some rising sizes, each with its checksum, the file still bears out."""
        if marks[-1][0] and not os.fstat(self._fd).st_size and self.target.is_file():
            # The run was killed between one output's renaming and the next.
            with self.target.open("rb") as source, open(self._fd, "wb", closefd=False) as copy:
                shutil.copyfileobj(source, copy)
        done = found = 0
        for count, (size, checksum) in enumerate(marks):
            while done < size and (content := os.pread(self._fd, min(CHUNK, size - done), done)):
                done, found = done + len(content), zlib.crc32(content, found)
            if (done, found) != (size, checksum):
                return count
        return len(marks)

    def rewind(self, size: int, checksum: int) -> None:
        """Carry on after the first `size` bytes."""
        self.size, self.checksum = os.lseek(self._fd, size, os.SEEK_SET), checksum

    def flush(self) -> None:
        with writing(self.name):
            os.fsync(self._fd)

    def sync(self) -> None:
        with writing(self.name):
            os.ftruncate(self._fd, self.size)
            os.fsync(self._fd)

    def commit(self) -> None:
        with writing(self.name):
            keeping.mark(self.path)
            with suppress(OSError):
                shutil.copymode(self.target, self.path)
            if kept := keeping.set_aside(self.target, self.path):
                Console().say(
                    f"warning: {self.name} held data that deghost is not known to have written; "
                    f"that is kept as {kept}"
                )
            os.replace(self.path, self.target)
            self._committed = True
            self._forget()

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
    if descriptor(path) is not None:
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
        self.begun = False  # whether any resume state is this run's, and not an earlier one's
        self.complete = False
        self.needless = False  # whether an earlier run has already made them all
        self._ending = ExitStack()

    def open(self, path: str) -> Destination:
        self.opened.append(destination(path))
        return self.opened[-1]

    def __enter__(self) -> "Outputs":
        self._ending.enter_context(signals.last_act(lambda: self._close(keep=True)))
        return self

    def __exit__(self, fault: type | None, *_: object) -> None:
        with self._ending:
            try:
                if fault is None and not self.needless:
                    self._commit()
            finally:
                self._close(self.keep or fault is None)

    @property
    def files(self) -> list[PartialFile]:
        return [output for output in self.opened if isinstance(output, PartialFile)]

    def _commit(self) -> None:
        for output in self.opened:
            output.sync()
        # The main output was opened first and goes last, as the sign that all is done.
        # A pipe can block, so signals wait only where there is none.
        with signals.held() if self.files == self.opened else ExitStack():
            for output in reversed(self.opened):
                output.commit()
            self.complete = True

    def _close(self, keep: bool) -> None:
        with signals.held():
            files = self.files
            untouched = not (self.begun or any(file.size for file in files))
            resumable = bool(files) and files[0].journal.exists()
            while self.opened:
                self.opened.pop().close(resumable and (keep or untouched))


def write_all(fd: int, content: bytes | memoryview) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(fd, rest) :]
