"""Faulty channels, found by comparing each trace with its neighbours on the cable."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deghost_cli.dsp.fourier import power
from deghost_cli.dsp.picking import vertex
from deghost_cli.dsp.statistics import NEIGHBOUR_TRACES, median, running_quantile
from deghost_cli.dsp.stft import stft
from deghost_cli.gather import Array, alive

WINDOW_PERIODS = 4  # of the band's upper edge over which energy is compared
WEAK_RATIO = 0.6  # amplitude, against the neighbours': sound groups match to a decibel or two
NOISY_RATIO = 8.0  # power, against the neighbours', through most of the record
SPIKE_RATIO = 25.0  # power, against the neighbours' at about the same time
HUM_SHARE = 0.25  # the share of a trace's quiet windows that one sinusoid must explain
HUM_STRIDE = 12  # one trace in so many is tried for a hum that all share
ROUNDING = 1e-6  # of a trace's peak: a fainter sinusoid is only a modelling program's error
MAX_HARMONICS = 3  # the most sinusoids taken from one trace
# A trace's correlation with its neighbours, against theirs with theirs.
UNLIKE_RATIO, LIKE_RATIO = 0.45, 0.9
DIP_BAND = 0.15, 0.6  # of the band's upper edge: clear of swell, and of most notches
MIN_CORRELATION = 0.35  # the least correlation between neighbours that tells their polarity
CACHED_SAMPLES = 2**16  # that fit the processor's cache together


@dataclass(frozen=True, eq=False)
class Screened:
    data: Array  # with gains and signs corrected, hum gone, and zeros where nothing can be used
    usable: Array | None  # (trace, sample); None if every live trace is usable throughout
    faults: dict[int, str]


def screen(data: Array, along: Array, distances: Array, dt: float, high: float) -> Screened:
    """One cable's traces, in order. `along` is their position on it, `distances` from the gun."""
    live = np.flatnonzero(alive(data))
    size = max(round(WINDOW_PERIODS / (high * dt)), 4)
    if len(live) <= 2 * NEIGHBOUR_TRACES or data.shape[1] < 8 * size:
        return Screened(data, None, {})
    scale = abs(data).max()
    cable = _Cable(data[live] / scale, distances[live], size)
    cable.find_dropouts()
    cable.remove_hum(dt, high)
    cable.find_spikes()
    cable.correct_gains(_links(cable.kept(), along[live], dt, high))
    faults = {int(live[row]): fault for row, fault in sorted(cable.faults.items())}
    if not faults:
        return Screened(data, None, {})
    corrected, usable, rows = data.copy(), np.ones(data.shape, bool), list(cable.faults)
    corrected[live[rows]], usable[live] = cable.kept()[rows] * scale, cable.usable()
    return Screened(corrected, None if usable.all() else usable, faults)


class _Cable:
    """The live traces, and what has been found of them so far."""

    def __init__(self, data: Array, distances: Array, size: int):
        self.data, self.size = data, size
        self.energy = self._energy(data)
        self.good: Array = np.ones(self.energy.shape, bool)
        self.faults: dict[int, str] = {}
        # Beside the gun the direct wave's power falls as the fourth power of distance.
        farthest = ndimage.maximum_filter1d(distances, 2 * NEIGHBOUR_TRACES + 1)
        self.leeway = (farthest / np.maximum(distances, 1e-3 * farthest + 1e-9))[:, None] ** 4

    def _energy(self, data: Array, order: int = 1) -> Array:
        """That of the differences of some order, which keep swell out, by window of time."""
        edges = np.arange(0, data.shape[1] - 1 - self.size // 2, self.size)
        edges = (edges - order // 2).clip(0, data.shape[1] - 1 - order)
        steps = (
            np.diff(some, order) for some in np.array_split(data, data.size // CACHED_SAMPLES + 1)
        )
        return np.concatenate([np.add.reduceat(some * some, edges, axis=1) for some in steps])

    def _by_sample(self, values: Array) -> Array:
        windows = np.minimum(np.arange(self.data.shape[1]) // self.size, values.shape[1] - 1)
        return np.asarray(values.take(windows, axis=1))

    def usable(self) -> Array:
        return self._by_sample(self.good)

    def kept(self) -> Array:
        return self.data if self.good.all() else self.data * self.usable()

    def find_dropouts(self) -> None:
        """Windows that are flat on one trace alone. A mute takes its neighbours too."""
        flat = self.energy == 0
        if not flat.any():
            return
        usual = running_quantile(self.energy)
        lost = flat & (ndimage.minimum_filter1d(usual, 5, axis=1) > 1e-4 * np.median(usual))
        lost &= np.maximum.accumulate(~flat, axis=1)  # quiet water can round to zeros
        for row in np.flatnonzero(lost.sum(axis=1) > 2).tolist():
            self.good[row] &= ~ndimage.maximum_filter1d(flat[row] & (np.cumsum(lost[row]) > 0), 3)
            self.faults[row] = "half-recorded"

    def remove_hum(self, dt: float, high: float) -> None:
        """Steady sinusoids, fitted by least squares where the neighbours are quiet."""
        typical = running_quantile(self.energy)
        usual = ndimage.maximum_filter1d(typical, 3, axis=1)
        floor = median(usual)[:, None] + 1e-20
        weights = self.good * floor / (usual + floor)
        # Hum on one channel raises its quiet windows. Hum on all shows in any few.
        rows = np.arange(len(self.data))
        louder = np.sum(weights * self.energy, axis=1) > (1 + HUM_SHARE) * np.sum(
            weights * typical, axis=1
        )
        some = (rows % HUM_STRIDE == 0) | louder
        found = self._less_hum(rows[some], weights, high * dt)
        if not louder[found].all():
            self._less_hum(rows[~some], weights, high * dt)

    def _less_hum(self, rows: Array, by_window: Array, high: float) -> list[int]:
        """Returns those of the rows that hummed. `high` is in cycles a sample."""
        count, found = self.data.shape[1], []
        nfft = fft.next_fast_len(count, real=True)
        lowest = min(int(high / 5 * nfft), nfft // 4)  # swell and the bubble are narrow too
        for _ in range(MAX_HARMONICS):
            weights = self._by_sample(by_window[rows])
            steps = np.diff(self.data[rows], axis=1, prepend=self.data[rows, :1])
            weighted = steps * weights
            lines = power(fft.rfft(weighted, nfft)[:, lowest:-2])
            whole = np.einsum("ij,ij->i", weighted, steps) * weights.sum(axis=1) / 2
            humming = lines.max(axis=1) > HUM_SHARE * whole + 1e-30
            rows, peaks = rows[humming], lowest + np.argmax(lines[humming], axis=1)
            for row, own, peak in zip(rows.tolist(), weights[humming], peaks, strict=True):
                hum = _sinusoid(self.data[row], own, peak, nfft)
                # A shelf's resonance is as narrow, but it is not there ahead of the first arrival.
                start = np.argmax(self.data[row] != 0) + np.arange(self.size // 2 + 1)
                start = start[start < count]
                heard = hum.max() > ROUNDING * abs(self.data[row]).max()
                if heard and np.var(self.data[row, start]) > HUM_SHARE * np.var(hum[start]):
                    self.data[row] -= hum
                    self.faults.setdefault(row, "hum")
                    found.append(row)
            rows = np.intersect1d(rows, found)
            if not len(rows):
                break
            self.energy[rows] = self._energy(self.data[rows])
        return found

    def find_spikes(self) -> None:
        # The fourth difference lifts a spike clear of a strong event, and leaves nothing of swell.
        energy = self._energy(self.data, 4)
        # An event may reach the neighbours a window sooner or later.
        usual = running_quantile(ndimage.maximum_filter1d(energy, 5, axis=1)) * self.leeway
        usual += _round_off(usual)
        spikes = energy > SPIKE_RATIO * median(energy / usual)[:, None].clip(1) * usual
        # Steady noise is left whole, so that its level can be measured.
        spikes &= energy > SPIKE_RATIO * np.sort(energy)[:, energy.shape[1] // 4, None]
        for row in np.flatnonzero(spikes.any(axis=1)).tolist():
            self.good[row] &= ~spikes[row]
            self.faults.setdefault(row, "spikes")

    def correct_gains(self, links: Array) -> None:
        """`links` are the correlations of successive traces."""
        energy = ndimage.uniform_filter1d(self.energy * self.good, 5, axis=1).clip(0)
        usual = running_quantile(energy)
        floor = _round_off(usual)
        logs = np.log((energy + floor) / (usual + floor))
        whole = ndimage.minimum_filter1d(self.good, 5, axis=1)
        loud = whole & (usual >= np.sort(usual)[:, round(0.6 * usual.shape[1]), None])
        gains, levels = (np.exp(_median_where(logs, where)) for where in (loud, whole))
        typical = running_quantile(abs(links)[:, None])[:, 0]
        judged = typical > MIN_CORRELATION
        # A trace is unlike its neighbours only if both say so, which an end trace cannot show.
        alike = np.where(judged, abs(links) / typical.clip(1e-9), 1)
        alike = np.maximum(np.r_[1, alike], np.r_[alike, 1])
        signs = _signs(
            judged & (links < -UNLIKE_RATIO * typical),
            judged & (abs(links) < UNLIKE_RATIO * typical),
        )
        for row in range(len(self.data)):
            leeway = self.leeway[row, 0]
            weak, strong = gains[row] < WEAK_RATIO**2, gains[row] > leeway / WEAK_RATIO**2
            if alike[row] < UNLIKE_RATIO or (
                levels[row] > NOISY_RATIO * leeway and levels[row] > 2 * gains[row]
            ):
                self.good[row] = False
                if self.faults.get(row) != "half-recorded":
                    self.faults[row] = "weak" if weak else "noisy"
            elif strong and (alike[row] < LIKE_RATIO or levels[row] > 2 * gains[row]):
                self.good[row], self.faults[row] = False, "noisy"
            elif weak or strong:
                exact = np.log((energy[row] + 1e-30) / (usual[row] + 1e-30))[loud[row]]
                gain = float(np.exp(np.median(exact)))
                # A trace that is silent but for a blip has no gain that could restore it.
                if energy[row].max() > SPIKE_RATIO * leeway * gain * usual[row].max():
                    self.good[row] = False
                else:
                    self.data[row] *= signs[row] / gain**0.5
                self.faults[row] = "weak" if weak else "strong"
            elif signs[row] < 0:
                self.data[row] *= -1
                self.faults[row] = "reversed"


def _round_off(energy: Array) -> Array:
    """A level for each trace, under which differences in silent water count for nothing."""
    return np.asarray(1e-2 * median(energy)[:, None] + 1e-8 * energy.max() + 1e-30)


def _median_where(values: Array, where: Array) -> Array:
    ranked, counts = np.sort(np.where(where, values, np.inf), axis=1), where.sum(axis=1)
    return np.where(counts > 0, ranked[np.arange(len(ranked)), counts // 2], 0)


def _signs(opposed: Array, broken: Array) -> Array:
    """Each trace's polarity. In each run of links that hold, most traces are taken to be right."""
    signs = np.cumprod(np.r_[1, np.where(opposed, -1, 1)])
    runs = np.r_[0, np.cumsum(broken)]
    return np.asarray(signs * np.where(np.bincount(runs, signs) < 0, -1, 1)[runs])


def _links(data: Array, along: Array, dt: float, high: float) -> Array:
    """The correlation of each trace with the next, along the dip that the pairs nearby show.

    The dip is a phase step at each time and frequency, so aliasing does no harm.
    """
    size = min(fft.next_fast_len(round(4 * WINDOW_PERIODS / (high * dt)), real=True), data.shape[1])
    hertz = fft.rfftfreq(size, dt)
    inside = slice(*np.searchsorted(hertz, np.multiply(DIP_BAND, high)))
    cells = stft(data, size)[..., inside].reshape(len(data), -1)
    steps = cells[1:] * cells[:-1].conj()
    sizes = abs(steps) + np.float32(1e-30)
    # Every cell with signal has the same weight, and the quiet ones none.
    weights = np.minimum(sizes / np.sort(sizes)[:, 3 * sizes.shape[1] // 4, None], 1)
    steps *= weights / sizes
    gaps = np.diff(along)
    gaps = np.rint(gaps / max(np.median(gaps), 1e-6)).astype(np.float32)[:, None]
    single = steps * (gaps == 1)
    dips = ndimage.uniform_filter1d(single, 2 * NEIGHBOUR_TRACES + 1, axis=0, mode="constant")
    dips = dips * (2 * NEIGHBOUR_TRACES + 1) - single
    dips /= abs(dips) + np.float32(1e-30)
    wide = gaps[:, 0] != 1
    dips[wide] = np.exp(1j * gaps[wide] * np.angle(dips[wide]))
    agreement = (steps * dips.conj()).real
    return np.asarray(np.where(gaps[:, 0] <= 3, agreement.sum(axis=1) / weights.sum(axis=1), 0))


def _sinusoid(trace: Array, weights: Array, peak: int, nfft: int) -> Array:
    """The best sinusoid within a bin of `peak`."""
    ticks = np.arange(len(trace))
    steps = np.diff(trace, prepend=trace[0]) * weights
    line = float(peak)
    for reach in (0.5, 0.05):
        before, at, after = np.log(
            abs(np.exp(-2j * np.pi * np.outer(line + reach * np.r_[-1:2], ticks) / nfft) @ steps)
        )
        line += reach * np.clip(vertex(before, at, after), -2, 2)
    phase = 2 * np.pi * line * ticks / nfft
    pair, root = np.c_[np.cos(phase), np.sin(phase)], np.sqrt(weights[1:])
    fit = np.linalg.lstsq(np.diff(pair, axis=0) * root[:, None], np.diff(trace) * root, rcond=None)
    return np.asarray(pair @ fit[0], np.float32)
