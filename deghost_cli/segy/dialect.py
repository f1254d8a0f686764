"""Positions and depths from trace headers as people really fill them."""

from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather, Sensor
from deghost_cli.geometry import label_cables, unrounded
from deghost_cli.report import Report
from deghost_cli.segy import headers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions

FOOT = 0.3048
COORDINATES = ("source-x", "source-y", "receiver-x", "receiver-y")
DEGREES_PER_UNIT = {"arc-seconds": 1 / 3600, "degrees": 1.0, "DMS": 1.0}


class Dialect:
    """How one file's headers are to be read."""

    def __init__(self, layout: Layout, options: ReadOptions, report: Report):
        self.layout, self.options, self.report = layout, options, report
        self.moved = {name: (byte, kind) for name, byte, kind in options.header}
        feet = layout.feet if options.units not in ("metres", "feet") else options.units == "feet"
        self.metres = FOOT if feet else 1.0
        self.mapped = True  # whether positions are on a map, not just relative to each source
        self._degrees: str | None = None  # the unit of the last gather's coordinates, if an angle
        self._origin: Array | None = None  # the first such source
        self._astern: Array | None = None  # the first spread's direction

    def column(self, head: Array, name: str) -> Array:
        if name in self.moved and self.layout.order == "<":
            # A contractor's field need not line up with the words that were reversed.
            return headers.column(headers.swapped(head, self.layout.su), self.moved[name], "<")
        return headers.column(head, self.moved.get(name, name))

    def length_unit(self, head: Array, name: str) -> Array:
        """Metres per count of a depth or coordinate. A floating-point field takes no scalar."""
        if self.moved.get(name, (0, "i"))[1][0] == "f":
            return np.full(len(head), self.metres)
        scalar = "depth-scalar" if "depth" in name or "elevation" in name else "coordinate-scalar"
        return self.metres * headers.factor(self.column(head, scalar))

    def length(self, head: Array, name: str) -> Array:
        return np.nan_to_num(self.column(head, name) * self.length_unit(head, name))

    def gather(self, traces: Traces, sensor: Sensor = "p") -> Gather:
        head = traces.headers
        sources, receivers, cables = self._places(head)
        depth = self.length(head, "receiver-depth")
        if np.median(depth) > 0 and "receiver-depth" not in self.moved:
            self.report.note(
                "receiver elevations (bytes 41-44) are positive, and are taken as "
                "depths; --receiver-depth overrides them"
            )
        gun = self.length(head, "source-depth")
        gun = gun if gun.any() else self.length(head, "source-elevation")
        water = [_filled(self.length(head, f"{end}-water-depth")) for end in ("source", "receiver")]
        water = [np.where(np.isnan(a), b, a) for a, b in (water, water[::-1])]
        return Gather(
            traces.data,
            self.layout.interval / 1e6,
            np.c_[receivers, _filled(depth)],
            np.c_[sources, _filled(gun)],
            self._delay(traces),
            sensor,
            None,
            cables,
            None if np.isnan(water).any() else np.stack(water, axis=1),
        )

    def on_line(self, gather: Gather, head: Array) -> Gather:
        """The gather where it lies among the other shots, if `gather` left its source at zero."""
        if self.options.shot_interval is not None:
            astern = gather.offsets.sum(axis=0) + [1e-9, 0]
            if self._astern is None:
                self._astern = astern / np.hypot(*astern)
            place = -self.options.shot_interval * gather.number * self._astern
        elif self._degrees:
            corners = np.stack([self.length(head, name) for name in COORDINATES], axis=1)
            corners = corners[corners.any(axis=1)][:1, [0, 1, 0, 1]] / self.metres
            self._origin = corners if self._origin is None else self._origin
            places = _projected(np.r_[self._origin, corners], self._degrees)
            place = np.zeros(2) if places is None else places[1, :2]
        else:
            return gather
        move = np.r_[place - gather.sources[0, :2], 0]

        def moved(part: Gather) -> Gather:
            return replace(part, sources=part.sources + move, receivers=part.receivers + move)

        return replace(moved(gather), second=gather.second and moved(gather.second))

    def at_depth(self, head: Array, depth: float) -> Array:
        """Headers with another receiver depth, and a finer scalar if that is needed to hold it."""
        head = head.copy()
        unit = self.metres * headers.factor(headers.column(head, "depth-scalar"))
        if (abs(np.rint(depth / unit) * unit - depth) > 0.0051).any() and not any(
            "depth" in name for name in self.moved
        ):
            for byte in range(41, 69, 4):
                length = headers.column(head, (byte, "i4")) * unit
                headers.put(head, (byte, "i4"), 100 * length / self.metres)
            headers.put(head, "depth-scalar", -100)
            unit = np.full(len(head), self.metres / 100)
        if "receiver-depth" in self.moved and self.layout.order == ">":
            sign = np.where(self.column(head, "receiver-depth") < 0, -1, 1)
            headers.put(
                head,
                self.moved["receiver-depth"],
                sign * depth / self.length_unit(head, "receiver-depth"),
            )
        headers.put(head, "receiver-depth", -depth / unit)
        return head

    def _delay(self, traces: Traces) -> float:
        live = traces.data.any(axis=1)
        head = traces.headers[live] if live.any() else traces.headers[:1]
        scalars = self.column(head, "time-scalar")
        sound = np.isin(abs(scalars), (10, 100, 1000, 10000)) & (self.layout.revision > 0)
        delays = self.column(head, "delay") * headers.factor(np.where(sound, scalars, 1)) / 1e3
        if np.ptp(delays):
            raise DeghostError(
                "its traces start at different times (bytes 109-110); shift them to "
                "one delay, or point --header delay=BYTE at the right field"
            )
        return float(delays[0])

    def _places(self, head: Array) -> tuple[Array, Array, Array]:
        """Source and receiver positions in metres, and cable labels."""
        options = self.options
        offsets = self.column(head, "offset") * self.metres
        corners = np.stack([self.length(head, name) for name in COORDINATES], axis=1)
        labels = self.column(head, "cable") if "cable" in self.moved else None
        has_coordinates = (
            (corners[:, 2:].any() or np.ptp(corners[:, :2], axis=0).any())
            and (corners[:, 2:] - corners[:, :2]).any()
            and (len(head) == 1 or np.ptp(corners, axis=0).any())
        )
        sources, quantum, self._degrees = np.zeros((len(head), 2)), self.metres, None
        if options.group_interval is None and has_coordinates and options.positions != "offsets":
            placed = np.asarray(corners.any(axis=1))
            corners, unit = self._in_metres(head[placed], corners[placed], abs(offsets[placed]))
            corners = _interpolated(corners, placed)
            sources, vectors = corners[:, :2], corners[:, 2:] - corners[:, :2]
            quantum = unit * self.length_unit(head, "receiver-x").min()
        else:
            self.mapped = False
            vectors = np.c_[self._along_line(head, offsets, labels), np.zeros(len(head))]
            if len(head) == 1 and corners[0, :2].any():
                # A single channel often has the boat's position alone.
                sources = self._in_metres(head, corners[:, [0, 1, 0, 1]], 0 * offsets)[0][:, :2]
        labels = label_cables(vectors) if labels is None else labels
        return sources, sources + _smoothed(vectors, labels, quantum), labels

    def _along_line(self, head: Array, offsets: Array, labels: Array | None) -> Array:
        options = self.options
        if options.group_interval is not None:
            channels = self.column(head, "channel")
            channels = channels if np.ptp(channels) else np.arange(len(head))
            steps = channels.astype(float)
            for label in [] if labels is None else np.unique(labels):
                steps[labels == label] -= channels[labels == label].min()
            steps -= steps.min()
            near = options.near_offset
            if near is None and not offsets.any():
                raise DeghostError("its headers give no offsets; give --near-offset as well")
            if np.ptp(offsets) and np.cov(steps, abs(offsets))[0, 1] < 0:
                steps = steps.max() - steps
            start = abs(offsets[offsets != 0]).min() if near is None else near
            return start + options.group_interval * steps
        if options.positions == "coordinates" or not (np.ptp(offsets) or len(head) == 1):
            raise DeghostError(
                "its headers give no receiver positions; give --group-interval and "
                "--near-offset, or --header for where they are kept"
            )
        turn = int(np.argmin(offsets))
        if (
            0 < turn < len(offsets) - 1
            and offsets[turn] >= 0
            and (np.diff(offsets[: turn + 1]) < 0).all()
            and (np.diff(offsets[turn:]) >= 0).all()
        ):
            self.report.note("offsets fall and rise with no sign, and are taken as a split spread")
            before = turn + (
                offsets[turn + 1] == offsets[turn] or offsets[turn + 1] < offsets[turn - 1]
            )
            offsets = np.r_[-offsets[:before], offsets[before:]]
        if options.near_offset is not None:
            offsets = offsets + np.sign(offsets.sum()) * (options.near_offset - abs(offsets).min())
        return offsets

    def _in_metres(self, head: Array, corners: Array, offsets: Array) -> tuple[Array, float]:
        """Coordinates in the unit that the offsets bear out, and what the unit rescaled them by."""
        code = int(np.median(self.column(head, "units")))
        stated = self.options.units or {2: "arc-seconds", 3: "degrees", 4: "DMS"}.get(
            code, "metres"
        )
        if stated in DEGREES_PER_UNIT:
            local = _projected(corners / self.metres, stated)
            if local is not None and (
                self.options.units
                or not offsets.any()
                or _disagreement(local, offsets) < _disagreement(corners, offsets)
            ):
                self.mapped, self._degrees = False, stated
                return local, 31 * 3600 * DEGREES_PER_UNIT[stated] / self.metres
            if self.options.units:
                raise DeghostError(f"its coordinates are too large to be {stated}; check --units")
            self.report.note(
                f"coordinates are labelled {stated} but are lengths, and are read "
                "so; --units overrides this"
            )
        misfit = _disagreement(corners, offsets)
        if not offsets.any() or misfit < 0.05 or self.options.positions == "coordinates":
            return corners, 1.0
        distances = np.hypot(*(corners[:, 2:] - corners[:, :2]).T)
        scale = 10 ** np.rint(np.log10(offsets.sum() / distances.sum()))
        step = np.median(abs(np.diff(distances))) if len(distances) > 1 else 1.0
        if _disagreement(corners * scale, offsets) < 0.05 and not 1 <= step <= 100:
            self.report.warn(
                f"coordinates match the offsets only when multiplied by {scale:g}, "
                "so they are; --positions coordinates takes them as they stand"
            )
            return corners * scale, scale
        self.report.warn(
            f"coordinates and offsets disagree by {misfit:.0%}; the coordinates are "
            "used, and --positions offsets uses the others",
            "disagree",
        )
        return corners, 1.0


def _disagreement(corners: Array, offsets: Array) -> float:
    distances = np.hypot(*(corners[:, 2:] - corners[:, :2]).T)
    return float(np.median((abs(distances - offsets) - 1).clip(0) / np.maximum(offsets, 1)))


def _projected(corners: Array, unit: str) -> Array | None:
    """Longitudes and latitudes as metres east and north of the first source, on WGS 84."""
    if unit == "DMS":
        size = abs(corners)
        corners = np.sign(corners) * (size // 1e4 + size % 1e4 // 100 / 60 + size % 100 / 3600)
    degrees = corners * DEGREES_PER_UNIT[unit]
    if abs(degrees[:, 1::2]).max() > 90 or abs(degrees).max() > 360:
        return None
    latitude = np.radians(degrees[0, 1])
    squash = 1 - 0.00669438 * np.sin(latitude) ** 2
    radii = 6378137 * np.array([np.cos(latitude) / squash**0.5, 0.99330562 / squash**1.5])
    apart = (degrees - np.tile(degrees[0, :2], 2) + 180) % 360 - 180
    return np.asarray(np.radians(apart) * np.tile(radii, 2))


def _interpolated(known: Array, where: Array) -> Array:
    """Rows for every trace, those with blank headers set in line with their neighbours."""
    rows, every = np.flatnonzero(where), np.arange(len(where))
    if len(rows) in (1, len(where)):
        return np.broadcast_to(known, (len(where), known.shape[1]))
    after = np.searchsorted(rows, every).clip(1, len(rows) - 1)
    share = (every - rows[after - 1]) / (rows[after] - rows[after - 1])
    return known[after - 1] + share[:, None] * (known[after] - known[after - 1])


def _filled(depths: Array) -> Array:
    """Positive depths. Zero means missing: a neighbour's stands in, or NaN if there is none."""
    rows = np.flatnonzero(depths)
    if not len(rows):
        return np.full(len(depths), np.nan)
    return np.interp(np.arange(len(depths)), rows, abs(depths[rows]))


def _smoothed(vectors: Array, labels: Array, quantum: float) -> Array:
    vectors = vectors.copy()
    for label in np.unique(labels):
        rows = np.flatnonzero(labels == label)
        steps = np.hypot(*np.diff(vectors[rows], axis=0).T)
        if len(rows) >= 8 and np.median(steps) > 2 * quantum:
            usual = steps[steps < 1.5 * np.median(steps)].mean()
            channels = np.r_[0, np.cumsum(np.rint(steps / usual))]
            for axis in (0, 1):
                vectors[rows, axis] = unrounded(vectors[rows, axis], channels, quantum)
    return vectors
