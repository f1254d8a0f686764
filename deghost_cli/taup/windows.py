"""Overlapping windows of traces, each with the slownesses of its tau-p model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import arc_length
from deghost_cli.physics.ghost import Terms
from deghost_cli.physics.plane_waves import MAX_CURVED_SINE, Slownesses, Stations, disc, fan

# The rate at which distance from the source grows along the cable, under which plane waves join
# the cylindrical ones; and the share of the power that they are then expected to have.
RADIAL_RATE, PLANE_SHARE = 0.95, 0.03


@dataclass(frozen=True, eq=False)
class Window:
    rows: Array  # of the data
    sensors: Stations  # in the window's own frame
    outputs: Array  # rows of the result
    targets: Stations
    blend: Array  # this window's weight in each of its outputs
    slownesses: Slownesses


def spans(along: Array, width: float, overlap: float) -> Iterator[Array]:
    """Runs of neighbours about `width` long, of equal count, that never cross a wide gap."""
    steps = np.diff(along)
    step = np.median(steps[steps > 0]) if steps.any() else 1.0
    gaps = np.flatnonzero(steps > max(width / 2, 4 * step)) + 1
    for run in np.split(np.arange(len(along)), gaps):
        count = min(max(round(width / max(step, 1e-3)), 1), len(run))
        windows = int(np.ceil((len(run) - count) / (count * (1 - overlap)) - 1e-6)) + 1
        for start in np.linspace(0, len(run) - count, windows):
            yield run[round(start) : round(start) + count]


def _shares(places: Array, ends: Array) -> Iterator[tuple[Array, Array]]:
    """For each window, the places that it serves and its weight in them, greatest at its middle.

    A place outside them all goes to the nearest.
    """

    def outside(low: float, high: float) -> Array:
        return np.maximum(low - places, places - high).clip(0)

    least = np.full(len(places), np.inf)
    for low, high in ends:
        np.minimum(least, outside(low, high), out=least)
    for low, high in ends:
        served = np.flatnonzero(outside(low, high) <= least + 1e-3)
        along = (places[served] - low) / max(high - low, 1e-6)
        yield served, np.sin(np.pi * along.clip(0, 1)) ** 2 + 1e-3


def cable_windows(
    rows: Array,
    sensors: Stations,
    outputs: Array,
    targets: Stations,
    *,
    width: float,
    height: float,
    hertz: float,
    velocity: float,
    overlap: float,
    radial: bool = True,
    hyperbolic: bool = False,
    grazing: float = 0.0,
) -> Iterator[Window]:
    """Windows along one cable. `rows` is (measurements, receivers), in order along it.

    Distance from the source is the coordinate where it can be, which is exact over a layered
    earth however far to the side the cable lies. Abeam of the source it hardly changes, and plane
    waves along the cable take what cylindrical ones cannot.
    """
    points = sensors.positions[rows[0], :2]
    along = arc_length(points)
    span = points[-1] - points[0]
    axis = span / np.hypot(*span) if span.any() else np.array([1.0, 0.0])
    runs = list(spans(along, width, overlap))
    ends = np.array([points[run[[0, -1]]] @ axis for run in runs])
    shares = _shares(targets.positions[outputs, :2] @ axis, ends)
    for run, (served, blend) in zip(runs, shares, strict=True):
        if not len(served):
            continue
        chosen = rows[:, run].ravel()
        inside, wanted = sensors[chosen], targets[outputs[served]]
        distances, length = np.hypot(*points[run].T), along[run[-1]] - along[run[0]]
        middle = points[run].mean(axis=0)
        apex = np.inf
        if radial and abs(distances[-1] - distances[0]) >= RADIAL_RATE * length > 0:
            inside, wanted, heading = _on_line(inside, None), _on_line(wanted, None), middle
            # A little farther than the source, where the waves would be infinite.
            apex = np.hypot(distances.mean(), length / 4) if hyperbolic else apex
        elif not radial or not length:
            inside, wanted, heading = _on_line(inside, axis), _on_line(wanted, axis), axis
        else:
            slownesses = _abeam(points[run], axis, length, height, hertz, velocity)
            inside, wanted = (
                part.moved(part.positions - [*middle, 0]) for part in (inside, wanted)
            )
            yield Window(chosen, inside, outputs[served], wanted, blend, slownesses)
            continue
        centre = [inside.positions[:, 0].mean(), 0, 0]
        # In whole steps, so that windows that are nearly alike get the same waves.
        step = velocity / hertz / 2
        extent = step * round(np.ptp(inside.positions[:, 0]) / step)
        slownesses = fan(extent, height, hertz, velocity, grazing=grazing)
        yield Window(
            chosen,
            inside.moved(inside.positions - centre),
            outputs[served],
            wanted.moved(wanted.positions - centre),
            blend,
            replace(slownesses, heading=tuple(heading / np.hypot(*heading)), apex=apex),
        )


def _abeam(
    points: Array, axis: Array, length: float, height: float, hertz: float, velocity: float
) -> Slownesses:
    """Cylindrical waves from the source, and plane waves along a cable that passes it."""
    distances, middle = np.hypot(*points.T), points.mean(axis=0)
    cylindrical = fan(np.ptp(distances), 2 * height, hertz, velocity)
    planes = fan(length, height, hertz, velocity)
    # Over the source itself the two kinds have the same ghost, and plane waves suit dips better.
    aside = abs(middle[0] * axis[1] - middle[1] * axis[0]) / length
    share = PLANE_SHARE + (0.5 - PLANE_SHARE) * np.exp(-((4 * aside) ** 2))
    along = np.c_[np.outer(planes.slowness[:, 0], axis), planes.slowness[:, 2]]
    return Slownesses(
        np.r_[cylindrical.slowness, along],
        np.r_[cylindrical.prior * (1 - share) ** 0.5, planes.prior * share**0.5],
        cylindrical=len(cylindrical.prior),
        centre=(middle[0], middle[1]),
    )


def patch_windows(
    cables: list[Array],
    sensors: Stations,
    targets: Stations,
    *,
    channels: int,
    abreast: int,
    height: float,
    hertz: float,
    velocity: float,
) -> Iterator[Window]:
    """Windows of up to `abreast` cables by about `channels` receivers, with waves in 3D."""
    x, y = sensors.positions[:, :2].T
    cables = sorted(cables, key=lambda rows: float(np.median(y[rows[0]])))
    groups = [
        np.concatenate([cables[n] for n in run], axis=1)
        for run in spans(np.arange(len(cables)), abreast, 0.4)
    ]
    sides = np.array([(y[rows].min(), y[rows].max()) for rows in groups])
    for rows, (abeam, weight) in zip(groups, _shares(targets.positions[:, 1], sides), strict=True):
        # Channels that are abreast stay together, in a fixed order, so that windows are alike.
        count = min(abreast, len(cables))
        rows = rows[:, np.argsort(x[rows[0]], kind="stable")]
        ranks = np.arange(-(-rows.shape[1] // count))
        runs = [
            rows[:, run[0] * count : (run[-1] + 1) * count] for run in spans(ranks, channels, 0.4)
        ]
        ends = np.array([(x[run].min(), x[run].max()) for run in runs])
        for run, (served, blend) in zip(
            runs, _shares(targets.positions[abeam, 0], ends), strict=True
        ):
            if not len(served):
                continue
            chosen = np.sort(run, axis=1).ravel()
            inside, wanted = sensors[chosen], targets[abeam[served]]
            centre = inside.positions.mean(axis=0) * [1, 1, 0]
            length, breadth, _ = np.ptp(inside.positions, axis=0).round(-1)
            yield Window(
                chosen,
                inside.moved(inside.positions - centre),
                abeam[served],
                wanted.moved(wanted.positions - centre),
                blend * weight[served],
                disc(length, breadth, height, hertz, velocity),
            )


def alike(windows: Iterable[Window], recorded: Terms, tolerance: float) -> list[list[Window]]:
    """The windows in sets whose places agree within `tolerance` metres, and can share matrices."""
    groups: list[tuple[Array, list[Window]]] = []
    for window in windows:
        table = np.r_[window.sensors.table(), window.targets.table()]
        if not recorded.ghost:
            table[:, 2] -= table[0, 2]
        table[:, 2] *= 1 + recorded.ghost  # the ghost's path has the depth twice
        if not recorded.source_ghost:
            table[:, 3] = 0
        shape = np.r_[table.ravel(), 1e4 * window.slownesses.prior, window.slownesses.centre]
        sag = MAX_CURVED_SINE * abs(table[:, 0]).max() ** 2 / (2 * window.slownesses.apex)
        shape = np.r_[shape, sag]
        if recorded.shaping:
            shape = np.r_[shape, window.slownesses.heading]
        for known, group in groups:
            if known.shape == shape.shape and abs(known - shape).max() <= tolerance:
                group.append(window)
                break
        else:
            groups.append((shape, [window]))
    return [group for _, group in groups]


def _on_line(stations: Stations, axis: Array | None) -> Stations:
    """Stations projected on a direction, or on the direction away from the source."""
    points = stations.positions[:, :2]
    units = points / np.maximum(np.hypot(*points.T), 1e-6)[:, None] if axis is None else axis

    def project(vectors: Array) -> Array:
        return np.c_[np.sum(vectors[:, :2] * units, axis=1), np.zeros(len(vectors)), vectors[:, 2]]

    return replace(stations, positions=project(stations.positions), axes=project(stations.axes))
