"""Sources and receivers from coordinates and offsets, each checked against the other."""

from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import FOOT, heading, label_cables
from deghost_cli.segy import corrections, geographic
from deghost_cli.segy.arrivals import Arrivals
from deghost_cli.segy.fields import COORDINATES, Fields
from deghost_cli.segy.offsets import channel_numbers, nominal, signed

AGREE = 0.05  # of the offset, within which coordinates match it
GROUPS = 1, 100  # metres between the groups of any likely cable
FITS, BETTER = 0.3, 0.1  # misfits of moveout: under which a reading may win, and by how much
ROCK = 3  # times the water's speed, at which a head wave might reach a receiver


@dataclass(frozen=True, eq=False)
class Spread:
    sources: Array  # (traces, 2)
    vectors: Array  # from each source to its receiver
    cables: Array

    @property
    def distances(self) -> Array:
        return np.hypot(*self.vectors.T)


class Positions:
    def __init__(self, fields: Fields):
        self.fields, self.options, self.report = fields, fields.options, fields.report
        self.mapped = True
        self.scale = 1.0  # that the only field of positions needs, beyond any scalar of its own
        self.from_coordinates = False  # whether the last spread was
        self._offsets_win: bool | None = None  # once the first arrivals have told
        self._degrees: str | None = None  # the unit of the last gather's coordinates, if an angle
        self._boat: Array | None = None  # the last gather's source, if only that is on the map
        self._origin: tuple[Array, int] | None = None  # the first such source, and its shot
        self._astern: Array | None = None  # the first spread's direction

    def spread(self, head: Array, arrivals: Arrivals) -> Spread:
        fields, options = self.fields, self.options
        offsets, corners = fields.length(head, "offset") * self.scale, fields.corners(head)
        labels = fields.column(head, "cable") if "cable" in fields.moved else None
        placed = bool(
            (corners[:, 2:].any() or np.ptp(corners[:, :2], axis=0).any())
            and (corners[:, 2:] - corners[:, :2]).any()
            and (len(head) == 1 or np.ptp(corners, axis=0).any())
        )
        self._degrees = self._boat = None
        self.from_coordinates = (
            placed and options.group_interval is None and options.positions != "offsets"
        )
        if self.from_coordinates:
            sources, vectors, quantum = self._on_map(head, corners * self.scale, offsets, arrivals)
            if options.near_offset is not None:
                vectors = _moved_out(vectors, options.near_offset)
        else:
            self.mapped, sources = False, np.zeros((len(head), 2))
            vectors, quantum = self._along_line(head, offsets, labels)
            if corners[0, :2].any() and (len(head) == 1 or not placed):
                # Often only the boat's position is known.
                boat = corners[:1, [0, 1, 0, 1]]
                local = self._in_metres(head[:1], boat, np.zeros(1))[0][:, :2]
                sources, self._boat = (local, None) if len(head) == 1 else (sources, boat)
        along = not (self.from_coordinates or options.group_interval)
        if labels is None:
            runs = _runs(vectors[:, 0])
            labels = runs if along and runs.any() else label_cables(vectors)
        if along and (cables := len(np.unique(labels))) > 1 and _runs(vectors[:, 0]).any():
            self.report.warn(
                f"the offsets start again within a shot, as for {cables} cables, and nothing says "
                "where each lies; they are taken as in line with the gun, so run 'deghost "
                "geometry' with --cable-count and --cable-spacing first",
                "overlaid cables",
            )
        return Spread(sources, corrections.smoothed(vectors, labels, quantum), labels)

    def on_line(self, gather: Gather, head: Array) -> Gather:
        """The gather where it lies among the other shots, if `spread` left its source at zero."""
        interval = self.options.shot_interval
        if interval is None and self._boat is None and not self._degrees:
            return gather
        if self._astern is None:
            astern = gather.offsets.sum(axis=0) + [1e-9, 0]
            self._astern = astern / np.hypot(*astern)
        if interval is not None:
            place = -interval * gather.number * self._astern
        else:
            corners = self.fields.corners(head)
            source = np.median(corners[corners.any(axis=1)], axis=0)[None, [0, 1, 0, 1]]
            self._origin = self._origin or (source, gather.number)
            pair: Array | None = np.r_[self._origin[0], source]
            if self._degrees and pair is not None:
                pair = geographic.projected(pair / self.fields.metres, self._degrees)
            place = np.zeros(2) if pair is None else (pair[1] - pair[0])[:2]
            if self._boat is not None:
                ahead = np.hypot(*place) * (1 if gather.number >= self._origin[1] else -1)
                place = -ahead * self._astern
        move = np.r_[place - gather.sources[0, :2], 0]

        def moved(part: Gather) -> Gather:
            return replace(part, sources=part.sources + move, receivers=part.receivers + move)

        return replace(moved(gather), second=gather.second and moved(gather.second))

    def _along_line(self, head: Array, offsets: Array, labels: Array | None) -> tuple[Array, float]:
        quantum = self.fields.quantum(head, "offset") * self.scale
        if self.options.group_interval is not None:
            if self.options.near_offset is None and np.ptp(offsets):
                offsets = self._tamed(head, offsets + 0j, quantum, "offset").real
            return np.c_[nominal(self.fields, head, offsets, labels), 0 * offsets], 0.0
        if self.options.positions == "coordinates" or not (np.ptp(offsets) or len(head) == 1):
            raise DeghostError(
                "its headers give no receiver positions; give --group-interval and "
                "--near-offset, or --header for where they are kept"
            )
        offsets = self._tamed(head, offsets + 0j, quantum, "offset").real
        vectors = np.c_[signed(self.fields, offsets), 0 * offsets]
        return self._evened(head, vectors, quantum, "offsets")

    def _on_map(
        self, head: Array, corners: Array, offsets: Array, arrivals: Arrivals
    ) -> tuple[Array, Array, float]:
        """Sources, vectors to the receivers, and the quantum that those were rounded to."""
        quantum = self.fields.quantum(head, *COORDINATES) * self.scale
        placed = np.asarray(corners.any(axis=1))
        corners, unit = self._in_metres(head[placed], corners[placed], abs(offsets[placed]))
        corners, quantum = corrections.interpolated(corners, placed), unit * quantum
        if self.options.positions != "coordinates":
            agreed = _misfits(corners, abs(offsets), quantum) < AGREE
            check = agreed if offsets.any() and agreed.mean() > 0.5 else None
            ends = [
                self._tamed(head, corners[:, n] + 1j * corners[:, n + 1], quantum, name, check)
                for n, name in ((0, "source coordinate"), (2, "receiver coordinate"))
            ]
            corners = np.stack([part for end in ends for part in (end.real, end.imag)], axis=1)
            if offsets.any() and _disagreement(corners, abs(offsets), quantum) >= AGREE:
                offsets = self._tamed(head, offsets + 0j, self.fields.metres, "offset").real
                corners, quantum = self._settled(corners, offsets, quantum, arrivals)
        vectors = corners[:, 2:] - corners[:, :2]
        distances = np.hypot(*vectors.T)
        reach = arrivals.velocity * (arrivals.delay + arrivals.dt * arrivals.data.shape[1])
        if distances.min() > ROCK * reach > 0 and not (corners[:, :2].any() or offsets.any()):
            raise DeghostError(
                "it has no source coordinates (bytes 73-80) or offsets; give --group-interval "
                "and --near-offset, or --header for where they are kept"
            )
        coarse = corrections.is_coarse(vectors, quantum)
        vectors, rounding = self._evened(head, vectors, quantum, "coordinates")
        if coarse and quantum > self.fields.metres and np.ptp(offsets):
            finer, _ = self._evened(head, np.c_[abs(offsets), 0 * offsets], 1.0, "offsets")
            vectors = vectors * finer[:, :1] / np.hypot(*vectors.T).clip(1e-9)[:, None]
        return corners[:, :2], vectors, rounding

    def _tamed(
        self, head: Array, places: Array, quantum: float, what: str, agreed: Array | None = None
    ) -> Array:
        mended, wild = corrections.without_wild(
            places, channel_numbers(self.fields, head), quantum, agreed
        )
        for row in np.flatnonzero(wild)[:1]:
            fault = f"a {what} that is {abs(mended - places)[row]:.0f} m out of line"
            if self.options.for_image and self.options.positions != "mended":
                raise DeghostError(
                    f"trace {row + 1} has {fault}; --positions mended puts it between "
                    "its neighbours"
                )
            self.report.warn(
                f"trace {row + 1} of shot {self.fields.column(head, 'shot')[row]} has {fault}; "
                "such a trace is put between its neighbours",
                f"wild {what}",
            )
        return mended

    def _evened(
        self, head: Array, vectors: Array, quantum: float, what: str
    ) -> tuple[Array, float]:
        """Vectors without rounding that is too coarse for the groups, and the rounding left."""
        counts = np.rint(np.diff(vectors, axis=0) / quantum).astype(int)
        stacked = np.diff(self.fields.column(head, "receiver-depth")) != 0  # as over and under
        if len(counts) and np.mean(counts.any(axis=1) | stacked) < 0.9:
            # Receivers that share a place were rounded to more than the field's own unit.
            quantum *= max(np.gcd.reduce(counts.ravel()), 1)
        if not corrections.is_coarse(vectors, quantum):
            return vectors, quantum
        channels = channel_numbers(self.fields, head)
        steady = np.mean(np.diff(channels) != 0) > 0.9
        even = corrections.evened(vectors, channels, quantum) if steady else vectors
        if abs(even - vectors).max() > quantum / 10:
            step = np.median(np.hypot(*np.diff(even, axis=0).T))
            self.report.warn(
                f"the {what} are rounded to {quantum:.3g} m, too coarse for the groups, and are "
                f"evened out to about {step:.4g} m apart; --group-interval overrides this",
                f"coarse {what}",
            )
        return even, 0.0

    def _in_metres(self, head: Array, corners: Array, offsets: Array) -> tuple[Array, float]:
        """Angles as lengths, if the offsets bear that out, and the metres in their unit."""
        code = int(np.median(self.fields.column(head, "units")))
        stated = self.options.units or geographic.UNIT_CODES.get(code, "metres")
        if stated not in geographic.DEGREES_PER_UNIT:
            return corners, 1.0
        local = geographic.projected(corners / self.fields.metres, stated)
        if local is not None and (
            self.options.units
            or not offsets.any()
            or _disagreement(local, offsets) < _disagreement(corners, offsets)
        ):
            self.mapped, self._degrees = False, stated
            return local, geographic.METRES_PER_UNIT[stated] / self.fields.metres
        if self.options.units:
            raise DeghostError(f"its coordinates are too large to be {stated}; check --units")
        self.report.note(
            f"coordinates are labelled {stated} but are lengths, and are read "
            "so; --units overrides this"
        )
        return corners, 1.0

    def _settled(
        self, corners: Array, offsets: Array, quantum: float, arrivals: Arrivals
    ) -> tuple[Array, float]:
        """Coordinates that disagree with the offsets, and their quantum, as the data would have."""
        vectors, sizes = corners[:, 2:] - corners[:, :2], abs(offsets)
        distances = np.hypot(*vectors.T)
        if not corners[:, :2].any() or not corners[:, 2:].any():
            return self._with_other_end(corners, offsets), quantum
        moveouts = [arrivals.moveout(one) for one in (distances, sizes)]
        ours, theirs = (one.misfit for one in moveouts)
        if self._offsets_win is None and moveouts[0].timed != moveouts[1].timed:
            self._offsets_win = moveouts[1].timed
        if self._offsets_win is None and min(ours, theirs) < min(FITS, max(ours, theirs) - BETTER):
            self._offsets_win = bool(theirs < ours)
        wins, why = self._offsets_win, ", as the first arrivals do"
        if wins is None:
            step = np.median(abs(np.diff(distances))) if len(distances) > 1 else GROUPS[0]
            wins, why = not GROUPS[0] <= step <= GROUPS[1] and bool(np.ptp(sizes)), ""
        ratio = sizes.sum() / distances.sum()
        for scale in (10 ** np.rint(np.log10(ratio)), FOOT, 1 / FOOT) if wins else ():
            if _disagreement(corners * scale, sizes, quantum * scale) < AGREE:
                self.report.warn(
                    f"coordinates match the offsets{why} only when multiplied by {scale:.4g}, "
                    "so they are; --positions coordinates takes them as they stand",
                    "disagree",
                )
                return corners * scale, quantum * scale
        used, other = ("offsets", "coordinates")[:: 1 if wins else -1]
        self.report.warn(
            f"coordinates and offsets disagree by {_disagreement(corners, sizes, quantum):.0%}; "
            f"the {used} are used{', since the first arrivals bear them out' * bool(why)}, and "
            f"--positions {other} uses the others",
            "disagree",
        )
        if not wins:
            return corners, quantum
        vectors = vectors * (sizes / distances.clip(1e-9))[:, None]
        return np.c_[corners[:, :2], corners[:, :2] + vectors], self.fields.metres

    def _with_other_end(self, corners: Array, offsets: Array) -> Array:
        """The end that has no coordinates, put where the nearest offsets point to."""
        missing = 0 if corners[:, 2:].any() else 2
        known = corners[:, 2 - missing : 4 - missing]
        near = np.argsort(abs(offsets))[: 2 * corrections.FEWEST]
        along = np.c_[np.ones(len(near)), signed(self.fields, offsets)[near]]
        found = corners.copy()
        found[:, missing : missing + 2] = np.linalg.lstsq(along, known[near], rcond=None)[0][0]
        end = "receiver" if missing else "source"
        if len(near) == 1 or _disagreement(found, abs(offsets)) >= AGREE:
            self.mapped = False
            self.report.warn(f"there are no {end} coordinates, so only the offsets are used")
            return np.c_[known, known + np.c_[offsets, 0 * offsets]] - np.tile(known, 2) * (
                len(near) > 1
            )
        self.report.warn(
            f"there are no {end} coordinates, so the {end} is put where the offsets point to"
        )
        return found


def _runs(offsets: Array) -> Array:
    """Labels that change where the offsets jump back over most of a cable, if they do so rarely."""
    steps = np.diff(abs(offsets))
    back = steps * np.sign(np.median(steps)) < -np.ptp(abs(offsets)) / 3 if len(steps) else steps
    labels = np.r_[0, np.cumsum(back)].astype(int)
    covers = [np.ptp(offsets[labels == n]) > np.ptp(offsets) / 2 for n in range(labels[-1] + 1)]
    return labels * (all(covers) and np.bincount(labels).min() >= corrections.FEWEST)


def _moved_out(vectors: Array, near: float) -> Array:
    """The spread, moved along its line until the nearest group is `near` from the source."""
    nearest = vectors[np.argmin(np.hypot(*vectors.T))]
    astern = heading(vectors) if len(vectors) > 1 else nearest / np.hypot(*nearest)
    astern = astern * (np.sign(vectors.sum(axis=0) @ astern) or 1)
    along = nearest @ astern
    return vectors + astern * (np.sqrt(max(near**2 - (nearest @ nearest - along**2), 0)) - along)


def _disagreement(corners: Array, offsets: Array, quantum: float = 0.0) -> float:
    return float(np.median(_misfits(corners, offsets, quantum)))


def _misfits(corners: Array, offsets: Array, quantum: float) -> Array:
    distances = np.hypot(*(corners[:, 2:] - corners[:, :2]).T)
    beyond_rounding = (abs(distances - offsets) - max(1.0, quantum)).clip(0)
    return np.asarray(beyond_rounding / np.maximum(offsets, 1))
