"""The memory and the page that the report of a long line takes."""

import json
import os
from threading import Thread

import numpy as np

from tests.benchmarks.tools import measured, processor_seconds, repeated, table

SHOT = (
    "synth raw.sgy --answer true.sgy --shot-count 1 --channels 480 --samples 3000 --dt 0.002 "
    "--water-depth 300 --noise 0.05 --swell 0.3 --faulty-channels 6"
)


def long_line(folder, shots=2000):
    measured(folder, SHOT)
    write_log(folder / "log", shots)
    for source, pipe in (("raw.sgy", "before"), ("true.sgy", "after")):
        os.mkfifo(folder / pipe)
        Thread(target=repeated, args=(folder, source, pipe, shots, 3000, 25.0), daemon=True).start()
    started = processor_seconds()
    _, peak = measured(folder, "qc before after --html report.html --log log")
    size = (folder / "report.html").stat().st_size / 1e6
    return table(
        ["shots", "processor seconds a shot", "peak MB", "page, MB"],
        [[shots, f"{(processor_seconds() - started) / shots:.2f}", peak, size]],
    )


def write_log(path, shots):
    """A log with many bad channels and several causes of doubt, which cost the most room."""
    rng = np.random.default_rng(1)
    names = ("cable_depth", "gun_depth", "wave_height", "water_depth", "sigma", "low_cut_hz")
    with open(path, "w") as file:
        for shot in range(1, shots + 1):
            found = np.round([15, 7, 2, 300, 120, 3] + 0.2 * rng.standard_normal(6), 2)
            causes = [c for c in ("notch", "depth", "fit", "low-end") if rng.random() < 0.01]
            line = {
                "shot": shot,
                "status": "done",
                "found": dict(zip(names, found, strict=True)),
                "fit_db": round(15 + rng.standard_normal(), 1),
                "verdict": "doubtful" if causes else "sound",
                "doubts": [{"cause": c, "text": "a doubt", "mend": "a mend"} for c in causes],
                "bad_channels": [
                    {"trace": n, "channel": n, "sensor": "p", "fault": "spikes"}
                    for n in (77, 310, *rng.integers(1, 481, 10).tolist())
                ],
            }
            file.write(json.dumps(line) + "\n")
