"""Make a shot with one reflection and its receiver ghost, deghost it, and draw both."""

import matplotlib.pyplot as plt
import numpy as np

from deghost_cli import Gather, deghost_kw, write_shots

x, t = 100 + 12.5 * np.arange(48), 0.004 * np.arange(300)


def arrival(rise):
    """A 25 Hz Ricker pulse from an image source so many metres under the cable."""
    path = np.hypot(x, rise)[:, None]
    phase = (np.pi * 25 * (t - path / 1500)) ** 2
    return (1 - 2 * phase) * np.exp(-phase) / path


receivers = np.c_[x, 0 * x, 15 + 0 * x]  # x, y and depth
shot = Gather(arrival(585) - arrival(615), dt=0.004, receivers=receivers, sources=(0, 0, 7))
up = deghost_kw(shot)
write_shots("from-array.sgy", up, note="one reflection")

figure, axes = plt.subplots(1, 2, sharey=True, figsize=(8, 4))
for panel, gather, title in zip(axes, (shot, up), ("recorded", "up-going"), strict=True):
    panel.pcolormesh(x, t, gather.data.T, cmap="gray", vmin=-1.5e-3, vmax=1.5e-3)
    panel.set(title=title, xlabel="offset, m", ylim=(0.8, 0.3))
axes[0].set_ylabel("time, s")
figure.savefig("deghost_an_array.png")
