"""Surface-related multiple elimination (SRME; Verschuur, Berkhout and Wapenaar, 1992).

At each frequency, with D the line and a the inverse of the signature, the primaries are

    P = D - a P X,    X = K D

which is Poole and Cooper's (2015) equation 2 with the data for its Green's function. The sums over
the surface do not depend on a, so `surface_sums` makes them once, and the iterations are done here.
"""

import numpy as np

from deghost_cli.dsp.fourier import delayed
from deghost_cli.gather import Array
from deghost_cli.multiples.subtraction import beyond_chance, matching_filters
from deghost_cli.physics.peg_leg import FrequencyAxis

FILTER_PERIODS = -6, 18  # of the band's upper edge: a undoes the pulse's delay, and the bubble
ITERATIONS = 4


def surface_multiples(
    terms: Array, data: Array, weights: Array, freq_axis: FrequencyAxis, period: float
) -> Array:
    """The multiples a P X, with P X = D X - a D X^2 + a^2 D X^3 and a fitted to the data.

    Parameters
    ----------
    terms : ndarray
        (term, receiver, frequency): D X, D X^2 and so on, with any one scale in X.
    data, weights : ndarray
        (receiver, time): the traces, and the weights under which the least energy is to be left.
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
    inverse, delays = np.zeros(1, np.complex64), delayed(freq_axis.s, shifts * freq_axis.dt)
    for _ in range(ITERATIONS):
        predicted = terms[-1]
        for term in terms[-2::-1]:
            predicted = term - inverse * predicted
        (taps,) = matching_filters(data, freq_axis.traces(predicted)[None], weights, shifts)
        inverse = delays @ taps
    return beyond_chance(data, freq_axis.traces(inverse * predicted), weights)
