"""A signature's amplitude spectrum, parted into the main pulse's and the bubbles' ripple."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from deghost_cli.dsp.shaping import energetic, strong_level
from deghost_cli.gather import Array

Corners = tuple[float, float, float, float]

OUTSIDE = 0.01  # the share of the power that lies beyond each edge of the band
RATIO = 4, 40  # of the edges, least and most; anything lower is swell
BRIEF = 0.6  # periods of the band's middle: what follows sooner belongs to the main pulse
ORDERS = 1, 2, 3, 4, 6, 8  # of the low-cut filters that recorders and processors use
WEAKEST = 0.05  # of the strong band's level, where the default band ends; half way to empty
FULL = 2.5  # times that, where it is at full strength
RAMPS = 2.0, 1.3  # the least ratios of its lower and its upper corners, since steeper ramps ring


@dataclass(frozen=True)
class Edges:
    """Of a band, in the unit of the frequencies that they were found from."""

    low: float
    high: float

    @classmethod
    def of(cls, frequencies: Array, power: Array) -> "Edges":
        def reached(weights: Array, share: float) -> float:
            return float(np.interp(share * weights.sum(), np.cumsum(weights), frequencies))

        # Weighting by frequency keeps the bubble from setting the upper edge.
        high = max(reached(power * frequencies, 1 - OUTSIDE), frequencies[1])
        return cls(float(np.clip(reached(power, OUTSIDE), high / RATIO[1], high / RATIO[0])), high)

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.low * self.high))


def main_amplitude(hertz: Array, amplitude: Array) -> Array:
    """The spectrum without its bubbles: the best fit of a brief pulse through a low-cut filter.

    The filter's own tail is as long as a bubble train, so smoothness alone would not part them.
    """
    edges, weights = Edges.of(hertz, amplitude**2), energetic(amplitude)
    inside = (weights > 1e-3) & (hertz > 0)
    f, root = hertz[inside], np.sqrt(weights[inside])
    logs = np.log(amplitude[inside])
    lags = np.arange(0, BRIEF / edges.middle, 0.5 / f[-1])
    smooth = np.linalg.qr(np.cos(2 * np.pi * np.outer(f, lags)) * root[:, None])[0]
    low_cuts = np.array(
        [
            -0.5 * np.log1p((corner / f) ** (2 * order))
            for corner, order in product(edges.low * np.geomspace(0.1, 2, 60), ORDERS)
        ]
    )
    ripples = (logs - low_cuts) * root
    ripples -= ripples @ smooth @ smooth.T
    ripple = np.zeros(len(hertz))
    ripple[inside] = ripples[np.argmin(np.sum(ripples**2, axis=1))] * root
    return np.asarray(amplitude * np.exp(-ripple))


def widest_band(hertz: Array, amplitude: Array, error: float) -> Corners:
    """A trapezoid over the part of a smooth spectrum that is clear of its relative `error`."""
    share, weakest = amplitude / strong_level(amplitude), min(max(WEAKEST, error / 2), 0.5 / FULL)
    a, d = _span(hertz, share / weakest)
    a = max(a, Edges.of(hertz, amplitude**2).low / RAMPS[0])
    b, c = _span(hertz, share / (FULL * weakest))
    b, c = max(b, RAMPS[0] * a), min(c, d / RAMPS[1])
    if b > c:
        b = c = (a + d) / 2
    return a, b, c, d


def _span(hertz: Array, ratio: Array) -> tuple[float, float]:
    """Where a ratio first and last passes one, between samples so as to be steady along a line."""
    first, last = np.flatnonzero(ratio >= 1)[[0, -1]]
    pairs = [max(first - 1, 0), first], [min(last + 1, len(ratio) - 1), last]
    low, high = (float(np.interp(1, ratio[pair], hertz[pair])) for pair in pairs)
    return low, high
