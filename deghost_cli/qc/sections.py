"""Traces as a section on the page: on one clock, cut to the room that it has, and packed."""

import string
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.qc.display import NEAR, Display
from deghost_cli.qc.traces import Trace

# Block floating point, which assets/samples.js reads. A word is 12 bits, as two base-64 digits.
# Each block has a word for its scale, so a quiet stretch keeps its detail under any gain.
BLOCK, MIDDLE = 32, 2048
PER_OCTAVE = 8  # steps of the scale
CHARACTERS = 2 * (BLOCK + 1) / BLOCK  # a sample
_DIGITS = np.frombuffer((string.ascii_letters + string.digits + "+-").encode(), np.uint8)
COARSEST = 4  # the most by which the sample interval may grow
SPARE = 0.02  # the share of the time derivative's energy that resampling may cost


@dataclass(frozen=True, eq=False)
class Section:
    kind: str  # near, stack or shot
    title: str
    caption: str
    axis: str  # what the traces' x is
    traces: Sequence[Trace]
    step: int = 1  # it holds one trace in so many

    def clock(self, dt: float) -> Array:
        """Times that take in every trace, whatever its delay."""
        delays = [trace.delay for trace in self.traces]
        count = self.traces[0].samples.shape[1] + round(np.ptp(delays) / dt)
        return np.asarray(min(delays) + dt * np.arange(count))

    def suiting(self, dt: float, display: Display) -> Display:
        """Where the delay changes, times that suit the first shot may miss this section."""
        times = self.clock(dt)
        try:
            display.check(times)
        except DeghostError:
            return replace(display, time=None, window=None)
        return display

    def size(self, dt: float, display: Display) -> int:
        times, display = self.clock(dt), self.suiting(dt, display)
        return len(self.traces) * len(self.traces[0].samples) * len(times[display.shown(times)])


def for_page(
    section: Section, dt: float, room: int, display: Display, velocity: float
) -> dict[str, Any]:
    """A section in `room` samples. It loses unused bandwidth first, and then traces."""
    clock, display = section.clock(dt), section.suiting(dt, display)
    shown = display.shown(clock)
    over = section.size(dt, display) / room
    some = section.traces[:: len(section.traces) // 64 + 1]
    coarser = _spare_bandwidth(_on_clock(some, clock, dt, shown), int(min(np.ceil(over), COARSEST)))
    step = int(np.ceil(over / coarser))
    traces = section.traces[::step]
    data, times = _on_clock(traces, clock, dt, shown), clock[shown][::coarser]
    caption = section.caption
    if step * section.step > 1:
        caption += f" One trace in {step * section.step} is shown."
    if coarser > 1:
        from scipy.signal import resample_poly

        data = resample_poly(data, 1, coarser, axis=2)
        caption += f" It is resampled to {1e3 * dt * coarser:g} ms, which keeps its band."
    columns = dict(zip(Trace._fields[2:], np.array([t[2:] for t in traces]).T, strict=True))
    near = np.arange(len(traces))
    if section.kind == "shot":
        near = np.argsort(columns["offset"], kind="stable")[: max(NEAR // (step * section.step), 4)]
    direct = 0 if section.kind == "stack" else np.nanmedian(columns["offset"][near]) / velocity
    last = data[-1 if np.nan_to_num(data[-1, near]).any() else 0, near]
    return {
        "kind": section.kind,
        "title": section.title,
        "caption": caption,
        "axis": section.axis,
        "delay": times[0],
        "dt": dt * coarser,
        "count": len(times),
        "power": display.power(last, times),
        "window": {
            "x": [near.min() - 0.5, near.max() + 0.5],
            "y": clock[shown][display.analysed(clock[shown], direct)][[0, -1]],
        },
        "columns": {name: values.round(2) for name, values in columns.items()},
        "samples": [packed(part) for part in data],
    }


def packed(traces: Array) -> str:
    """A trace of NaN, which its file lacks, has scales of zero."""
    padded = np.pad(traces, ((0, 0), (0, -traces.shape[1] % BLOCK)), mode="edge")
    blocks = np.nan_to_num(padded).reshape(-1, BLOCK).astype(float)
    peaks = abs(blocks).max(axis=1, keepdims=True).clip(1e-60)
    scales = np.ceil(PER_OCTAVE * np.log2(peaks / (MIDDLE - 1)))
    words = (np.c_[scales, np.rint(blocks / 2 ** (scales / PER_OCTAVE))] + MIDDLE).astype(np.uint16)
    words[np.isnan(padded).reshape(-1, BLOCK).any(axis=1), 0] = 0
    return str(_DIGITS[np.stack([words >> 6, words & 63], axis=-1)].tobytes().decode())


def _on_clock(traces: Sequence[Trace], clock: Array, dt: float, shown: slice) -> Array:
    files, count = traces[0].samples.shape
    data = np.empty((files, len(traces), shown.stop - shown.start), np.float32)
    for column, trace in enumerate(traces):
        whole = np.zeros((files, len(clock) + 1), np.float32)
        start = round((trace.delay - clock[0]) / dt)
        whole[:, start : start + count] = trace.samples
        whole[np.isnan(trace.samples[:, 0])] = np.nan
        data[:, column] = whole[:, shown]
    return data


def _spare_bandwidth(data: Array, wanted: int) -> int:
    """The factor, up to that wanted, by which every file is sampled more finely than it needs."""
    if wanted == 1:
        return 1
    # The derivative keeps swell from passing for the signal, and the ramp the direct wave.
    slopes = np.diff(np.nan_to_num(data).astype(float)) * np.arange(data.shape[2] - 1)
    energy = np.cumsum(np.sum(abs(fft.rfft(slopes)) ** 2, axis=1), axis=1)
    top = np.max(np.mean(energy < (1 - SPARE) * energy[:, -1:], axis=1))  # in Nyquists
    return int(np.clip(0.8 / max(top, 1e-3), 1, wanted))  # the anti-alias filter takes a fifth
