"""The sea bed's reflectivity by angle and frequency, as filters fitted to its multiples."""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.fourier import delayed, power
from deghost_cli.dsp.matching import shifted_copies
from deghost_cli.dsp.statistics import significant
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples import weights as matching
from deghost_cli.multiples.peg_legs import MARGIN_PERIODS, PegLegs
from deghost_cli.multiples.spread_sides import PULSE_PERIODS
from deghost_cli.multiples.weights import by_separation
from deghost_cli.physics.peg_leg import FKDomain, occupied

NODE_SINES = np.array([0, 0.4, 0.6, 0.72, 0.81, 0.88, 0.94])  # closer near any critical angle
GIVEN_TAPER_SINES = 0.75, 0.9  # between which a reflectivity that is one number fades
START_REFLECTIVITY = 0.25
FITTED_TRACES = 40
FIRST_MULTIPLE_WEIGHT = 1.5  # added for the sea bed's own first multiple, where that stands clear
CHANCE_L1_FRACTION = 0.012  # the fall in the L1 norm that such filters find with no multiples

# The prior of a sharp sea bed: the rms of its reflectivity, and of the tap that corrects its depth.
SHARP_RMS, SHIFT_RMS = 0.4, 0.03
# Between these sines it may come to reflect totally, with any phase: the rms expected of that, and
# the difference in sine over which it changes.
CRITICAL_SINES, CRITICAL_RMS, CRITICAL_SINE_SCALE = (0.65, 0.9), 0.7, 0.15
# Past this sine, the data has only this weight (shallow water, deep) in the steep reflectivity.
MAX_STEEP_SINE, WIDE_WEIGHT = 0.65, (0.05, 1)

# The prior of a layered sea bed: the periods that it reaches below the bed, the rms of a tap at the
# bed and under it, and the difference in sine over which they change.
LAYERS_PERIODS, LAYERS_TOP_RMS, LAYERS_RMS, LAYERS_SINE_SCALE = 10, 0.15, 0.03, 1.5
VARIANCE_SCALES = 0, 0.05, 1, 4  # of that prior, which are tried
FOLD_COUNT, FOLD_PERIODS = 3, 12  # of the cross-validation, and the length of its time windows
LAYERS_PENALTY_FRACTION = 0.3, 0.003  # of the residual's energy, which the layers must explain
# Regularisation of the coda's gain, and of the other gains (shallow water, deep).
CODA_PRIOR_WEIGHT, GAIN_PRIOR_WEIGHT = 4.0, (1000, 2)


@dataclass(frozen=True, eq=False)
class Reflectivity:
    """A filter (angle, tap) for each of NODE_SINES."""

    taps: Array
    lags: Array
    vertical: float = 0.0  # its gain at vertical incidence

    @classmethod
    def constant(cls, value: float) -> "Reflectivity":
        return cls(
            value * np.interp(NODE_SINES, GIVEN_TAPER_SINES, [1, 0])[:, None], np.zeros(1), value
        )

    def factor(self, angles: "Angles") -> Array:
        """(k, frequency)."""
        spectra = (self.taps @ delayed(angles.s, self.lags).T).astype(np.complex64)
        factor = np.diff(spectra, axis=0).take(angles.below)
        factor *= angles.beyond
        factor += spectra.take(angles.below)
        return factor


class Angles:
    """Where the angle of each plane wave (k, frequency) lies among NODE_SINES."""

    def __init__(self, fk: FKDomain):
        self.s, nodes = fk.s, np.arange(len(NODE_SINES))
        self.places = np.interp(abs(fk.sines), NODE_SINES, nodes).astype(np.float32)
        low = np.floor(self.places).clip(max=len(nodes) - 2)
        self.beyond = self.places - low
        self.below = low.astype(int) * len(fk.s) + np.arange(len(fk.s))  # in (node, frequency)


def fit_reflectivity(
    peg_legs: PegLegs, angles: Angles, given: Reflectivity | None = None
) -> Reflectivity:
    """The filters r, by iteratively reweighted least squares, in turn with the gains of `peg_legs`.

        minimise |W (D - r * (R D + S (D - r * R D - B)))|^2 + r' C^-1 r

    W whitens, balances and weights down outliers, and C is the prior covariance of a sharp sea bed
    and then of a layered one. With a reflectivity `given`, only the gains are found.
    """
    fit = _Fit(peg_legs, angles, given or Reflectivity.constant(START_REFLECTIVITY))
    if matching.fitted_samples(fit.used, fit.period) < fit.period:
        return given or Reflectivity.constant(0.0)
    if given:
        for _ in range(2):
            fit.fit_gains(fit.weights(), False)
        return given
    sharp, steep, layered = _priors(fit.shifts / fit.period)
    fit.fit_taps(sharp)
    peg_legs.split_sea_bed(fit.factor)
    fit.fit_taps(sharp)
    # Wide angles are the strongest and the least well predicted, so steep ones are refitted alone.
    fit.fit_taps(
        steep, True, fit.steep_weights.clip(by_separation(WIDE_WEIGHT, peg_legs.separation))
    )
    fit.unwhiten(peg_legs.separation)
    fit.fit_taps(layered, True, penalty=by_separation(LAYERS_PENALTY_FRACTION, peg_legs.separation))
    taps = fit.reflectivity.taps * significant(fit.l1_reduction(), CHANCE_L1_FRACTION)
    fk, lags = peg_legs.extended.fk, fit.reflectivity.lags
    strength = power(peg_legs.receiver * fit.bands[0]).sum(axis=0, dtype=float) + 1e-300
    gains = (delayed(1j * fk.s.imag, lags) @ taps[0]).real
    return Reflectivity(taps, lags, float(np.average(gains, weights=strength)))


class _Fit:
    """Some of a spread side's traces, whitened, and their residual after the fit so far."""

    def __init__(self, peg_legs: PegLegs, angles: Angles, start: Reflectivity):
        self.peg_legs, self.angles, extended = peg_legs, angles, peg_legs.extended
        self.freq_axis = freq_axis = extended.freq_axis
        self.period = period = 1 / (extended.field.high * freq_axis.dt)
        rows = np.flatnonzero(extended.recorded)
        # More of the near traces, where the angles change soonest.
        rows = rows[
            np.unique((np.linspace(0, 1, FITTED_TRACES) ** 1.5 * (len(rows) - 1)).astype(int))
        ]
        offsets, late = extended.offsets[rows], peg_legs.late(extended.offsets[rows])
        self.synthesis = extended.fk.synthesis(offsets)
        self.white = matching.whitening(extended.traces[rows] * late, freq_axis, period)
        self.data = self.residual = freq_axis.traces(extended.spectra[rows] * self.white)
        self.balance = matching.balancing(self.data, late, period)
        self.used = self.balance > 0
        sines = offsets[:, None] / (
            extended.field.water.velocity * freq_axis.times.clip(freq_axis.dt)
        )
        self.steep_weights = smooth_step((MAX_STEEP_SINE - sines) / 0.2)
        # Only the sea bed's own multiple tells its reflectivity from the source side's gain.
        first = late & ~peg_legs.late(offsets, PULSE_PERIODS)
        self.emphasis = 1 + np.float32(FIRST_MULTIPLE_WEIGHT * peg_legs.separation**0.5) * first
        longest = max(
            min(LAYERS_PERIODS * period, peg_legs.period / freq_axis.dt / 3),
            MARGIN_PERIODS * period,
        )
        self.shifts = np.arange(-round(MARGIN_PERIODS * period), round(longest) + 1)
        self.bands = [(1 - abs(angles.places - n)).clip(0) for n in range(len(NODE_SINES))]
        self.reflectivity, self.factor = start, start.factor(angles)
        peg_legs.split_sea_bed(self.factor)

    def traces(self, dense: Array, sparse: Array) -> Array:
        """Those of a product in the f-k plane, over most of which one factor is zero."""
        spectra = np.zeros((len(self.synthesis), dense.shape[1]), np.complex64)
        for bins, ks in occupied(sparse):
            spectra[:, bins] = self.synthesis[:, ks] @ (dense[ks, bins] * sparse[ks, bins])
        return self.freq_axis.traces(spectra * self.white)

    def weights(self) -> Array:
        size = matching.robust_weights(
            self.residual * self.balance, self.used, self.period, self.peg_legs.separation
        )
        return np.asarray(
            size * self.balance * self.emphasis * (matching.INDEPENDENT_TRACES / len(size)) ** 0.5
        )

    def l1_reduction(self) -> float:
        """As a fraction of the data's L1 norm."""
        return 1 - float(
            abs(self.residual * self.balance).sum() / abs(self.data * self.balance).sum()
        )

    def unwhiten(self, share: float) -> None:
        """Give the low frequencies back their weight: layers show there too."""
        freq_axis, colour = self.freq_axis, self.white**-share
        self.white = self.white * colour
        self.data, self.residual = (
            freq_axis.traces(freq_axis.spectra(x) * colour) for x in (self.data, self.residual)
        )
        self.balance = matching.balancing(self.data, self.used, self.period)

    def fit_taps(
        self, prior: Array, added: bool = False, emphasis: Array | float = 1.0, penalty: float = 0.0
    ) -> None:
        """Taps of the covariance `prior`, `added` to those so far or in their place."""
        peg_legs, used, weights = self.peg_legs, self.used, self.weights() * emphasis
        waves = peg_legs.receiver + peg_legs.source_side(self.factor)
        by_angle = np.array([self.traces(waves, band) for band in self.bands])
        copies = shifted_copies(by_angle, self.shifts).transpose(2, 3, 0, 1)
        taps = self.reflectivity.taps.ravel() if added else np.zeros(len(prior))
        folds = (np.arange(used.shape[1]) / (FOLD_PERIODS * self.period)).astype(int) % FOLD_COUNT
        parts = []
        for fold in (used & (folds == n) for n in range(FOLD_COUNT)):
            design = copies[fold].reshape(-1, len(prior))
            design *= weights[fold][:, None]
            parts.append((design, (self.data * weights)[fold] - design @ taps.astype(np.float32)))
        taps = taps + _cross_validated(parts, prior, penalty)
        self.reflectivity = Reflectivity(
            taps.reshape(len(NODE_SINES), -1), self.shifts * self.freq_axis.dt
        )
        self.factor = self.reflectivity.factor(self.angles)
        self.fit_gains(weights, True)

    def fit_gains(self, weights: Array, scaled: bool) -> None:
        """The gains of the coda's and the deeper events' source sides, and of all if `scaled`."""
        peg_legs = self.peg_legs
        parts = peg_legs.receiver, peg_legs.of_coda, peg_legs.of_deeper(self.factor)
        traces = np.array([self.traces(self.factor, part) for part in parts])
        design = (traces * weights)[:, self.used].astype(float)
        weight = (
            1e6
            if peg_legs.from_neighbours
            else by_separation(GAIN_PRIOR_WEIGHT, peg_legs.separation)
        )
        damping = np.diag([weight if scaled else 1e6, CODA_PRIOR_WEIGHT, weight])
        right = design @ (self.data * weights)[self.used] + damping @ [
            1,
            peg_legs.separation / 2,
            1,
        ]
        gains = np.linalg.solve(design @ design.T + damping, right)
        gain = float(np.clip(gains[0], 0.5, 2))
        peg_legs.coda_gain, peg_legs.deeper_gain = (gains[1:] / gain).clip(0, 1).tolist()
        self.reflectivity, self.factor = (
            Reflectivity(self.reflectivity.taps * gain, self.reflectivity.lags),
            self.factor * gain,
        )
        self.residual = self.data - gain * (
            traces[0] + peg_legs.coda_gain * traces[1] + peg_legs.deeper_gain * traces[2]
        )


def _priors(lags: Array) -> tuple[Array, Array, Array]:
    """The taps' covariances for a sharp bed, its steep angles, and layers; `lags` in periods."""
    apart, wide = (
        abs(NODE_SINES[:, None] - NODE_SINES),
        np.interp(NODE_SINES, CRITICAL_SINES, [0, 1]),
    )
    shifts = np.rint(lags / (lags[1] - lags[0]))
    spike, slope = 1.0 * (shifts == 0), (abs(shifts) == 1) * shifts / 2
    hilbert = (
        2
        / np.pi
        * (shifts % 2)
        / np.where(shifts, shifts, 1)
        * np.exp(-((lags / MARGIN_PERIODS) ** 2))
    )
    plain = SHARP_RMS**2 * np.outer(spike, spike) + SHIFT_RMS**2 * np.outer(slope, slope)
    total = CRITICAL_RMS**2 * (np.outer(spike, spike) + np.outer(hilbert, hilbert))
    past = np.outer(wide, wide) * np.exp(-apart / CRITICAL_SINE_SCALE)
    return (
        np.kron(np.ones_like(apart), plain) + np.kron(past, total),
        np.kron(np.outer(1 - wide, 1 - wide), plain),
        np.kron(
            np.exp(-apart / LAYERS_SINE_SCALE),
            np.diag((LAYERS_RMS + LAYERS_TOP_RMS * np.exp(-(lags**2))) ** 2),
        ),
    )


def _cross_validated(folds: list[tuple[Array, Array]], prior: Array, penalty: float) -> Array:
    """The most likely taps, from each fold's design matrix and data.

    With a `penalty`, the prior is scaled to predict unseen folds.
    """

    def solved(share: float, normal: Array, right: Array) -> Array:
        scaled = share * prior
        return np.asarray(scaled @ np.linalg.solve(normal @ scaled + np.eye(len(prior)), right))

    normals = np.array([design.T @ design for design, _ in folds], float)
    rights = np.array([data @ design for design, data in folds], float)
    total = normals.sum(axis=0), rights.sum(axis=0)
    if not penalty:
        return solved(1, *total)
    cost = penalty * sum(float(data @ data) for _, data in folds) + 1e-30
    errors = cost * np.array(VARIANCE_SCALES) ** 0.25
    for n, share in enumerate(VARIANCE_SCALES):
        for normal, right in zip(normals, rights, strict=True):
            taps = solved(share, total[0] - normal, total[1] - right)
            errors[n] += taps @ normal @ taps - 2 * taps @ right
    odds = np.exp(10 * (errors.min() - errors) / cost)
    return np.asarray(np.average([solved(share, *total) for share in VARIANCE_SCALES], 0, odds))
