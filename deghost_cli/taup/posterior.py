"""The most likely tau-p model, once the sparse one has shown where the events are.

The sparse model's power, smoothed, is the variance V(tau, p) of a Gaussian prior, and its residual
gives the noise's power n(t). The posterior's mean then minimises

    sum over (t, x) of |d - A a|^2 / n + sum over (tau, p) of |a|^2 / V

This is an empirical Wiener filter, with the ghost inside it. A threshold keeps an event or drops
it, but here each is kept as far as it stands above the noise of its own time. The reweighting is
that of the high-resolution Radon transform (Sacchi and Ulrych, 1995).
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import quiet_level
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Blocks, Knots
from deghost_cli.taup.fista import Schedule

PULSE_SAMPLES = 1.7, 0.6  # of tau and of slowness, over which the model's power is smoothed
NOTCH_POWER = 0.02  # of a wave's mean power: the preconditioner raises no deeper notch than this
# Of the objective, for each sample, that further steps must promise. A rough sea takes ten steps
# to come to it, and dense events in little noise may take a hundred.
LEAST_FALL = 0.06


class Linear(Protocol):
    """What the posterior needs of an operator."""

    blocks: Blocks

    def forward(self, model: Array) -> Array: ...

    def adjoint(self, traces: Array) -> Array: ...

    def powers(self) -> Array: ...


def posterior_mean(
    operator: Linear, model: Array, data: Array, mask: Array, knots: Knots, schedule: Schedule
) -> Array:
    """Minimise the objective for one window, by conjugate gradients from the sparse `model`.

    The last four arguments are as for `fista.solve`, which gave that model.
    """
    residual = data - operator.forward(model)
    noise = knots.between(knots.level(residual * mask) / knots.level(mask).clip(0.01))
    noise = np.maximum(noise, quiet_level(noise[operator.blocks.recorded, 0]))
    variance = ndimage.gaussian_filter(power(model), PULSE_SAMPLES)
    if not variance.any():
        return model
    # Or a mute's zeros would weigh without end. The traces are scaled to one.
    floor = np.float32(1e-12 * variance.max() + 1e-24)
    weights, precision = mask**2 / (schedule.noise_ratio * noise + floor), 1 / (variance + floor)
    least_fall = LEAST_FALL * float(mask.sum())
    return _conjugate_gradients(
        operator, model, residual, weights, precision, schedule.posterior, least_fall
    )


def _preconditioner(operator: Linear, weights: Array, precision: Array) -> Callable[[Array], Array]:
    """Jacobi's, with each wave's notches raised wherever the data outweighs the prior.

    The notches have the least curvature, and would otherwise take hundreds of iterations to fill.
    That at zero frequency is left, since what fills it spreads far ahead of the first arrival.
    """
    blocks, powers = operator.blocks, operator.powers() + np.float32(1e-30)
    diagonal = 1 / (weights * powers.mean(axis=0) + precision)
    scale = np.sqrt(diagonal) * (1 - diagonal * precision)
    # A ghost's mean power is half its peak's.
    shares = 2 * powers / np.maximum.accumulate(powers)
    raised = (1 / (shares + NOTCH_POWER) - 1).clip(0)[:, None]
    return lambda part: (
        diagonal * part + scale * blocks.signal(blocks.spectra(scale * part) * raised)
    )


def _conjugate_gradients(
    operator: Linear,
    model: Array,
    residual: Array,
    weights: Array,
    precision: Array,
    iterations: int,
    least_fall: float,
) -> Array:
    """Lower the objective from a model and its residual. `weights` is 1 / n, `precision` 1 / V.

    Blocks make the adjoint a little inexact, and under weights of a wide range the normal equations
    would then diverge. So each step's length comes from the objective itself, which cannot rise.

    It stops once as many steps again, at the rate of the last two, would lower the objective by
    less than `least_fall`. The gradient's norm would not do: a notch adds next to nothing to it.
    """
    precondition = _preconditioner(operator, weights.mean(axis=1, keepdims=True), precision)
    model, residual, direction = model.copy(), residual.copy(), np.zeros_like(model)
    before = fall = np.inf
    for steps in range(1, iterations + 1):
        misfit, shrinkage = residual * weights, model * precision
        gradient = operator.adjoint(misfit) - shrinkage
        step = precondition(gradient)
        size = _dot(gradient, step)
        direction, before = step + (size / before) * direction, size
        change = operator.forward(direction)
        slope = _dot(misfit, change) - _dot(shrinkage, direction)
        curvature = _dot(change, change * weights) + _dot(direction, direction * precision)
        if not min(size, curvature) > 0:
            break  # nothing is left to solve
        length = slope / curvature
        model += length * direction
        residual -= length * change
        if steps * (fall + (fall := length * slope)) / 2 < least_fall:
            break
    return model


def _dot(one: Array, other: Array) -> float:
    return float(np.vdot(one, other).real)
