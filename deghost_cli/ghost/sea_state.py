"""The state of the sea, and the cable's drift, as a coarse inversion finds them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array
from deghost_cli.ghost.picks import Picks
from deghost_cli.physics.ghost import SeaState, Terms
from deghost_cli.recording import Recording
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.elevation import NODE
from deghost_cli.taup.inversion import Inversion
from deghost_cli.taup.local_fit import Solved

# Heights here are radians of the ghost's phase at the band's upper edge.
OPEN = SeaState(waves=0.4, drift=0.6)  # the rms that a survey is ready to find
# What the model's own errors make a survey find under a mirror: choppiness, loss, the whole
# cable's drift, and the drift of a few windows.
CHOPPY, LOSSY, ADRIFT, PROBED = 0.045, 0.055, 0.14, 0.22
RINGING = 0.036  # the share by which following those errors alone makes the waves sparser
SLACK = 0.04  # a drift too small to measure, which would still leave a bump at the notch
FARTHEST = 0.8  # by which surveys may move a receiver; larger errors are for the search

SEEN = 0.7  # the share of the waves' height that a survey finds, the rest being too short for it
GENEROUS = 1.6  # the inversion is ready for this many times the waves that are thought to be there
FOUND, LEFT = 0.85, 0.25  # the share of a drift that one survey finds, and the doubt that remains
SURVEYS = 2  # of a whole cable
PROBES = 2  # windows that stand for a whole shot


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

    def under(self, picks: Picks, sea: SeaState) -> Picks:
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
            wave_height=round(4 * sea.waves / GENEROUS, 2),  # the significant height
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

    def rms(self) -> SeaState:
        """Where it was seen."""
        weights = self.known**2 + 1e-12
        waves, drift = (
            float(np.sqrt(np.sum(weights * part**2) / weights.sum()))
            for part in (self.waves.real, abs(self.drift))
        )
        return SeaState(waves, drift)


def survey(recording: Recording, probes: int | None = None, mirror: bool = False) -> Surface:
    """The surface over all the hydrophones, or over a few windows of them.

    Under a `mirror` nothing is learned, and the inversion is otherwise the same.
    """
    metres = recording.radian
    ready = replace(
        recording.pressure_only(), sea=SeaState(OPEN.waves * metres, OPEN.drift * metres)
    )
    if probes:
        ready = ready.runs(probes, Inversion(ready, Terms(ghost=True)).plan.width)
    field = Inversion(ready, Terms(ghost=True), purpose="survey")
    field.plan = replace(field.plan, learns_sea=not mirror)
    return Surface.of(field, field.solve())


def beyond_doubt(recording: Recording, surface: Surface, scatter: float = ADRIFT) -> SeaState:
    """The sea that a survey shows, less what it would find on a calm day."""
    found, radian = surface.rms(), recording.radian
    rough = significant(surface.choppiness() / radian, CHOPPY)
    # Where there are waves, a cable that keeps its depth would be the surprise.
    adrift = max(significant(found.drift / radian, scatter), rough)
    waves, drift = rough * found.waves, adrift * found.drift
    return SeaState(waves * GENEROUS / SEEN, drift)


def probed(recording: Recording) -> tuple[Surface, SeaState, float]:
    """What a few windows show, and from 0 to 1 the cause that they give for a survey."""
    surface = survey(recording, PROBES)
    sea = beyond_doubt(recording, surface, PROBED)
    lossy = significant(surface.loss() / recording.radian, LOSSY)
    return surface, sea, max(min(sea.drift / recording.radian / ADRIFT, 1), lossy)


def with_sea(recording: Recording) -> Recording:
    """The recording under the sea that a few windows show, and near the depths that it has."""
    surface, sea, say = probed(recording)
    slack = SLACK * say
    if say < 1:
        # A drift that is lost among the survey's own errors still makes a mirror's waves ring.
        ringing = 1 - surface.norm / survey(recording, PROBES, mirror=True).norm
        slack += 2 * SLACK * (1 - say) * significant(ringing, RINGING)
    if say:
        whole = surveyed(recording, 1, say)
        recording = replace(whole, sea=SeaState(sea.waves, min(sea.drift, whole.sea.drift)))
    return with_slack(recording, slack)


def with_slack(recording: Recording, radians: float = SLACK) -> Recording:
    """The recording with at least so much drift allowed for."""
    if (drift := radians * recording.radian) <= recording.sea.drift:
        return recording
    return replace(recording, sea=replace(recording.sea, drift=drift))


def surveyed(recording: Recording, turns: int = SURVEYS, say: float = 1.0) -> Recording:
    """The hydrophones at the depths, and under the sea, that surveys of them all settle on."""
    given = recording.settings.sea_given
    start = recording.receivers.positions[:, 2]
    farthest = np.minimum(FARTHEST * recording.radian, start / 2)
    roughness = 0.0  # the square of the band's upper edge over sigma
    for _ in range(turns):
        surface = survey(recording)
        sea, settings = beyond_doubt(recording, surface), recording.settings
        believed = say / FOUND * sea.drift / (surface.rms().drift + 1e-12)
        depths = recording.receivers.positions[:, 2]
        # A depth that was itself found from the data has no claim to be kept.
        level = (
            surface.level() * max(say / FOUND - believed, 0) * (settings.receiver_depth == "auto")
        )
        moved = depths + believed * surface.drift.real + level - start
        recording = recording.at_depths(start + farthest * np.tanh(moved / farthest))
        if not given:
            loss = surface.loss() / recording.radian
            roughness = max(roughness + say * loss / NODE * significant(abs(loss), LOSSY), 0)
        if roughness:
            settings = replace(settings, sigma=recording.band.high / roughness**0.5)
        recording = replace(recording, sea=SeaState(sea.waves, LEFT * sea.drift), settings=settings)
        if not sea.drift:
            break
    return recording
