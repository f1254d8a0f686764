"""Surface-related multiple elimination (SRME; Verschuur, Berkhout and Wapenaar, 1992).

At each frequency, with D the line and a the inverse of the signature, the primaries are

    P = D - a P X,    X = K D

which is Poole and Cooper's (2015) equation 2 with the data for its Green's function. The sums over
the surface do not depend on a, so `surface_sums` makes them once, and the iterations are done here.
"""

import numpy as np

from deghost_cli.dsp.fourier import delayed
from deghost_cli.gather import Array
from deghost_cli.multiples.subtraction import IRLS_ITERATIONS, beyond_chance, matching_filters
from deghost_cli.multiples.weights import balancing, robust_weights
from deghost_cli.physics.peg_leg import FrequencyAxis

# Of the band's upper edge: a undoes the pulse's delay, and the bubble. With more lead it would move
# a shelf's multiples onto their primaries.
FILTER_PERIODS = -4, 18
FLOOR_FRACTION = 0.005  # of the peak level: the late record, nearly all multiples, shows a best


def surface_multiples(
    terms: Array, data: Array, late: Array, freq_axis: FrequencyAxis, period: float
) -> Array:
    """The multiples a P X, by the iteration P <- D - a P X from P = D, with a fitted each time.

    Parameters
    ----------
    terms : ndarray
        (term, receiver, frequency): D X, D X^2 and so on, with any one scale in X.
    data, late : ndarray
        (receiver, time): the traces, and the samples in which the least energy is to be left.
    freq_axis : FrequencyAxis
        That of them all.
    period : float
        Of the band's upper edge, in samples.

    Returns
    -------
    ndarray
        (receiver, time). It is zero if no filter finds more than chance.
    """
    shifts = np.arange(round(FILTER_PERIODS[0] * period), round(FILTER_PERIODS[1] * period) + 1)
    weights = balancing(data, late, period, FLOOR_FRACTION)
    delays = delayed(freq_axis.s, shifts * freq_axis.dt)
    multiples, robust, inverses = np.zeros_like(data), weights, list[Array]()
    for count in range(1, 1 + len(terms) * weights.any()):
        # Each iteration keeps its own a. One a for all would diverge among the guided waves.
        predicted = terms[count - 1]
        for term, inverse in zip(terms[: count - 1][::-1], inverses, strict=True):
            predicted = term - inverse * predicted
        model = freq_axis.traces(predicted)[None]
        for _ in range(IRLS_ITERATIONS):
            inverse = delays @ matching_filters(data, model, robust, shifts)[0]
            multiples = freq_axis.traces(inverse * predicted)
            robust = weights * robust_weights((data - multiples) * weights, weights > 0, period, 1)
        inverses.append(inverse)
    return beyond_chance(data, multiples, weights)
