"""The sea bed's reflectivity by angle and frequency, as the filters that leave the least behind.

With R one more bounce on the receiver side, S one on the source side, and B the sea bed's own
reflection, the multiples in D are R D + S (D - R D - B). The two commute, and
within one shot R stands in for S.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deghost_cli.estimate.sea import significant
from deghost_cli.gather import Array
from deghost_cli.inversion.legs import WholeField
from deghost_cli.waves.bounce import Planes
from deghost_cli.waves.fourier import power
from deghost_cli.waves.sea_bed import Bathymetry
from deghost_cli.waves.water import delayed

SINES = np.array([0, 0.4, 0.6, 0.72, 0.81, 0.88, 0.94])  # closer where a critical angle may lie
GIVEN = [-0.9, -0.7, 0.75, 0.9]  # a reflectivity that is one number holds only before that angle
ALIKE = 0.5  # the difference in sine over which the reflectivity is expected to change
# These are in periods of the band's upper edge.
PULSE = 7  # that the sea bed's own reflection is taken to last
CODA = 30  # and its bubbles
LEAD, PACKAGE = 2, 10  # that the filters reach before the sea bed, and into the layers under it
LEVEL = 20  # over which the record's level is taken to be steady
MAIN, LATER = 0.15, 0.03  # the rms expected of a filter's tap at the sea bed, and under it
FASTEST = 3  # times the water's velocity: no head wave is faster
SAMPLED = 40  # traces fitted
SEPARATE = 2.0  # the primaries are so alike along a cable that it counts as this many traces
USUAL, TURNS = 0.25, 4  # the reflectivity that the fit starts from, and its passes
CHANCE = 0.012  # the fall in the L1 norm that such filters find in data with no multiples


@dataclass(frozen=True, eq=False)
class Reflectivity:
    """A filter (angle, tap) for each of SINES."""

    taps: Array
    lags: Array
    steep: float  # its gain at vertical incidence
    fall: float  # in the L1 norm, as a share

    @classmethod
    def constant(cls, value: float) -> "Reflectivity":
        return cls(value * np.interp(SINES, GIVEN[2:], [1, 0])[:, None], np.zeros(1), value, 1.0)

    def factor(self, planes: Planes) -> Array:
        """(k, frequency)."""
        spectra = (self.taps @ delayed(planes.s, self.lags).T).astype(np.complex64)
        place = np.interp(abs(planes.sines), SINES, np.arange(len(SINES))).astype(np.float32)
        low = place.astype(int).clip(max=len(SINES) - 2)
        below, above = (np.take_along_axis(spectra, low + k, axis=0) for k in (0, 1))
        return np.asarray(below + (place - low).astype(np.float32) * (above - below))


class Bounces:
    """The parts of one leg's multiples, each before the reflectivity of its last bounce."""

    def __init__(
        self,
        whole: WholeField,
        bed: Bathymetry,
        source_bed: Bathymetry,
        sourced: Array | None = None,
    ):
        """`sourced` is S D, if the neighbours gave it."""
        self.whole, self.source_bed = whole, source_bed
        self.receiver = whole.bounced(whole.waves, bed)
        if sourced is None:
            sourced = self.receiver if source_bed is bed else whole.bounced(whole.waves, source_bed)
        self.once, self.twice = sourced, whole.bounced(sourced, bed)
        self.late = whole.clock.times > whole.arrival(source_bed, 2) - 2 / whole.field.high
        self.period = 2 * float(bed.at(0.0)) / whole.field.water.velocity
        self.layered, self.alike = 0.5, 1.0  # the coda's share of layers, and S's likeness to R

    def part(self, factor: Array) -> None:
        """Find the sea bed's own pulse and its coda, once multiples of this reflectivity are gone.

        The coda has the pulse's moveout. It may be the bubble, which has only one side to bounce
        on, or layers, which have two.
        """
        whole, clock, planes = self.whole, self.whole.clock, self.whole.planes
        since = (clock.times - whole.arrival(self.source_bed)) * whole.field.high
        left = clock.traces(planes.inverse(whole.waves - factor * self.receiver))
        gate = _smooth((PULSE - since) / 3 + 0.5)
        pulse, rest = (clock.spectra(left * part) for part in (gate, (1 - gate) * (since < CODA)))
        say = whole.recorded / (power(pulse).sum(axis=1) + power(rest).sum(axis=1) + 1e-30)
        strength = say @ power(pulse)
        echo = say @ (rest * pulse.conj()) / (strength + 0.01 * strength.max() + 1e-30)
        lags = (clock.times - clock.times[0]) * whole.field.high
        echo = clock.spectra(clock.traces(echo) * _smooth((CODA - lags) / 8))
        self.pulse = planes.forward(pulse)
        of_pulse, echo = whole.bounced(self.pulse, self.source_bed), echo.astype(np.complex64)
        self.coda, self.of_coda = self.pulse * echo, of_pulse * echo
        self.of_rest = self.once - of_pulse - self.of_coda

    def opening(self, offsets: Array) -> Array:
        """A gate (offset, time) that opens just ahead of the first multiple."""
        whole = self.whole
        first = np.interp(offsets, whole.offsets, whole.arrival(self.source_bed, 2)[:, 0])[:, None]
        # Layers that are faster than water bring their multiples ahead of the sea bed's own.
        first = np.minimum(
            first, self.period * 2 + offsets[:, None] / (FASTEST * whole.field.water.velocity)
        )
        return _smooth(((whole.clock.times - first) * whole.field.high + 3 * LEAD) / LEAD / 2)

    def fitted(self, given: Reflectivity | None = None) -> Reflectivity:
        """By iteratively reweighted least squares, in turn with the two shares.

        With a reflectivity `given`, only the shares are found.
        """
        whole, clock, planes = self.whole, self.whole.clock, self.whole.planes
        rows = np.flatnonzero(whole.recorded)
        rows = rows[
            np.unique(np.rint(np.linspace(0, 1, SAMPLED) ** 1.5 * (len(rows) - 1)).astype(int))
        ]
        synthesis, data = planes.synthesis(whole.offsets[rows]), whole.traces[rows]
        period = 1 / (whole.field.high * clock.dt)
        balance = balancing(data, self.late[rows], period)
        factor = (given or Reflectivity.constant(USUAL)).factor(planes)
        self.part(factor)
        if not balance.any():
            return given or Reflectivity.constant(0.0)
        longest = max(min(PACKAGE * period, self.period / clock.dt / 3), LEAD * period)
        ticks = np.arange(-round(LEAD * period), round(longest) + 1)
        sizes = LATER + MAIN * np.exp(-((ticks / period) ** 2))
        prior = np.kron(
            np.linalg.inv(np.exp(-abs(SINES[:, None] - SINES) / ALIKE)), np.diag(sizes**-2.0)
        )
        place = np.interp(abs(planes.sines), SINES, np.arange(len(SINES))).astype(np.float32)
        bands = [(1 - abs(place - n)).clip(0) for n in range(len(SINES))]

        def traces(waves: Array) -> Array:
            return clock.traces(synthesis @ waves)

        used, left = balance > 0, data
        for turn in range(TURNS):
            if turn == 2 and not given:
                self.part(factor)
            # A primary is an outlier. The weights also give each row its share of the evidence.
            weights = robust(left * balance, used, period) * balance * (SEPARATE / len(rows)) ** 0.5
            rest = self.of_rest - factor * self.twice
            if not given:
                waves = self.receiver + self.layered * self.of_coda + self.alike * rest
                by_angle = np.array([traces(waves * band) for band in bands])
                design = shifted_copies(by_angle, ticks)[:, :, used].reshape(len(prior), -1)
                design *= weights[used]
                normal = (design @ design.T).astype(float)
                taps = np.linalg.solve(normal + prior, design @ (data * weights)[used])
                taps = taps.reshape(len(SINES), -1)
                factor = Reflectivity(taps, ticks * clock.dt, 0, 0).factor(planes)
            parts = np.array(
                [traces(factor * part) for part in (self.receiver, self.of_coda, rest)]
            )
            design = (parts * weights)[:, used].astype(float)
            # The shares stay near what flat layers give unless the data says otherwise.
            pull = np.diag([1.0, 4.0, 4.0])
            gains = np.linalg.solve(
                design @ design.T + pull, design @ (data * weights)[used] + pull @ [1, 0.5, 1]
            )
            gain = float(np.clip(gains[0], 0.5, 2))
            self.layered, self.alike = (float(share) for share in (gains[1:] / gain).clip(0, 1))
            if not given:
                taps, factor = taps * gain, factor * gain
            left = data - gain * (parts[0] + self.layered * parts[1] + self.alike * parts[2])
        if given:
            return given
        fall = 1 - float(abs(left * balance).sum() / abs(data * balance).sum())
        taps = taps * significant(fall, CHANCE)
        strength = np.sum(abs(self.receiver * bands[0]) ** 2, axis=0) + 1e-30
        steep = np.average(
            (delayed(1j * planes.s.imag, ticks * clock.dt) @ taps[0]).real, weights=strength
        )
        return Reflectivity(taps, ticks * clock.dt, float(steep), fall)

    def sea_bed(self) -> Array:
        """B, with as much of its coda as is its own."""
        return np.asarray(self.pulse + (1 - self.layered) * self.coda)

    def source_side(self, receiver_factor: Array) -> Array:
        """S (D - R D - B), before the reflectivity of its own bounce."""
        rest = self.of_rest - receiver_factor * self.twice
        return np.asarray(self.layered * self.of_coda + self.alike * rest)


def balancing(data: Array, used: Array, period: float) -> Array:
    """Weights that give weak and strong parts of a record the same say, where it is `used`."""
    sums = (np.asarray(part, np.float32) for part in (abs(data) * used, used))
    size = 2 * round(LEVEL * period) + 1
    level, count = (ndimage.uniform_filter(part, (5, size), mode="constant") for part in sums)
    level = level.clip(0) / count.clip(1e-3)
    floor = 0.3 * np.median(level[used]) + 1e-3 * level.max() if used.any() else 0
    return np.asarray(used * ramp_out(data.shape[1], period) / (level + floor + 1e-30), np.float32)


def ramp_out(count: int, period: float) -> Array:
    """Zero at the record's end, where the transforms are least to be trusted."""
    return _smooth((count - np.arange(count)) / (4 * period) - 1)


def robust(left: Array, used: Array, period: float) -> Array:
    """One over the local size of a residual, which is no less than its usual size."""
    energy = ndimage.uniform_filter1d(left * left, 2 * round(1.5 * period) + 1).clip(0)
    usual = np.median(energy[used]) + 0.01 * energy[used].mean()
    return np.asarray((energy + usual + 1e-30) ** -0.5, np.float32)


def shifted_copies(traces: Array, ticks: Array) -> Array:
    """(model, trace, time) to (model, tick, trace, time), each delayed by so many samples."""
    padded = np.pad(traces, ((0, 0), (0, 0), (ticks[-1], -ticks[0])))
    copies = np.lib.stride_tricks.sliding_window_view(padded, traces.shape[2], axis=2)
    return copies[:, :, ::-1].transpose(0, 2, 1, 3)


def _smooth(edge: Array) -> Array:
    return np.asarray(np.sin(np.pi / 2 * edge.clip(0, 1)) ** 2, np.float32)
