"""Blocks of traces from a file or a pipe."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
import segyio

from deghost_cli.errors import DeghostError
from deghost_cli.report import Report
from deghost_cli.segy import headers, samples
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import BINARY, EMPTY, TEXT, sniff
from deghost_cli.segy.options import ReadOptions

BLOCK = 2**20  # bytes read at once
SEGYIO_FORMATS = (2, 3, 5, 6, 8)  # not IBM floats: it misreads those that are unnormalised


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Put the name of a file or shot ahead of any fault raised inside."""
    try:
        yield
    except DeghostError as fault:
        raise DeghostError(f"{place}: {fault}") from None
    except BrokenPipeError:
        raise
    except OSError as fault:
        raise DeghostError(f"{place}: {fault.strerror or fault}") from None


class Reader:
    """One SEG-Y or SU input. `path` is "-" for standard input."""

    def __init__(self, path: str, options: ReadOptions, report: Report):
        self.path, self.options, self.report = path, options, report
        self.name = "standard input" if path == "-" else path
        self._ahead = bytearray()
        with blaming(self.name):
            self._file: BinaryIO = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
            try:
                self.status = os.fstat(self._file.fileno())
                self.size = self.status.st_size if stat.S_ISREG(self.status.st_mode) else None
                self.layout = sniff(self._peek, self.size, options, report)
                self.count = self._count()
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.path != "-":
            self._file.close()

    @property
    def dt(self) -> float:
        return self.layout.interval / 1e6

    def blocks(self) -> Iterator[Traces]:
        with blaming(self.name):
            done, steady = 0, []
            for block in self._through_segyio() if self._suits_segyio() else self._in_sequence():
                if not done:
                    steady = [
                        name
                        for name in ("samples", "interval")[: 1 if self.options.dt else 2]
                        if self._matches(block[:1], name).all()
                    ]
                self._check_steady(block, steady, done)
                done += len(block)
                yield block
            if not done:
                raise DeghostError(EMPTY)

    def whole(self) -> Traces:
        return Traces.join(list(self.blocks()))

    def _peek(self, count: int) -> bytes:
        if len(self._ahead) < count:
            self._ahead += self._file.read(min(count - len(self._ahead), 2**28))
        return bytes(self._ahead[:count])

    def _read(self, count: int) -> bytes:
        content = self._peek(count)
        del self._ahead[:count]
        return content

    def _count(self) -> int | None:
        """The number of traces in a file. A torn one is refused before any work is spent."""
        if self.size is None:
            return None
        layout = self.layout
        count, spare = divmod(self.size - layout.start - layout.trailer, layout.trace_size)
        if spare or count < layout.traces:
            raise DeghostError(self._truncated(count))
        return count

    def _truncated(self, whole: int) -> str:
        return (
            f"is truncated in trace {whole + 1}, taking every trace to have "
            f"{self.layout.samples} samples; whatever wrote it did not finish"
        )

    def _suits_segyio(self) -> bool:
        """Whether the file header, taken at its word, gives the layout that we found."""
        layout = self.layout
        stated = np.frombuffer(layout.binary, ">u2")
        return (
            self.size is not None
            and self.path != "-"
            and self.path.isascii()
            and not layout.su
            and layout.order == ">"
            and layout.revision == 1
            and layout.code in SEGYIO_FORMATS
            and layout.samples < 2**15
            and (stated[10], stated[12], stated[152]) == (layout.samples, layout.code, 0)
            and layout.start == TEXT + BINARY
            and not any(layout.binary[60:300])
        )

    def _through_segyio(self) -> Iterator[Traces]:
        step = max(BLOCK // self.layout.trace_size, 32)
        try:
            with segyio.open(self.path, ignore_geometry=True) as file:
                for start in range(0, file.tracecount, step):
                    rows = slice(start, min(start + step, file.tracecount))
                    raw = bytearray().join(bytes(header.buf) for header in file.header[rows])
                    with np.errstate(over="ignore", invalid="ignore"):
                        data = file.trace.raw[rows].astype(np.float32, copy=False)
                    yield Traces(np.frombuffer(raw, np.uint8).reshape(-1, headers.SIZE), data)
        except RuntimeError as fault:
            raise DeghostError(f"cannot be read: {fault}") from None

    def _in_sequence(self) -> Iterator[Traces]:
        layout, done = self.layout, 0
        step = max(BLOCK // layout.trace_size, 32) * layout.trace_size
        self._read(layout.start)
        while available := max(len(self._peek(step + layout.trailer)) - layout.trailer, 0):
            count, spare = divmod(available, layout.trace_size)
            if spare:
                raise DeghostError(self._truncated(done + count))
            raw = np.frombuffer(self._read(available), np.uint8).reshape(count, -1)
            body, head = raw[:, layout.lead :], raw[:, : headers.SIZE].copy()
            if (
                not done
                and layout.code == samples.IBM
                and not self.options.sample_format
                and samples.looks_like_ieee(body, layout.order)
            ):
                self.report.warn(
                    f"{self.name}: the samples are labelled IBM but look like IEEE "
                    "floats; if they are, give --sample-format ieee"
                )
            done += count
            yield Traces(
                head if layout.order == ">" else headers.swapped(head, layout.su),
                samples.decode(body, layout.code, layout.order),
            )
        if done < layout.traces:
            raise DeghostError(self._truncated(done))

    def _matches(self, block: Traces, name: str) -> np.ndarray:
        return abs(headers.column(block.headers, name) - getattr(self.layout, name)) < 1

    def _check_steady(self, block: Traces, names: list[str], done: int) -> None:
        """A field that was right in the first trace must stay right, or be blank."""
        for name in names:
            values = headers.column(block.headers, name)
            for row in np.flatnonzero(~self._matches(block, name) & (values != 0))[:1]:
                cure = "give --dt" if name == "interval" else "traces must be of one length"
                raise DeghostError(
                    f"trace {done + row + 1} says {name} {values[row]}, not "
                    f"{getattr(self.layout, name):g}; {cure}"
                )
