"""Blocks of traces from a file or a pipe, with big-endian headers and samples at their worth."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import numpy as np
import segyio

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.report import Report
from deghost_cli.segy import extension, headers, labels, samples, scaling, su
from deghost_cli.segy.framing import BLOCK, LOOK, Framing, Run, regular, traces_per_block
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.landmarks import BINARY, TEXT
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.sniffing import sniff
from deghost_cli.segy.source import Source

SEGYIO_FORMATS = (2, 3, 5, 6, 8)  # not IBM floats: it misreads those that are unnormalised
PROBES = 16  # places at which a file must have a header to be taken as one of equal traces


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
    """One SEG-Y or SU input. `path` is "-" for standard input.

    `layout.samples` is the longest trace's count, and `count` is None unless it is a plain file.
    """

    def __init__(self, path: str, options: ReadOptions, report: Report):
        self.path, self.options, self.report = path, options, report
        self.name = "standard input" if path == "-" else path
        self._said = Report()
        self.count: int | None = None
        self._formats: dict[int, int] = {}  # what each format code has turned out to mean
        self._judged: bytes | None = None  # the last file header whose code was checked
        with blaming(self.name):
            self._source = Source(path)
            self.size = self._source.size
            try:
                self._open()
            except BaseException:
                self.close()
                raise
        self._tell()

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._source.close()

    @property
    def dt(self) -> float:
        return self.layout.interval / 1e6

    def blocks(self) -> Iterator[Traces]:
        with blaming(self.name):
            done, timed, held = 0, False, []
            for block in self._through_segyio() if self._suits_segyio() else self._in_sequence():
                intervals = headers.column(block.headers, "interval")
                agrees = abs(intervals - self.layout.interval) < 1
                # A field that was right in the first trace must stay right, or be blank.
                timed = timed if done else bool(agrees[0] and not self.options.dt)
                for row in np.flatnonzero(timed & ~agrees & (intervals != 0))[:1]:
                    raise DeghostError(
                        f"trace {done + row + 1} says interval {intervals[row]}, not "
                        f"{self.layout.interval:g}; give --dt"
                    )
                done += len(block)
                factors = scaling.worth(block.headers, self.layout.scalings)
                held.append(Traces(block.headers, scaling.scaled(block.data, factors)))
                # Odd traces come one at a time, and those who look at a block want many.
                if sum(map(len, held)) >= traces_per_block(self.layout) // 2:
                    self._tell()
                    yield Traces.join(held)
                    held = []
            self._tell()
            if held:
                yield Traces.join(held)

    def whole(self) -> Traces:
        return Traces.join(list(self.blocks()))

    def ends(self) -> list[Array]:
        """The headers of the first few traces and of the last few, if they can be found."""
        if not (self._even and self.count and self.path != "-"):
            return []
        layout, count = self._stated, min(PROBES, self.count)
        heads = []
        with blaming(self.name), open(self.path, "rb") as file:
            for row in (0, self.count - count):
                file.seek(self._start + row * layout.trace_size)
                rows = np.frombuffer(file.read(count * layout.trace_size), np.uint8)
                head = rows.reshape(count, -1)[:, : headers.SIZE]
                little = layout.order == "<"
                heads.append(headers.swapped(head, layout.su, layout.moved) if little else head)
        return heads

    def _tell(self) -> None:
        for remark in self._said.taken().remarks:
            self.report.say(remark.level, f"{self.name}: {remark.text}", self.name + remark.topic)

    def _open(self) -> None:
        source = self._source
        self._stated = self.layout = sniff(source, self.options, self._said)
        source.skip(self.layout.start)
        self._start, self._even, longest = source.place, False, 0
        if self.size is not None:
            longest = self._survey(self.size)
        self._framing = Framing(source, self._stated, self.options, self._said)
        runs, first = iter(self._framing), []
        for run in runs:
            first.append(run)
            size = sum(rows.size for _, rows in first)
            if size >= LOOK or size >= BLOCK // 2 and run[1][:, run[0].lead :].any():
                break
        if not first:
            raise DeghostError("was emptied while it was read; wait until it has been written")
        self._runs: Iterator[Run] = chain(first, runs)
        longest = max(longest, *(layout.samples for layout, _ in first))
        own = [run for run in first if run[0].binary is self._stated.binary] or first
        code = self._true_format(*max(own, key=lambda run: np.count_nonzero(run[1])))
        self.layout = replace(self.layout, samples=longest, code=code)
        start = Traces.join([self._decoded(run) for run in first])
        self.layout = replace(
            self.layout, scalings=scaling.believed(start, self.layout, self._said)
        )

    def _survey(self, size: int) -> int:
        """Count a file's traces, and find the longest. A torn one is refused before any work."""
        source, layout = self._source, self.layout
        count, spare = divmod(size - self._start, layout.trace_size)
        self._even = not spare and count >= layout.traces
        if self._even:
            leads = []
            for row in np.unique(np.linspace(0, count - 1, PROBES).astype(int)).tolist():
                source.seek(self._start + row * layout.trace_size)
                leads.append(np.frombuffer(source.peek(layout.lead), np.uint8))
            self._even = bool(regular(np.array(leads), leads[0]).all())
        self.count, longest = count, layout.samples
        if not self._even:
            source.seek(self._start)
            framing = Framing(source, layout, self.options, self._said)
            longest = max(one.samples for one, _ in framing)
            self.count = framing.count
        source.seek(self._start)
        return longest

    def _true_format(self, layout: Layout, rows: Array) -> int:
        """Each file that was joined on is judged anew, or else like the last with its label."""
        stated = layout.code
        if (
            self.options.sample_format
            or samples.width(stated) != 4
            or layout.binary is self._judged
        ):
            return self._formats.get(stated, stated)
        self._judged, labelled = layout.binary, any(layout.binary[24:26]) or layout.su
        shown, sure = labels.true_format(_body(layout, rows), stated, layout.order)
        code = self._formats[stated] = shown or self._formats.get(stated, stated)
        label, truth = (samples.FORMATS[one][0] for one in (stated, code))
        if not sure:
            self._said.warn(
                "the samples are labelled IBM but look like IEEE floats; if they are, "
                "give --sample-format ieee"
            )
        elif code != stated or not labelled:
            fault = f"are labelled {label}s" if labelled else "have no format code"
            self._said.warn(
                f"the samples {fault}, but look like {truth}s and are read so; "
                "--sample-format overrides this"
            )
        return code

    def _suits_segyio(self) -> bool:
        """Whether the file header, taken at its word, gives the layout that we found."""
        layout = self.layout
        stated = np.frombuffer(layout.binary, ">u2")
        return (
            self._even
            and self.path != "-"
            and self.path.isascii()
            and (layout.su, layout.order, layout.revision) == (False, ">", 1)
            and layout.code in SEGYIO_FORMATS
            and layout.samples < 2**15
            and (stated[10], stated[12], stated[152]) == (layout.samples, layout.code, 0)
            and (self._start, layout.lead, layout.padding) == (TEXT + BINARY, headers.SIZE, 0)
            and not any(layout.binary[60:300])
        )

    def _through_segyio(self) -> Iterator[Traces]:
        step, usual = traces_per_block(self.layout), None
        try:
            with segyio.open(self.path, ignore_geometry=True) as file:
                for start in range(0, file.tracecount, step):
                    rows = slice(start, min(start + step, file.tracecount))
                    raw = bytearray().join(bytes(header.buf) for header in file.header[rows])
                    head = np.frombuffer(raw, np.uint8).reshape(-1, headers.SIZE)
                    usual = head[0].copy() if usual is None else usual
                    if not regular(head, usual).all():
                        self._source.seek(self._start + start * self.layout.trace_size)
                        self._runs = iter(self._framing.resumed(start))
                        yield from self._in_sequence()
                        return
                    with np.errstate(over="ignore", invalid="ignore"):
                        data = file.trace.raw[rows].astype(np.float32, copy=False)
                    yield Traces(head, data)
        except RuntimeError as fault:
            raise DeghostError(f"cannot be read: {fault}") from None

    def _in_sequence(self) -> Iterator[Traces]:
        return map(self._decoded, self._runs)

    def _decoded(self, run: Run) -> Traces:
        layout, rows = run
        head = rows[:, : headers.SIZE].copy()
        if layout.order == "<":
            head = headers.swapped(head, layout.su, layout.moved)
        if layout.su:
            head = su.from_su(head)
        if layout.extra_headers:
            head = self._extended(head, layout, rows[:, headers.SIZE : 2 * headers.SIZE])
        data = samples.decode(_body(layout, rows), self._true_format(*run), layout.order)
        missing = self.layout.samples - layout.samples
        if missing < 0:
            raise DeghostError(
                f"trace {self._framing.count} has {layout.samples} samples, more than those before "
                "it; traces of rising length need a plain file, not a pipe or a packed one"
            )
        if missing:
            self._said.warn(
                f"its traces differ in length, and zeros fill them to {self.layout.samples} samples"
            )
        return Traces(head, np.pad(data, ((0, 0), (0, missing))) if missing else data)

    def _extended(self, head: Array, layout: Layout, further: Array) -> Array:
        first = extension.is_first(further[0].tobytes())
        self._said.warn(
            "revision 2's further trace headers are left out"
            + ", but extension 1's positions and depths go into the standard header" * first
        )
        return extension.folded(head, further, layout.order) if first else head


def _body(layout: Layout, rows: Array) -> Array:
    return rows[:, layout.lead : layout.trace_size - layout.padding]
