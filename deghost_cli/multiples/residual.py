"""What matching leaves of the multiples, attenuated by a Wiener filter in local f-k.

A short filter cannot correct a prediction that is wrong in different ways at different dips. The
error still has the multiples' own dips and frequencies, and primaries with others pass. In each
window, with O the output, M the matched multiples, and r = |O|^2 / |M|^2 smoothed in f-k, it takes

    O e / (e + r) max(0, 1 - r / PRIMARY_RATIO)

e is the share of M's power that is error. It is judged by how much the local filters had to change
the prediction, so an exact one stands as it is.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array
from deghost_cli.multiples.weights import END_PERIODS, balancing

WINDOW_TRACES, WINDOW_PERIODS = 48, 24  # of the band's upper edge; an even number of traces
SMOOTHED_BINS = 1.5, 2.5  # in wavenumber and in frequency
CHANCE_SHARE = 0.007  # of the multiples' power: local filters find this much in the primaries
PRIMARY_RATIO = 2.0  # of the output's power to the multiples', from which it is all primaries
MAX_ERROR = 0.2  # of the multiples' power: past that, crossing primaries would pay for it
ERROR_RATIO = 7.0  # of the error that local filters leave, to that which they correct


def with_residual(data: Array, start: Array, model: Array, late: Array, period: float) -> Array:
    """The multiples, from a prediction `start` that local filters made into the `model`."""
    shape = WINDOW_TRACES, 2 * round(WINDOW_PERIODS * period / 2)
    hops = [size // 2 for size in shape]
    taper = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in shape)).astype(np.float32)
    gain = balancing(data, np.ones(data.shape, bool), period)
    # The weights fade at the record's end, where dividing by them would raise what is left.
    end = max(data.shape[1] - round(END_PERIODS * period), 1)
    gain[:, end:] = gain[:, end - 1 : end]
    gain += 1e-3 * gain.max()

    def windows(traces: Array) -> Array:
        padded = np.pad(traces * gain, list(zip(hops, shape, strict=True)))
        return np.asarray(sliding_window_view(padded, shape)[:: hops[0], :: hops[1]] * taper)

    def smoothed(spectra: Array) -> Array:
        modes = "nearest", "nearest", "wrap", "nearest"
        widths = 0, 0, *SMOOTHED_BINS
        return np.asarray(ndimage.gaussian_filter(power(spectra), widths, mode=modes))

    output, multiples, change = fft.rfft2(windows(data - model)), windows(model), model - start
    changed, whole = (
        np.sum(x**2, axis=(2, 3), keepdims=True) for x in (windows(change), multiples)
    )
    shares = changed / (whole + 1e-20)
    error = np.minimum(ERROR_RATIO * shares, MAX_ERROR)
    ratio = smoothed(output) / (smoothed(fft.rfft2(multiples)) + 1e-20)
    taken = error / (error + ratio + 1e-20) * (1 - ratio / PRIMARY_RATIO).clip(0)
    pieces = fft.irfft2(output * taken, shape) * taper
    # Overlap-add: each window lies on two by two cells.
    rows, columns = pieces.shape[:2]
    cells = np.zeros((rows + 1, hops[0], columns + 1, hops[1]), np.float32)
    quarters = pieces.reshape(rows, columns, 2, hops[0], 2, hops[1])
    for i, j in np.ndindex(2, 2):
        cells[i : i + rows, :, j : j + columns] += quarters[:, :, i, :, j].transpose(0, 2, 1, 3)
    total = cells.reshape((rows + 1) * hops[0], -1)[hops[0] :, hops[1] :]
    change += late * total[: len(data), : data.shape[1]] / gain
    # An error of the prediction shows in most windows, and a crossing primary in few.
    usual = float(np.median(shares[whole >= 0.1 * whole.mean()]))
    return np.asarray(start + np.float32(significant(usual, CHANCE_SHARE)) * change)
