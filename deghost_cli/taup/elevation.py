"""The sea-surface elevation above each channel, estimated together with the tau-p model.

e metres of water beyond the nominal depth delay the ghost by 2 q e, a factor exp(-i kappa e) with
kappa = 2 omega q. That is interpolated linearly in kappa, between zero and its value k0 for a
vertical wave at the band's upper edge. So with A the operator under a mirror, and B its ghost part
scaled by kappa / k0,

    d(t, x) = A a + (exp(-i k0 e(t, x)) - 1) B a

This is a product in time, so e may change through the record. It is the sum of the waves and of the
cable's drift, which is steady and smooth along the cable. An imaginary part weakens or focuses the
ghost, as ripples and the waves' curvature do. Each of the solver's steps on a comes with a
Gauss-Newton step on e, under a Gaussian prior.
"""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.operator import Operator
from deghost_cli.taup.settings import SolverSettings
from deghost_cli.taup.windows import Window

MAX_PHASE = 1.4  # radians of kappa e, beyond which k0 no longer stands for the band
WAVE_FOCUSING, DRIFT_FOCUSING = 0.3, 0.7  # the imaginary part expected, against the real
MAX_GAIN = 0.03  # in the mean no sea strengthens the ghost; this much is the estimate's scatter
DRIFT_WIDTH = 1 / 7  # of a window: what changes more slowly is the cable's drift, and not waves
NOTCH_PERIODS = 0.7, 0.9  # ghost delays, in periods of the band's upper edge, that bring a notch
HIDDEN_DRIFT = 0.2  # the share of the drift that is looked for with no notch to show it
OVERSAMPLING = 1.8  # the residual has about this many samples for each independent one
# The model absorbs part of each step of the drift, so steps are made longer. Some of that is by
# Polyak's momentum, which also damps the oscillation that long steps have at a deep notch.
RELAXATION, MOMENTUM = 1.2, 0.2


@dataclass(frozen=True, eq=False)
class Elevation:
    """The estimate of the water above one window's sensors."""

    waves: Array  # (knot, sensor)
    drift: Array
    known: Array  # (knot, sensor): from 0 for the prior alone, to 1
    places: Array  # the knots' samples
    factor: Array  # (time, sensor): exp(-i k0 e) - 1
    shares: Array  # (frequency, slowness): kappa / k0


def scaled(ghost: Operator, shares: Array) -> Operator:
    """The part of a ghost that the elevation's factor multiplies."""
    return Operator(ghost.blocks, ghost.matrices * shares[..., None])


class ElevationOperator:
    """An operator whose ghost follows the sea surface, which it estimates from the residuals."""

    def __init__(
        self,
        plain: Operator,
        ghost: Operator,
        window: Window,
        mask: Array,
        settings: SolverSettings,
        knots: Knots,
    ):
        """`ghost` is the ghost's part of `plain`, and the `knots` follow the residual's power."""
        blocks, count, vertical = plain.blocks, mask.shape[1], window.slownesses.slowness[:, 2]
        self.plain, self.mask, self.settings = plain, mask, settings
        self.blocks, self.expected = blocks, plain.expected
        self.fast, self.slow = knots, Knots(blocks.length, settings.sea_interval / blocks.dt)
        self.k0 = np.float32(4 * np.pi * settings.high / settings.water.velocity)
        self._shares = (2 * np.outer(blocks.s.imag, vertical) / self.k0).astype(np.float32)
        # A and B side by side, and their adjoint as a copy: larger, plain products are quicker.
        both = np.concatenate([plain.matrices, ghost.matrices], axis=2)
        both[..., count:] *= self._shares[..., None].astype(np.complex64)
        self._both = Operator(blocks, both)
        self._adjoint = np.conjugate(both.transpose(0, 2, 1), order="C")
        self.precision = plain.precision(
            (blocks.hertz > settings.high / 5) & (blocks.hertz < settings.high)
        )
        apart = np.subtract.outer(np.arange(count), np.arange(count)) / (DRIFT_WIDTH * count)
        self._along = np.exp(-0.5 * apart**2).astype(np.float32)
        # A notch above the band leaves only a tilt of the spectrum, which could be the source's.
        periods = 2 * vertical * window.sensors.positions[:, 2].mean() * settings.high
        self._hidden = float(
            np.average(np.interp(periods, NOTCH_PERIODS, [1, 0]), weights=self.expected)
        )
        self.waves = np.zeros((len(self.slow.places), count), np.complex64)
        self.drift, self._moved = np.zeros((2, count), np.complex64)
        self.known = np.zeros(self.waves.shape, np.float32)
        self.factor = np.zeros(mask.shape, np.complex64)
        self._ghost = self._whole = self.factor
        self.length, self._misfit = 1.0, np.inf

    def elevation(self, skipped: int = 0) -> Elevation:
        """What has been found, for a record that starts `skipped` samples earlier."""
        factor = np.pad(self.factor, ((skipped, 0), (0, 0)), mode="edge")
        places = self.slow.places + skipped
        return Elevation(self.waves, self.drift, self.known, places, factor, self._shares)

    def predict(self, spectra: Array) -> Array:
        mirrored, self._ghost = np.hsplit(self._both.predict(spectra), 2)
        self._whole = mirrored + self._ghost * self.factor
        return self._whole

    def powers(self) -> Array:
        return self.plain.powers()

    def forward(self, model: Array) -> Array:
        return self.predict(self.blocks.spectra(model))

    def adjoint(self, traces: Array) -> Array:
        return self.blocks.signal(self._slant_stack(self.blocks.spectra(traces), traces))

    def _slant_stack(self, spectra: Array, traces: Array) -> Array:
        """The adjoint of `predict`, for traces that are given as their spectra too."""
        under_waves = self.blocks.spectra(traces * self.factor.conj())
        return np.asarray(np.concatenate([spectra, under_waves], axis=2) @ self._adjoint)

    def step(self, residual: Array, learn: bool) -> Array:
        # The metric knows only the nominal ghost, so far from that the step must be shorter. If
        # the misfit grows even so, backtracking halves it.
        misfit = float(np.vdot(residual, residual).real)
        if misfit > self._misfit:
            self.length /= 2
        self._misfit = misfit
        weighted = self.plain.weighted(residual * (2 / (2 + power(self.factor))))
        traces = self.blocks.signal(weighted) * self.mask
        change = self._slant_stack(weighted, traces)
        # The closing step is whole, since the events under the threshold come back only by that.
        change *= (self.length if learn else 1) * self.expected
        if learn:
            self._update(traces)
        return change

    def _update(self, weighted: Array) -> None:
        """One Gauss-Newton step on e, whose noise is the residual of the moment."""
        level = self.fast.level(weighted) / self.precision.mean()
        if self.settings.measures_sea:
            # Or the model's own precursors, in the quiet water column, would pass for waves.
            level += np.maximum.accumulate(level[::-1])[::-1]
        level = self.fast.between(level + 1e-6 * level.max() + 1e-30) * np.float32(OVERSAMPLING)
        scale = (self.mask * level**-0.5).astype(np.complex64)
        slope = self._ghost * (self.factor + 1) * (scale * (-1j * self.k0))
        whole, weighted, sums = self._whole * scale, weighted * scale, self.slow.sums
        gradient, curvature = sums(weighted * slope.conj()), sums(power(slope)) * self.precision
        # The sparse model flattens curved events, which a smooth delay would mimic. So the drift
        # heeds only what no gain or shift of the whole trace can explain.
        shared = sums(slope * whole.conj())
        alike = shared / (sums(power(whole)) + 1e-20)
        own_gradient = gradient - alike.conj() * sums(weighted * whole.conj())
        own_curvature = curvature - (alike * shared.conj()).real * self.precision
        # If one halving of the model's step did not stop the misfit growing, this step overshoots.
        length = min(2 * self.length, 1)
        before = self.drift.copy()
        self.drift += MOMENTUM * self._moved + (length * RELAXATION) * _newton_step(
            self._along @ own_gradient.sum(axis=0),
            self._along @ own_curvature.sum(axis=0).clip(0),
            self.drift,
            self.settings.drift_rms * (1 - (1 - HIDDEN_DRIFT) * self._hidden),
            DRIFT_FOCUSING,
        )
        self.drift -= self._hidden * self.drift.mean()
        self.drift.imag = np.minimum(self.drift.imag, MAX_GAIN / self.k0)
        self._moved = self.drift - before
        waves = self.waves + length * _newton_step(
            gradient, curvature, self.waves, self.settings.wave_rms, WAVE_FOCUSING
        )
        self.known = (
            curvature * self.settings.wave_rms**2 / (curvature * self.settings.wave_rms**2 + 1)
        )
        smooth = (waves * self.known) @ self._along / (self.known @ self._along + 1e-6)
        self.waves = waves - self.known * smooth
        phase = self.k0 * (self.waves + self.drift)
        phase = phase.real.clip(-MAX_PHASE, MAX_PHASE) + 1j * phase.imag.clip(
            -MAX_PHASE, MAX_PHASE / 4
        )
        self.factor = self.slow.between(np.exp(-1j * phase) - 1)


def _newton_step(
    gradient: Array, curvature: Array, value: Array, expected: float, imaginary_share: float
) -> Array:
    """The Newton step of a complex value whose prior is Gaussian, of rms `expected`."""
    real, imaginary = (
        (part(gradient) * size**2 - part(value)) / (curvature * size**2 + 1)
        for part, size in ((np.real, expected), (np.imag, imaginary_share * expected))
    )
    return np.asarray(real + 1j * imaginary, np.complex64)
