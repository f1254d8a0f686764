"""The terms of the water-layer multiples on one side of a spread.

With R one more peg-leg on the receiver side, S one on the source side, and B the sea bed's own
reflection, the multiples in D are

    M = R D + S (D - R D - B)

This is Poole and Cooper's (2015) equation 2, with B set apart since it has peg-legs on one side
only. R and S commute, and S B is R B. Within one shot R stands in for S.
"""

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples.extended import ExtendedField
from deghost_cli.multiples.near_offsets import CODA_PERIODS
from deghost_cli.multiples.spread_sides import PULSE_PERIODS
from deghost_cli.multiples.weights import SEPARATION_PERIODS
from deghost_cli.physics.water_layer import Bathymetry

MARGIN_PERIODS = 2  # of the band's upper edge: the room that is left ahead of the first multiple
MAX_HEAD_WAVE_RATIO = 3  # times the water's velocity: no head wave is faster
# Corners of the source side's angle taper. At wide angles nearly all is the sea bed's own, and the
# rest cannot be separated from it.
SOURCE_SIDE_SINES = [-1, -0.9, 0.72, 0.92]


class PegLegs:
    """The terms of M as plane waves, each before the reflectivity of its last peg-leg."""

    def __init__(
        self,
        extended: ExtendedField,
        bed: Bathymetry,
        source_bed: Bathymetry,
        once: Array | None = None,
    ):
        """`once` is S D, if the neighbours gave it."""
        self.extended, self.bed, self.source_bed = extended, bed, source_bed
        self.from_neighbours = once is not None
        self.receiver = extended.peg_leg(extended.waves, bed)
        if once is None:
            once = (
                self.receiver if source_bed is bed else extended.peg_leg(extended.waves, source_bed)
            )
        self.source_taper = extended.fk.angle_taper(SOURCE_SIDE_SINES)
        self._once, self._twice = once, extended.peg_leg(once, bed) * self.source_taper
        self.period = 2 * float(bed.at(0.0)) / extended.field.water.velocity
        self.separation = float(
            np.interp(self.period * extended.field.high, SEPARATION_PERIODS, [0, 1])
        )
        # The coda's share of layers, and S's likeness to R. Layers keep the sea bed's moveout only
        # in deep water.
        self.coda_gain, self.deeper_gain = self.separation / 2, 1.0

    def split_sea_bed(self, factor: Array) -> None:
        """Find the sea bed's own pulse and its coda, once multiples of this reflectivity are gone.

        The coda has the pulse's moveout. It may be the bubble, which has peg-legs on one side, or
        layers, which have them on both.
        """
        extended, freq_axis, fk = self.extended, self.extended.freq_axis, self.extended.fk
        since = (freq_axis.times - extended.arrival(self.source_bed)) * extended.field.high
        residual = freq_axis.traces(fk.inverse(extended.waves - factor * self.receiver))
        gate = smooth_step((PULSE_PERIODS - since) / 3 + 0.5)
        pulse, rest = (
            freq_axis.spectra(residual * part)
            for part in (gate, (1 - gate) * (since < CODA_PERIODS))
        )
        energy = power(pulse).sum(axis=1, dtype=float) + power(rest).sum(axis=1, dtype=float)
        weights = extended.recorded / (energy + 1e-9 * energy.max() + 1e-300)
        strength = weights @ power(pulse)
        coda_filter = weights @ (rest * pulse.conj()) / (strength + 0.01 * strength.max() + 1e-300)
        lags = (freq_axis.times - freq_axis.times[0]) * extended.field.high
        coda_filter = freq_axis.spectra(
            freq_axis.traces(coda_filter) * smooth_step((CODA_PERIODS - lags) / 8)
        )
        self._pulse, self._coda_filter = fk.forward(pulse), coda_filter.astype(np.complex64)
        of_pulse = extended.peg_leg(self._pulse, self.source_bed)
        self.of_coda = of_pulse * self._coda_filter * self.source_taper
        self._of_rest = (self._once - of_pulse) * self.source_taper - self.of_coda

    def sea_bed(self) -> Array:
        """B, with as much of its coda as is its own."""
        return np.asarray(self._pulse * (1 + (1 - self.coda_gain) * self._coda_filter))

    def of_deeper(self, receiver_factor: Array) -> Array:
        """S of all that is neither the sea bed's pulse, its coda, nor a receiver-side multiple."""
        return np.asarray(self._of_rest - receiver_factor * self._twice)

    def source_side(self, receiver_factor: Array) -> Array:
        """S (D - R D - B)."""
        return np.asarray(
            self.coda_gain * self.of_coda + self.deeper_gain * self.of_deeper(receiver_factor)
        )

    def late(self, offsets: Array, after: float = -MARGIN_PERIODS) -> Array:
        """The samples (offset, time) from `after` periods past the sea bed's first multiple.

        They start after its own pulse, which at wide angles would pass for its own multiple.
        """
        period = 1 / self.extended.field.high
        start = np.maximum(
            self._first(offsets) + after * period, self._first(offsets, 1) + PULSE_PERIODS * period
        )
        return np.asarray(self.extended.freq_axis.times > start)

    def onset_gate(self, offsets: Array) -> Array:
        """A gate that opens just ahead of any multiple. Those of head waves come first."""
        field = self.extended.field
        heads = self.period + abs(offsets[:, None]) / (MAX_HEAD_WAVE_RATIO * field.water.velocity)
        first = np.minimum(self._first(offsets), heads + self._first(np.zeros(1)) - self.period)
        return smooth_step(
            ((self.extended.freq_axis.times - first) * field.high / MARGIN_PERIODS + 3) / 2
        )

    def _first(self, offsets: Array, trips: int = 2) -> Array:
        times = self.extended.arrival(self.source_bed, trips)[:, 0]
        return np.interp(offsets, self.extended.offsets, times)[:, None]
