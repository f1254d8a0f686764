"""One pass of the boat: where each shot was fired, and the path that the cable follows."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from deghost_cli.gather import Array
from deghost_cli.geometry import MOST_GUNS, continued
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.navigation.streamers import Groups

STIFFNESS = 100  # a cable follows no wiggle shorter than so many times the fixes' scatter


class Track:
    """Fixes in the order of their points. Places are x + iy, and arcs grow with the points."""

    def __init__(self, fixes: Fixes):
        self.points, self.places = fixes.points, fixes.places @ [1, 1j]
        self.step = float(np.median(np.diff(self.points)))
        self.fixes = replace(fixes, guns=self._guns(fixes.guns))
        count = round(np.ptp(self.points) / self.step) + 1
        self._grid = np.linspace(self.points[0], self.points[-1], count)
        self._boat = _smoothed(self._between_guns())
        self._arcs = np.r_[0, np.cumsum(abs(np.diff(self._boat)))]
        self.length = float(self._arcs[-1])
        self._moving = np.r_[True, np.diff(self._arcs) > 1e-6]
        sounded = np.isfinite(fixes.depths)
        self._soundings = (
            np.interp(self.points, self._grid, self._arcs)[sounded],
            fixes.depths[sounded],
        )

    def _guns(self, labels: Array) -> Array:
        """Which gun fired: as labelled, or by the period with which the fixes zigzag."""
        counts = np.unique(labels, return_counts=True)[1]
        take_turns = (labels[1:] != labels[:-1]).mean() > 0.5
        if take_turns and len(counts) <= MOST_GUNS and counts.min() > 1:
            return labels
        turns = np.rint((self.points - self.points[0]) / self.step).astype(int)
        zigzag = _scatter(self.places, 2)
        for count in range(2, min(MOST_GUNS, len(turns) // 3) + 1):
            guns = [self.places[turns % count == n] for n in range(count)]
            if min(map(len, guns)) > 2 and 3 * max(_scatter(gun, 2) for gun in guns) + 0.5 < zigzag:
                return np.asarray(turns % count)
        return np.zeros(len(turns), int)

    def _of_gun(self, gun: object, points: Array) -> Array:
        own = self.fixes.guns == gun
        return continued(points, self.points[own], self.places[own])

    def _between_guns(self) -> Array:
        return np.asarray(
            np.mean([self._of_gun(gun, self._grid) for gun in np.unique(self.fixes.guns)], axis=0)
        )

    def source(self, point: float) -> complex:
        """The fix, or else a place on the path of the gun whose turn it was."""
        guns, apart = self.fixes.guns, abs(self.points - point)
        in_turn = np.rint(apart / self.step) % len(np.unique(guns)) == 0
        nearest = np.argmin(np.where(in_turn, apart, apart + apart.max() + 1))
        return complex(self._of_gun(guns[nearest], np.array(point)))

    def arc(self, point: float) -> float:
        """How far along the boat's path a shot's source is."""
        arc = continued(np.array(point), self._grid, self._arcs)
        boat, ahead = self.at(arc)
        return float(arc + ((self.source(point) - boat) / ahead).real)

    def at(self, arcs: Array) -> tuple[Array, Array]:
        """Places on the boat's path, and its direction there."""
        known, boat = self._arcs[self._moving], self._boat[self._moving]
        half = self.length / (len(known) - 1) / 2
        chord = continued(arcs + half, known, boat) - continued(arcs - half, known, boat)
        return continued(arcs, known, boat), np.exp(1j * np.angle(chord))

    def receivers(self, point: float) -> Groups | None:
        """A shot's groups. Where it has none, those of the nearest shot move with the boat."""
        listed = self.fixes.receivers
        if listed is None or not len(rows := np.flatnonzero(listed)):
            return None
        row = rows[np.argmin(abs(self.points[rows] - point))]
        groups = listed[row]()
        there, here = self.at(np.array([self.arc(self.points[row]), self.arc(point)]))[0]
        return replace(groups, places=groups.places + (here - there))

    def along(self, places: Array, guesses: Array) -> Array:
        """The arcs abeam of some places, from a first guess at each."""
        abeam, ahead = self.at(guesses)
        return np.asarray(guesses + ((places - abeam) / ahead).real)

    def sharpest_turn(self) -> tuple[float, float]:
        """In degrees between two steps of the boat's path, and the point at which it is."""
        steps = np.diff(self._boat[self._moving])
        turns = np.r_[0, abs(np.angle(steps[1:] / steps[:-1], deg=True))]
        return float(turns.max()), float(self._grid[self._moving][np.argmax(turns)])

    def water_depth(self, arcs: Array) -> Array | None:
        return np.interp(arcs, *self._soundings) if len(self._soundings[0]) else None


def _scatter(places: Array, order: int) -> float:
    """The rms by which fixes stray sideways, from their differences of some order."""
    if len(places) <= order:
        return 0.0
    ahead = ndimage.uniform_filter1d(np.diff(places), 12, mode="nearest")[: len(places) - order]
    across = (np.diff(places, order) * np.exp(-1j * np.angle(ahead))).imag
    gain = np.linalg.norm(np.diff(np.eye(order + 1), order))
    return float(np.median(abs(across)) / 0.6745 / gain)


def _smoothed(boat: Array) -> Array:
    """A Savitzky-Golay filter, as long as the scatter calls for: none for exact fixes."""
    if len(boat) < 9:
        return boat
    step = np.median(abs(boat[8:] - boat[:-8])) / 8
    half = int(min(STIFFNESS * _scatter(boat, 3) / max(step, 1e-3), (len(boat) - 1) // 2, 500))
    if half < 2:
        return boat
    offsets = np.linspace(-1, 1, 2 * half + 1)
    middle = np.linalg.pinv(np.vander(offsets, 3))[-1]
    # The cable's first shots hang on the heading at the ends, where a line is steadier.
    beyond = np.arange(1, half + 1)
    before, after = (
        np.polyval(np.polyfit(-np.arange(2 * half + 1), end[: 2 * half + 1], 1), beyond)
        for end in (boat, boat[::-1])
    )
    padded = np.r_[before[::-1], boat, after] - boat[0]
    return np.asarray(boat[0] + np.convolve(padded, middle, "valid"))
