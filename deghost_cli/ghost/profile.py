"""A cable's depth from trace to trace, as a random walk through the likelihood of its notches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array
from deghost_cli.ghost.depth import DEPTH_STEP, HEADER_ERROR
from deghost_cli.ghost.picks import Picks
from deghost_cli.ghost.spectra import ShortTimeSpectra

PRIOR_WEIGHT = 0.6  # of the nominal depth's Cauchy prior, at each trace
WALK_STEP = 0.012  # the rms share by which a cable's depth changes from one group to the next
INDEPENDENT_BINS = 6.0  # the log-likelihood that a unit of L is worth: neighbours share geology
MIN_GAIN = 0.06  # the L that a free profile gains from geology alone
# A tau-p model that is sparser by this share makes a profile's gain count e times as much, up to
# so many such factors either way.
SPARSITY_SCALE, MAX_SPARSITY_FACTORS = 0.04, 1.2
Sparsity = Callable[[Array], float]  # a cable's depths to the log of its model's sparsity


@dataclass(frozen=True, eq=False)
class ProfileLikelihood:
    """The log-likelihood (trace, trial) of one cable's depths."""

    nominal: Array
    logs: Array  # of each trial depth over the nominal one
    table: Array
    chance: float  # the gain in the table's sum that would mean nothing

    def depths(
        self, others: Sequence["ProfileLikelihood"], found: bool, sparsity: Sparsity
    ) -> Array:
        """The line's mean profile by this and `others`, and the shot's departure from that.

        Errors in the headers repeat from shot to shot, and so do depths that were `found`.
        """
        depths, line = self.nominal, None
        if others:
            table, (rows, columns) = self.table.copy(), np.indices(self.table.shape)
            for one in others:
                shifts = found * np.log(one.nominal / self.nominal) / DEPTH_STEP
                places = rows, columns - shifts[:, None]
                table += ndimage.map_coordinates(one.table, places, order=1, mode="nearest")
            # Neighbouring shots share their geology, and so its bias: they are averaged, not added.
            line = replace(self, table=table / (1 + len(others)))
            depths = line._departed(depths, found, sparsity, None)
        return self._departed(depths, found, sparsity, line)

    def _departed(
        self, start: Array, found: bool, sparsity: Sparsity, line: "ProfileLikelihood | None"
    ) -> Array:
        """The profile, as far as it beats `start` by more than chance.

        What the whole `line` gains by it was put down to geology already, and does not count.
        A resonance of the water layer can move a notch in the spectra, but only the true delay
        takes each ghost off its pulse. So the `sparsity` settles what the notches leave in doubt.
        One depth that was `found` for a whole cable has less claim to be kept than the headers'.
        """
        usual = np.log(start / self.nominal)
        # Where the notches say nothing, the head's error is likelier than none.
        head = (self._posterior_mean(usual) - usual)[: len(start) // 3 + 1].mean()
        profile = self._posterior_mean(usual + head)
        shared = max(line._gain(usual, profile), 0) if line else 0
        gain = (self._gain(usual, profile) - shared) * (1 + found / 2)
        depths, most = self.nominal * np.exp(profile), np.exp(MAX_SPARSITY_FACTORS)
        # Elsewhere it could change next to nothing, and its inversions are spared.
        if 1 / most < gain / self.chance < 1.5 * most:
            sparser = np.exp((sparsity(depths) - sparsity(start)) / SPARSITY_SCALE)
            gain *= np.clip(sparser, 1 / most, most)
        return np.asarray(start + significant(gain, self.chance) * (depths - start))

    def _gain(self, before: Array, after: Array) -> float:
        """Of the table's sum, from one log ratio for each trace to another."""
        old, new = (abs(self.logs - logs[:, None]).argmin(axis=1) for logs in (before, after))
        rows = np.arange(len(self.table))
        return float(np.sum(self.table[rows, new] - self.table[rows, old]))

    def _posterior_mean(self, usual: Array) -> Array:
        """A log ratio for each trace, by the forward-backward algorithm.

        Where the notches say little it follows its neighbours, and then the `usual` one.
        """
        error = (self.logs - usual[:, None]) / HEADER_ERROR
        evidence = INDEPENDENT_BINS * self.table - PRIOR_WEIGHT * np.log1p(error**2)
        likely = np.exp(evidence - evidence.max(axis=1, keepdims=True)) + 1e-12
        walk = np.exp(-0.5 * (np.subtract.outer(self.logs, self.logs) / WALK_STEP) ** 2)
        walk[walk < 1e-100] = 0  # numbers near underflow are slow
        posterior = likely.copy()
        for order in (range(len(likely)), reversed(range(len(likely)))):
            belief = np.ones(len(self.logs))
            for row in order:
                posterior[row] *= belief
                belief = walk @ (belief * likely[row])
                belief = belief / belief.max() + 1e-30
        return np.asarray(posterior @ self.logs / posterior.sum(axis=1))


class DepthSearch:
    """L for each short-time spectrum of one cable, at depths within a `share` of nominal ones."""

    def __init__(self, spectra: ShortTimeSpectra, nominal: Array, share: float, water_depth: float):
        """The water layer's ripple is allowed for, unless its depth is given as 0."""
        self.spectra, self.nominal, self.water_depth = spectra, nominal, water_depth
        first, last = np.rint(np.log([1 - share, 1 + share]) / DEPTH_STEP)
        self.logs = DEPTH_STEP * np.arange(first, last + 1)
        depths = nominal[spectra.rows, None] * np.exp(self.logs)
        self.scores = spectra.likelihoods(depths, water_depth)

    def by_trace(self) -> ProfileLikelihood:
        table = np.zeros((len(self.nominal), len(self.logs)))
        np.add.at(table, self.spectra.rows, self.spectra.weights[:, None] * self.scores)
        table = ndimage.gaussian_filter1d(table, 1.5, axis=0)
        chance = MIN_GAIN * float(self.spectra.weights.sum())
        return ProfileLikelihood(self.nominal, self.logs, table, chance)

    def picks(self, depths: Array) -> Picks:
        """Each window's delay and score at the depths that were chosen."""
        some, wanted = self.spectra, np.log(depths / self.nominal)[self.spectra.rows, None]
        scores = self.scores[np.arange(len(wanted)), abs(self.logs - wanted).argmin(axis=1)]
        used, scores = depths[some.rows], scores * some.weights
        return Picks("receiver", some.rows, some.times, 2 * used * some.at_cable, used, scores)
