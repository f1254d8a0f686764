"""Every number that steers an inversion, and the one function that makes them from the data."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from deghost_cli.geometry import cable_spacing, group_interval
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.sparse import Effort
from deghost_cli.waves.plane_waves import Stations, Terms
from deghost_cli.waves.water import Water

Layout = Literal["cable", "abeam", "patch", "spread"]
PATCH_SIDE = 12  # receivers along each side of a 3D window
ABREAST = 6  # cables in a window of a spread


@dataclass(frozen=True)
class Plan:
    water: Water
    recorded: Terms  # what the traces are taken to hold
    effort: Effort
    width: float  # of a window, in metres
    height: float  # the vertical distance between the sensors, the targets and their images
    overlap: float  # the share of a window that its neighbour repeats
    hertz: float  # up to here the waves are dense enough to fit any trace
    reach: float  # seconds by which a wave and its echoes stray from their intercept time
    block: float  # seconds solved at once; short blocks make the matrices few


def make_plan(
    recording: Recording,
    recorded: Terms,
    targets: Stations,
    layout: Layout,
    *,
    echo: bool = False,
    bounce: float = 0.0,
    shaped: bool = False,
    purpose: Literal["result", "trial", "beams"] = "result",
) -> Plan:
    """`echo` says that the sea surface is in what is wanted, if not in what is recorded.

    `bounce` is the water layer's period, if its multiples are in the operator, and `shaped` says
    that a source's signature is.
    """
    settings, band, gather = recording.settings, recording.band, recording.gather
    wavelength = settings.velocity / band.high
    depths = np.r_[recording.sensors.positions[:, 2], targets.positions[:, 2]]
    height = float(2 * depths.max() if recorded.ghost or echo else np.ptp(depths))
    height += 2 * float(recording.sensors.source_depths.max()) * recorded.source_ghost
    lift = abs(targets.positions[:, 2].mean() - recording.receivers.positions[:, 2].mean()) / 2
    carried = echo or lift > 0.1 * wavelength
    width = 24 * wavelength
    if layout in ("patch", "spread"):
        width = PATCH_SIDE * float(np.hypot(group_interval(gather), cable_spacing(gather)))
        width = 0.7 * width * ABREAST / PATCH_SIDE if layout == "spread" else width
    width = max(width, 4 * height if recorded.ghost or echo else 24 * lift)
    overlap = 0.45 if carried else 0.27
    reach = (0.6 * width + height) / settings.velocity + 6 / band.high
    if recorded.ghost or recorded.source_ghost or carried:
        passes, block = 14, np.inf
    elif height < 0.1 and layout == "cable":
        # Two sensors at one depth leave no null space, and their windows share one matrix.
        passes, block = 1, 5 * reach
    else:
        # Each window has matrices of its own here, so they are kept small and few.
        passes, block, width = 8, 2.6 * reach, 0.65 * width
    # Aliases and gaps take more passes to resolve.
    passes += int(np.clip(30 * (group_interval(gather) / wavelength - 0.8), 0, 16))
    if not recording.data.any(axis=1).all():
        passes = max(passes, 10)
    # With few passes, the data steps have to do more of the work.
    effort = Effort(passes) if passes > 4 else Effort(passes, damping=0.015, fall=(0.05, 0.03))
    if layout == "spread":
        effort, block = Effort(22, fall=(0.6, 0.02)), 3 * reach
    elif layout == "abeam":
        # A delay found in one small window is a percent or two out. A high threshold keeps that
        # error from ringing.
        effort, block, overlap, width = Effort(8, fall=(0.3, 0.17)), np.inf, 0.45, 0.7 * width
    if bounce:
        block, reach = max(block, 10 * bounce), reach + min(2 * bounce, reach)
    if shaped:
        block, effort = np.inf, Effort(max(effort.iterations, 14), effort.damping, fall=effort.fall)
    if purpose == "trial":
        effort = Effort(10, effort.damping, fall=effort.fall)
    elif purpose == "beams":
        block, effort = np.inf, Effort(max(effort.iterations, 6))
    hertz = max(1.3 * band.high, 0.92 * band.top)
    return Plan(settings.water, recorded, effort, width, height, overlap, hertz, reach, block)
