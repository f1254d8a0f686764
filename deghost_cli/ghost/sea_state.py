"""The state of the sea, and the cable's drift, as a coarse inversion finds them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array
from deghost_cli.geometry import cable_rows, group_interval
from deghost_cli.ghost.model import GhostModel, of_rows
from deghost_cli.ghost.picks import Picks
from deghost_cli.physics.ghost import Terms
from deghost_cli.recording import Recording
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.inversion import Inversion
from deghost_cli.taup.local_fit import Solved

PRIOR_WAVES, PRIOR_DRIFT = 0.25, 0.6  # the rms that a coarse inversion is ready to find
# What the model's own errors make a survey find under a mirror: choppiness, loss, the whole
# cable's drift, and the drift of a few windows.
CHOPPY, LOSSY, ADRIFT, PROBED = 0.045, 0.055, 0.14, 0.22
RINGING = 0.036  # the share by which following those errors alone makes the waves sparser
SLACK = 0.04  # a drift too small to measure, which would still leave a bump at the notch
FARTHEST = 0.8  # by which surveys may move a receiver; larger errors are for the search

SEEN = 0.7  # the share of the waves' height that a survey finds, the rest being too short for it
FOUND, LEFT = 0.85, 0.25  # the share of a drift that one survey finds, and the doubt that remains
SURVEYS = 2  # of a whole cable


@dataclass(frozen=True, eq=False)
class Surface:
    """The water above each receiver beyond its depth. Imaginary parts weaken the ghost."""

    drift: Array  # a value for each receiver
    waves: Array  # (time, receiver)
    known: Array  # (time, receiver): from 0 where the data says nothing, to 1
    times: Array
    norm: float  # the L1 norm of the waves that were fitted under it

    @classmethod
    def of(cls, field: Inversion, groups: Iterable[list[Solved]]) -> "Surface":
        """The windows' surfaces, blended as their traces are."""
        fit, count = field.fit, field.recording.count
        places = Knots(fit.blocks.length, field.plan.still / fit.base.dt).places
        sums = np.zeros((3, len(places), count), np.complex64)
        say, norm = np.full(count, 1e-9), 1e-30
        for solved in (solved for group in groups for solved in group):
            norm += float(abs(solved.model).sum())
            if (heights := solved.heights) is not None:
                rows = solved.window.rows
                blend = np.sin(np.pi * (np.arange(len(rows)) + 0.5) / len(rows)) ** 2
                parts = np.broadcast_arrays(heights.drift, heights.waves, heights.known)
                sums[..., rows] += np.array(parts) * blend
                say[rows] += blend
        drift, waves, known = sums / say
        times = (places - fit.blocks.lead) * fit.base.dt + field.recording.gather.delay
        return cls(drift[0], waves, known.real, times, norm)

    def under(self, picks: Picks, wave_height: float) -> Picks:
        """The picks with this surface over them."""
        place = np.interp(picks.times, self.times, np.arange(len(self.times)))
        waves = ndimage.map_coordinates(
            self.waves.real, [place, picks.rows], order=1, mode="nearest"
        )
        depths = picks.depths + self.drift.real[picks.rows]
        return replace(
            picks,
            delays=picks.delays * (depths + waves) / picks.depths,
            depths=depths,
            surface=waves,
            wave_height=wave_height,
        )

    def choppiness(self) -> float:
        """The typical height of a channel's water over its neighbours'.

        The model's own errors are smooth or rare, and a mean of square roots overlooks both.
        """
        waves, weights = self.waves.real, self.known[:, 1:-1] ** 2 + 1e-12
        peaks = waves[:, 1:-1] - (waves[:, 2:] + waves[:, :-2]) / 2
        return float((np.sum(weights * abs(peaks) ** 0.5) / (weights.sum() + 1e-12)) ** 2)

    def level(self) -> float:
        """The mean drift."""
        return self._mean().real

    def loss(self) -> float:
        """The mean of what weakens the ghost."""
        return -self._mean().imag

    def _mean(self) -> complex:
        return complex(np.average(self.drift, weights=self.known.sum(axis=0) + 1e-9))

    def rms(self) -> tuple[float, float]:
        """Of the waves and of the drift, where they were seen."""
        weights = self.known**2 + 1e-12
        waves, drift = (
            float(np.sqrt(np.sum(weights * part**2) / weights.sum()))
            for part in (self.waves.real, abs(self.drift))
        )
        return waves, drift


def with_sea_state(
    recording: Recording,
    ghost: GhostModel,
    find_sigma: bool,
    searched: bool,
    moved: bool,
    found: bool,
) -> GhostModel:
    """The model with the sea state, and with the cable's depths refined."""
    recording, radian = recording.pressure_only(), recording.radian
    need, slack = 1.0, SLACK
    if not moved:
        probe = _probed(recording, ghost)
        height, drift = _believed(probe, radian, PROBED)
        need = max(min(drift / radian / ADRIFT, 1), significant(probe.loss() / radian, LOSSY))
        if need < 1 and not searched:
            # A drift that is lost among the model's own errors still makes a mirror's model ring.
            ringing = 1 - probe.norm / _probed(recording, ghost, mirror=True).norm
            slack *= need + 2 * (1 - need) * significant(ringing, RINGING)
    if need and searched:
        ghost = _refined(recording, ghost, SURVEYS, 1.0, find_sigma, found)
    elif need:
        ghost = _refined(recording, ghost, 1, need, find_sigma, found)
        ghost = replace(ghost, wave_height=height, drift=min(drift, ghost.drift))
    return replace(ghost, drift=max(ghost.drift, slack * radian))


def _coarse(recording: Recording, ghost: GhostModel, mirror: bool = False) -> Surface:
    """The surface that a coarse inversion finds. Under a `mirror` it finds none."""
    radian = recording.radian
    ready = replace(ghost, wave_height=4 * PRIOR_WAVES * radian, drift=PRIOR_DRIFT * radian)
    inversion = Inversion(recording, Terms(ghost=True), ghost=ready, purpose="survey")
    inversion.plan = replace(inversion.plan, learns_sea=not mirror)
    return Surface.of(inversion, inversion.solve())


def _probed(recording: Recording, ghost: GhostModel, mirror: bool = False) -> Surface:
    """The surface over a few windows, from the nearest to the middle distances."""
    gather = recording.gather
    width = Inversion(recording, Terms(ghost=True), ghost=ghost).plan.width * 26 / 28
    size = round(width / max(group_interval(gather), 1e-3))
    runs = [
        rows[start : start + size]
        for rows in cable_rows(gather)
        for start in range(0, max(len(rows) - size, 0) + 1, size)
    ]
    runs = [run for run in runs if recording.data[run].any()] or runs
    runs.sort(key=lambda run: float(gather.distances[run].mean()))
    runs = [runs[n] for n in sorted({0, len(runs) // 2})]
    rows, labels = np.concatenate(runs), np.repeat(np.arange(len(runs)), list(map(len, runs)))
    some = recording.take(rows)
    some = replace(some, gather=replace(some.gather, cables=labels))
    return _coarse(some, of_rows(ghost, rows), mirror)


def _believed(surface: Surface, radian: float, scatter: float) -> tuple[float, float]:
    """The wave height and the rms drift, less what would be found on a calm day."""
    waves, drift = surface.rms()
    rough = significant(surface.choppiness() / radian, CHOPPY)
    # Where there are waves, a cable that keeps its depth would be the surprise.
    return 4 * rough * waves / SEEN, max(significant(drift / radian, scatter), rough) * drift


def _refined(
    recording: Recording, ghost: GhostModel, turns: int, say: float, find_sigma: bool, found: bool
) -> GhostModel:
    """The model that coarse inversions of all the hydrophones settle on."""
    start, radian = ghost.receiver_depths, recording.radian
    farthest = np.minimum(FARTHEST * radian, start / 2)
    roughness = 0.0  # the square of the band's upper edge over sigma
    for _ in range(turns):
        surface = _coarse(recording, ghost)
        height, drift = _believed(surface, radian, ADRIFT)
        believed = say / FOUND * drift / (surface.rms()[1] + 1e-12)
        # A depth that was itself found from the data has no claim to be kept.
        level = surface.level() * max(say / FOUND - believed, 0) * found
        moved = ghost.receiver_depths + believed * surface.drift.real + level - start
        depths = start + farthest * np.tanh(moved / farthest)
        ghost = replace(ghost, receiver_depths=depths, wave_height=height, drift=LEFT * drift)
        if find_sigma:
            loss = surface.loss() / radian
            roughness = max(roughness + say * loss * significant(abs(loss), LOSSY), 0)
            ghost = replace(
                ghost, sigma=recording.band.high / roughness**0.5 if roughness else np.inf
            )
        if not drift:
            break
    return ghost
