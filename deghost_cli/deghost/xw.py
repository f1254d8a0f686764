"""Deghosting on a measurement surface of any shape, in (x, omega)."""

from dataclasses import replace

import numpy as np

from deghost_cli.deghost.integral import Boundary
from deghost_cli.deghost.receiver_side import deghosted, finished, one_shot, recipe
from deghost_cli.deghost.section import along_line, is_section
from deghost_cli.deghost.source_side import Halfway
from deghost_cli.dsp.tapers import ramp
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.geometry import cable_rows, cable_spacing, group_interval
from deghost_cli.preprocess.cleaning import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages
from deghost_cli.taup.inversion import (
    UP,
    Inversion,
    Inversion3D,
    dimensions,
    on_datum,
    recorded_terms,
)

APERTURE = 100  # wavelengths; a limit keeps the cost in step with the cable's length
AGREED = 15.0  # dB: an integral that is farther than this from the plane-wave fit is doubted


def deghost_xw(
    gather: Gather, settings: Settings | None = None, report: Report | None = None
) -> Gather:
    """The gather without the ghosts of `settings.side`, on its own surface or on a datum."""
    return one_shot(stages(settings or Settings()), gather, report)


def stages(settings: Settings, channels: int | None = None) -> Stages:
    if is_section(settings, channels):
        return along_line(deghost_xw, settings)
    return recipe(_receiver_side, settings)


def _receiver_side(recording: Recording, report: Report) -> Halfway:
    settings = recording.settings
    kind = dimensions(recording, report)
    if settings.method == "integral" and settings.side != "source":
        up = by_integral(with_gaps_filled(recording), kind is Inversion3D)
        _check_integral(recording, kind, up, report)
        if settings.side == "receiver":
            return Halfway.of(recording, up)
        rest = replace(settings, side="source", output_depth=None)
        return deghosted(
            replace(Recording.of(up, rest), neighbours=recording.neighbours), kind, report
        )
    return deghosted(recording, kind, report)


def by_integral(recording: Recording, areal: bool) -> Gather:
    step, name = group_interval(recording.gather), "a group interval"
    if areal and (apart := cable_spacing(recording.gather)) > step + 1e-3:
        step, name = apart, "the cables' spacing"
    datum, clearance = on_datum(recording), step / 2
    shallowest = recording.receivers.positions[:, 2].min()
    if datum is None or datum.positions[0, 2] > shallowest - clearance + 1e-6:
        cure = (
            f"give `output_depth` {np.floor(10 * (shallowest - clearance)) / 10:g} or less, or "
            if shallowest >= clearance
            else ""
        )
        raise DeghostError(
            f"the integral needs its output half {name} ({clearance:.3g} m) above the "
            f"cable, or dG/dn is too narrow for the receivers to sample; {cure}use `method` fit"
        )
    field = (Inversion3D if areal else Inversion)(recording, UP)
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


def _check_integral(
    recording: Recording, kind: type[Inversion], up: Gather, report: Report
) -> None:
    """The integral cannot tell that its surface is too small or too coarse. The fit is harmed by
    neither, and so shows it."""
    field = kind(recording, recorded_terms(recording), on_datum(recording))
    fitted = finished(recording, field.predict([UP], Report())[0]).data
    # Late events count as early ones do, but for the last, which the record's end cuts short.
    count = fitted.shape[1]
    gain = np.arange(count) * ramp(count, 0, count // 4) / (abs(fitted).max() or 1.0)
    signal, error = (np.sum((part * gain) ** 2) + 1e-30 for part in (fitted, up.data - fitted))
    report.found["integral_agreement_db"] = agreed = round(float(10 * np.log10(signal / error)), 1)
    if agreed < AGREED:
        report.doubt(
            "integral",
            f"the integral agrees with a plane-wave fit to only {agreed:g} dB, so the spread is "
            "too small, too coarse or too noisy for it",
            "use `method` fit",
        )
