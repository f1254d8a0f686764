"""Gain, clip and times, as the pictures and the line's report share them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from deghost_cli.dsp.statistics import theil_sen
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array

Span = tuple[float | None, float | None]  # in seconds; None is the record's own end
AGC = 1 / 8  # of the record: the length of the automatic gain's window
QUIET = 1e-2  # of a trace's median level: the automatic gain lifts nothing from further down
STEEPEST = 3.0  # the highest power of time: spreading gives 1 to 2, and absorption the rest
BLOCKS = 24  # stretches of the record whose levels the power of time is fitted to
PULSE = 0.02  # of the record: the default window opens this long after the direct wave
NEAR = 16  # traces whose spectra are shown: the notches move with offset
CLIP, IMAGE_CLIP = 96.0, 99.7  # percentiles; an image is mostly empty
FEWEST = 8  # samples in a span of time


@dataclass(frozen=True)
class Display:
    gain: float | str = "auto"  # a power of time, "auto" or "agc"
    clip: float | None = None  # the percentile of amplitudes that is black or white
    time: Span | None = None
    window: Span | None = None  # for spectra and autocorrelations

    def power(self, traces: Array, times: Array) -> float:
        """The power of time for some near traces. Under AGC too it weights the spectra."""
        return fitted_power(traces, times) if isinstance(self.gain, str) else self.gain

    def check(self, times: Array) -> None:
        """That the times shown lie in the record, and the window in them."""
        within(times[self.shown(times)], self.window, "--window")

    def shown(self, times: Array) -> slice:
        return within(times, self.time, "--time")

    def analysed(self, times: Array, direct: float) -> slice:
        """The window: by default, what is shown after the direct wave, which comes at `direct`."""
        if self.window:
            return within(times, self.window, "--window")
        shown = self.shown(times)
        start = int(np.searchsorted(times, direct + PULSE * np.ptp(times)))
        return slice(max(start, shown.start), shown.stop) if start < 0.75 * shown.stop else shown


def within(times: Array, span: Span | None, option: str) -> slice:
    first, last = span or (None, None)
    start = 0 if first is None else int(np.searchsorted(times, first - 1e-9))
    stop = len(times) if last is None else int(np.searchsorted(times, last + 1e-9))
    if stop - start < min(FEWEST, len(times)):
        raise DeghostError(
            f"{option} takes in {max(stop - start, 0)} samples of traces that run from "
            f"{times[0]:g} to {times[-1]:g} s; give a longer span of those times, in seconds"
        )
    return slice(start, stop)


def fitted_power(traces: Array, times: Array) -> float:
    """The power of time that levels the record from its strongest reflections down."""
    traces = abs(np.nan_to_num(traces[:: len(traces) // 128 + 1]))
    blocks = np.array_split(np.arange(len(times)), min(BLOCKS, len(times)))
    levels = np.array([np.percentile(traces[:, block], 90) for block in blocks], float)
    centres = np.array([times[block].mean() for block in blocks])
    strong = levels * centres >= np.max(levels * centres) / 2
    fitted = (np.cumsum(strong) > 0) & (levels > 0) & (centres > 0)
    if fitted.sum() < 3:
        return 1.0
    slope = theil_sen(np.log(centres[fitted]), np.log(levels[fitted]))
    return round(float(np.clip(-slope, 0, STEEPEST)), 1) + 0.0


def time_gain(times: Array, power: float) -> Array:
    return np.asarray(times.clip(0) ** power)


def automatic_gain(files: Array, length: int) -> Array:
    """One AGC for all of (file, trace, sample), so that they stay on one scale."""
    energy = np.mean(np.square(files, dtype=float), axis=0)
    level = np.sqrt(ndimage.uniform_filter1d(energy, max(length, 1)).clip(0))
    level = np.maximum(level, QUIET * np.median(level, axis=1, keepdims=True))
    return np.divide(1, level, out=np.zeros_like(level), where=level > 1e-7 * level.max())
