"""Deghosting on a measurement surface of any shape, in (x, omega)."""

from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.estimate.cleaning import with_gaps_filled
from deghost_cli.gather import Gather
from deghost_cli.geometry import cable_rows, group_interval
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import UP, Wavefield, Wavefield3D, dimensions, on_datum
from deghost_cli.methods.deghosting import deghosted, finished, recipe
from deghost_cli.methods.integral import Boundary
from deghost_cli.methods.section import along_line, is_section
from deghost_cli.methods.source_side import Halfway
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, alone

APERTURE = 100  # wavelengths; a limit keeps the cost in step with the cable's length


def deghost_xw(
    gather: Gather, settings: Settings | None = None, report: Report | None = None
) -> Gather:
    """The gather without the ghosts of `settings.side`, on its own surface or on a datum."""
    settings, report = settings or Settings(), Report() if report is None else report
    if not gather.live.any():
        return gather.holding(gather.data)
    result: Gather = alone(stages(settings), gather, report)
    return result


def stages(settings: Settings, channels: int | None = None) -> Stages:
    if is_section(settings, channels):
        return along_line(deghost_xw, settings)
    return recipe(_receiver_side, settings)


def _receiver_side(recording: Recording, report: Report) -> Halfway:
    settings = recording.settings
    kind = dimensions(recording, report)
    if settings.method == "integral" and settings.side != "source":
        up = by_integral(with_gaps_filled(recording), kind is Wavefield3D)
        if settings.side == "receiver":
            return Halfway.of(recording, up)
        rest = replace(settings, side="source", output_depth=None)
        return deghosted(
            replace(Recording.of(up, rest), neighbours=recording.neighbours), kind, report
        )
    return deghosted(recording, kind, report)


def by_integral(recording: Recording, areal: bool) -> Gather:
    datum, clearance = on_datum(recording), group_interval(recording.gather) / 2
    shallowest = recording.receivers.positions[:, 2].min()
    if datum is None or datum.positions[0, 2] > shallowest - clearance + 1e-6:
        cure = (
            f"give --output-depth {np.floor(10 * (shallowest - clearance)) / 10:g} or less, or "
            if shallowest >= clearance
            else ""
        )
        raise DeghostError(
            f"the integral needs its output half a group interval ({clearance:.3g} m) above the "
            f"cable, or dG/dn is too narrow for the receivers to sample; {cure}use --method fit"
        )
    field = (Wavefield3D if areal else Wavefield)(recording, UP)
    scaled = replace(
        recording,
        data=recording.data * field.gain,
        settings=replace(recording.settings, source_type="line"),
    )
    up = np.zeros_like(recording.gather.data)
    for rows in [np.arange(recording.count)] if areal else cable_rows(recording.gather):
        if recording.gather.live[rows].sum() > 1:
            boundary = Boundary(scaled.take(rows), areal)
            up[rows] = boundary.traces(
                boundary.integral(datum.positions[rows], APERTURE * field.wavelength)
            )
    return finished(recording, up / field.gain)
