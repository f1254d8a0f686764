"""The README's picture, from the SEG-Y file of a raw shot that is named on the command line."""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import welch

import deghost_cli as api
from tests.support import ROOT

TIMES, TRACES = (1.7, 5.0), 72

raw = next(api.read_shots(sys.argv[1]))
up = api.adaptive(raw, api.Settings(side="both"))
primaries = api.designature(api.demultiple(up, multiples="all"))
shown = (raw.times >= TIMES[0]) & (raw.times <= TIMES[1])
figure = Figure(figsize=(12, 5), layout="constrained")
*sections, spectra = figure.subplots(1, 3, width_ratios=[3, 3, 2])
names = "raw", "without ghosts, multiples and signature"
for ax, name, gather in zip(sections, names, (raw, primaries), strict=True):
    data = (gather.data * gather.times)[:TRACES, shown]
    clip = np.percentile(abs(data[:, : data.shape[1] // 2]), 93)
    extent = *gather.distances[[0, TRACES - 1]], *TIMES[::-1]
    ax.imshow(data.T, cmap="gray", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
    ax.set(title=name, xlabel="offset (m)", ylabel="time (s)")
    hertz, power = welch(data[:16], 1 / gather.dt, nperseg=200)
    level = 10 * np.log10(power.mean(axis=0))
    spectra.plot(hertz, level - level.max(), label="raw" if gather is raw else "processed")
spectra.set(title="near traces", xlabel="frequency (Hz)", ylabel="power (dB)", ylim=(-50, 3))
spectra.legend()
figure.savefig(ROOT / "docs" / "before-after.png", dpi=90)
