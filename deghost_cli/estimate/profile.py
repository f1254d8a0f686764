"""A cable's true depth along its length, from the delays that its windows agree on."""

import numpy as np
from scipy import ndimage

from deghost_cli.estimate.beams import Beams
from deghost_cli.estimate.delay_scan import prominence
from deghost_cli.estimate.picks import SURE, Picks
from deghost_cli.gather import Array

STEP = 0.004  # between trial depths, as a share of the depth
STEADY = 0.02  # a profile that varies by less is the scan's own scatter


class Search:
    """Scores for every window, at depths within a share of the nominal ones."""

    def __init__(self, beams: Beams, nominal: Array, share: float, measure: str):
        self.beams, self.nominal = beams, nominal
        # Prominence needs to see beyond the range's ends.
        logs = np.arange(np.log(1 - share) - 0.15, np.log(1 + share) + 0.15, STEP)
        depths = nominal[beams.rows, None] * np.exp(logs)
        raw = beams.scan(depths, measure)
        inside = (logs > np.log(1 - share) - STEP) & (logs < np.log(1 + share) + STEP)
        self.logs, self.raw = logs[inside], np.array([raw, beams.scan(depths)])[..., inside]
        self.scores = prominence(raw, 0.1 / STEP)[:, inside]
        self.weights = (
            beams.weights * (beams.slowness[:, 2] > 0.4 * np.linalg.norm(beams.slowness, axis=1))
            + 1e-9
        )

    def overall(self) -> tuple[float, float]:
        """The one ratio that suits all windows best, and its score."""
        pooled = self.weights @ self.scores / self.weights.sum()
        best = _summit(self.weights @ self.raw, int(np.argmax(pooled)))
        return float(np.exp(self.logs[best])), float(pooled.max())

    def profile(self) -> Array:
        """A ratio for each trace. Places with little signal follow their neighbours."""
        places = np.unique(self.beams.rows)
        member = (self.beams.rows == places[:, None]) * self.weights
        pooled = member @ self.scores / member.sum(axis=1).mean()
        path = _best_path(pooled, self.logs, 100 * np.percentile(pooled.max(axis=1), 75))
        trust = pooled[np.arange(len(places)), path].clip(1e-6) ** 2
        path = np.array(
            [
                _summit(*pair)
                for pair in zip((member @ self.raw).transpose(1, 0, 2), path, strict=True)
            ]
        )
        width = 0.9 * np.ptp(places) / max(len(places) - 1, 1) + 1e-3
        traces = np.arange(len(self.nominal))
        level = np.average(self.logs[path], weights=trust)
        sums = [
            ndimage.gaussian_filter1d(
                np.bincount(places, values, len(traces)), width, mode="constant", truncate=8
            )
            for values in (trust * (self.logs[path] - level), trust)
        ]
        departure = sums[0] / (sums[1] + 1e-3 * sums[1].max())
        if np.sqrt(np.average(departure[places] ** 2, weights=trust)) < STEADY:
            departure[:] = 0
        return np.asarray(np.exp(level + departure))

    def picks(self, side: str, depths: Array) -> Picks:
        beams, used = self.beams, depths[self.beams.rows]
        nearest = abs(self.logs - np.log(used / self.nominal[beams.rows])[:, None]).argmin(axis=1)
        scores = self.scores[np.arange(len(used)), nearest] * beams.weights
        return Picks(side, beams.rows, beams.times, 2 * used * beams.slowness[:, 2], used, scores)


def stray_share(beams: Beams, depths: Array) -> float:
    """Of the windows that are sure of a delay, the share whose delay is too short for the depth."""
    ratios = np.arange(0.4, 1.2, 0.01)
    scores = beams.scan(depths[beams.rows, None] * ratios)
    sure = beams.weights * (scores.max(axis=1) > 1.5 * SURE)
    stray = (ratios[np.argmax(scores, axis=1)] < 0.9) & (
        scores[:, abs(ratios - 1) < 0.05].max(axis=1) < 0
    )
    return float(sure @ stray / (sure.sum() + 0.1 * beams.weights.sum()))


def _summit(curves: Array, start: int) -> int:
    """The top of the peak near `start`: prominence finds the right peak, but off its centre.

    A faint ghost is only a shoulder on the first curve, and then the second, of energy, decides.
    """
    reach = int(0.13 / STEP)
    for scores in curves:
        tops = np.flatnonzero((scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:])) + 1
        if len(tops := tops[abs(tops - start) < reach]):
            return int(tops[np.argmax(scores[tops])])
    return start


def _best_path(scores: Array, values: Array, stiffness: float) -> Array:
    """The index at each place that gives the greatest total score less the cost of bending."""
    cost = stiffness * np.subtract.outer(values, values) ** 2
    total, choices = scores[0], []
    for row in scores[1:]:
        choices.append(np.argmax(total - cost, axis=1))
        total = row + np.max(total - cost, axis=1)
    path = [int(np.argmax(total))]
    for choice in reversed(choices):
        path.append(int(choice[path[-1]]))
    return np.array(path[::-1])
