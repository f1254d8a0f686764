"""Overlapping windows of traces, each with the plane waves that it is to be fitted with."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import arc_length
from deghost_cli.waves.plane_waves import Stations, Waves, fan

OVERLAP = 0.27
BACKWARD = 0.25


@dataclass(frozen=True, eq=False)
class Window:
    rows: Array  # of the data
    sensors: Stations  # in the window's own frame
    outputs: Array  # rows of the result
    targets: Stations
    blend: Array  # this window's say in each of its outputs
    waves: Waves


def spans(along: Array, width: float, least: int, most: int,
          overlap: float = OVERLAP) -> Iterator[Array]:
    """Runs of neighbours about `width` long, of equal count, that never cross a wide gap."""
    steps = np.diff(along)
    step = np.median(steps) if len(steps) else 1.0
    gaps = np.flatnonzero(steps > max(width / 2, 4 * step)) + 1
    for run in np.split(np.arange(len(along)), gaps):
        count = min(int(np.clip(round(width / max(step, 1e-3)), least, most)), len(run))
        windows = int(np.ceil((len(run) - count) / (count * (1 - overlap)) - 1e-6)) + 1
        for start in np.linspace(0, len(run) - count, windows):
            yield run[round(start) : round(start) + count]


def bell(values: Array, low: float, high: float) -> Array:
    """Weights that peak midway between two ends and stay positive beyond them."""
    place = (values - low) / max(high - low, 1e-6)
    beyond = np.maximum(np.maximum(-place, place - 1), 0)
    return np.sin(np.pi * place.clip(0, 1)) ** 2 + 1e-3 / (1 + 20 * beyond) ** 4


def cable_windows(rows: Array, sensors: Stations, outputs: Array, targets: Stations, *,
                  width: float, height: float, hertz: float, velocity: float, most: int = 64,
                  radial: bool = True) -> Iterator[Window]:
    """Windows along one cable. `rows` is (measurements, receivers), in order along it.

    Distance from the source is the coordinate where it can be, which is exact over a layered
    earth however far to the side the cable lies. Abeam of the source, distance along the cable is.
    """
    points = sensors.positions[rows[0], :2]
    along = arc_length(points)
    span = points[-1] - points[0]
    axis = span / np.hypot(*span) if span.any() else np.array([1.0, 0.0])
    place = targets.positions[outputs, :2] @ axis
    runs = list(spans(along, width, 16, most))
    ends = np.array([points[run[[0, -1]]] @ axis for run in runs])
    outside = np.maximum(ends[:, :1] - place, place - ends[:, 1:]).clip(0)
    for run, (low, high), distance in zip(runs, ends, outside, strict=True):
        served = distance <= outside.min(axis=0) + 1e-3
        if not served.any():
            continue
        chosen = rows[:, run].ravel()
        inside, wanted = sensors[chosen], targets[outputs[served]]
        outward = np.diff(np.hypot(*points[run].T))
        length = along[run[-1]] - along[run[0]]
        one_sided = radial and abs(outward.sum()) > 0.5 * length and (
            (outward >= 0).all() or (outward <= 0).all())
        inside, wanted = (_on_line(part, None if one_sided else axis) for part in (inside, wanted))
        centre = [inside.positions[:, 0].mean(), 0, 0]
        aperture = round(float(np.ptp(inside.positions[:, 0])), -1)
        yield Window(chosen, inside.moved(inside.positions - centre), outputs[served],
                     wanted.moved(wanted.positions - centre), bell(place[served], low, high),
                     fan(aperture, height, hertz, velocity, BACKWARD if one_sided else 1.0))


def _on_line(stations: Stations, axis: Array | None) -> Stations:
    """Stations projected on a direction, or on the direction away from the source."""
    points = stations.positions[:, :2]
    units = points / np.maximum(np.hypot(*points.T), 1e-6)[:, None] if axis is None else axis

    def project(vectors: Array) -> Array:
        return np.c_[np.sum(vectors[:, :2] * units, axis=1), np.zeros(len(vectors)), vectors[:, 2]]

    return replace(stations, positions=project(stations.positions), axes=project(stations.axes))
