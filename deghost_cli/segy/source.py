"""The bytes of a file or a pipe, unpacked if need be, with a look ahead."""

import bz2
import gzip
import io
import lzma
import os
import stat
import sys
import zlib
from typing import Any

from deghost_cli.errors import DeghostError

PACKED: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b\x08": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
MOST = 2**28  # bytes of one look ahead, whatever a header asks for


class Source:
    """`path` is "-" for standard input. `size` is None unless the bytes can be read again."""

    def __init__(self, path: str):
        self._file = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
        self._owned = path != "-"
        self._stream: Any = self._file
        self._ahead, self._ended = bytearray(), False
        self.place = 0
        self.packing: str | None = None
        try:
            status = os.fstat(self._file.fileno())
            self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
            self._origin = self._file.tell() if self.size else 0
            self.size = self.size and self.size - self._origin
            start = self.peek(6)
            for magic, (name, unpack) in PACKED.items():
                if start.startswith(magic):
                    self._stream = unpack(io.BufferedReader(_Rejoined(start, self._file)))
                    self._ahead, self._ended = bytearray(), False
                    self.packing, self.size = name, None
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if self._owned:
            self._file.close()

    def peek(self, count: int, at: int = 0) -> bytes:
        """`count` bytes from `at` bytes ahead, or as many as there are."""
        wanted = min(at + count, MOST) - len(self._ahead)
        if wanted > 0 and not self._ended:
            content = self._read(wanted)
            self._ahead += content
            self._ended = len(content) < wanted
        return bytes(memoryview(self._ahead)[at : at + count])

    def skip(self, count: int) -> None:
        self.peek(0, count)
        del self._ahead[:count]
        self.place += count

    def seek(self, place: int) -> None:
        self._file.seek(self._origin + place)
        self._ahead, self._ended, self.place = bytearray(), False, place

    def _read(self, count: int) -> bytes:
        try:
            return bytes(self._stream.read(count))
        except EOFError:
            raise DeghostError(f"is truncated: its {self.packing} stream has no end") from None
        except (zlib.error, lzma.LZMAError, gzip.BadGzipFile) as fault:
            raise DeghostError(f"its {self.packing} stream is damaged: {fault}") from None


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back, which a pipe cannot do for itself."""

    def __init__(self, start: bytes, rest: Any):
        self._start, self._rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._start.readinto(buffer) or int(self._rest.readinto1(buffer))
