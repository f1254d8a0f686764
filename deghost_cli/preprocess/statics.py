"""Swell statics: the delays that heave and a loose trigger give the shots of a line.

They would pass for steep dips, or for no wave at all, so they are taken off while the shots are
worked on together, and then put back. Cross-correlation gives the lags between nearby traces, and
least squares joins those into one curve. Its smooth part is the geology's, and the rest is the
statics. The shots' strengths are evened out in the same way.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from deghost_cli.dsp.band import Band
from deghost_cli.dsp.fourier import phasor, power
from deghost_cli.dsp.picking import vertex
from deghost_cli.dsp.statistics import significant
from deghost_cli.gather import Array, alive
from deghost_cli.preprocess.bad_shots import MISFIRE_RATIO
from deghost_cli.recording import Recording

# Periods are those of the band's upper edge.
MAX_LAG_PERIODS, LAG_STEPS = 3, 12  # from one shot to the next, and the lags tried in a period
LOW_BAND = 0.25  # of that edge: under it swell and the bubble are weighted down
PAIRED_TRACES = 3  # on each side: enough to bridge two that are only noise
SAMPLED_CHANNELS = 4  # of a longer cable: a static is alike on all, and the geology is not
SWELL_TRACES = 30  # the longest period of heave, in shots: slower change is left to the geology
# The shares of a section's roughness that a correction can take by chance: from the geology, and
# from the receiver ghost of one channel under waves.
CHANCE_SHARE, GHOST_SHARE = 0.1, 0.35
STRETCHES, STRENGTH_SHARE = 8, 0.6  # of a record, and the same share for their amplitudes


def swell_statics(data: Array, dt: float, band: Band, chance: float = GHOST_SHARE) -> Array:
    """Each trace's delay in samples, for a section whose direct wave is muted."""
    live, period, statics = alive(data), 1 / (band.high * dt), np.zeros(len(data))
    if live.sum() <= 2 * PAIRED_TRACES:
        return statics
    size = fft.next_fast_len(data.shape[1] + int(2 * MAX_LAG_PERIODS * period), real=True)
    spectra = _whitened(data[live] / abs(data).max(), size, dt, band)
    cycles, curve = np.arange(spectra.shape[1]) / size, np.zeros(len(spectra))

    def aligned(delays: Array) -> Array:
        return np.asarray(spectra * phasor(2 * np.pi * np.outer(delays, cycles)))

    # Traces farther apart are in reach of one another only once the neighbours are aligned.
    for reach in 1, PAIRED_TRACES:
        pairs = np.nonzero(np.tri(len(curve), k=-1) - np.tri(len(curve), k=-1 - reach))
        later, earlier = (aligned(curve)[rows] for rows in pairs)
        lags, likeness = _lags(later * earlier.conj(), cycles, period)
        steps = np.subtract(*(np.eye(len(curve))[rows] for rows in pairs))
        weights = likeness**4  # a trace of noise must not part the traces on its two sides
        curve += np.linalg.lstsq(steps * weights[:, None], lags * weights, rcond=None)[0]
    statics[live] = curve
    statics = _rough_part(statics, live)
    return statics * _belief(spectra, aligned(statics[live]), chance)


def shot_strengths(data: Array) -> Array:
    """A column of each shot's amplitude over its neighbours', for `data` of (shot, ..., time)."""
    gained = np.diff(data / (abs(data).max() or 1)) * np.arange(1, data.shape[-1])
    # A shot's strength shows alike in every stretch of its record, and the geology does not.
    levels = [np.linalg.norm(part, axis=-1) for part in np.array_split(gained, STRETCHES, -1)]
    sizes = np.stack(levels, axis=-1).reshape(len(data), -1)
    whole = np.linalg.norm(sizes, axis=1)
    live = whole > MISFIRE_RATIO * np.median(whole)
    if live.sum() <= 2 * PAIRED_TRACES:
        return np.ones((len(data), 1), np.float32)
    logs = _rough_part(np.log(whole + 1e-30), live)[:, None]
    belief = _belief(sizes[live], (sizes * np.exp(-logs))[live], STRENGTH_SHARE)
    return np.exp(belief * logs, dtype=np.float32)


def shot_statics(shots: Sequence[Recording]) -> tuple[Array, Array]:
    """The delays and the strengths of clean shots of many channels, by a few along the cable."""
    first = shots[0]
    rows = first.nearest_rows(first.count)
    rows = rows[np.unique(np.linspace(0, len(rows) / 2, SAMPLED_CHANNELS).astype(int))]
    blank = np.zeros_like(first.data[rows])
    data = np.array(
        [one.data[rows] if one.data.shape == first.data.shape else blank for one in shots]
    )
    joined = data.reshape(len(data), -1)
    return swell_statics(joined, first.gather.dt, first.band, CHANCE_SHARE), shot_strengths(data)


def _whitened(traces: Array, size: int, dt: float, band: Band) -> Array:
    """Their spectra within the band: white, clear of swell, and of unit energy."""
    hertz = fft.rfftfreq(size, dt)
    hertz = hertz[hertz < band.high]
    gain = band.whitening(hertz) * np.minimum(hertz / (LOW_BAND * band.high), 1) ** 2
    spectra = fft.rfft(traces, size)[:, : len(hertz)] * gain
    return np.asarray(spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30))


def _lags(cross: Array, cycles: Array, period: float) -> tuple[Array, Array]:
    """The lag of greatest correlation for each cross-spectrum, and that correlation."""
    step = period / LAG_STEPS
    tried = step * np.arange(-MAX_LAG_PERIODS * LAG_STEPS, MAX_LAG_PERIODS * LAG_STEPS + 1)
    likeness = (cross @ phasor(2 * np.pi * np.outer(cycles, tried))).real
    best = np.argmax(likeness, axis=1).clip(1, len(tried) - 2)
    around = [likeness[np.arange(len(best)), best + n] for n in (-1, 0, 1)]
    return tried[best] + step * vertex(*around).clip(-1, 1), around[1].clip(0)


def _rough_part(values: Array, known: Array) -> Array:
    """What Whittaker's smoother leaves of the `known` values: half of a wave SWELL_TRACES long."""
    bends = np.diff(np.eye(len(values)), 3, axis=0) * (SWELL_TRACES / (2 * np.pi)) ** 3
    smooth = np.linalg.solve(np.diag(1.0 * known) + bends.T @ bends, values * known)
    return np.asarray((values - smooth) * known)


def _belief(before: Array, after: Array, chance: float) -> float:
    """From 0 to 1, by how much smoother a correction makes the section."""
    old, new = (power(np.diff(one, 2, axis=0)).sum() + 1e-30 for one in (before, after))
    return significant(1 - new / old, chance)
