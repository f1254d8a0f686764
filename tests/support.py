"""Small tools that the tests share. The SEG-Y writer here is independent of the product's."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import segyio

from deghost_cli.batch.neighbours import through
from deghost_cli.batch.workers import Workers
from deghost_cli.deghost import adaptive, kw, xw
from deghost_cli.deghost import separate as separation
from deghost_cli.multiples import demultiple as multiples
from deghost_cli.report import Report
from deghost_cli.segy.line import Line, Shot
from deghost_cli.segy.options import ReadOptions
from deghost_cli.settings import Settings
from deghost_cli.signature import wavelet
from deghost_cli.stages import alone, fused
from deghost_cli.synth import weather
from deghost_cli.synth.earth import Earth
from deghost_cli.synth.modelling import Experiment

ROOT = Path(__file__).parent.parent
PROGRAM = [sys.executable, "-m", "deghost_cli"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("DEGHOST_")}
ENVIRONMENT["PYTHONPATH"] = str(ROOT)
FIELDS = {
    "fldr": (9, "i4"),
    "tracf": (13, "i4"),
    "ep": (17, "i4"),
    "trid": (29, "i2"),
    "offset": (37, "i4"),
    "gelev": (41, "i4"),
    "selev": (45, "i4"),
    "sdepth": (49, "i4"),
    "scalel": (69, "i2"),
    "scalco": (71, "i2"),
    "sx": (73, "i4"),
    "sy": (77, "i4"),
    "gx": (81, "i4"),
    "gy": (85, "i4"),
    "counit": (89, "i2"),
    "delrt": (109, "i2"),
    "ns": (115, "u2"),
    "dt": (117, "u2"),
    "cdpx": (181, "i4"),
    "cdpy": (185, "i4"),
    "spare": (235, "i4"),
}


def decibels(truth, estimate):
    truth = np.asarray(truth, float)
    return 10 * np.log10(np.sum(truth**2) / (np.sum((truth - estimate) ** 2) + 1e-300))


def score(truth, estimate):
    """Signal to error with a gain in time, leaving out the record's last twentieth."""
    gain = np.arange(truth.shape[1]) * (np.arange(truth.shape[1]) < 0.95 * truth.shape[1])
    return decibels(truth * gain, estimate * gain)


def experiment(water_depth=300.0, samples=400, **options):
    earth = Earth.random(np.random.default_rng(3), water_depth, 1200)
    return Experiment(earth, samples, **{"high_cut": 60.0} | options)


def at_sea(shot, cable, seed=0, waves=0.0, drift=0.0, swell=0.0, faults=None, hiss=0.003):
    """A raw gather whose headers have `cable`, and its up-going field."""
    rng = np.random.default_rng(seed)
    shot = replace(shot, sea=weather.SeaSurface.random(rng, waves) if waves else None)
    actual = weather.drifted(rng, cable, drift)
    data = shot.reflected(actual)
    noise = swell * weather.swell(rng, cable, shot.samples, shot.dt, shot.high_cut)
    noise += hiss * rng.standard_normal(data.shape)
    raw = data + shot.direct(actual) + data.std() * noise
    raw = weather.with_faults(rng, raw, faults or {}, data.std())
    return shot.gather(raw, cable), shot.reflected(actual, down=False)


def over_faster_beds(shot, cable, velocities, surface, ends):
    """A line source's reflections from two interfaces, by Rayleigh's coefficients.

    `ends` is np.exp for no ghosts, and np.sinh for both.
    """
    k, s = 6e-4 * (np.arange(700) + 0.5), shot.s[:, None]
    gammas = [np.sqrt((s / velocity) ** 2 + k**2) for velocity in (1500, *velocities)]
    water, upper, lower = (gamma / rho for gamma, rho in zip(gammas, (1, 1.9, 2), strict=True))
    bed, below = (water - upper) / (water + upper), (upper - lower) / (upper + lower)
    below = below * np.exp(-2 * gammas[1] * 130)
    earth = (bed + below) / (1 + bed * below) * np.exp(-2 * water * shot.earth.water_depth)
    waves = earth / (1 - surface * earth) * ends(water * shot.source_depth) / water
    return shot.traces(waves * ends(water * cable[0, 2]) @ np.cos(np.outer(k, cable[:, 0])))


def sail(shot, cable, places, **parts):
    """A line of gathers over the shot's earth, from sources at `places` along x."""
    for number, x in enumerate(places, 1):
        here = replace(shot, earth=shot.earth.seen_from(x))
        yield moved(here.gather(here.reflected(cable, **parts), cable), x, number=number)


def moved(gather, x, y=0.0, **fields):
    step = [x, y, 0]
    second = gather.second and moved(gather.second, x, y)
    places = {"sources": gather.sources + step, "receivers": gather.receivers + step}
    return replace(gather, second=second, **places, **fields)


def one_shot(stages, kind=Settings):
    """A method's stages as a function of one gather, its settings and its report."""

    def method(gather, settings=None, report=None):
        return alone(stages(settings or kind()), gather, report or Report())

    return method


deghost_kw, deghost_xw = one_shot(kw.stages), one_shot(xw.stages)
deghost_adaptive = one_shot(adaptive.stages, adaptive.AdaptiveSettings)
separate = one_shot(separation.stages, separation.SeparateSettings)
demultiple = one_shot(multiples.stages, multiples.DemultipleSettings)
estimate_wavelet = one_shot(wavelet.stages, wavelet.WaveletSettings)


def on_line(stages, gathers, wanted=None):
    """The outcomes of some gathers, taken through a method's stages as a command takes them."""
    shots = (
        (Shot(n, f"shot {n}", 0, None, None, Report(), gather), wanted is None or n in wanted)
        for n, gather in enumerate(gathers)
    )
    stages = fused(stages)
    outcomes = [outcome for _, outcome in through(stages, shots, Workers(stages))]
    assert not any(outcome.fault for outcome in outcomes), [one.fault for one in outcomes]
    return outcomes


def file_header(samples, interval=4000, order=">", code=5, words=None):
    text = "".join(f"C{n:2d} {'MY OWN CARD' * (n == 1)}".ljust(80) for n in range(1, 41))
    binary = np.zeros(200, order + "u2")
    binary[[8, 10, 12]] = interval, samples, code
    binary.view("u1")[300] = 1
    for byte, value in (words or {}).items():
        binary[(byte - 3201) // 2] = value & 0xFFFF
    return text.encode("cp037") + binary.tobytes()


def records(data, order=">", sample="f4", **fields):
    """One end-on shot at 12.5 m, unless `fields` say otherwise."""
    count, samples = data.shape
    kind = np.dtype(
        {
            "names": [*FIELDS, "data"],
            "formats": [
                *(order + kind for _, kind in FIELDS.values()),
                (order + sample, (samples,)),
            ],
            "offsets": [*(byte - 1 for byte, _ in FIELDS.values()), 240],
        }
    )
    x = 100 + 12.5 * np.arange(count)
    usual = {
        "fldr": 1,
        "tracf": np.arange(count) + 1,
        "trid": 1,
        "offset": x,
        "gelev": -1500,
        "sdepth": 700,
        "scalel": -100,
        "scalco": -100,
        "sx": 5000,
        "gx": 5000 + 100 * x,
        "ns": samples,
        "dt": 4000,
    }
    traces = np.zeros(count, kind)
    for name, value in (usual | fields).items():
        traces[name] = np.rint(value)
    traces["data"] = data
    return traces.tobytes()


def poked(body, count, **words):
    """Traces with header words set. Each keyword is a type and a byte, as in i2_169."""
    rows = np.frombuffer(body, np.uint8).reshape(count, -1).copy()
    for name, values in words.items():
        kind, byte = name.split("_")
        raw = np.broadcast_to(values, count).astype(">" + kind).view(np.uint8).reshape(count, -1)
        rows[:, int(byte) - 1 :][:, : raw.shape[1]] = raw
    return rows.tobytes()


def arrivals(x, water_depth=300.0, dip=0.0, direct=1.0):
    """Ricker pulses at the times of the direct wave and a plane sea bed's reflection, at 4 ms."""
    t, dip = 0.004 * np.arange(360), np.radians(dip)
    paths = np.hypot(x + 2 * water_depth * np.sin(dip), 2 * water_depth * np.cos(dip))
    data = 1e-4 * np.random.default_rng(0).standard_normal((len(x), len(t)))
    for size, path in ((0.2 * direct, x), (1.0, paths)):
        phase = (np.pi * 30 * (t - 0.03 - path[:, None] / 1500)) ** 2
        data += size * (1 - 2 * phase) * np.exp(-phase)
    return data.astype(np.float32)


def noise(count=16, samples=40, seed=0):
    return np.random.default_rng(seed).integers(1, 100, (count, samples)).astype(np.float32)


def shots_in(path, content=None, second=None, shots=None, **options):
    """The shots of a file, and all that was said in reading it."""
    if content is not None:
        path.write_bytes(content)
    report = Report()
    with Line(str(path), ReadOptions(**options), report, second, shots) as line:
        shots = list(line)
    return shots, " ".join(remark.text for shot in shots for remark in shot.report.remarks)


def samples_in(path):
    with segyio.open(str(path), ignore_geometry=True) as file:
        return file.trace.raw[:]


def header_in(path, byte):
    with segyio.open(str(path), ignore_geometry=True) as file:
        return file.attributes(byte)[:]


def shell(command, folder, status=0, **environment):
    """Run a bash command line in which `deghost` is this checkout's."""
    prelude = f'deghost() {{ "{sys.executable}" -m deghost_cli "$@"; }}; set -o pipefail; '
    done = subprocess.run(
        ["bash", "-c", prelude + command],
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
        stdin=subprocess.DEVNULL,
        timeout=200,
        env=ENVIRONMENT | environment,
    )
    assert "Traceback" not in done.stderr and "unexpected" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def started(command, folder, shots=1):
    """A run that has got through some shots."""
    log = folder / "log"
    run = subprocess.Popen(
        [*PROGRAM, *command.split(), "--log-json", "log", "-q"], cwd=folder, env=ENVIRONMENT
    )
    while run.poll() is None and not (log.exists() and log.read_text().count("\n") > shots):
        time.sleep(0.003)
    return run
