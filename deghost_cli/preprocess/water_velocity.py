"""The speed of sound in the water, from the moveout of the direct wave's first lobe.

Later lobes meet the sea bed's reflection on the shelf. A velocity that is 1 % out costs little at
steep angles, but a wave near grazing then has the wrong ghost, or seems slower than sound.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.interpolation import sampled
from deghost_cli.dsp.picking import first_breaks, vertex
from deghost_cli.dsp.statistics import significant, theil_sen, weighted_median
from deghost_cli.gather import Array, alive
from deghost_cli.geometry import depths_at
from deghost_cli.physics.plane_waves import Stations
from deghost_cli.preprocess.false_direct_wave import is_distant
from deghost_cli.recording import Recording

# Periods are those of the band's upper edge.
TRACKED_TRACES = 8, 12, 24  # of those nearest the gun, over which a line is tried
WINDOW_PERIODS, STEP_PERIODS = (-4, 8), 1 / 12  # about the time at which the direct wave is due
LOBE_FRACTION = 0.05  # of the nearest trace's peak: the earliest lobe stays clear the longest
LOBE_NOISE_RATIO = 20  # to the rms of the window's first period, which that lobe must pass too
CHANCE_ERROR = 0.003  # of a sound estimate, as a share of the velocity
# In m/s, from icy fresh water to the warmest and saltiest sea. What is faster is a head wave.
SEA_VELOCITIES = 1400, 1565


@dataclass(frozen=True)
class DirectSpeed:
    """The speed of one shot's first arrival along its nearest traces."""

    speed: float
    error: float  # as a share: a reflection, a head wave and noise all bend the arrival's line

    @classmethod
    def fitted(cls, paths: Array, times: Array) -> "DirectSpeed | None":
        """From the `times` along some `paths`. None unless a sea could have that speed."""
        half = len(paths) // 2
        whole, nearer, farther = (
            theil_sen(paths[part], times[part]) for part in (np.s_[:], np.s_[:half], np.s_[half:])
        )
        if not SEA_VELOCITIES[0] * whole < 1 < SEA_VELOCITIES[1] * whole:
            return None
        scatter = np.std(times - whole * paths) / np.ptp(paths)
        return cls(1 / whole, CHANCE_ERROR + 2 * float(abs(nearer - farther) + scatter) / whole)


@dataclass(frozen=True, eq=False)
class FirstLobe:
    """The times of the first arrival's first lobe on a shot's nearest traces, nearest first."""

    times: Array
    stations: Stations

    @classmethod
    def of(cls, recording: Recording) -> "FirstLobe | None":
        """None unless it comes about when the direct wave is due."""
        if not recording.gather.raw or recording.on_sea_bed:
            return None
        near = recording.nearest(TRACKED_TRACES[-1])
        due = _paths(near.receivers) / near.velocity
        rows = np.flatnonzero(alive(near.data[: near.count]))
        rows = rows[np.argsort(due[rows], kind="stable")]
        period, gather, due = 1 / near.band.high, near.gather, due[rows]
        if len(rows) < TRACKED_TRACES[0] or np.ptp(due) < period:
            return None
        lags = period * np.arange(*WINDOW_PERIODS, STEP_PERIODS)
        ticks = (due[:, None] + lags - gather.delay) / gather.dt
        if ticks.max() > near.data.shape[1] or ticks[0, -1] < 0:
            return None
        # The slope has no swell, and its first lobe comes sooner.
        slopes = np.diff(sampled(near.data[rows, : 2 * int(ticks.max()) + 2], ticks))
        noise = slopes[:, : round(1 / STEP_PERIODS)].std()
        start = int(first_breaks(abs(slopes[0]), LOBE_FRACTION, LOBE_NOISE_RATIO * noise))
        if not start:
            return None  # a track through noise is now and then straight by chance
        times = due + period * STEP_PERIODS * _tracked(slopes, start)
        return cls(times, near.receivers[rows])

    def speed(self, stated: float, cable: Stations | None = None) -> DirectSpeed | None:
        """Over as many traces as give the straightest line, at the depths of any other `cable`.

        On a shelf the sea bed's reflection overtakes the lobe after the first few. The `stated`
        velocity is the user's.
        """
        paths = _paths(self.stations, cable)
        counts = {min(count, len(paths)) for count in TRACKED_TRACES}
        found = [DirectSpeed.fitted(paths[:count], self.times[:count]) for count in sorted(counts)]
        best = min(filter(None, found), key=lambda one: one.error, default=None)
        # Far from the gun that reflection is as straight, but it can only seem faster than sound.
        return None if best and best.speed > stated and is_distant(paths) else best


def water_velocity(speeds: Sequence[DirectSpeed | None], stated: float) -> float:
    """The `stated` velocity, moved as far as the direct waves of some shots plainly deny it."""
    if not (found := [one for one in speeds if one]):
        return stated
    errors = np.array([one.error for one in found])
    # Neighbouring shots share their geology, and so their bias: more of them are no surer.
    change = weighted_median([one.speed - stated for one in found], errors**-2)
    return stated + change * significant(abs(change) / stated, float(np.median(errors)))


def _tracked(traces: Array, place: int) -> Array:
    """The peak of the lobe at the first trace's sample `place`, followed from trace to trace."""
    places, reach = [], round(1 / (3 * STEP_PERIODS))
    for trace in np.pad(traces * np.sign(traces[0, place]), ((0, 0), (reach + 1, reach + 1))):
        start = int(np.clip(place, 0, traces.shape[1] - 1)) + 1
        peak = start + int(np.argmax(trace[start : start + 2 * reach + 1]))
        place = peak - reach - 1
        places.append(place + np.clip(vertex(*trace[peak - 1 : peak + 2]), -1, 1))
    return np.array(places)


def _paths(stations: Stations, cable: Stations | None = None) -> Array:
    """The wave and its ghost make one pulse, midway between their times."""
    x, y, z = stations.positions.T
    z = z if cable is None else depths_at(stations.positions, cable.positions)
    return np.asarray(np.sqrt(x**2 + y**2 + z**2 + stations.source_depths**2))
