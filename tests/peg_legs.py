"""Poole and Cooper's examples: one deep event under 100 m of water, with its peg-legs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from deghost_cli.multiples.settings import DemultipleSettings
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment
from tests.support import demultiple

DEPTH, REFLECTIVITY = 100.0, 0.35
SHOT = Experiment(Earth(DEPTH), 500, high_cut=45)
KNOWN = DemultipleSettings(water_depth=(DEPTH, DEPTH), reflectivity=(REFLECTIVITY, REFLECTIVITY))


@dataclass(frozen=True)
class Event:
    place: tuple[float, float, float]  # that it seems to come from
    delay: float  # of the record

    def traces(self, cable, ghost=False, orders=9):
        total = 0
        for n in range(orders):
            image = np.add(self.place, [0, 0, 2 * DEPTH * n])
            total = total + (n + 1) * (-REFLECTIVITY) ** n * (
                SHOT.monopole(cable, image) - ghost * SHOT.monopole(cable, image * [1, 1, -1])
            )
        return SHOT.traces(total * np.exp(SHOT.s * self.delay)[:, None])

    def primary(self, cable):
        return self.traces(cable, orders=1)

    def result(self, data, cable, targets=None, **options):
        gather = replace(SHOT.gather(data, cable), delay=self.delay, targets=targets)
        return demultiple(gather, replace(KNOWN, **options)).data


DEEP, SIDE = Event((0, 0, 6400), 3.9), Event((350, 3000, 3200), 2.4)


def noisy(data, share, white=False):
    """With Gaussian noise of a share of the data's rms, in the signal's band or white."""
    noise = np.random.default_rng(0).standard_normal((len(data), 2 * data.shape[1]))
    if not white:
        band = signal.butter(8, [4, 36], "band", fs=1 / SHOT.dt, output="sos")
        noise = signal.sosfilt(band, noise)
    noise = noise[:, data.shape[1] :]
    return data + share * data.std() * noise / noise.std()
