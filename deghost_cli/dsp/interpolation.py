"""Interpolation of traces, along the cable and in time."""

import numpy as np
from scipy import fft, sparse

from deghost_cli.dsp.fourier import phasor
from deghost_cli.dsp.tapers import ramp
from deghost_cli.gather import Array

END_TRACES = 12  # traces by which each end is continued
CENTRAL_SINE = 0.4  # the sine on which the unaliased dips centre, once they cannot hold all outward
END_DIP_TRACES = 4  # traces whose dip continues an end
OVERSAMPLING = 8  # times the sampling, at which straight lines interpolate well enough


def shifted(data: Array, shift: float, crossing: float) -> Array:
    """Traces `shift` group intervals farther from the source, by a phase shift in (k, omega).

    `crossing` is the samples that sound takes from group to group. Of a wavenumber's aliases, the
    one is taken that runs away from the source. A shift back undoes even a wrong choice.
    """
    count, samples = data.shape
    nfft = fft.next_fast_len(samples + int(END_TRACES * crossing) + 1, real=True)
    spectra = fft.rfft(data, nfft)
    fade = ramp(END_TRACES, 0, END_TRACES)[:, None]
    head, tail = (_continued(end) * fade for end in (spectra[::-1], spectra))
    size = fft.next_fast_len(count + 2 * END_TRACES)
    waves = fft.fft(np.r_[head[::-1], spectra, tail], size, axis=0)
    grazing = fft.rfftfreq(nfft) * crossing  # cycles a group
    centre = -np.clip(grazing - 0.5, 0, CENTRAL_SINE * grazing)
    cycles = (fft.fftfreq(size)[:, None] - centre + 0.5) % 1 - 0.5 + centre
    waves *= phasor(2 * np.pi * shift * cycles)
    spectra = fft.ifft(waves, axis=0, overwrite_x=True)[END_TRACES : END_TRACES + count]
    return np.asarray(fft.irfft(spectra, nfft)[:, :samples], np.float32)


def _continued(spectra: Array) -> Array:
    """Traces past the last, by a one-term prediction filter at each frequency."""
    last = spectra[-END_DIP_TRACES:].astype(complex)
    step = np.sum(last[1:] * last[:-1].conj(), axis=0)
    step /= np.sum(abs(last[1:]) ** 2 + abs(last[:-1]) ** 2, axis=0) / 2 + 1e-300
    steps = np.cumprod(np.broadcast_to(step, (END_TRACES, len(step))), axis=0)
    return np.asarray(last[-1] * steps, np.complex64)


def sampled(traces: Array, places: Array) -> Array:
    """Band-limited traces at fractional samples, which are common to all or a row for each."""
    count = traces.shape[-1]
    nfft = fft.next_fast_len(count + count // 4, real=True)
    padded = np.pad(traces, ((0, 0), (0, nfft - count)), mode="linear_ramp")
    fine = fft.irfft(fft.rfft(padded), OVERSAMPLING * nfft) * OVERSAMPLING
    low, share = np.divmod(OVERSAMPLING * places.clip(0, count - 1), 1)
    below, above = (np.take_along_axis(fine, np.atleast_2d(low.astype(int)) + k, 1) for k in (0, 1))
    return np.asarray(below + share * (above - below), np.float32)


def with_delays(traces: Array, delays: Array) -> Array:
    """Each trace delayed by its own number of samples, by a phase shift."""
    if not delays.any():
        return traces
    count = traces.shape[1]
    nfft = fft.next_fast_len(count + count // 4 + int(abs(delays).max()), real=True)
    padded = np.pad(traces, ((0, 0), (0, nfft - count)), mode="linear_ramp")
    spectra = fft.rfft(padded) * phasor(-2 * np.pi * np.outer(delays, fft.rfftfreq(nfft)))
    return np.asarray(fft.irfft(spectra, nfft)[:, :count], np.float32)


def lanczos_matrix(places: Array, count: int) -> sparse.csr_matrix:
    """From a trace of `count` samples to fractional ones, by Lanczos's four-point kernel."""
    columns = np.floor(places).astype(int)[:, None] + np.arange(-1, 3)
    lags = places[:, None] - columns
    weights = np.sinc(lags) * np.sinc(lags / 2) * (columns >= 0) * (columns < count)
    return sparse.csr_matrix(
        (weights.ravel(), columns.clip(0, count - 1).ravel(), 4 * np.arange(len(places) + 1)),
        (len(places), count),
    )


def cubic(traces: Array, places: Array) -> Array:
    """Traces at fractional rows, by Lagrange's polynomial through the nearest four."""
    count = min(len(traces), 4)
    first = (places.astype(int) - 1).clip(0, len(traces) - count)
    weights = np.vander(places - first, count) @ np.linalg.inv(np.vander(np.arange(count)))
    return np.asarray(
        np.einsum(
            "pn,pnt->pt", weights.astype(np.float32), traces[first[:, None] + np.arange(count)]
        )
    )
