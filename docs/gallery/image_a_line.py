"""Deghost a line, migrate it with its own signatures and an array of velocities, and draw that."""

import matplotlib.pyplot as plt
import numpy as np

from deghost_cli import deghost_kw, migrate, read_shots, wavelet, write_image, write_wavelets

shots = list(read_shots("sample_data/line.sgy"))
signatures = list(wavelet(shots, length=0.4))
write_wavelets("signatures.sgy", signatures)

velocity = np.full(100, 1500.0)  # the sample line's layers differ in density alone
image = migrate(deghost_kw(shots), velocity, dz=5, wavelet="signatures.sgy")
write_image("image.sgy", image)

figure, panel = plt.subplots(figsize=(8, 4))
along = np.hypot(*(image.positions - image.positions[0]).T)
depths, clip = image.dz * np.arange(image.data.shape[1]), abs(image.data).max() / 2
panel.pcolormesh(along, depths, image.data.T, cmap="gray", vmin=-clip, vmax=clip)
panel.set(xlabel="distance, m", ylabel="depth, m", ylim=(depths[-1], 0))
figure.savefig("image_a_line.png")
