"""A signature's amplitude spectrum, split into the main pulse's and the bubbles' ripple."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from deghost_cli.dsp.shaping import energetic, strong_level
from deghost_cli.gather import Array

Corners = tuple[float, float, float, float]

OUT_OF_BAND_FRACTION = 0.01  # of the power, beyond each edge of the band
EDGE_RATIOS = 4, 40  # of the upper edge to the lower, least and most; anything lower is swell
MAIN_PULSE_PERIODS = 0.6  # of the band's middle: what follows sooner belongs to the main pulse
LOW_CUT_ORDERS = 1, 2, 3, 4, 6, 8  # of the Butterworth filters that recorders and processors use
STOP_FRACTION = 0.05  # of the strong band's level, where the default band ends; half way to empty
PASS_RATIO = 2.5  # times that, where it is at full strength
MIN_RAMP_RATIOS = 2.0, 1.3  # of its lower corners and of its upper ones, since steeper ramps ring


@dataclass(frozen=True)
class BandEdges:
    """Of a band, in the unit of the frequencies that they were found from."""

    low: float
    high: float

    @classmethod
    def of(cls, frequencies: Array, power: Array) -> "BandEdges":
        def reached(weights: Array, share: float) -> float:
            return float(np.interp(share * weights.sum(), np.cumsum(weights), frequencies))

        # Weighting by frequency keeps the bubble from setting the upper edge.
        high = max(reached(power * frequencies, 1 - OUT_OF_BAND_FRACTION), frequencies[1])
        return cls(
            float(
                np.clip(
                    reached(power, OUT_OF_BAND_FRACTION),
                    high / EDGE_RATIOS[1],
                    high / EDGE_RATIOS[0],
                )
            ),
            high,
        )

    @property
    def middle(self) -> float:
        return float(np.sqrt(self.low * self.high))


def main_amplitude(hertz: Array, amplitude: Array) -> Array:
    """The spectrum without its bubbles: the best fit of a brief pulse through a low-cut filter.

    The filter's own tail is as long as a bubble train, so smoothness alone would not split them.
    """
    edges, weights = BandEdges.of(hertz, amplitude**2), energetic(amplitude)
    inside = (weights > 1e-3) & (hertz > 0)
    f, root = hertz[inside], np.sqrt(weights[inside])
    logs = np.log(amplitude[inside])
    lags = np.arange(0, MAIN_PULSE_PERIODS / edges.middle, 0.5 / f[-1])
    smooth = np.linalg.qr(np.cos(2 * np.pi * np.outer(f, lags)) * root[:, None])[0]
    low_cuts = np.array(
        [
            -0.5 * np.log1p((corner / f) ** (2 * order))
            for corner, order in product(edges.low * np.geomspace(0.1, 2, 60), LOW_CUT_ORDERS)
        ]
    )
    ripples = (logs - low_cuts) * root
    ripples -= ripples @ smooth @ smooth.T
    ripple = np.zeros(len(hertz))
    ripple[inside] = ripples[np.argmin(np.sum(ripples**2, axis=1))] * root
    return np.asarray(amplitude * np.exp(-ripple))


def widest_band(hertz: Array, amplitude: Array) -> Corners:
    """A trapezoid over the part of a smooth spectrum that has energy."""
    share = amplitude / (STOP_FRACTION * strong_level(amplitude))
    a, d = _span(hertz, share)
    a = max(a, BandEdges.of(hertz, amplitude**2).low / MIN_RAMP_RATIOS[0])
    b, c = _span(hertz, share / PASS_RATIO)
    b, c = max(b, MIN_RAMP_RATIOS[0] * a), min(c, d / MIN_RAMP_RATIOS[1])
    if b > c:
        b = c = (a + d) / 2
    return a, b, c, d


def _span(hertz: Array, ratio: Array) -> tuple[float, float]:
    """Where a ratio first and last passes one, between samples so as to be steady along a line."""
    first, last = np.flatnonzero(ratio >= 1)[[0, -1]]
    pairs = [max(first - 1, 0), first], [min(last + 1, len(ratio) - 1), last]
    low, high = (float(np.interp(1, ratio[pair], hertz[pair])) for pair in pairs)
    return low, high
