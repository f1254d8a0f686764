"""The papers' own comparisons."""

from dataclasses import replace

from deghost_cli.deghost.xw import by_integral
from deghost_cli.recording import Recording
from deghost_cli.settings import Settings
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.benchmarks.tools import table
from tests.peg_legs import DEEP, SIDE, noisy
from tests.support import decibels, deghost_kw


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
            gather.holding(
                by_integral(
                    Recording.of(gather, settings), settings.water, settings.output_depth, False
                )
            ),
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
    rows = []
    for name, cable, white in (
        ("slanted cable, 20 dB white noise", spread(160, 12.5, 100, 8, 50), True),
        ("slanted cable, 20 dB noise in the band", spread(160, 12.5, 100, 8, 50), False),
        ("flat cable at 25 m, 20 dB noise in the band", spread(160, 12.5, 100, 25), False),
    ):
        data = noisy(DEEP.traces(cable, ghost=True), 0.1, white)
        joint, sequential = (
            decibels(
                DEEP.primary(cable),
                DEEP.result(data, cable, deghost=True, subtract="model", method=method),
            )
            for method in ("joint", "sequential")
        )
        rows.append([f"primary from 3.2 km, {name}", "joint", joint, "sequential", sequential])
    cables = spread(40, 12.5, 100, 10, cables=12, cable_spacing=100)
    data = noisy(SIDE.traces(cables, ghost=True), 0.1, white=True)
    together, apart = (
        decibels(SIDE.primary(cables), SIDE.result(data, cables, deghost=True, cables=how))
        for how in ("auto", "apart")
    )
    name = "diffraction 3 km to the side, 12 cables, 20 dB white noise"
    rows.append([name, "3D", together, "2D", apart])
    for count, spacing in ((12, 100), (6, 200), (3, 200)):
        cables, between = (
            spread(40, 12.5, 100, 10, cables=n, cable_spacing=spacing) for n in (count, count - 1)
        )
        joint, sequential = (
            decibels(
                SIDE.traces(between),
                SIDE.result(SIDE.traces(cables), cables, between, field="data", method=method),
            )
            for method in ("joint", "sequential")
        )
        name = f"that diffraction with no ghost or noise, between {count} cables {spacing} m apart"
        rows.append([name, "with Lg", joint, "without", sequential])
    return table(["case", "first way", "dB", "second way", "dB"], rows)
