"""The missing near offsets, corrected by the sea bed's model and the multiples.

Traces that were moved in from wide angles have stretched pulses, too much strength, and the wrong
moveout for beds that are faster than water. Their peg-legs land on the cable, so the data there
shows the error. This is the closed loop of Lopez and Verschuur (2015), for the water layer.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

from deghost_cli.dsp.interpolation import lanczos_matrix
from deghost_cli.dsp.tapers import smooth_step
from deghost_cli.gather import Array
from deghost_cli.multiples.extended import ExtendedField, gap_taper
from deghost_cli.multiples.near_offsets import near_offset_traces
from deghost_cli.multiples.peg_legs import PegLegs
from deghost_cli.multiples.weights import end_taper
from deghost_cli.physics.water_layer import Bathymetry

# Nearest offsets, in water depths, over which the correction comes in. Nearer, it gains nothing.
NEAR_OFFSET_DEPTHS = 1.0, 2.0
ERROR_RMS = 0.22  # expected of a trace that was moved by a period or more, as a share of its level
# The mean and rms of the gain with which modelled multiples replace moved ones. It is under one
# because, over dips, the moved ones came from the neighbours and may be the better.
MODELLED_GAIN = 0.5
# Gaussian windows, in traces and periods of the band's upper edge: for the level of the moved
# traces, and for that of the primaries, which is short so that each one protects itself.
LEVEL_WINDOW, PRIMARY_WINDOW = (1, 8), (4, 1.5)
LSQR_ITERATIONS = 6


def near_offset_correction(
    peg_legs: PegLegs, multiples: Array, gs: Array, gr: Array
) -> Array | None:
    """What to add to the traces that were filled in, by damped least squares.

        minimise |W (D - M - (gr R + gs S (1 - gr R)) e)|^2 + |u|^2,    e = e0 + C u

    R and S are the peg-legs of a level sea bed, and W weights down the primaries. C spreads one
    trace u along the water's moveout, as strongly as the filled traces are likely to be wrong.
    e0 puts the modelled multiples in the place of those that were moved in, with a gain that is
    fitted too. The sea bed's own pulse has peg-legs on one side only, so it gets half its due.

    Parameters
    ----------
    peg_legs : PegLegs
        Those of the field D.
    multiples, gs, gr : ndarray
        (k, frequency): M, and the sea bed's reflectivities on the source and receiver sides.

    Returns
    -------
    ndarray or None
        e, as (offset, time) from the first offset. None if the cable starts near enough.
    """
    extended, bed = peg_legs.extended, peg_legs.source_bed
    field, freq_axis, offsets = extended.field, extended.freq_axis, extended.offsets
    share = np.interp(field.side.offsets[0] / bed.at(0.0), NEAR_OFFSET_DEPTHS, [0, 1])
    used = peg_legs.late(offsets) & extended.recorded[:, None]
    if not (share and multiples.any() and used.any()):
        return None
    period, gap = 1 / (field.high * freq_axis.dt), offsets[: len(offsets) - len(field.side.offsets)]
    modelled = freq_axis.traces(extended.fk.inverse(multiples))
    on_cable = replace(field, data=modelled[len(gap) :], times=freq_axis.times)
    moved = near_offset_traces(on_cable, gap, bed, ())
    start = (MODELLED_GAIN * (modelled[: len(gap)] - moved) * gap_taper(gap)).reshape(-1, 1)
    prior = sparse.hstack([_likely_errors(extended, bed, gap, period), start], "csr")

    nearest = field.side.offsets[0] * field.side.inline
    source, receiver = (
        g * extended.peg_leg(np.ones_like(g), Bathymetry.flat(float(side.at(nearest))))
        for g, side in ((gs * peg_legs.source_taper, bed), (gr, peg_legs.bed))
    )
    both_sides = fk_filter(extended, receiver + source * (1 - receiver), len(gap))
    residual = extended.traces - modelled - (both_sides @ start).reshape(used.shape)
    level = _local_power(residual * used, PRIMARY_WINDOW, period)
    level /= _local_power(used, PRIMARY_WINDOW, period).clip(1e-3)
    weights = used * end_taper(used.shape[1], period)
    weights = weights / np.sqrt(level + np.median(level[used]) + 1e-300)
    system = aslinearoperator(sparse.diags(weights.ravel())) @ both_sides @ aslinearoperator(prior)
    solution = lsqr(system, (weights * residual).ravel(), damp=1, iter_lim=LSQR_ITERATIONS)[0]
    return np.asarray(share * (start[:, 0] + prior @ solution), np.float32).reshape(len(gap), -1)


def fk_filter(extended: ExtendedField, factor: Array, count: int) -> LinearOperator:
    """From the field's first `count` traces to all of them, through a `factor` (k, frequency)."""
    freq_axis, fk, shape = extended.freq_axis, extended.fk, extended.traces.shape

    def forward(samples: Array) -> Array:
        spectra = freq_axis.spectra(samples.astype(np.float32).reshape(-1, shape[1]))
        return freq_axis.traces(fk.inverse(factor * fk.forward(spectra))).ravel()

    def adjoint(samples: Array) -> Array:
        # The transpose of a convolution is that convolution, backwards in offset and time.
        return forward(samples[::-1])[::-1][: count * shape[1]]

    return LinearOperator((shape[0] * shape[1], count * shape[1]), forward, adjoint, dtype="f")


def _likely_errors(
    extended: ExtendedField, bed: Bathymetry, gap: Array, period: float
) -> sparse.csr_matrix:
    """C, from a trace at the nearest offset to the traces at the offsets of the `gap`."""
    field, times = extended.field, extended.freq_axis.times
    arrival = extended.arrival(bed)[: len(gap)]
    below = np.maximum(times, arrival)
    squares = (field.side.offsets[0] ** 2 - gap[:, None] ** 2).clip(0) / field.water.velocity**2
    moveout = np.sqrt(below**2 + squares) - below
    rms = np.sqrt(_local_power(extended.traces[: len(gap)], LEVEL_WINDOW, period))
    rms *= ERROR_RMS * np.tanh(moveout * field.high)
    rms *= smooth_step((times - arrival) * field.high / 3 + 0.5)
    places = (times + moveout - times[0]) / extended.freq_axis.dt
    return sparse.diags(rms.ravel()) @ lanczos_matrix(places.ravel(), len(times))


def _local_power(values: Array, window: tuple[float, float], period: float) -> Array:
    squares = values.astype(float) ** 2  # the data's unit could overflow single precision
    return np.asarray(ndimage.gaussian_filter(squares, (window[0], window[1] * period)))
