"""The parts of one leg's water-layer multiples (Poole and Cooper, 2015, equations 1 and 2).

With R one more bounce on the receiver side, S one on the source side, and B the sea bed's own
reflection, the multiples in D are R D + S (D - R D - B). R and S commute, and S B is R B. Within
one shot R stands in for S.
"""

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples.spread_sides import PULSE, WholeField
from deghost_cli.multiples.weights import CONFUSED
from deghost_cli.physics.water_layer import Bathymetry

# In periods of the band's upper edge: the sea bed's bubbles, and the room that is left ahead
# of the first multiple.
CODA, LEAD = 30, 2
FASTEST = 3  # times the water's velocity: no head wave is faster
# The sines between which the source side fades. At wide angles nearly all is the sea bed's own, and
# the rest cannot be parted from it.
PARTED = [-1, -0.9, 0.72, 0.92]


class Bounces:
    """Plane waves, each before the reflectivity of its last bounce."""

    def __init__(
        self, whole: WholeField, bed: Bathymetry, source_bed: Bathymetry, once: Array | None = None
    ):
        """`once` is S D, if the neighbours gave it."""
        self.whole, self.source_bed, self.sourced = whole, source_bed, once is not None
        self.receiver = whole.bounced(whole.waves, bed)
        if once is None:
            once = self.receiver if source_bed is bed else whole.bounced(whole.waves, source_bed)
        self._fade = whole.planes.fade(PARTED)
        self._once, self._twice = once, whole.bounced(once, bed) * self._fade
        self.period = 2 * float(bed.at(0.0)) / whole.field.water.velocity
        self.clear = float(np.interp(self.period * whole.field.high, CONFUSED, [0, 1]))
        # The coda's share of layers, and S's likeness to R. Layers keep the sea bed's moveout only
        # in deep water.
        self.layered, self.alike = self.clear / 2, 1.0

    def part(self, factor: Array) -> None:
        """Find the sea bed's own pulse and its coda, once multiples of this reflectivity are gone.

        The coda has the pulse's moveout. It may be the bubble, which has only one side to bounce
        on, or layers, which have two.
        """
        whole, clock, planes = self.whole, self.whole.clock, self.whole.planes
        since = (clock.times - whole.arrival(self.source_bed)) * whole.field.high
        left = clock.traces(planes.inverse(whole.waves - factor * self.receiver))
        gate = smooth_step((PULSE - since) / 3 + 0.5)
        pulse, rest = (clock.spectra(left * part) for part in (gate, (1 - gate) * (since < CODA)))
        energy = power(pulse).sum(axis=1, dtype=float) + power(rest).sum(axis=1, dtype=float)
        say = whole.recorded / (energy + 1e-9 * energy.max() + 1e-300)
        strength = say @ power(pulse)
        echo = say @ (rest * pulse.conj()) / (strength + 0.01 * strength.max() + 1e-300)
        lags = (clock.times - clock.times[0]) * whole.field.high
        echo = clock.spectra(clock.traces(echo) * smooth_step((CODA - lags) / 8))
        self._pulse, self._echo = planes.forward(pulse), echo.astype(np.complex64)
        of_pulse = whole.bounced(self._pulse, self.source_bed)
        self.of_coda = of_pulse * self._echo * self._fade
        self._of_rest = (self._once - of_pulse) * self._fade - self.of_coda

    def sea_bed(self) -> Array:
        """B, with as much of its coda as is its own."""
        return np.asarray(self._pulse * (1 + (1 - self.layered) * self._echo))

    def of_deeper(self, receiver_factor: Array) -> Array:
        """S of all that is neither the sea bed's pulse, its coda, nor a receiver-side multiple."""
        return np.asarray(self._of_rest - receiver_factor * self._twice)

    def source_side(self, receiver_factor: Array) -> Array:
        """S (D - R D - B)."""
        return np.asarray(
            self.layered * self.of_coda + self.alike * self.of_deeper(receiver_factor)
        )

    def late(self, offsets: Array, after: float = -LEAD) -> Array:
        """The samples (offset, time) from `after` periods past the sea bed's first multiple.

        They start after its own pulse, which at wide angles would pass for its own multiple.
        """
        period = 1 / self.whole.field.high
        start = np.maximum(
            self._first(offsets) + after * period, self._first(offsets, 1) + PULSE * period
        )
        return np.asarray(self.whole.clock.times > start)

    def opening(self, offsets: Array) -> Array:
        """A gate that opens just ahead of any multiple. Those of head waves come first."""
        field = self.whole.field
        heads = self.period + abs(offsets[:, None]) / (FASTEST * field.water.velocity)
        first = np.minimum(self._first(offsets), heads + self._first(np.zeros(1)) - self.period)
        return smooth_step(((self.whole.clock.times - first) * field.high / LEAD + 3) / 2)

    def _first(self, offsets: Array, trips: int = 2) -> Array:
        times = self.whole.arrival(self.source_bed, trips)[:, 0]
        return np.interp(offsets, self.whole.offsets, times)[:, None]
