"""Stacking velocities: from a table, or picked by semblance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.migration.model import check_velocities
from deghost_cli.qc.display import automatic_gain
from deghost_cli.qc.traces import Trace
from deghost_cli.report import Report
from deghost_cli.tables.columns import Column, read_table
from deghost_cli.tables.units import require_metres

COLUMNS = (
    Column("time", "twt twtt time t ms msec seconds"),
    Column("velocity", "vrms rms vnmo vstack velocity v vel speed", unlike="interval vint"),
)
STRETCH = 1.5  # NMO may stretch a pulse this much before it is muted
LATEST = 30.0  # seconds: a table that runs past this is in milliseconds
# Velocities scanned, and how many are under the water's: a late pulse or a dip can stack there.
TRIALS, SLOWER = 144, 24
FASTEST_RMS, FASTEST_ROCK = 3.0, 4.0  # in water velocities; the second bounds Dix's formula
KNOTS, GATE = 150, 6  # times at which a velocity is picked, and samples scanned for each
FEW = 8  # traces: the semblance of so few is half discounted, since chance gives as much
# The path pays this much worth for each trial velocity that it climbs, and this much again for the
# square of a step. So it follows events, and holds its velocity where there are none.
CLIMB, JUMP = 0.0015, 0.0001
CHANCE = 2.0  # times the median semblance at its time, which an event must stand above
REPEAT = 0.12  # the worth that is left to an event which could be a multiple
SOON = 3  # knots: so close behind an event there is only its own tail


@dataclass(frozen=True, eq=False)
class Velocities:
    times: Array
    rms: Array

    def at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, self.times, self.rms))


@dataclass(frozen=True, eq=False)
class Scan:
    times: Array
    velocities: Array
    semblance: Array  # (velocity, time)


def read_velocities(path: str, report: Report) -> Velocities:
    found = read_table(path, COLUMNS)
    require_metres(found, "velocity")
    table = np.c_[found.columns["time"], found.columns["velocity"]]
    lines = found.lines
    check_velocities(table[:, 1:], f"{path}: line", lines)
    times = table[:, 0]
    for row in np.flatnonzero(np.r_[times[0] < 0, np.diff(times) <= 0])[:1]:
        raise DeghostError(
            f"{path}: line {lines[row]}: the times must rise from zero or later; "
            "give one function, as two-way time and then rms velocity"
        )
    if times[-1] > LATEST:
        report.note(f"{path}: its times run to {times[-1]:g}, and are read as milliseconds")
        times = times / 1e3
    return Velocities(times, table[:, 1])


def moveout(traces: Sequence[Trace], dt: float, times: Array, rms: Array) -> tuple[Array, Array]:
    """Each trace's fractional samples on the hyperbolas of `times`, and their weight in a mute."""
    offsets, delays = np.array([(trace.offset, trace.delay) for trace in traces]).T[..., None]
    arrivals = np.sqrt(times**2 + (offsets / rms) ** 2)
    places = (arrivals - delays) / dt
    last = traces[0].samples.shape[1] - 1
    # The mute closes over the last fifth of the stretch allowed.
    weights = ((STRETCH - arrivals / times.clip(1e-9)) * 5 / (STRETCH - 1)).clip(0, 1)
    return places.clip(0, last), weights * ((places > -1e-6) & (places < last + 1e-6))


def scanned(traces: Sequence[Trace], dt: float, water: float) -> Scan:
    """The semblance of the last file's traces, less what each trace gives by itself."""
    # The difference in time takes off swell, and the gain keeps any one trace from ruling.
    data = np.gradient(np.array([trace.samples[-1] for trace in traces], float), axis=1)
    count = data.shape[1]
    data = (data * automatic_gain(data[None], count // 12)).astype(np.float32)
    gate = min(GATE, max(count // KNOTS, 1))
    ticks = np.linspace(0, count - 1, min(KNOTS, count) * gate).round()
    times = traces[0].delay + dt * ticks
    # Even steps in squared slowness are nearly even steps in moveout.
    steps = (np.arange(TRIALS) - SLOWER) / (TRIALS - SLOWER - 1)
    velocities = water / np.sqrt(1 - steps * (1 - FASTEST_RMS**-2))
    starts = count * np.arange(len(data))[:, None] + 0.5
    sums = np.empty((3, TRIALS, len(times)))
    for trial, velocity in enumerate(velocities):
        places, weights = moveout(traces, dt, times, velocity)
        live = weights > 0
        flat = data.take((places + starts).astype(np.intp)) * live
        fold, energy = live.sum(axis=0), np.sum(flat**2, axis=0)
        sums[:, trial] = flat.sum(axis=0) ** 2 - energy, (fold - 1).clip(0) * energy, fold
    sums = ndimage.gaussian_filter1d(sums, 0.6 * gate + 0.5, axis=2)[..., gate // 2 :: gate]
    crossed, energy, fold = sums
    semblance = crossed / (energy + 0.01 * energy.mean() + 1e-30) * fold / (fold + FEW)
    return Scan(times[gate // 2 :: gate], velocities, semblance.clip(0))


def picked(scan: Scan) -> Velocities:
    """The best path down a scan that never slows, by the Viterbi algorithm."""
    v, times, worth = scan.velocities, scan.times.clip(0), _worth(scan.semblance)
    steps = np.arange(TRIALS)[:, None] - np.arange(TRIALS)  # (to, from)
    cost = np.where(steps < 0, np.inf, CLIMB * steps + JUMP * steps**2)
    total, came = worth[:, 0] - 2 * CLIMB * abs(steps[:, SLOWER]), []
    for knot in range(1, len(times)):
        dix = v[:, None] ** 2 * times[knot] - v**2 * times[knot - 1]
        allowed = dix <= (FASTEST_ROCK * v[SLOWER]) ** 2 * (times[knot] - times[knot - 1])
        ways = np.where(allowed | (steps <= 1), total - cost, -np.inf)
        came.append(ways.argmax(axis=1))
        total = ways.max(axis=1) + worth[:, knot]
    path = [int(np.argmax(total))]
    for origins in reversed(came):
        path.insert(0, origins[path[0]])
    return Velocities(scan.times, ndimage.gaussian_filter1d(v[path], 1.0, mode="nearest"))


def _worth(semblance: Array) -> Array:
    """How like a primary each event is.

    A multiple is no faster than the primary that it repeats. So an event counts for little where an
    earlier one was as fast, and a long train of multiples does not outweigh a few primaries.
    """
    events = (semblance - CHANCE * np.median(semblance, axis=0)).clip(0)
    events[:, -SOON:] = 0  # the record ends before the far traces' arrivals
    # Only the crest counts: the flank of a late multiple's broad peak is no faster event.
    events *= (events / (ndimage.maximum_filter1d(events, TRIALS // 8, axis=0) + 1e-9)) ** 4
    faster = np.maximum.accumulate(events[::-1], axis=0)[::-1]
    earlier = np.pad(np.maximum.accumulate(faster, axis=1), ((0, 0), (SOON, 0)))[:, :-SOON]
    return np.asarray(np.maximum(events - earlier, REPEAT * events))
