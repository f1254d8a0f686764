"""The headers and history that go with a gather through a Python program."""

from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.segy import codes, headers, history
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.entry import Entry
from deghost_cli.segy.fields import COORDINATES, WATER_DEPTHS
from deghost_cli.segy.headers import Traces

CODES = {"p": codes.PRESSURE, "pn": 1, "vz": codes.VERTICAL, "down": codes.DOWN_GOING}


@dataclass(frozen=True, eq=False)
class Origin:
    traces: Traces  # auxiliary ones included
    rows: Array  # those that are in the gather
    stated: Gather  # what the headers stand for; a change from it is the program's own
    dialect: Dialect | None = None  # of the file, if there was one
    steps: tuple[Entry, ...] = ()  # since it was read
    files: tuple[str, ...] = ()  # the real paths of those that it was read from
    datum: float | None = None  # to which a method has moved its receivers

    @staticmethod
    def of(gather: Gather) -> "Origin":
        """The gather's origin, with headers that have any change that was made to it."""
        old: Origin | None = gather.origin
        if old is None or len(old.rows) != len(gather.data):
            count = len(gather.data)
            head = headers.blank(count, channel=np.arange(count) + 1, code=CODES[gather.sensor])
            new = Origin(Traces(head, gather.data), np.arange(count), gather)
            new = replace(old, traces=new.traces, rows=new.rows) if old else new
            return new._restated(gather, None)
        return old._restated(gather, old.stated)

    @property
    def all_steps(self) -> tuple[Entry, ...]:
        """Those of the file's history, and then those since it was read."""
        return (*(history.steps(self.dialect.layout) if self.dialect else ()), *self.steps)

    @property
    def removed(self) -> frozenset[str]:
        return frozenset().union(*(step.removed for step in self.all_steps))

    def take(self, rows: Array) -> "Origin":
        """Auxiliary traces stay ahead of the others, or behind them."""
        kept, others = self.rows[rows], np.setdiff1d(np.arange(len(self.traces)), self.rows)
        ahead = others[others < self.rows.min()]
        return replace(
            self,
            traces=self.traces[np.r_[ahead, kept, others[len(ahead) :]]],
            rows=len(ahead) + np.arange(len(kept)),
            stated=self.stated.take(rows),
        )

    def of_second(self, second: Gather) -> Gather:
        """The shot's second measurement, under the pressure's headers and its own trace code."""
        head = self.traces.headers[self.rows]
        headers.put(head, "code", CODES[second.sensor])
        own = replace(self, traces=Traces(head, second.data), rows=np.arange(len(head)))
        return replace(second, number=self.stated.number, origin=own)

    def at_depth(self, depth: float) -> "Origin":
        """With the receiver depth that a command writes for a datum."""
        moved = replace(self, datum=depth)
        if self.dialect is None:
            return moved._restated(self.stated.at_depths(depth), self.stated)
        return moved._with(self.dialect.at_depth(self.traces.headers[self.rows], depth))

    def _with(self, head: Array) -> "Origin":
        whole = self.traces.headers.copy()
        whole[self.rows] = head
        return replace(self, traces=Traces(whole, self.traces.data))

    def _restated(self, gather: Gather, old: Gather | None) -> "Origin":
        head, unit = self.traces.headers[self.rows], self.dialect.metres if self.dialect else 1.0
        if old is None or not _same(_on_map(gather), _on_map(old)):
            places = dict(zip((73, 77, 81, 85), _on_map(gather).T / unit, strict=True))
            places |= {181 + 4 * n: (places[73 + 4 * n] + places[81 + 4 * n]) / 2 for n in (0, 1)}
            headers.override(head, places, "coordinate-scalar", 100)
            headers.put(head, "units", 1)
            along = gather.offsets @ (gather.offsets.sum(axis=0) + [1e-9, 0])
            headers.put(head, "offset", np.copysign(gather.distances, along) / unit)
        if old is None or not _same(_depths(gather), _depths(old)):
            depths = dict(zip((41, 49, 61, 65), _depths(gather).T / unit, strict=True))
            kept = dict.fromkeys((45, 53, 57), np.full(len(head), np.nan))
            headers.override(head, depths | kept, "depth-scalar", 1000)
        if (head != self.traces.headers[self.rows]).any():
            self._put_moved(head, gather)
        if old is None or gather.number != old.number:
            headers.put(head, "shot", gather.number)
        if old is None or gather.delay != old.delay:
            _put_delay(head, 1e3 * gather.delay)
        return replace(self._with(head), stated=snapshot(gather))

    def _put_moved(self, head: Array, gather: Gather) -> None:
        """Lengths that this file keeps in other bytes, or as floats, under the new scalars."""
        names = (*COORDINATES, "offset", "receiver-depth", "source-depth", *WATER_DEPTHS)
        lengths = np.c_[_on_map(gather), gather.distances, abs(np.nan_to_num(_depths(gather)))]
        for name, values in zip(names, lengths.T, strict=True):
            if self.dialect and name in self.dialect.moved | self.dialect.floats:
                unit = self.dialect.length_unit(head, name)
                headers.put(head, self.dialect.field(name), values / unit)


def snapshot(gather: Gather) -> Gather:
    """Its places as they are now, since a program may change the arrays where they lie."""
    water = None if gather.water_depths is None else np.array(gather.water_depths)
    return replace(
        gather,
        receivers=gather.receivers.copy(),
        sources=gather.sources.copy(),
        water_depths=water,
        second=None,
        origin=None,
    )


def _same(one: Array, other: Array) -> bool:
    return np.array_equal(one, other, equal_nan=True)


def _on_map(gather: Gather) -> Array:
    return np.c_[gather.sources[:, :2], gather.receivers[:, :2]]


def _depths(gather: Gather) -> Array:
    water = gather.water_depths
    water = np.full((len(gather.data), 2), np.nan) if water is None else water
    return np.c_[-gather.receivers[:, 2], gather.sources[:, 2], water]


def _put_delay(head: Array, milliseconds: float) -> None:
    scales = [scale for scale in (1, *headers.TIME_SCALARS) if abs(milliseconds) * scale < 2**15]
    if not scales:
        raise DeghostError(f"a delay of {milliseconds / 1e3:g} s does not fit bytes 109-110")
    whole = (s for s in scales if abs(milliseconds * s - round(milliseconds * s)) < 1e-6)
    scale = next(whole, scales[-1])
    headers.put(head, "delay", milliseconds * scale)
    headers.put(head, "time-scalar", -scale if scale > 1 else 0)
