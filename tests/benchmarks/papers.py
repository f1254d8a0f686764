"""The papers' own comparisons."""

from dataclasses import replace

import numpy as np

from deghost_cli.inversion.recording import Recording
from deghost_cli.methods.demultiple.method import DemultipleSettings, demultiple
from deghost_cli.methods.kw import deghost_kw
from deghost_cli.methods.xw import by_integral
from deghost_cli.settings import Settings
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.benchmarks.tools import table
from tests.support import decibels


def sampling_and_aperture(folder):
    settings = Settings(output_depth=20, source_type="line", direct_wave="ignore")
    rows = []
    for spacing, aperture, high_cut in (
        (3, 2400, 45),
        (30, 2400, 14),
        (100, 2400, 10),
        (3, 150, 45),
        (3, 45, 45),
    ):
        shot = Experiment(Earth(300.0), 300, high_cut=high_cut, line=True)
        cable = spread(round(aperture / spacing) + 1, spacing, -aperture / 2, 80)
        p, vz = (shot.reflected(cable, sensor, multiples=False) for sensor in ("p", "vz"))
        gather, middle = shot.gather(p, cable, vz), len(cable) // 2
        truth = shot.reflected(cable[[middle]] * [1, 1, 0.25], down=False, multiples=False)[0]
        results = (
            deghost_kw(gather, replace(settings, method="sum")),
            by_integral(Recording.of(gather, settings), areal=False),
            deghost_kw(gather, settings),
        )
        rows.append(
            [spacing, aperture, high_cut, *(decibels(truth, up.data[middle]) for up in results)]
        )
    return table(
        [
            "sampling, m",
            "aperture, m",
            "high cut, Hz",
            "(k, ω) sum, dB",
            "(x, ω) integral, dB",
            "default fit, dB",
        ],
        rows,
    )


def multiples(folder):
    rng, known = (
        np.random.default_rng(0),
        DemultipleSettings(water_depth=(100, 100), reflectivity=(0.35, 0.35)),
    )
    shot = Experiment(Earth(100.0), 500, high_cut=45)

    def peg_legs(cable, place, first, up=True, down=False, orders=range(9)):
        """A deep event and its peg-legs on both sides, with the record starting `first` s late."""
        total = 0
        for n in orders:
            image = np.add(place, [0, 0, 200 * n])
            total = total + (n + 1) * (-0.35) ** n * (
                up * shot.monopole(cable, image) - down * shot.monopole(cable, image * [1, 1, -1])
            )
        return shot.traces(total * np.exp(shot.s * first)[:, None])

    def noisy(data):
        return data + 0.1 * data.std() * rng.standard_normal(data.shape)

    def result(data, cable, first, targets=None, **options):
        return demultiple(
            replace(shot.gather(data, cable), delay=first, targets=targets),
            replace(known, **options),
        ).data

    rows = []
    cable, deep = spread(160, 12.5, 100, 8, 50), (0, 0, 6400)
    data, truth = (
        noisy(peg_legs(cable, deep, 3.9, down=True)),
        peg_legs(cable, deep, 3.9, orders=[0]),
    )
    once = result(data, cable, 3.9, deghost=True, subtract="model")
    twice = result(
        result(data, cable, 3.9, deghost=True, reflectivity=(0, 0), subtract="model"),
        cable,
        3.9,
        subtract="model",
    )
    rows.append(
        [
            "primary from 3.2 km, slanted cable, 20 dB noise",
            "joint",
            decibels(truth, once),
            "deghost, then demultiple",
            decibels(truth, twice),
        ]
    )
    cables, side = spread(40, 12.5, 100, 10, cables=12, cable_spacing=100), (350, 3000, 3200)
    data, truth = (
        noisy(peg_legs(cables, side, 2.4, down=True)),
        peg_legs(cables, side, 2.4, orders=[0]),
    )
    rows.append(
        [
            "diffraction 3 km to the side, 12 cables, 20 dB noise",
            "3D",
            decibels(truth, result(data, cables, 2.4, deghost=True)),
            "2D",
            decibels(truth, result(data, cables, 2.4, deghost=True, cables="apart")),
        ]
    )
    between, data = (
        spread(40, 12.5, 100, 10, cables=11, cable_spacing=100),
        peg_legs(cables, side, 2.4),
    )
    truth = peg_legs(between, side, 2.4)
    rows.append(
        [
            "the same, with no ghost or noise, on the lines between the cables",
            "with Lg",
            decibels(truth, result(data, cables, 2.4, between, field="data")),
            "without",
            decibels(truth, result(data, cables, 2.4, between, field="data", reflectivity=(0, 0))),
        ]
    )
    return table(["case", "first way", "dB", "second way", "dB"], rows)
