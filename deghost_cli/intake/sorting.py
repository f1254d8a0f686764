"""Scattered traces brought into shots. Memory holds a few header words of each, and no samples."""

from collections.abc import Iterator, Sequence

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import heading, label_cables
from deghost_cli.intake.pieces import Piece, nearest_known, numbered
from deghost_cli.intake.spool import Spool
from deghost_cli.report import Report
from deghost_cli.segy import codes, headers
from deghost_cli.segy.grouping import UNPLACED
from deghost_cli.segy.headers import Traces

KEYS = np.dtype(
    [("shot", "i4"), ("source-point", "i4"), ("sequence", "i4"), ("piece", "i4"), ("source", "c16")]
)
BATCH = 2**22  # bytes of samples written at once


class Sorted:
    """Reads all the pieces into the spool, and then gives their shots."""

    def __init__(self, pieces: Sequence[Piece], spool: Spool, renumber: bool, report: Report):
        self.pieces, self.spool, self.report = pieces, spool, report
        parts = []
        for n, piece in enumerate(pieces):
            for block in piece.blocks():
                spool.add(block)
                parts.append(_keys(piece, n, block.headers))
        keys = np.concatenate(parts)
        del parts
        self.files = keys["piece"].copy()
        labels, self.renumber = self._labels(keys, renumber)
        order = np.argsort(labels, kind="stable")
        self.shots = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        if self.renumber:
            self.shots = self._as_sailed(keys)
        self.largest = max(map(len, self.shots))
        if 2 * len(self.shots) > len(labels) > 1:
            report.warn(
                f"the {len(labels)} traces make {len(self.shots)} shots; unless the line has one "
                "channel, give --header shot=BYTE for a field that tells the shots"
            )

    def __iter__(self) -> Iterator[Traces]:
        step = max(BATCH // (4 * self.pieces[0].samples), 1)
        for number, rows in enumerate(self.shots, 1):
            rows = rows[self._within(rows)]
            for start in range(0, len(rows), step):
                traces = self.spool.take(rows[start : start + step])
                yield numbered(traces, number) if self.renumber else traces

    def _labels(self, keys: Array, renumber: bool) -> tuple[Array, bool]:
        """What tells each trace's shot, and whether the shots need new numbers."""
        name = self.pieces[0].name if len(self.pieces) == 1 else "the files"
        placed = keys["source"] != 0
        places, sources = np.unique(keys["source"], return_inverse=True)
        usual = np.median(np.bincount(sources))
        located = len(places) > 1 and (usual > 1 or not np.ptp(keys["shot"]))
        moved = "shot" in self.pieces[0].dialect.moved
        fields = [f for f in ("shot", "source-point")[: 1 if moved else 2] if np.ptp(keys[f])]
        for field in fields:
            numbers, pairs = (
                len(np.unique(each[placed]))
                for each in (keys[field], keys[field].astype(np.int64) * len(places) + sources)
            )
            # A few stray positions are no reason to doubt the numbers.
            if moved or not located or pairs <= 1.25 * min(numbers, len(places)):
                if field != "shot":
                    self.report.note("shots are told by their source points, in bytes 17-20")
                return keys[field], renumber
        if located and fields and not renumber:
            raise DeghostError(
                f"{name}: the shot numbers do not go with the source positions; give --renumber "
                "to go by the positions, or --header shot=BYTE for where the numbers are kept"
            )
        if located:
            self.report.note(
                f"shots are told by their source positions, and numbered 1 to {len(places)}"
            )
            return sources, True
        self.report.warn(
            f"{name}: neither shot numbers nor source positions vary, so all traces are "
            "taken as one shot; give --header shot=BYTE"
        )
        return sources, renumber

    def _as_sailed(self, keys: Array) -> list[Array]:
        """Shots in their first order, if the trace numbers kept it, or else along the line."""
        firsts = np.array([rows[0] for rows in self.shots])
        spans = np.array([[f(keys["sequence"][rows]) for f in (min, max)] for rows in self.shots])
        order = np.argsort(spans[:, 0])
        places = keys["source"][firsts] - keys["source"][firsts].mean()
        kept = (spans[order[1:], 0] > spans[order[:-1], 1]).all() and np.ptp(spans, axis=1).any()
        if not kept and places.any():
            axis = np.exp(0.5j * np.angle(np.sum(places**2)))
            astern = sum(
                self._offsets(self.spool.headers(rows)).mean()
                for rows in self.shots[:: len(firsts) // 9 + 1]
            )
            order = np.argsort((places / axis).real * (-1 if (astern / axis).real > 0 else 1))
        return [self.shots[n] for n in order]

    def _offsets(self, head: Array) -> Array:
        dialect = self.pieces[0].dialect
        source, receiver = (_place(self.pieces[0], head, end) for end in ("source", "receiver"))
        return receiver - source if receiver.any() else dialect.column(head, "offset") + 0j

    def _within(self, rows: Array) -> Array:
        """A shot's traces in order: as recorded if that shows, else along each cable."""
        dialect, head = self.pieces[0].dialect, self.spool.headers(rows)
        kinds, channels, sequence = (
            dialect.column(head, name) for name in ("code", "channel", "sequence")
        )
        cables = dialect.column(head, "cable") if "cable" in dialect.moved else 0 * kinds
        offsets, files = self._offsets(head), self.files[rows]
        if np.ptp(files):
            self._check_once(
                np.c_[kinds, channels, cables, offsets.real, offsets.imag], files, head
            )
        elif len(np.unique(sequence)) == len(rows) == np.ptp(sequence) + 1:
            return np.argsort(sequence)
        auxiliary = np.isin(kinds, codes.AUXILIARY)
        sensors = np.where(np.isin(kinds, codes.HYDROPHONE), 0, kinds)
        along = channels
        told = np.c_[sensors, cables, channels][~np.isin(kinds, UNPLACED)]
        if len(np.unique(told, axis=0)) < len(told) and offsets.any():
            # The channel numbers repeat on each cable, or were replaced in the earlier sort.
            places, which = np.unique(offsets, return_inverse=True)
            points = np.c_[places.real, places.imag]
            if "cable" not in dialect.moved and len(places) > 2:
                cables = _cables(points)[which]
            own = points[np.unique(which[cables == cables[0]])]
            along = np.c_[offsets.real, offsets.imag] @ heading(own)
            along = along * (np.sign(along.sum()) or 1)
        return np.lexsort((sensors, along, cables, auxiliary))

    def _check_once(self, marks: Array, files: Array, head: Array) -> None:
        _, first, which = np.unique(marks, axis=0, return_index=True, return_inverse=True)
        others = files[first[which.ravel()]]
        for row in np.flatnonzero(others != files)[:1]:
            one, other = self.pieces[others[row]], self.pieces[files[row]]
            raise DeghostError(
                f"{other.name}: has a duplicate of shot {other.numbers(head)[row]}, channel "
                f"{marks[row, 1]:.0f}, in {one.name}; leave one out, or give --renumber without "
                "--sort if they are different shots"
            )


def _cables(points: Array) -> Array:
    """Labels for receivers in no order. Taken in a scrambled one, they are parted sideways."""
    order = np.random.default_rng(0).permutation(len(points))
    labels = np.empty(len(points), int)
    labels[order] = label_cables(points[order])
    return labels


def _place(piece: Piece, head: Array, end: str) -> Array:
    x, y = (piece.dialect.length(head, f"{end}-{axis}") for axis in "xy")
    return np.asarray(x + 1j * y).round(6)


def _keys(piece: Piece, number: int, head: Array) -> Array:
    keys = np.empty(len(head), KEYS)
    keys["shot"], keys["piece"] = piece.numbers(head), number
    keys["sequence"] = headers.column(head, "sequence")
    source, point = _place(piece, head, "source"), headers.column(head, "source-point")
    # An auxiliary or dead trace with no position goes with the trace before it.
    silent = np.isin(piece.dialect.column(head, "code"), UNPLACED)
    for name, values in (("source", source), ("source-point", point)):
        keys[name] = values[nearest_known(~silent | (values != 0))]
    return keys
