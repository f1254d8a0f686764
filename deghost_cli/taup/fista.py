"""The solver under every method, and the objective that it minimises.

With d a window's traces, a its tau-p model and A the operator of `taup.operator`, it seeks

    min over a of   (d - A a)* C^-1 (d - A a) + sum over (tau, p) of phi(|a|^2 / W(p); lambda(tau))

The first term is the misfit. Its metric C = A W A* + N makes a gradient step a damped least-squares
one. The second is the sparse regularisation, whose proximal map is the non-negative garrotte:

    a <- a max(0, 1 - lambda^2 W / |a|^2)

Here |a|^2 is summed over three samples of tau, so that a pulse is kept or dropped whole.

A ghost notch, an alias and a gap in the spread are all null spaces of A at one frequency. An event
is short in tau and has one slowness, which ties the frequencies together and so fills them.

The algorithm is FISTA (Beck and Teboulle, 2009) with continuation: the threshold lambda falls from
one iteration to the next, and the iterations stop early, which is a regularisation too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import median, quiet_level
from deghost_cli.gather import Array
from deghost_cli.taup.blocks import Blocks, Knots
from deghost_cli.taup.channels import channel_gains, robust_weights

NOISE_THRESHOLD = 6.0  # lambda^2 stays this many times over the energy of noise in the model
DYNAMIC_RANGE = 1e-5  # of the first arrival's energy: lambda follows the record no further down
HOLD_KNOTS = 3  # for which a strong event keeps lambda up, over its own ringing
CHANNEL_ITERATIONS = 4  # from one estimate of the channels' gains and weights to the next
MAX_NOISE_RATIO = 6  # to its quiet level: beyond that, what is left in a calm is signal
WIENER_SAMPLES = 17  # over which the model's power is averaged for the closing Wiener filter


@dataclass(frozen=True)
class Schedule:
    """The threshold schedule. It falls geometrically, as a share of the strongest event."""

    iterations: int
    first: float
    last: float
    scatter: float = 0.0  # the share of a strong event's residual that the waves scattered
    posterior: int = 0  # most iterations of `taup.posterior`, which stands for the Wiener filter
    noise_ratio: float = 1.0  # of the noise's power in that step, to the residual's
    unfitted: float = 0.1  # the share of a trace's power that may be signal yet to be fitted


class Invertible(Protocol):
    """What the solver needs of an operator."""

    blocks: Blocks
    expected: Array  # W
    length: float  # of its steps, as a share of the least-squares one; lambda^2 keeps in proportion

    def predict(self, spectra: Array) -> Array: ...

    def step(self, residual: Array, learn: bool) -> Array: ...


def solve(
    operator: Invertible,
    data: Array,
    mask: Array,
    knots: Knots,
    schedule: Schedule,
    spare: int = 0,
    joins: Sequence[int] = (),
) -> tuple[Array, Array, Array]:
    """Minimise the objective for one window.

    It ends on a gradient step and a Wiener filter, so that weak events which the threshold took
    come back. The gains and the weights of `taup.channels` are fitted on the way.

    Parameters
    ----------
    operator : Invertible
        A, with its preconditioned gradient step.
    data, mask : ndarray
        (time, sensor): the traces, and weights that are zero where nothing was recorded.
    knots : Knots
        The times between which levels are taken to change linearly.
    schedule : Schedule
        The iterations and their thresholds.
    spare : int
        Samples at each end that are only room for multiples, and say nothing of the noise.
    joins : sequence of int
        The sensors at which another cable, or a cable's second measurement, begins.

    Returns
    -------
    model : ndarray
        (intercept time, slowness).
    residual : ndarray
        What the model's sparse part left of the data.
    weights : ndarray
        The mask, lowered where a trace proved noisy.
    """
    blocks, unlikely = operator.blocks, 1 / operator.expected
    weights = mask.astype(np.complex64)  # or each product would convert it
    residual = data * weights
    trial = blocks.signal(operator.step(residual, learn=False))
    energy = _local_energy(trial, unlikely)
    scale, recorded = strongest_from(energy, knots, HOLD_KNOTS), energy[blocks.recorded]
    floor = NOISE_THRESHOLD * quiet_level(median(recorded[:: len(recorded) // 64 + 1]))
    model, gains = trial, np.ones(data.shape[1], np.complex64)
    for n, share in enumerate(np.geomspace(schedule.first, schedule.last, schedule.iterations)):
        last = n == schedule.iterations - 1
        # The garrotte. The arrays are large, so this and the momentum work in place.
        threshold = np.maximum(scale * np.float32(share**2), floor) * operator.length
        np.divide(threshold, energy, out=energy)
        np.subtract(1, energy, out=energy)
        trial *= np.maximum(energy, 0, out=energy)
        ahead = trial
        if n:
            ahead = np.subtract(trial, model, out=model)
            ahead *= np.float32(n / (n + 3))
            ahead += trial
        model, predicted = trial, operator.predict(blocks.spectra(ahead))
        residual = data * gains
        residual -= predicted
        if n % CHANNEL_ITERATIONS == 2 and not last:
            weights = robust_weights(residual, data, mask, knots, schedule.unfitted)
            weights = weights.astype(np.complex64)
            gains = channel_gains(gains, residual * weights, predicted * weights, knots, joins)
        change = blocks.signal(operator.step(residual * weights, learn=not last))
        trial = ahead + change
        if not last:
            energy = _local_energy(trial, unlikely)
    # After one iteration the last step is nearly all signal.
    if schedule.iterations > 1 and not schedule.posterior:
        trial *= _wiener(trial, change, operator.expected, knots, spare, schedule.scatter)
    return trial, residual, weights.real


def strongest_from(energy: Array, knots: Knots, hold: float) -> Array:
    """The strongest event from each time onwards, and up to `hold` knots before, as a column.

    It falls with the record, so deep events count, but it is high ahead of the first
    arrival, where a low threshold would let the notches ring.
    """
    reach = 2 * int(hold * knots.places[1]) + 1
    strongest = ndimage.maximum_filter1d(energy.T.copy().max(axis=0), reach)  # short rows are slow
    strongest = np.maximum.accumulate(strongest[::-1])[::-1]
    return np.asarray(np.maximum(strongest, DYNAMIC_RANGE * strongest[0]))[:, None]


def _local_energy(model: Array, unlikely: Array) -> Array:
    """|a|^2 / W, summed over three samples so that a pulse is kept or dropped whole."""
    own = power(model)
    own *= unlikely
    energy = own + np.float32(1e-25)
    energy[1:] += own[:-1]
    energy[:-1] += own[1:]
    return energy


def _wiener(
    model: Array, change: Array, expected: Array, knots: Knots, spare: int, scatter: float
) -> Array:
    """Gains that take the noise out of the last step. It shows at the median slowness."""
    typical = median(knots.means(power(change)) / expected)[:, None]
    ends = min(round(spare / knots.places[1]), (len(typical) - 1) // 2)
    quiet = quiet_level(typical[ends : len(typical) - ends, 0])
    steady = np.minimum(typical, MAX_NOISE_RATIO * quiet)
    noise = knots.between(steady + np.float32(scatter) * (typical - steady)) * expected
    energy = ndimage.uniform_filter1d(power(model), WIENER_SAMPLES, axis=0).clip(1e-30)
    return np.asarray(energy / (energy + noise))
