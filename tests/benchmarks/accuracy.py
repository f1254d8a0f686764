from dataclasses import replace
from itertools import pairwise

import numpy as np

from deghost_cli.deghost import kw
from deghost_cli.multiples import demultiple
from deghost_cli.physics.water import Water
from deghost_cli.settings import Settings
from deghost_cli.synth import weather
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment, spread
from tests.benchmarks.tools import pylops_pressure, pylops_two_sensors, table
from tests.support import (
    at_sea,
    deghost_adaptive,
    deghost_kw,
    deghost_xw,
    experiment,
    on_line,
    sail,
    score,
)

SHOT = experiment(450, 1000, dt=0.002)
ROUGH = replace(SHOT, water=Water(sigma=240))
FLAT, SLANTED = spread(160, 12.5, 100, 16), spread(160, 12.5, 100, 8, 45)
WANDERING = FLAT + np.outer(1.5 + np.sin(FLAT[:, 0] / 280), [0, 0, 1])
CASES = [  # name, method, shot, cable, the depth in the headers, whether there is Vz
    ("pressure, 6.25 m groups", deghost_kw, SHOT, spread(320, 6.25, 100, 16), None, False),
    ("pressure, 12.5 m groups", deghost_kw, SHOT, FLAT, None, False),
    ("pressure, 25 m groups", deghost_kw, SHOT, spread(80, 25, 100, 16), None, False),
    ("P and Vz, 12.5 m groups", deghost_kw, SHOT, FLAT, None, True),
    ("pressure, cable from 8 to 45 m", deghost_xw, SHOT, SLANTED, None, False),
    ("P and Vz, cable from 8 to 45 m", deghost_xw, SHOT, SLANTED, None, True),
    (
        "pressure, depth 0.5 to 2.5 m out, rough sea",
        deghost_adaptive,
        ROUGH,
        WANDERING,
        16.0,
        False,
    ),
    (
        "pressure, cable 1 km abeam, rough sea",
        deghost_adaptive,
        ROUGH,
        FLAT + [-1000, 1000, 0],
        None,
        False,
    ),
]
ANGLES = 0, 35, 55, 65, 80
DAMPINGS = 1e-10, 0.03, 0.1, 0.3
COMMANDS = {deghost_kw: "deghost-kw", deghost_xw: "deghost-xw", deghost_adaptive: "adaptive"}


SEAS = {
    "thin beds, in a calm": {},
    "swell, tug and faulty channels": {"swell": 0.5, "faults": True},
    "2 m waves and 0.5 m of drift": {"waves": 2.0, "drift": 0.5},
    "all of them": {"waves": 2.0, "drift": 0.5, "swell": 0.5, "faults": True},
}


def raw_shots(folder):
    rng = np.random.default_rng(1)
    shot = replace(SHOT, earth=SHOT.earth.bedded(rng, 1500))
    faults, rows = weather.faulty_rows(rng, len(FLAT), 6), []
    for name, sea in SEAS.items():
        own = faults if "faults" in sea else {}
        gather, truth = at_sea(shot, FLAT, **sea | {"faults": own})
        sound = np.setdiff1d(np.arange(len(FLAT)), list(own))
        ours = [method(gather).data for method in (deghost_kw, deghost_adaptive)]
        p = gather.data - shot.direct(FLAT)
        theirs = [pylops_pressure(p, shot.dt, 12.5, 16, damp) for damp in DAMPINGS]
        scores = [score(truth[sound], up[sound]) for up in ours + theirs]
        rows.append([name, *scores[:2], max(scores[2:])])
    return table(["raw shot", "`deghost-kw`, dB", "`adaptive`, dB", "PyLops, dB"], rows)


def over_dips(folder):
    shot = replace(SHOT, samples=500, dt=0.004, source_depth=9.0)
    shot = replace(shot, earth=shot.earth.dipping(np.random.default_rng(1), 4))
    rows = []
    for interval, spacing in ((25, 12.5), (18.75, 12.5), (50, 12.5), (37.5, 25)):
        cable, places = spread(round(900 / spacing), spacing, 100, 16), -interval * np.arange(24)
        truth = np.concatenate(
            [one.data for one in sail(shot, cable, places[10:14], down=False, source_ghost=False)]
        )
        line, scores = list(sail(shot, cable, places)), []
        for neighbours in ("auto", 0):
            stages = kw.stages(Settings(side="both", neighbours=neighbours))
            done = on_line(stages, line, range(10, 14))
            scores.append(score(truth, np.concatenate([one.result.data for one in done])))
        rows.append([str(interval), str(spacing), *scores])
    return table(["shot interval, m", "group interval, m", "along the line, dB", "alone, dB"], rows)


def multiples_by_angle(folder):
    rows, cable = [], spread(120, 12.5, 100, 10)
    for name, depth, dip in (("flat, 120 m", 120, 0), ("3° slope, 170 m", 170, 3)):
        rng = np.random.default_rng(1)
        earth = Earth.random(rng, depth, 1200).dipping(rng, dip or 1e-9)
        shot, places = Experiment(earth, 450, high_cut=50), 25.0 * np.arange(12, -11, -1)
        line = list(sail(shot, cable, places, down=False, source_ghost=False))
        truth = shot.reflected(cable, down=False, source_ghost=False, multiples=False)
        sines = cable[:, :1] / (1500 * shot.dt * np.arange(1, 451))
        angles = np.degrees(np.arcsin(sines.clip(max=1)))
        for how, neighbours in (("along the line", "auto"), ("alone", 0)):
            stages = demultiple.stages(demultiple.DemultipleSettings(neighbours=neighbours))
            result = on_line(stages, line, [12])[0].result.data
            zones = [(angles >= low) & (angles < high) for low, high in pairwise(ANGLES)]
            data = line[12].data
            multiples = data - truth
            cells = [
                score(multiples * zone, (data - result) * zone)
                if np.sum((multiples * zone) ** 2) > 1e-4 * np.sum(multiples**2)
                else "none there"
                for zone in zones
            ]
            rows.append([name, how, *cells])
    return table(["sea bed", "shots", *(f"{a}° to {b}°" for a, b in pairwise(ANGLES))], rows)


def beside_pylops(folder):
    rows = []
    for name, method, shot, cable, stated, dual in CASES:
        p, truth = shot.reflected(cable), shot.reflected(cable, down=False)
        vz, spacing = shot.reflected(cable, "vz") if dual else None, cable[1, 0] - cable[0, 0]
        ours = method(shot.gather(p, cable, vz).at_depths(stated)).data
        theirs = (
            [pylops_two_sensors(p, vz, shot.dt, spacing)]
            if dual
            else [
                pylops_pressure(p, shot.dt, spacing, stated or cable[:, 2].mean(), damp)
                for damp in DAMPINGS
            ]
        )
        rows.append(
            [
                name,
                f"`{COMMANDS[method]}`",
                score(truth, ours),
                max(score(truth, up) for up in theirs),
            ]
        )
    return table(["data", "command", "deghost, dB", "PyLops, dB"], rows)
