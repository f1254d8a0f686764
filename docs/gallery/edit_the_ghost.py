"""Estimate a raw shot's ghost, and see what a depth that is 2 m too great does to the spectrum."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

from deghost_cli import deghost_kw, estimate_ghost, read_shots

shot = next(read_shots("sample_data/line.sgy"))
ghost = estimate_ghost(shot)
up = deghost_kw(shot, ghost=ghost)
wrong = deghost_kw(shot, ghost=replace(ghost, receiver_depths=ghost.receiver_depths + 2))

figure, (cable, spectra) = plt.subplots(1, 2, figsize=(10, 4))
cable.plot(shot.distances, shot.receivers[:, 2], label="stated")
cable.plot(shot.distances, ghost.receiver_depths, label="estimated")
cable.set(xlabel="offset, m", ylabel="depth, m", title=f"waves of {ghost.wave_height:.1f} m")
cable.invert_yaxis()
hertz = np.fft.rfftfreq(len(shot.times), shot.dt)
for gather, name in ((up, "estimated"), (wrong, "2 m too deep")):
    power = np.mean(abs(np.fft.rfft(gather.data[:24])) ** 2, axis=0)
    spectra.plot(hertz, 10 * np.log10(power), label=f"{name}: {gather.log['verdict']}")
spectra.set(xlabel="frequency, Hz", ylabel="power, dB")
cable.legend()
spectra.legend()
figure.savefig("edit_the_ghost.png")
