"""The files that are to be joined: a first look at each, and whether they match."""

import locale
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain
from typing import cast

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.report import Report
from deghost_cli.segy import codes, headers, history, scaling
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.grouping import gathers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.readers import Reader

LOOK = 2**26  # bytes in which a file's second shot is looked for
ANGLES = {2: "arc seconds", 3: "degrees", 4: "degrees, minutes and seconds"}


class Piece:
    """One input. A file is closed after the first look and opened again; a pipe stays open."""

    def __init__(self, path: str, options: ReadOptions, report: Report, first: "Piece | None"):
        self.path, self.options, self.report = path, options, report
        self._said = Report()
        self.counts: Counter[int] = Counter()  # traces read, by shot
        with ExitStack() as stack:
            reader = stack.enter_context(Reader(path, options, self._said))
            self.name, self.dt = reader.name, reader.dt
            layout, blocks = reader.layout, reader.blocks()
            seen = [next(blocks)]
            self.dialect = Dialect(layout, options, report)
            head = seen[0].headers
            blank = not self.dialect.column(head, "shot").any() and "shot" not in self.dialect.moved
            self._field = "source-point" if blank else "shot"
            self.point = int(headers.column(head, "source-point").max())
            while not np.ptp(numbers := self.numbers(np.concatenate([b.headers for b in seen]))):
                if len(seen) * seen[0].data.nbytes > LOOK or (block := next(blocks, None)) is None:
                    break
                seen.append(block)
            self._pipe = None if os.path.isfile(path) and path != "-" else chain(seen, blocks)
            self._open = stack.pop_all() if self._pipe else ExitStack()
        self._tell()
        self.first, self.time = int(numbers[0]), float(headers.fired_at(head)[0])
        # The output's samples are written to match the scalings that the first file bears out.
        self._junk = set(first.scalings if first else ()) - set(layout.scalings)
        self.scalings: tuple[str, ...] = layout.scalings
        later = np.flatnonzero(numbers != self.first)
        self.sense = int(np.sign(numbers[later[0]] - self.first)) if len(later) else 0
        self.channels = int(later[0]) if len(later) else len(numbers)
        self.entries = tuple(history.steps(layout))
        self.has_history = not layout.su
        self.samples, self.metres = layout.samples, self.dialect.metres
        self.angle = ANGLES.get(int(np.median(self.dialect.column(head, "units"))))
        if (
            first
            and layout.order == first.layout.order
            and (self.metres, layout.su) == (first.metres, first.layout.su)
        ):
            self.dialect = first.dialect  # so that thousands of text headers are not kept

    @property
    def layout(self) -> Layout:
        return self.dialect.layout

    def close(self) -> None:
        self._open.close()

    def blocks(self) -> Iterator[Traces]:
        if self._pipe:
            yield from map(self._taken, self._pipe)
        else:
            with Reader(self.path, self.options, self._said) as reader:
                yield from map(self._taken, reader.blocks())
        self._tell()

    def _taken(self, block: Traces) -> Traces:
        """A block, counted, and without junk scalings."""
        self.counts.update(self.numbers(block.headers).tolist())
        head = block.headers.copy() if self._junk else block.headers
        for name in self._junk:
            at = scaling.SCALINGS[name][1]
            if not self.layout.holds(at[0], len(at)):
                head[:, at[0] - 1 : at[-1]] = 0
        return Traces(head, block.data)

    def _tell(self) -> None:
        """What is said of one file is not said again of a thousand others."""
        for remark in self._said.taken().remarks:
            self.report.say(remark.level, remark.text, remark.topic.removeprefix(self.name))

    def shots(self) -> Iterator[Traces]:
        """As other commands would find them, by the source's moves too."""
        reader = cast(Reader, self)  # of which the name, the layout and the blocks are needed
        # Its remarks would be about the numbers that are being replaced.
        for _, shot in gathers(reader, Dialect(self.layout, self.options, Report())):
            channels = self.dialect.column(shot.headers, "channel")
            if (restarts := int((channels[1:] == channels[0]).sum())) > 1 and np.ptp(channels):
                self.report.warn(
                    f"{self.name}: its channel numbers start {restarts + 1} times in what is taken "
                    "as one shot; if those are shots and not cables, give --traces-per-shot",
                    "restarts",
                )
            yield shot

    def numbers(self, head: Array, before: int | None = None) -> Array:
        """Each trace's shot number. An auxiliary trace that has none takes its neighbour's."""
        numbers = self.dialect.column(head, self._field).astype(np.int64)
        known = (numbers != 0) | ~np.isin(self.dialect.column(head, "code"), codes.AUXILIARY)
        if before is not None and not known[0]:
            numbers[0], known[0] = before, True
        return numbers[nearest_known(known)]


def nearest_known(known: Array) -> Array:
    """For each row, the last known one up to it, or else the first known one."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), np.argmax(known)))


def numbered(traces: Traces, numbers: Array | int) -> Traces:
    head = traces.headers.copy()
    headers.put(head, "shot", numbers)
    return Traces(head, traces.data)


def in_natural_order(paths: Sequence[str]) -> list[str]:
    """Names that a shell has sorted, with s9 put before s10. Any other order is the user's own."""
    with suppress(locale.Error):
        locale.setlocale(locale.LC_COLLATE, "")
    if not any(list(paths) == sorted(paths, key=key) for key in (str, locale.strxfrm)):
        return list(paths)
    return sorted(
        paths,
        key=lambda path: [
            int(part) if n % 2 else part for n, part in enumerate(re.split(r"(\d+)", path))
        ],
    )


def opened(
    paths: Sequence[str], options: ReadOptions, report: Report, stack: ExitStack
) -> list[Piece]:
    pieces: list[Piece] = []
    names: dict[object, str] = {}
    for path in in_natural_order(paths):
        if path != "-":
            if not os.path.exists(path):
                hint = "; give --output to name the output" * (len(paths) > 1 and path == paths[-1])
                raise DeghostError(f"{path}: there is no such file{hint}")
            status = os.stat(path)
            if (identity := (status.st_dev, status.st_ino)) in names:
                raise DeghostError(f"{path}: is given twice, also as {names[identity]}; omit one")
            names[identity] = path
        pieces.append(Piece(path, options, report, pieces[0] if pieces else None))
        stack.callback(pieces[-1].close)
        _check_match(pieces[-1], pieces[0])
    return pieces


def _check_match(piece: Piece, first: Piece) -> None:
    def facts(one: Piece) -> list[tuple[str, str]]:
        unit = "metres" if one.metres == 1 else "feet"
        convert = "convert it, or give --units if a header is wrong"
        return [
            (
                f"a sample interval of {1e6 * one.dt:g}",
                "resample it, or give --dt if a header is wrong",
            ),
            (f"{one.samples} samples a trace", "or cut or pad the traces to one length"),
            (f"lengths in {unit}", convert),
            (f"coordinates in {one.options.units or one.angle or unit}", convert),
        ]

    for (its, cure), (ours, _) in zip(facts(piece), facts(first), strict=True):
        if its != ours:
            raise DeghostError(
                f"{piece.name}: does not match {first.name}: it has {its}, not {ours}; "
                f"leave it out, {cure}"
            )
