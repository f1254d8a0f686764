"""The water above each channel, learned together with the waves.

e metres of water beyond the nominal depth delay the ghost by 2 q e, a factor exp(-i kappa e) with
kappa = 2 omega q. That factor is interpolated in kappa between zero and a node, which turns it into
a product in time, so e may change through the record. An imaginary part of e weakens or focuses
the ghost, as ripples and the curvature of the waves do.
"""

from dataclasses import dataclass

import numpy as np

from deghost_cli.dsp.fourier import power
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Knots
from deghost_cli.taup.operator import Operator
from deghost_cli.taup.settings import SolverSettings
from deghost_cli.taup.windows import Window

NODE = 1.0  # of kappa at the band's upper edge: most notches lie near there
LARGEST = 1.4  # radians of kappa e, beyond which one node no longer stands for the band
FOCUSING, RIPPLED = 0.3, 0.5  # the imaginary part expected, against the real: waves, and drift
PASSIVE = 0.03  # in the mean no sea strengthens the ghost; this much is the estimate's scatter
SMOOTH = 1 / 7  # of a window: what changes more slowly is the cable's drift, and the rest is waves
VISIBLE = 0.7, 0.9  # ghost delays, in periods of the band's upper edge, at which a notch appears
OVERSAMPLED = 2.5  # the residual has about this many samples for each independent one
RELAXATION = 1.4  # the model absorbs part of each step of the drift, which makes up for that


@dataclass(frozen=True, eq=False)
class Elevation:
    """What was learned of the water above one window's sensors."""

    waves: Array  # (knot, sensor)
    drift: Array
    known: Array  # (knot, sensor): from 0 for the prior alone, to 1
    factor: Array  # (time, sensor): exp(-i node e) - 1
    shares: Array  # (frequency, wave): kappa over the node


def scaled(ghost: Operator, shares: Array) -> Operator:
    """The part of a ghost that the heights' factor multiplies."""
    return Operator(ghost.blocks, ghost.matrices * shares[..., None])


class ElevationOperator:
    """An operator whose ghost follows the sea surface, which it learns from the residuals."""

    def __init__(
        self,
        plain: Operator,
        ghost: Operator,
        window: Window,
        mask: Array,
        plan: SolverSettings,
        knots: Knots,
    ):
        """`ghost` is the ghost's part of `plain`, and the `knots` follow the residual's power."""
        blocks, count, vertical = plain.blocks, mask.shape[1], window.waves.slowness[:, 2]
        self.plain, self.mask, self.plan = plain, mask, plan
        self.blocks, self.expected = blocks, plain.expected
        self.fast, self.slow = knots, Knots(blocks.length, plan.still / blocks.dt)
        self.node = np.float32(NODE * 4 * np.pi * plan.high / plan.water.velocity)
        self._shares = (2 * np.outer(blocks.s.imag, vertical) / self.node).astype(np.float32)
        self.ghost = scaled(ghost, self._shares)
        self.precision = plain.precision(
            (blocks.hertz > plan.high / 5) & (blocks.hertz < plan.high)
        )
        apart = np.subtract.outer(np.arange(count), np.arange(count)) / (SMOOTH * count)
        self._along = np.exp(-0.5 * apart**2).astype(np.float32)
        # A notch above the band leaves only a tilt of the spectrum, which could be the source's.
        periods = 2 * vertical * window.sensors.positions[:, 2].mean() * plan.high
        self._hidden = float(np.average(np.interp(periods, VISIBLE, [1, 0]), weights=self.expected))
        self.waves = np.zeros((len(self.slow.places), count), np.complex64)
        self.drift = np.zeros(count, np.complex64)
        self.known = np.zeros(self.waves.shape, np.float32)
        self.factor = np.zeros(mask.shape, np.complex64)
        self._ghost = self._whole = self.factor

    def heights(self) -> Elevation:
        return Elevation(self.waves, self.drift, self.known, self.factor, self._shares)

    def predict(self, spectra: Array) -> Array:
        self._ghost = self.ghost.predict(spectra)
        self._whole = self.plain.predict(spectra) + self._ghost * self.factor
        return self._whole

    def step(self, residual: Array, learn: bool) -> Array:
        # The metric knows only the nominal ghost, so far from that the step must be shorter.
        weighed = self.plain.weighed(residual / (1 + power(self.factor) / 2))
        traces = self.blocks.signal(weighed) * self.mask
        change = self.plain.waves(weighed)
        change += self.ghost.waves(self.blocks.spectra(traces * self.factor.conj()))
        change *= self.expected
        if learn:
            self._learn(traces)
        return change

    def _learn(self, weighed: Array) -> None:
        """One Gauss-Newton step on e, whose noise is the residual of the moment."""
        level = self.fast.means(power(weighed).mean(axis=1, keepdims=True)) / self.precision.mean()
        level = self.fast.between(level + 1e-6 * level.max() + 1e-30) * np.float32(OVERSAMPLED)
        scale = self.mask / np.sqrt(level)
        slope = self._ghost * (self.factor + 1) * (scale * (-1j * self.node))
        whole, weighed, sums = self._whole * scale, weighed * scale, self.slow.sums
        pull, stiffness = sums(weighed * slope.conj()), sums(power(slope)) * self.precision
        # The sparse model flattens curved events, which a smooth delay would mimic. So the drift
        # heeds only what no gain or shift of the whole trace can explain.
        shared = sums(slope * whole.conj())
        alike = shared / (sums(power(whole)) + 1e-20)
        own_pull = pull - alike.conj() * sums(weighed * whole.conj())
        own_stiffness = stiffness - (alike * shared.conj()).real * self.precision
        self.drift += RELAXATION * _shrunk(
            self._along @ own_pull.sum(axis=0),
            self._along @ own_stiffness.sum(axis=0).clip(0),
            self.drift,
            self.plan.drift_rms * (1 - self._hidden / 2),
            RIPPLED,
        )
        self.drift -= self._hidden * self.drift.mean()
        self.drift.imag = np.minimum(self.drift.imag, PASSIVE / self.node)
        waves = self.waves + _shrunk(pull, stiffness, self.waves, self.plan.wave_rms, FOCUSING)
        self.known = stiffness * self.plan.wave_rms**2 / (stiffness * self.plan.wave_rms**2 + 1)
        smooth = (waves * self.known) @ self._along / (self.known @ self._along + 1e-6)
        self.waves = waves - self.known * smooth
        phase = self.node * (self.waves + self.drift)
        phase = phase.real.clip(-LARGEST, LARGEST) + 1j * phase.imag.clip(-LARGEST, LARGEST / 4)
        self.factor = self.slow.between(np.exp(-1j * phase) - 1)


def _shrunk(
    pull: Array, stiffness: Array, value: Array, expected: float, imaginary_share: float
) -> Array:
    """The Newton step of a complex value whose prior is Gaussian, of rms `expected`."""
    real, imaginary = (
        (part(pull) * size**2 - part(value)) / (stiffness * size**2 + 1)
        for part, size in ((np.real, expected), (np.imag, imaginary_share * expected))
    )
    return np.asarray(real + 1j * imaginary, np.complex64)
