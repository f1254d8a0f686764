"""A depth along the cable, from the ghost delays that its stretches agree on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array
from deghost_cli.ghost.picks import SURE, Picks
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.recording import Recording

STEP = 0.005  # between trial depths, as a share of the depth
USUAL = 0.1  # the error of a nominal depth, in the same unit; larger ones are not rare
TRUSTED = 0.6  # the weight of that prior at each trace
BEND = 0.012  # the rms by which a cable's depth strays from one group to the next, likewise
TREND = 3  # the degree of a stretch's own log spectrum: low, since the depth is roughly known
SCATTER = 0.22  # radians of the ghost's phase by which geology alone can mislead the profile
SEEN_AT = 0.8, 1.0  # ghost delays, in periods of the band's upper edge, as its notch comes in
SHORT = 0.88  # a delay under this share of the depth's is a wave's from the side
EVIDENCE = 6.0  # the log-likelihood that a unit of score is worth; neighbours share their geology


class Search:
    """Scores for every stretch, at depths within a share of the nominal ones."""

    def __init__(
        self,
        stretches: ShortTimeSpectra,
        nominal: Array,
        share: float,
    ):
        self.stretches, self.nominal = stretches, nominal
        low, high = np.log([1 - share, 1 + share]) / STEP
        self.logs = STEP * np.arange(round(low), round(high) + 1)
        depths = nominal[stretches.rows, None] * np.exp(self.logs)
        self.scores = stretches.scan(depths, TREND)

    def evidence(self) -> "Evidence":
        table = np.zeros((len(self.nominal), len(self.logs)))
        np.add.at(table, self.stretches.rows, self.stretches.weights[:, None] * self.scores)
        table = ndimage.gaussian_filter1d(EVIDENCE * table, 1.5, axis=0)
        return Evidence(self.nominal, self.logs, table)

    def picks(self, side: str, depths: Array) -> Picks:
        some, wanted = self.stretches, np.log(depths / self.nominal)[self.stretches.rows, None]
        scores = self.scores[np.arange(len(wanted)), abs(self.logs - wanted).argmin(axis=1)]
        used = depths[some.rows]
        return Picks(
            side, some.rows, some.times, 2 * used * some.at_cable, used, scores * some.weights
        )


@dataclass(frozen=True, eq=False)
class Evidence:
    """The log-likelihood (trace, trial) of one cable's depths, as log ratios to nominal ones."""

    nominal: Array
    logs: Array
    table: Array

    def cable_depths(
        self, recording: Recording, others: Sequence["Evidence"], found: bool
    ) -> Array:
        """The line's mean profile by this and `others`, and the shot's departure from that."""
        depths = self.nominal
        if others := [one for one in others if one.table.shape == self.table.shape]:
            table = self.table.copy()
            for one in others:
                # Errors in the headers repeat from shot to shot, and so do depths that were found.
                shift = found * np.log(one.nominal.mean() / self.nominal.mean()) / STEP
                table += ndimage.shift(one.table, (0, shift), order=1, mode="nearest")
            # Neighbouring shots share their geology, and so its bias: they are averaged, not added.
            depths = replace(self, table=table / (1 + len(others)))._departed(depths, recording)
        return self._departed(depths, recording)

    def _departed(self, start: Array, recording: Recording) -> Array:
        """The profile, as far as it departs from `start` by more than its own scatter."""
        usual = np.log(start / self.nominal)
        # Where the notches say nothing, the head's error is likelier than none.
        head = (np.log(self.profile(usual)) - usual)[: len(start) // 3 + 1].mean()
        believed = significant(abs(head) * start.mean() / recording.radian, SCATTER)
        change = self.nominal * self.profile(usual + believed * head) - start
        # A notch cannot be seen to have moved out of the band: the band's own edge looks the same.
        periods = 2 * (start + change) * recording.band.high / recording.velocity
        change *= np.where(change < 0, np.interp(periods, SEEN_AT, [0, 1]), 1)
        size = float(np.sqrt(np.mean(change**2))) / recording.radian
        return np.asarray(start + change * significant(size, SCATTER))

    def profile(self, usual: Array) -> Array:
        """A ratio for each trace: the posterior mean of a random walk along the cable.

        Where the notches say little it follows its neighbours, and then the `usual` log ratio.
        """
        evidence = self.table - TRUSTED * np.log1p(((self.logs - usual[:, None]) / USUAL) ** 2)
        likely = np.exp(evidence - evidence.max(axis=1, keepdims=True)) + 1e-12
        walk = np.exp(-0.5 * (np.subtract.outer(self.logs, self.logs) / BEND) ** 2)
        # The forward-backward algorithm.
        posterior = likely.copy()
        for order in (range(len(likely)), reversed(range(len(likely)))):
            belief = np.ones(len(self.logs))
            for row in order:
                posterior[row] *= belief
                belief = walk @ (belief * likely[row])
                belief = belief / belief.max() + 1e-30
        return np.asarray(np.exp(posterior @ self.logs / posterior.sum(axis=1)))


def stray_share(recording: Recording) -> float:
    """Of the stretches that are sure of a delay, the share whose delay no layered earth gives.

    Such an earth shortens the delay of a wave along the cable only as far as the cable lies to the
    side of the source.
    """
    places, velocity = recording.receivers.positions, recording.velocity
    some = ShortTimeSpectra.of(recording, 2 * places[:, 2].max() / velocity, radial=False)
    ratios = np.arange(0.4, 1.2, 0.02)
    scores = some.scan(places[some.rows, 2:] * ratios, TREND)
    # What matters is the share of the energy, with deep events counting as shallow ones do.
    weights = some.weights * power(some.spectra).sum(axis=1) * some.times**2
    sure = weights * (2 * scores.max(axis=1) / SURE).clip(0, 1)
    # No wave from the source travels more slowly sideways than its direct path allows.
    aside = abs(places[some.rows, 1]) / (velocity * some.times.clip(recording.gather.dt))
    shortest = np.sqrt((1 - (aside / (some.at_cable * velocity)) ** 2).clip(0))
    fits = np.where(ratios > SHORT * shortest[:, None], scores, -1).max(axis=1)
    stray = 1 - (2 * fits / scores.max(axis=1).clip(1e-9)).clip(0, 1)
    return float(sure @ stray / (sure.sum() + 0.2 * weights.sum() + 1e-30))
