"""The velocity model, and the grid that it and the image share."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import (
    cable_spacing,
    group_interval,
    heading,
    inline_crossline,
    spread_frame,
)

MIN_VELOCITY, MAX_VELOCITY = 200.0, 10_000.0  # m/s
STRAY_DISTANCE_RATIO = 10  # times the radius that holds three quarters of a spread's receivers


@dataclass(frozen=True, eq=False)
class VelocityModel:
    """Velocities (z, y, x) from z = 0. Index (0, 0) lies at `origin`, and x runs along `axis`.

    One that is not `bounded` changes with depth only, and its grid goes on without end.
    """

    velocity: Array
    dz: float
    origin: Array
    axis: Array
    dx: float
    dy: float | None = None  # None for a 2D line
    bounded: bool = True

    @classmethod
    def from_traces(
        cls, places: Array, velocity: Array, dz: float
    ) -> tuple["VelocityModel", Array]:
        """The model of traces at map positions, and each trace's (y, x) index."""
        if len(np.unique(places, axis=0)) < max(len(places), 2):
            raise DeghostError(
                "needs two or more traces, each with its own position in bytes 181-188"
            )
        axis = heading(places)
        frame = inline_crossline(places - places[0], axis)
        dx = float(np.median(np.hypot(*np.diff(frame, axis=0).T)))
        rows = np.diff(np.sort(frame[:, 1]))
        dy = (
            float(np.median(rows[rows > dx / 5]))
            if (rows > dx / 5).any() and np.ptp(frame[:, 1]) > 1.5
            else None
        )
        index = np.stack(
            [_ranks(frame[:, 1], dy) if dy else np.zeros(len(frame), int), _ranks(frame[:, 0], dx)],
            axis=1,
        )
        design = np.c_[np.ones(len(index)), index]
        fit = np.linalg.lstsq(design, places - places[0], rcond=None)[0]
        shape = index.max(axis=0) + 1
        if abs(design @ fit - places + places[0]).max() > max(
            0.3 * dx, 0.75
        ) or shape.prod() != len(index):
            raise DeghostError(
                "its traces do not fill an evenly spaced straight line or grid; resample it on one"
            )
        grid = np.empty((velocity.shape[1], *shape), np.float32)
        grid[:, index[:, 0], index[:, 1]] = velocity.T
        dx = float(np.hypot(*fit[2]))
        return cls(
            grid, dz, places[0] + fit[0], fit[2] / dx, dx, float(np.hypot(*fit[1])) if dy else None
        ), index

    @classmethod
    def layered(cls, velocity: Array, dz: float, first: Gather) -> "VelocityModel":
        """A model of depth alone, on a grid that follows a first shot's spread."""
        first = first.take(np.flatnonzero(~strays(first)))
        dx, apart = round(group_interval(first), 2) or dz, cable_spacing(first)
        dy = round(min(apart, 2 * dx), 2) if np.isfinite(apart) else None
        return cls(
            velocity.astype(np.float32)[:, None, None],
            dz,
            first.sources[0, :2],
            spread_frame(first)[0],
            dx,
            dy,
            bounded=False,
        )

    def frame(self, points: Array) -> Array:
        """Map positions as (x, y) in metres along and across the grid."""
        return inline_crossline(points[:, :2] - self.origin, self.axis)

    def on_map(self, x: Array, y: Array) -> Array:
        return np.asarray(
            self.origin + np.outer(x, self.axis) + np.outer(y, [-self.axis[1], self.axis[0]])
        )

    def layer(self, step: int, y: Array, x: Array) -> Array:
        """The velocity between two depth samples, at fractional indices. The edges carry on."""
        slowness = np.mean(1 / self.velocity[step : step + 2], axis=0)
        return np.asarray(
            1
            / ndimage.map_coordinates(
                slowness, np.meshgrid(y, x, indexing="ij"), order=1, mode="nearest"
            )
        )

    def depths_reached(self, start: float, seconds: float) -> int:
        """How many depths from the top could reflect back to the depth `start` in that time."""
        fastest = self.velocity.max(axis=(1, 2))
        below = self.dz * np.arange(len(fastest)) > start + self.dz
        return int(np.searchsorted(np.cumsum(below * 2 * self.dz / fastest), seconds, "right"))

    def outside(self, gather: Gather) -> float:
        """The share of the receivers beyond the model. Refuses a shot that it does not cover."""
        if np.ptp(gather.sources[gather.live, :2], axis=0).max() > 4 * self.dx:
            sources = gather.sources[gather.live, :2]
            ends = sources[[0, int(np.argmax(np.hypot(*(sources - sources[0]).T)))]]
            raise DeghostError(
                "its traces have different sources, at ({:.0f}, {:.0f}) and ({:.0f}, {:.0f}), but "
                "migration needs shot gathers; check the coordinates in bytes 73-80".format(
                    *ends.ravel()
                )
            )
        for row in np.flatnonzero(strays(gather) & gather.live)[:1]:
            raise DeghostError(
                "its trace {} has the coordinates ({:.0f}, {:.0f}), far from the rest of the "
                "spread; correct bytes 81-88, or give `header` for where they are kept".format(
                    row + 1, *gather.receivers[row, :2]
                )
            )
        if not self.bounded:
            return 0.0
        _, ny, nx = self.velocity.shape
        x, y = self.frame(np.r_[gather.sources[gather.live][:1], gather.receivers]).T
        room = self.dy or max(0.25 * gather.distances.max(), 100.0)
        beyond = (
            (x < -self.dx)
            | (x > nx * self.dx)
            | (y < -room)
            | (y > (ny - 1) * (self.dy or 0) + room)
        )
        if beyond[0] or beyond[1:].mean() > 0.5:
            corners = self.on_map(
                np.array([0, (nx - 1) * self.dx]), np.array([0, (ny - 1) * (self.dy or 0)])
            )
            raise DeghostError(
                "the velocity model, from ({:.0f}, {:.0f}) to ({:.0f}, {:.0f}), does not cover "
                "this shot at ({:.0f}, {:.0f}); extend it, or give `shots`".format(
                    *corners.ravel(), *gather.sources[gather.live][0, :2]
                )
            )
        return float(beyond[1:].mean())


def strays(gather: Gather) -> Array:
    """The receivers that lie too far from the others to be part of their spread."""
    places = gather.receivers[:, :2]
    apart = np.hypot(*(places - np.median(places, axis=0)).T)
    return np.asarray(
        apart > STRAY_DISTANCE_RATIO * (np.quantile(apart, 0.75, method="lower") or np.inf)
    )


def _ranks(values: Array, step: float) -> Array:
    """Which of some evenly spaced values each one is, counted by the gaps between them."""
    order = np.argsort(values, kind="stable")
    ranks = np.empty(len(values), int)
    ranks[order] = np.r_[0, np.cumsum(np.diff(values[order]) > step / 2)]
    return ranks


def check_velocities(velocity: Array, kind: str, numbers: list[int] | None = None) -> None:
    """`velocity` has a row for each trace or line, as `kind` says."""
    bad = ~((velocity >= MIN_VELOCITY) & (velocity <= MAX_VELOCITY))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        value = velocity[row, column]
        remedy = (
            "it looks like km/s, so multiply by 1000"
            if 0.2 <= value <= 10
            else f"every velocity must be from {MIN_VELOCITY:g} to {MAX_VELOCITY:g} m/s"
        )
        raise DeghostError(
            f"{kind} {numbers[row] if numbers else row + 1} holds a velocity of {value:g}; {remedy}"
        )
