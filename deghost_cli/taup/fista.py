"""The solver under every method: FISTA, preconditioned by a damped least-squares step.

A ghost notch, an alias and a gap in the spread are all null spaces of the operator at one
frequency. An event is short in time and has one dip, which ties the frequencies together.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import median
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Blocks, Knots

ABOVE_NOISE = 6.0  # the threshold stays this many times over the energy of the noise's waves
DEPTH = 1e-5  # of the first arrival's energy: the threshold follows the record no further down
GAINS = 0.03  # the rms by which the sensitivities of sound groups differ
GAIN_PASSES = 4  # passes from one estimate of those to the next
RUNAWAY = 1.5  # a residual this many times the least so far shows that the passes diverge
HOLD = 3  # knots for which a strong wave keeps the threshold up, over its own ringing
LOUDEST = 6  # times its level in the quiet stretches: beyond that, what is left is signal
STEADY = 8  # samples over which a wave's power is averaged for the closing Wiener filter


@dataclass(frozen=True)
class Effort:
    iterations: int
    fall: tuple[float, float]  # the first and last threshold, as shares of the strongest wave

    @cached_property
    def thresholds(self) -> Array:
        return np.geomspace(*self.fall, self.iterations)


class Invertible(Protocol):
    blocks: Blocks
    expected: Array  # the power expected of each wave

    def predict(self, spectra: Array) -> Array: ...

    def step(self, residual: Array, learn: bool) -> Array: ...


def solve(
    operator: Invertible, data: Array, mask: Array, knots: Knots, effort: Effort, spare: int = 0
) -> tuple[Array, Array]:
    """The model (time, wave), and what its sparse part left of the data.

    `data` and `mask` are (time, sensor). Each pass takes a data step and shrinks the result. The
    last ends on a data step and a Wiener filter, so weak events that the threshold took come back.
    `spare` samples at each end are only room for multiples, and say nothing of the noise.
    """
    blocks, unlikely = operator.blocks, 1 / operator.expected
    residual = data * mask
    trial = blocks.signal(operator.step(residual, learn=False))
    energy = _local_energy(trial, unlikely)
    scale = strongest_from(energy, knots, HOLD)
    floor = np.float32(ABOVE_NOISE * _noise_level(energy[blocks.recorded]))
    model, gains = trial, np.ones(data.shape[1], np.float32)
    least, stride, momentum = np.inf, 1.0, 0
    for n, share in enumerate(effort.thresholds):
        last = n == effort.iterations - 1
        # The non-negative garrotte, which hardly shrinks what it keeps.
        np.divide(np.maximum(scale * np.float32(share**2), floor), energy, out=energy)
        np.subtract(1, energy, out=energy)
        trial *= np.maximum(energy, 0, out=energy)
        ahead = trial
        if momentum:
            ahead = np.subtract(trial, model, out=model)
            ahead *= np.float32(momentum / (momentum + 3))
            ahead += trial
        model, spectra = trial, blocks.spectra(ahead)
        predicted = operator.predict(spectra)
        residual = data * gains
        residual -= predicted
        residual *= mask
        if n % GAIN_PASSES == 2 and not last:
            gains = _gains(gains, residual, predicted * mask, knots)
        change = operator.step(residual, learn=not last)
        left = float(np.vdot(residual, residual).real)
        if left > RUNAWAY * least:
            # The metric suits the operator too little for whole steps.
            stride, momentum = stride / 2, 0
        least, momentum = min(least, left) if momentum else left, momentum + 1
        if stride < 1:
            change *= stride
        spectra += change
        trial = blocks.signal(spectra)
        if not last:
            energy = _local_energy(trial, unlikely)
    if effort.iterations > 1:  # after one pass the last step is nearly all signal
        trial *= _wiener(trial, blocks.signal(change), operator.expected, knots, spare)
    return trial, residual


def strongest_from(energy: Array, knots: Knots, hold: float) -> Array:
    """The strongest wave from each time onwards, and up to `hold` knots before, as a column.

    It falls with the record, so deep events count, but it is high ahead of the first
    arrival, where a low threshold would let the notches ring.
    """
    reach = 2 * int(hold * knots.places[1]) + 1
    strongest = ndimage.maximum_filter1d(energy.T.copy().max(axis=0), reach)  # short rows are slow
    strongest = np.maximum.accumulate(strongest[::-1])[::-1]
    return np.asarray(np.maximum(strongest, DEPTH * strongest[0]))[:, None]


def _local_energy(model: Array, unlikely: Array) -> Array:
    """Power summed over three samples, so that a pulse is kept or dropped whole."""
    own = power(model)
    own *= unlikely
    energy = own + np.float32(1e-25)
    energy[1:] += own[:-1]
    energy[:-1] += own[1:]
    return energy


def _noise_level(energy: Array) -> float:
    """The typical wave's energy in the quietest fifth of the record."""
    typical = np.sort(median(energy[:: len(energy) // 64 + 1]))
    return float(typical[len(typical) // 5])


def _gains(gains: Array, residual: Array, predicted: Array, knots: Knots) -> Array:
    """One Gauss-Newton step on the traces' gains, which only differ from neighbour to neighbour."""
    level = knots.means(power(residual)).mean(axis=1, keepdims=True)
    level += 1e-6 * level.max() + 1e-30
    pull, stiffness = (
        np.sum(knots.sums(part) / level, axis=0)
        for part in ((residual * predicted.conj()).real, power(predicted))
    )
    change = gains - 1 - (pull + (gains - 1) / GAINS**2) / (stiffness + 1 / GAINS**2)
    # The shrinkage leaves a smooth residual, most of all at the window's ends.
    change -= ndimage.median_filter(change, 5, mode="nearest")
    return np.asarray(1 + change.clip(-4 * GAINS, 4 * GAINS), np.float32)


def _wiener(model: Array, change: Array, expected: Array, knots: Knots, spare: int) -> Array:
    """Gains that take the noise out of the last step. It shows in the typical wave."""
    typical = median(knots.means(power(change)) / expected)[:, None]
    ends = min(round(spare / knots.places[1]), (len(typical) - 1) // 2)
    heard = np.sort(typical[ends : len(typical) - ends, 0])
    quiet = heard[len(heard) // 5]
    noise = knots.between(np.minimum(typical, LOUDEST * quiet)) * expected
    energy = ndimage.uniform_filter1d(power(model), 2 * STEADY + 1, axis=0).clip(1e-30)
    return np.asarray(energy / (energy + noise))
