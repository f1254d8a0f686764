"""The sea bed's reflectivity by angle and frequency, as the filters that leave the least behind."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.fourier import delayed, power
from deghost_cli.dsp.statistics import significant
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples import weights as matching
from deghost_cli.multiples.peg_legs import LEAD, Bounces
from deghost_cli.multiples.spread_sides import PULSE
from deghost_cli.multiples.weights import between
from deghost_cli.physics.peg_leg import Planes

SINES = np.array([0, 0.4, 0.6, 0.72, 0.81, 0.88, 0.94])  # closer where a critical angle may lie
GIVEN = 0.75, 0.9  # sines between which a reflectivity that is one number fades
USUAL = 0.25  # the reflectivity that the fit starts from
SAMPLED = 40  # traces fitted
OWN = 1.5  # more say for the sea bed's own first multiple, where that stands clear
CHANCE = 0.012  # the fall in the L1 norm that such filters find in data with no multiples

# A sharp sea bed: the rms expected of its reflectivity, and of the tap that mends its depth.
BED, SHIFT = 0.4, 0.03
# Between these sines it may come to reflect totally, with any phase: the rms expected of that, and
# the difference in sine over which it changes.
CRITICAL, TOTAL, SWIFT = (0.65, 0.9), 0.7, 0.15
STEEP, WIDE = 0.65, (0.05, 1)  # past this sine, the say of the data in the steep reflectivity

# A package of layers: the periods that it reaches below the bed, the rms expected of a tap at the
# bed and under it, and the difference in sine over which they change.
PACKAGE, MAIN, LATER, PACKED = 10, 0.15, 0.03, 1.5
SHARES = 0, 0.05, 1, 4  # of those variances, which are tried
FOLDS, FOLD = 3, 12  # of the cross-validation, and the periods in each stretch of one
DOUBT = 0.3, 0.003  # the share of the residual's energy that a package must earn
# How firmly the coda's share of layers, and the source side's likeness, are held to their priors.
LAYERED, FLAT = 4.0, (1000, 2)


@dataclass(frozen=True, eq=False)
class Reflectivity:
    """A filter (angle, tap) for each of SINES."""

    taps: Array
    lags: Array
    steep: float = 0.0  # its gain at vertical incidence

    @classmethod
    def constant(cls, value: float) -> "Reflectivity":
        return cls(value * np.interp(SINES, GIVEN, [1, 0])[:, None], np.zeros(1), value)

    def factor(self, planes: Planes) -> Array:
        """(k, frequency)."""
        spectra = (self.taps @ delayed(planes.s, self.lags).T).astype(np.complex64)
        place = _among_sines(planes)
        low = place.astype(np.int8).clip(max=len(SINES) - 2)
        below, above = (np.take_along_axis(spectra, low + k, axis=0) for k in (0, 1))
        return np.asarray(below + (place - low) * (above - below))


def fitted(bounces: Bounces, given: Reflectivity | None = None) -> Reflectivity:
    """By iteratively reweighted least squares, in turn with the shares of `bounces`.

    With a reflectivity `given`, only the shares are found.
    """
    fit = _Fit(bounces, given or Reflectivity.constant(USUAL))
    if not fit.used.any():
        return given or Reflectivity.constant(0.0)
    if given:
        for _ in range(2):
            fit.find_shares(fit.weights(), False)
        return given
    sharp, steep, package = _priors(fit.ticks / fit.period)
    fit.find_taps(sharp)
    bounces.part(fit.factor)
    fit.find_taps(sharp)
    # Wide angles are the strongest and the least well predicted, so steep ones are mended alone.
    fit.find_taps(steep, True, fit.steepness.clip(between(WIDE, bounces.clear)))
    fit.unwhiten(bounces.clear)
    fit.find_taps(package, True, doubt=between(DOUBT, bounces.clear))
    taps = fit.found.taps * significant(fit.fall(), CHANCE)
    planes, lags = bounces.whole.planes, fit.found.lags
    strength = power(bounces.receiver * fit.bands[0]).sum(axis=0, dtype=float) + 1e-300
    gains = (delayed(1j * planes.s.imag, lags) @ taps[0]).real
    return Reflectivity(taps, lags, float(np.average(gains, weights=strength)))


class _Fit:
    """Some of a leg's traces, whitened, and what the reflectivity so far leaves of them."""

    def __init__(self, bounces: Bounces, start: Reflectivity):
        self.bounces, whole = bounces, bounces.whole
        self.clock, self.planes = clock, planes = whole.clock, whole.planes
        self.period = period = 1 / (whole.field.high * clock.dt)
        rows = np.flatnonzero(whole.recorded)
        # More of the near traces, where the angles change soonest.
        rows = rows[np.unique((np.linspace(0, 1, SAMPLED) ** 1.5 * (len(rows) - 1)).astype(int))]
        offsets, late = whole.offsets[rows], bounces.late(whole.offsets[rows])
        self.synthesis = planes.synthesis(offsets)
        self.white = matching.whitening(whole.traces[rows] * late, clock, period)
        self.data = self.left = clock.traces(whole.spectra[rows] * self.white)
        self.balance = matching.balancing(self.data, late, period)
        self.used = self.balance > 0
        sines = offsets[:, None] / (whole.field.water.velocity * clock.times.clip(clock.dt))
        self.steepness = smooth_step((STEEP - sines) / 0.2)
        # Only the sea bed's own multiple tells its reflectivity from the source side's share.
        first = late & ~bounces.late(offsets, PULSE)
        self.heed = 1 + np.float32(OWN * bounces.clear**0.5) * first
        longest = max(min(PACKAGE * period, bounces.period / clock.dt / 3), LEAD * period)
        self.ticks = np.arange(-round(LEAD * period), round(longest) + 1)
        place = _among_sines(planes)
        self.bands = [(1 - abs(place - n)).clip(0) for n in range(len(SINES))]
        self.found, self.factor = start, start.factor(planes)
        bounces.part(self.factor)

    def traces(self, waves: Array) -> Array:
        return self.clock.traces((self.synthesis @ waves) * self.white)

    def weights(self) -> Array:
        size = matching.robust(self.left * self.balance, self.used, self.period, self.bounces.clear)
        return np.asarray(size * self.balance * self.heed * (matching.SEPARATE / len(size)) ** 0.5)

    def fall(self) -> float:
        """In the L1 norm, as a share."""
        return 1 - float(abs(self.left * self.balance).sum() / abs(self.data * self.balance).sum())

    def unwhiten(self, share: float) -> None:
        """Give the low frequencies back their say: a package shows there too."""
        clock, louder = self.clock, self.white**-share
        self.white = self.white * louder
        self.data, self.left = (
            clock.traces(clock.spectra(x) * louder) for x in (self.data, self.left)
        )
        self.balance = matching.balancing(self.data, self.used, self.period)

    def find_taps(
        self, prior: Array, added: bool = False, say: Array | float = 1.0, doubt: float = 0.0
    ) -> None:
        """Taps of the covariance `prior`, `added` to those so far or in their place."""
        bounces, used, weights = self.bounces, self.used, self.weights() * say
        waves = bounces.receiver + bounces.source_side(self.factor)
        by_angle = np.array([self.traces(waves * band) for band in self.bands])
        design = matching.shifted_copies(by_angle, self.ticks)[:, :, used].reshape(len(prior), -1)
        design *= weights[used]
        taps = self.found.taps.ravel() if added else np.zeros(len(prior))
        wanted = (self.data * weights)[used] - taps.astype(np.float32) @ design
        folds = (np.nonzero(used)[1] / (FOLD * self.period)).astype(int) % FOLDS
        taps = taps + _cross_validated(design, wanted, prior, folds, doubt)
        self.found = Reflectivity(taps.reshape(len(SINES), -1), self.ticks * self.clock.dt)
        self.factor = self.found.factor(self.planes)
        self.find_shares(weights, True)

    def find_shares(self, weights: Array, scaled: bool) -> None:
        """The gains of the coda's and the deeper events' source sides, and of all if `scaled`."""
        bounces = self.bounces
        parts = bounces.receiver, bounces.of_coda, bounces.of_deeper(self.factor)
        traces = np.array([self.traces(self.factor * part) for part in parts])
        design = (traces * weights)[:, self.used].astype(float)
        firm = 1e6 if bounces.sourced else between(FLAT, bounces.clear)
        pull = np.diag([firm if scaled else 1e6, LAYERED, firm])
        right = design @ (self.data * weights)[self.used] + pull @ [1, bounces.clear / 2, 1]
        gains = np.linalg.solve(design @ design.T + pull, right)
        gain = float(np.clip(gains[0], 0.5, 2))
        bounces.layered, bounces.alike = (gains[1:] / gain).clip(0, 1).tolist()
        self.found, self.factor = (
            Reflectivity(self.found.taps * gain, self.found.lags),
            self.factor * gain,
        )
        self.left = self.data - gain * (
            traces[0] + bounces.layered * traces[1] + bounces.alike * traces[2]
        )


def _among_sines(planes: Planes) -> Array:
    return np.interp(abs(planes.sines), SINES, np.arange(len(SINES))).astype(np.float32)


def _priors(lags: Array) -> tuple[Array, Array, Array]:
    """The taps' covariances for a sharp bed, for its steep angles alone, and for a package.

    `lags` are in periods of the band's upper edge.
    """
    apart, wide = abs(SINES[:, None] - SINES), np.interp(SINES, CRITICAL, [0, 1])
    ticks = np.rint(lags / (lags[1] - lags[0]))
    spike, slope = 1.0 * (ticks == 0), (abs(ticks) == 1) * ticks / 2
    hilbert = 2 / np.pi * (ticks % 2) / np.where(ticks, ticks, 1) * np.exp(-((lags / LEAD) ** 2))
    plain = BED**2 * np.outer(spike, spike) + SHIFT**2 * np.outer(slope, slope)
    total = TOTAL**2 * (np.outer(spike, spike) + np.outer(hilbert, hilbert))
    past = np.outer(wide, wide) * np.exp(-apart / SWIFT)
    return (
        np.kron(np.ones_like(apart), plain) + np.kron(past, total),
        np.kron(np.outer(1 - wide, 1 - wide), plain),
        np.kron(np.exp(-apart / PACKED), np.diag((LATER + MAIN * np.exp(-(lags**2))) ** 2)),
    )


def _cross_validated(design: Array, data: Array, prior: Array, folds: Array, doubt: float) -> Array:
    """The most likely taps. With any `doubt`, the prior is scaled to what predicts unseen folds."""

    def solved(share: float, normal: Array, right: Array) -> Array:
        scaled = share * prior
        return np.asarray(scaled @ np.linalg.solve(normal @ scaled + np.eye(len(prior)), right))

    if not doubt:
        return solved(1, design @ design.T, design @ data)
    parts = [(design[:, folds == n], data[folds == n]) for n in range(FOLDS)]
    normals = np.array([some @ some.T for some, _ in parts], float)
    rights = np.array([some @ wanted for some, wanted in parts], float)
    whole, cost = (normals.sum(axis=0), rights.sum(axis=0)), doubt * float(data @ data) + 1e-30
    errors = cost * np.array(SHARES) ** 0.25
    for n, share in enumerate(SHARES):
        for normal, right in zip(normals, rights, strict=True):
            taps = solved(share, whole[0] - normal, whole[1] - right)
            errors[n] += taps @ normal @ taps - 2 * taps @ right
    odds = np.exp(10 * (errors.min() - errors) / cost)
    return np.asarray(np.average([solved(share, *whole) for share in SHARES], 0, odds))
