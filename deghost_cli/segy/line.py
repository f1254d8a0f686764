"""A line of shots, from one input and perhaps a second measurement, and the way back."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, repeat, zip_longest
from typing import Any

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather, Sensor
from deghost_cli.geometry import group_interval
from deghost_cli.removed import DIRECT_WAVE
from deghost_cli.report import Report
from deghost_cli.segy import codes, history
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.fields import COORDINATES
from deghost_cli.segy.grouping import gathers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.options import ReadOptions, ShotRange
from deghost_cli.segy.readers import Reader, blaming
from deghost_cli.segy.roles import OTHER, Roles
from deghost_cli.segy.sparse_fixes import between_fixes

IN_STREAM: dict[int, Sensor] = {codes.VERTICAL: "vz", codes.DOWN_GOING: "down"}


@dataclass(frozen=True, eq=False)
class Shot:
    number: int
    place: str  # the file and the shot, for messages
    read: int  # traces in the input
    traces: Traces  # all that goes on to the output, auxiliary traces included
    rows: Array  # those of them that are in the gather
    report: Report  # what was said in reading it
    gather: Gather | None
    fault: str | None = None  # why there is no gather; with neither, there is nothing to do

    def rewritten(self, data: Array | float) -> Traces:
        samples = self.traces.data.copy()
        samples[self.rows] = data
        return Traces(self.traces.headers.copy(), samples)


class Line:
    def __init__(
        self,
        path: str,
        options: ReadOptions,
        report: Report,
        second: tuple[str, Sensor] | None = None,
        shots: ShotRange | None = None,
    ):
        self.report, self.range, self.sensor = report, shots, second and second[1]
        with ExitStack() as stack:
            self.readers = [
                stack.enter_context(Reader(name, options, report))
                for name in [path, *(second[:1] if second else ())]
            ]
            self.reader = self.readers[0]
            self.dialect = Dialect(self.reader.layout, options, report)
            self.dialects = [self.dialect] + [
                Dialect(reader.layout, options, report, self.dialect) for reader in self.readers[1:]
            ]
            self._roles = [Roles(dialect) for dialect in self.dialects]
            self.name, self.layout = self.reader.name, self.reader.layout
            self._traces = self._shots = 0  # read so far
            clocks = [f"{r.layout.samples} samples at {r.dt:g} s" for r in self.readers]
            if clocks[0] != clocks[-1]:
                raise DeghostError(
                    f"{self.readers[-1].name}: does not match {self.name}: it has "
                    f"{clocks[-1]}, not {clocks[0]}"
                )
            self._open = stack.pop_all()
        self.relocate: Callable[[Iterator[Shot]], Iterator[Shot]] = iter
        self.removed = frozenset(options.removed or history.removed(self.layout)) - {"none"}
        self._ahead: list[tuple[Shot, bool]] = []
        self._helpers = False
        self._rest = self._recorded()

    def __enter__(self) -> "Line":
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def __iter__(self) -> Iterator[Shot]:
        return (shot for shot, _ in self.marked(helpers=False))

    def marked(self, helpers: bool) -> Iterator[tuple[Shot, bool]]:
        """The shots, each with whether the range picks it. Only `helpers` brings the others."""
        ahead, self._ahead, self._helpers = self._ahead, [], helpers
        # `relocate` takes one shot for each that it gives.
        picked: list[Shot] = []
        moved = self.relocate(picked.pop() for _ in repeat(None))
        for shot, wanted in chain(ahead, self._rest):
            if wanted:
                shot.report.remarks += self.report.taken().remarks  # said since it was peeked at
                picked.append(shot)
                yield next(moved), True
            elif helpers:
                yield shot, False

    def first_gather(self) -> Gather:
        """The first shot that has any live traces. The line still yields it in its turn."""
        if gather := self._peeked():
            return gather
        dead = (
            "has no live traces in the shots picked" if self.range else "starts with no live shots"
        )
        faults = [shot.fault for shot, _ in self._ahead if shot.fault]
        raise DeghostError(faults[0] if faults else f"{self.name}: {dead}")

    def channels(self) -> int | None:
        """The traces in the file's first live shot, whatever the range, if it has one early on."""
        self._helpers = True
        gather = self._peeked()
        return len(gather.data) if gather else None

    def dual(self) -> bool:
        """Whether that shot has a second measurement, from another file or in its own stream."""
        self._helpers = True
        gather = self._peeked()
        return gather.dual if gather else self.sensor is not None

    def _peeked(self) -> Gather | None:
        while not (self._ahead and self._ahead[-1][0].gather):
            if len(self._ahead) > 20 or (marked := next(self._rest, None)) is None:
                return None
            self._ahead.append(marked)
        return self._ahead[-1][0].gather

    def beside(self, path: str) -> dict[str, Any]:
        """The reader and dialect of another file, which stays open as long as the line does."""
        options = ReadOptions(
            dt=self.reader.dt, header=self.reader.options.header, units=self.reader.options.units
        )
        reader = self._open.enter_context(Reader(path, options, self.report))
        return {"reader": reader, "dialect": Dialect(reader.layout, options, self.report)}

    def _recorded(self) -> Iterator[tuple[Shot, bool]]:
        streams = [
            between_fixes(gathers(reader, dialect), dialect)
            for reader, dialect in zip(self.readers, self.dialects, strict=True)
        ]
        origin, chosen = None, 0
        seen: list[int] = []
        for pair in zip_longest(*streams):
            if None in pair or pair[0][0] != pair[-1][0]:
                ours, theirs = ("nothing" if p is None else f"shot {p[0]}" for p in pair)
                raise DeghostError(
                    f"{self.readers[-1].name}: does not match {self.name}: it has "
                    f"{theirs} where the other has {ours}"
                )
            number, traces, placed = pair[0]
            self._traces, self._shots = self._traces + len(traces), self._shots + 1
            origin = number if origin is None else origin
            seen = [min([*seen, number]), max([*seen, number])]
            other = pair[1][1] if self.sensor else None
            if self.picks(number, origin):
                chosen += 1
                yield self.shot_of(number, traces, other, placed), True
            elif self._helpers:
                # What was said of the file waits for a shot that is written.
                pending = self.report.taken()
                helper = self.shot_of(number, traces, other, placed)
                self.report.remarks = pending.remarks
                yield helper, False
        if not chosen:
            raise DeghostError(
                f"{self.name}: --shots picks none of its shots, which are numbered "
                f"{seen[0]} to {seen[1]}"
            )

    def expected(self) -> int | None:
        """About how many shots there will be, if the file's length or the range tells."""
        first, last, step = self.range or (None, None, 1)
        guesses = []
        if self.reader.count and self._traces:
            guesses.append(round(self.reader.count * self._shots / self._traces))
        if first is not None and last is not None:
            guesses.append(last - first + 1)
        return -(-min(guesses) // step) if guesses else None

    def extent(self) -> tuple[int, int] | None:
        """The lowest and highest numbers of the shots at the two ends of a plain file."""
        ends = [self.dialect.column(head, "shot") for head in self.reader.ends()]
        if not ends or not all(numbers.any() for numbers in ends):
            return None
        numbers = ends[0][ends[0] != 0][0], ends[1][ends[1] != 0][-1]
        return (int(min(numbers)), int(max(numbers))) if numbers[0] != numbers[1] else None

    def picks(self, number: int, origin: int) -> bool:
        first, last, step = self.range or (None, None, 1)
        return (
            (first is None or number >= first)
            and (last is None or number <= last)
            and (number - (origin if first is None else first)) % step == 0
        )

    def shot_of(
        self, number: int, traces: Traces, other: Traces | None, placed: Array | None = None
    ) -> Shot:
        """`placed` are headers to take the positions from, if not the traces' own."""
        place = f"{self.name}: shot {number}"
        roles = self._roles[0].of(traces)
        self._silence(traces, roles, place)
        ours, sensor = np.isin(roles, codes.HYDROPHONE + codes.DEAD), self.sensor
        if other is not None:
            theirs = self._roles[-1].of(other)
            self._silence(other, theirs, f"{self.readers[-1].name}: shot {number}")
            tagged = np.isin(theirs, [code for code, kind in IN_STREAM.items() if kind == sensor])
            usable = (0, 1, *codes.DEAD, *IN_STREAM, *(() if tagged.any() else (codes.PRESSURE,)))
            other = other[np.isin(theirs, usable)]
        for code, kind in IN_STREAM.items():
            if other is None and (roles == code).any():
                partners = self._partners(traces.headers, roles, code)
                sensor, other, ours = kind, traces[partners], ours & ~partners
        if other is not None:
            kept = ours | (roles == OTHER)
            traces, ours = traces[kept], ours[kept]
        rows = np.flatnonzero(ours)
        try:
            with blaming(place):
                if not len(rows) and not (roles == OTHER).all():
                    raise DeghostError(
                        f"holds no pressure traces, only trace code {roles.max()}; "
                        "give the hydrophone file as the input"
                    )
                chosen = traces if ours.all() else traces[rows]
                if placed is not None and other is None:
                    chosen = Traces(placed[rows], chosen.data)
                gather = self.dialect.gather(chosen) if chosen.data.any() else None
                if gather and sensor and other is not None:
                    gather = replace(gather, second=self._paired(gather, other, sensor))
                gather = gather and self.dialect.on_line(
                    replace(
                        gather,
                        number=number,
                        raw=DIRECT_WAVE not in self.removed,
                        removed=self.removed,
                    ),
                    chosen.headers,
                )
        except DeghostError as fault:
            return Shot(
                number, place, len(roles), traces, rows, self.report.taken(), None, str(fault)
            )
        return Shot(number, place, len(roles), traces, rows, self.report.taken(), gather)

    def _silence(self, traces: Traces, roles: Array, place: str) -> None:
        """Zero the dead traces, and the seismic ones that hold NaN or infinity."""
        broken = ~np.isfinite(traces.data).all(axis=1)
        broken &= np.isin(roles, (*codes.HYDROPHONE, *IN_STREAM))
        if broken.any():
            self.report.warn(
                f"{place}: trace {np.argmax(broken) + 1} holds NaN or infinity; "
                "such traces are treated as dead",
                "not finite",
            )
        traces.data[broken | np.isin(roles, codes.DEAD)] = 0

    def _partners(self, head: Array, roles: Array, code: int) -> Array:
        """The second sensor's traces. A dead one is known by its place having a hydrophone."""
        places = list(
            zip(
                *(self.dialect.column(head, name).tolist() for name in (*COORDINATES, "offset")),
                strict=True,
            )
        )
        partners = roles == code
        taken = {places[row] for row in np.flatnonzero(np.isin(roles, codes.HYDROPHONE))}
        for row in np.flatnonzero(np.isin(roles, codes.DEAD)):
            partners[row] = places[row] in taken
            taken.add(places[row])
        return partners

    def _paired(self, gather: Gather, other: Traces, sensor: Sensor) -> Gather:
        name = self.readers[-1].name if self.sensor else "the stream's second sensor"
        if len(other) != len(gather.data):
            raise DeghostError(
                f"{name} does not match: it has {len(other)} traces for "
                f"{len(gather.data)} of pressure"
            )
        second = self.dialects[-1].gather(other, sensor)
        if other.data.any() and second.delay != gather.delay:
            raise DeghostError(f"{name} does not match: its recording delay differs")
        room = max(group_interval(gather), 1.0) * (2 if sensor == "p" else 0.26)
        apart = np.hypot(*(second.offsets - gather.offsets).T)
        if apart.max() > room:
            raise DeghostError(
                f"{name} does not match: its trace {np.argmax(apart) + 1} lies "
                f"{apart.max():.1f} m from the pressure trace; sort both alike"
            )
        if sensor == "p":
            return second
        return replace(gather, data=second.data, sensor=sensor)
