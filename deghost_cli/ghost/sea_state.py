"""The state of the sea, and the cable's drift, from a coarse inversion that estimates the surface.

Phases are those of the ghost at the band's upper edge, in radians.
"""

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
from deghost_cli.taup.local_fit import WindowModel

PRIOR_WAVES, PRIOR_DRIFT = 0.25, 0.6  # the rms phases that a coarse inversion is ready to find
# The phases that the model's own errors give under a mirror: of the choppiness, of the loss, of a
# whole cable's drift, and of that of two windows.
CHANCE_WAVES, CHANCE_LOSS, CHANCE_DRIFT, CHANCE_LOCAL_DRIFT = 0.045, 0.033, 0.14, 0.22
CHANCE_SPARSITY = 0.036  # the share by which following those errors lowers the model's L1 norm
MIN_DRIFT = 0.04  # a phase too small to measure, which would still leave a bump at the notch
MAX_DRIFT = 1.0  # the phase by which a receiver may be moved; larger errors are for the search
SEEN_WAVES, SEEN_DRIFT = 0.8, 0.8  # the shares that a coarse inversion finds of each
DRIFT_ERROR = 0.25  # the share of a drift that is left once the depths are corrected


@dataclass(frozen=True, eq=False)
class Surface:
    """The water above each receiver beyond its depth. Imaginary parts weaken the ghost."""

    drift: Array  # a value for each receiver
    waves: Array  # (time, receiver)
    known: Array  # (time, receiver): from 0 where the data says nothing, to 1
    times: Array
    norm: float  # the L1 norm of the tau-p model under it

    @classmethod
    def of(cls, inversion: Inversion, groups: Iterable[list[WindowModel]]) -> "Surface":
        """The windows' elevations, blended as their traces are."""
        fit, count = inversion.fit, inversion.recording.count
        places = Knots(fit.blocks.length, inversion.settings.sea_interval / fit.base.dt).places
        sums = np.zeros((3, len(places), count), np.complex64)
        weights, norm = np.full(count, 1e-9), 1e-30
        for solved in (solved for group in groups for solved in group):
            norm += float(abs(solved.model).sum())
            if (found := solved.elevation) is not None:
                rows = solved.window.rows
                blend = np.sin(np.pi * (np.arange(len(rows)) + 0.5) / len(rows)) ** 2
                hats = np.eye(len(found.places))
                onto = np.array([np.interp(places, found.places, hat, left=0) for hat in hats]).T
                parts = np.broadcast_arrays(found.drift, onto @ found.waves, onto @ found.known)
                sums[..., rows] += np.array(parts) * blend
                weights[rows] += blend
        drift, waves, known = sums / weights
        times = (places - fit.blocks.lead) * fit.base.dt + inversion.recording.gather.delay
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

    def mean(self) -> complex:
        """Of the drift. Its imaginary part is negative under a sea that loses the ghost."""
        return complex(np.average(self.drift, weights=self.known.sum(axis=0) + 1e-9))

    def rms(self, values: Array) -> float:
        """Of the waves or of the drift, where they were seen."""
        weights = self.known**2 + 1e-12
        return float(np.sqrt(np.sum(weights * abs(values) ** 2) / weights.sum()))

    def state(self, radian: float, chance: float) -> tuple[float, float]:
        """The wave height and the rms drift, less what would be found on a calm day."""
        rough, drift = significant(self.choppiness() / radian, CHANCE_WAVES), self.rms(self.drift)
        # Where there are waves, a cable that keeps its depth would be the surprise.
        drift *= max(significant(drift / radian, chance), rough)
        return 4 * rough * self.rms(self.waves.real) / SEEN_WAVES, drift


def with_sea_state(
    recording: Recording, ghost: GhostModel, find_sigma: bool, searched: bool = False
) -> GhostModel:
    """The model with the wave height and sigma, and with the cable's depths refined.

    Two windows show first whether the sea is a mirror, which spares the rest of the cable. Depths
    that were `searched` are only as fine as the search, and are refined in any sea.
    """
    recording, radian = recording.pressure_only(), recording.radian_depth
    need, sparser = (1.0, 1.0) if searched else _roughness(recording, ghost)
    # A drift that is lost among the model's own errors still makes a mirror's model ring.
    least = MIN_DRIFT * radian * max(need, sparser)
    if not need:
        return replace(ghost, drift=least)
    surface = _coarse(recording, ghost)
    height, drift = surface.state(radian, CHANCE_DRIFT)
    # Guided waves can mimic a drift. In a calm, only one that makes the model sparser is believed.
    drift *= max(sparser, significant(surface.choppiness() / radian, CHANCE_WAVES))
    belief = need * drift / (surface.rms(surface.drift) + 1e-12)
    mean = surface.mean() / SEEN_DRIFT
    change = belief * surface.drift.real / SEEN_DRIFT + searched * (1 - belief) * mean.real
    most = np.minimum(MAX_DRIFT * radian, ghost.receiver_depths / 2)
    depths = ghost.receiver_depths + most * np.tanh(change / most)
    loss = -mean.imag / radian  # the square of the band's upper edge over sigma
    if find_sigma and (loss := need * loss * significant(loss, CHANCE_LOSS)):
        ghost = replace(ghost, sigma=recording.band.high / loss**0.5)
    drift = max(DRIFT_ERROR * drift, least)
    return replace(ghost, receiver_depths=depths, wave_height=height, drift=drift)


def has_drifted(recording: Recording, ghost: GhostModel) -> bool:
    """Whether two windows show the cable off the model's depths by more than chance."""
    rows, some = _two_windows(recording.pressure_only(), ghost)
    surface = _coarse(some, of_rows(ghost, rows))
    return surface.rms(surface.drift.real) > CHANCE_LOCAL_DRIFT * recording.radian_depth


def sparsity(cable: Recording, ghost: GhostModel, depths: Array) -> float:
    """The log of the L2 norm over the L1 norm, of two windows' model with the cable at `depths`.

    The L1 norm alone would favour any depth whose ghost is the louder in the band.
    """
    rows, some = _two_windows(cable, ghost)
    inversion = _coarse_inversion(some, replace(ghost, receiver_depths=depths[rows]), mirror=True)
    inversion.settings = replace(inversion.settings, hyperbolic=True)
    sizes = [abs(one.model).astype(float) for group in inversion.solve() for one in group]
    l1, energy = (sum(np.sum(part**n) for part in sizes) + 1e-30 for n in (1, 2))
    return float(np.log(energy**0.5 / l1))


def _roughness(recording: Recording, ghost: GhostModel) -> tuple[float, float]:
    """What two windows show, each from 0 to 1: that the sea is no mirror, and a sparser model."""
    (rows, some), radian = _two_windows(recording, ghost), recording.radian_depth
    surface, mirror = (_coarse(some, of_rows(ghost, rows), flat) for flat in (False, True))
    drift, loss = surface.state(radian, CHANCE_LOCAL_DRIFT)[1], -surface.mean().imag
    need = max(min(drift / radian / CHANCE_DRIFT, 1), significant(loss / radian, CHANCE_LOSS))
    return need, significant(1 - surface.norm / mirror.norm, CHANCE_SPARSITY)


def _coarse(recording: Recording, ghost: GhostModel, mirror: bool = False) -> Surface:
    """The surface that a coarse inversion finds. Under a `mirror` it finds none."""
    inversion = _coarse_inversion(recording, ghost, mirror)
    return Surface.of(inversion, inversion.solve())


def _coarse_inversion(recording: Recording, ghost: GhostModel, mirror: bool) -> Inversion:
    radian = recording.radian_depth
    ready = replace(ghost, wave_height=4 * PRIOR_WAVES * radian, drift=PRIOR_DRIFT * radian)
    inversion = Inversion(recording, Terms(ghost=True), ghost=ready, purpose="coarse")
    inversion.settings = replace(inversion.settings, follows_sea=not mirror)
    return inversion


def _two_windows(recording: Recording, ghost: GhostModel) -> tuple[Array, Recording]:
    """The rows of the nearest window and of one at a middle distance, and those as two cables."""
    gather, rough = recording.gather, replace(ghost, wave_height=recording.wavelength)
    width = Inversion(recording, Terms(ghost=True), ghost=rough).settings.width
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
    return rows, replace(some, gather=replace(some.gather, cables=labels))
