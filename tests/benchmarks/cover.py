"""The README's picture."""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import welch

from deghost_cli import read_shots
from tests.support import ROOT, deghost_adaptive

before = next(read_shots(ROOT / "sample_data" / "line.sgy"))
after = deghost_adaptive(before)
figure = Figure(figsize=(12, 3.8), layout="constrained")
*sections, spectra = figure.subplots(1, 3)
clip = np.percentile(abs(before.data * before.times), 97)
for ax, name, gather in zip(sections, ("before", "after"), (before, after), strict=True):
    ax.imshow(
        (gather.data * gather.times).T,
        cmap="gray",
        vmin=-clip,
        vmax=clip,
        aspect="auto",
        extent=(*gather.distances[[0, -1]], gather.times[-1], 0),
    )
    ax.set(title=name, xlabel="offset (m)", ylabel="time (s)")
    hertz, power = welch(gather.data[:8, 80:], 1 / gather.dt, nperseg=96)
    spectra.plot(hertz, 10 * np.log10(power.mean(axis=0)), label=name)
spectra.set(
    title="near traces",
    xlabel="frequency (Hz)",
    ylabel="power (dB)",
    xlim=(0, 100),
    ylim=(-30, None),
)
spectra.legend()
figure.savefig(ROOT / "docs" / "before-after.png", dpi=80)
