"""Surface-related multiple elimination (SRME; Verschuur, Berkhout and Wapenaar, 1992).

At each frequency, with D the line and a the inverse of the signature, the primaries are

    P = D - a P X,    X = K D

which is Poole and Cooper's (2015) equation 2 with the data for its Green's function. The sums over
the surface do not depend on a, so `surface_sums` makes them once, and the iterations are done here.
"""

import numpy as np

from deghost_cli.dsp.fourier import delayed
from deghost_cli.gather import Array
from deghost_cli.multiples.inverse_signature import inverse_signature
from deghost_cli.multiples.subtraction import beyond_chance, matched_with_srme
from deghost_cli.multiples.weights import (
    balancing,
    by_separation,
    fitted_samples,
    robust_weights,
    spiking_filter,
)
from deghost_cli.physics.peg_leg import FrequencyAxis

# In periods of the band's upper edge, a leads to undo the pulse's delay, and lags to undo the
# bubble. In shallow water more lead would move the multiples onto their primaries.
LEAD_PERIODS, LAG_PERIODS = (4, 8), 18


def all_multiples(
    terms: Array,
    models: Array,
    data: Array,
    gate: Array,
    late: Array,
    freq_axis: FrequencyAxis,
    period: float,
    separation: float,
    how: str,
) -> tuple[Array, Array] | None:
    """SRME's multiples and the water layer's `models`, matched to the data together.

    Least squares suits primaries that are white. Otherwise it takes the bubble for a multiple, so
    every filter is fitted under a spiking deconvolution, which is then undone.

    Parameters
    ----------
    terms, data, late, freq_axis, period, separation
        As for `surface_multiples`.
    models : ndarray
        (part, receiver, time).
    gate : ndarray
        (receiver, time): zero ahead of the first multiple.
    how : str
        The setting `subtract`.

    Returns
    -------
    tuple of ndarray, or None
        The multiples to subtract, and those of SRME alone. None if it finds no more than chance,
        or if the record ends too soon after the first multiple.
    """
    # A filter that is longer than what it is fitted to would run wild beyond that.
    if fitted_samples(late, period) < len(_shifts(period, separation)):
        return None
    spiking = spiking_filter(data * late, freq_axis, period)
    data, models = (freq_axis.traces(freq_axis.spectra(part) * spiking) for part in (data, models))
    # With X deconvolved too, a is left with little but the pulse's delay.
    terms = np.array([term * spiking**n for n, term in enumerate(terms, 2)])
    srme = gate * surface_multiples(terms, data, late, freq_axis, period, separation)
    if not srme.any():
        return None
    model = matched_with_srme(data, models, srme, late, period, how)
    model, srme = (freq_axis.traces(freq_axis.spectra(part) / spiking) for part in (model, srme))
    return model * (gate > 0), srme


def surface_multiples(
    terms: Array,
    data: Array,
    late: Array,
    freq_axis: FrequencyAxis,
    period: float,
    separation: float,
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
    separation : float
        Of the first multiple from the bubble: from 0 in shallow water to 1 in deep.

    Returns
    -------
    ndarray
        (receiver, time). It is zero if no filter finds more than chance.
    """
    shifts, weights = _shifts(period, separation), balancing(data, late, period)
    delays = delayed(freq_axis.s, shifts * freq_axis.dt)
    multiples, robust, inverses = np.zeros_like(data), weights, list[Array]()
    for count in range(1, 1 + len(terms) * weights.any()):
        # Each iteration keeps its own a. One a for all would diverge among the guided waves.
        predicted = terms[count - 1]
        for term, inverse in zip(terms[: count - 1][::-1], inverses, strict=True):
            predicted = term - inverse * predicted
        model = freq_axis.traces(predicted)
        inverses.append(delays @ inverse_signature(data, model, robust, shifts, period))
        multiples = freq_axis.traces(inverses[-1] * predicted)
        residual = (data - multiples) * weights
        robust = weights * robust_weights(residual, weights > 0, period, separation)
    return beyond_chance(data, multiples, weights)


def _shifts(period: float, separation: float) -> Array:
    """Those of a's taps, in samples."""
    lead = by_separation(LEAD_PERIODS, separation)
    return np.arange(-round(lead * period), round(LAG_PERIODS * period) + 1)
