import os
import resource
import subprocess
import time
import warnings

import numpy as np

from tests.support import ENVIRONMENT, PROGRAM

CORES = sorted(os.sched_getaffinity(0))


def table(heads, rows):
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(
        "| "
        + " | ".join(
            f"{cell:.1f}" if isinstance(cell, float | np.floating) else str(cell) for cell in line
        )
        + " |"
        for line in lines
    )


def measured(folder, *commands, cores=1):
    """Wall seconds for a pipeline, and the peak megabytes of each one's largest process."""
    started, runs = time.perf_counter(), []
    for command in commands:
        # A child's peak starts at its parent's size, so a small shell goes between.
        runs.append(
            subprocess.Popen(
                [PROGRAM[0], "-S", "-c", WATCH, f"peak{len(runs)}", *PROGRAM, *command.split()],
                cwd=folder,
                env=ENVIRONMENT,
                stdin=runs[-1].stdout if runs else subprocess.DEVNULL,
                stdout=subprocess.DEVNULL if command is commands[-1] else subprocess.PIPE,
                preexec_fn=lambda: os.sched_setaffinity(0, CORES[:cores]),
            )
        )
    assert not any(run.wait() for run in runs)
    return time.perf_counter() - started, *(
        int((folder / f"peak{n}").read_text()) // 1024 for n in range(len(runs))
    )


def processor_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


WATCH = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[2:])
open(sys.argv[1], "w").write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status)
"""


def repeated(folder, source, target, shots, samples, step=0.0, dip=0):
    """A line of one shot over and over. It moves `step` metres, and `dip` samples up or down."""
    content = (folder / source).read_bytes()
    rows = np.frombuffer(content, ">i4", offset=3600).reshape(-1, 60 + samples).copy()
    traces, lag = rows[:, 60:].copy(), 0
    with open(folder / target, "wb") as file:
        file.write(content[:3600])
        for number in range(shots):
            rows[:, 2] = number + 1
            rows[:, [18, 20]] -= round(100 * step)
            # The first sample is held, since a step would widen the band.
            lag += dip * (-1) ** (number // 16)
            rows[:, 60:] = traces[:, (np.arange(samples) - lag).clip(0)]
            file.write(rows.tobytes())


def pylops_pressure(p, dt, spacing, depth, damp=1e-10, iterations=60):
    from pylops.waveeqprocessing import Deghosting

    p = p.T.astype(float)
    return Deghosting(
        p,
        *p.shape,
        dt,
        spacing,
        1500.0,
        depth,
        win=np.ones_like(p),
        npad=16,
        ntaper=11,
        damp=damp,
        iter_lim=iterations,
    )[0].T


def pylops_two_sensors(p, vz, dt, spacing):
    from pylops.waveeqprocessing import WavefieldDecomposition

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return WavefieldDecomposition(
            p.astype(float),
            vz.astype(float),
            *p.shape[::-1],
            dt,
            spacing,
            1000.0,
            1500.0,
            nffts=(1024, 4096),
            kind="analytical",
        )[0].real
