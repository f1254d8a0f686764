"""Deghosting of a flat or nearly flat cable in (k, omega).

Weglein et al. (2013): equations 6, 7, 17 and 18 with two sensors, 8 and 9 with pressure alone.
"""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import arc_length, cable_rows
from deghost_cli.methods.prepare import prepare
from deghost_cli.methods.recording import Recording
from deghost_cli.methods.settings import Settings
from deghost_cli.methods.wavefield import Wavefield, ghost_free, on_datum, recorded_terms
from deghost_cli.report import Report
from deghost_cli.waves.flat_sum import flat_sum
from deghost_cli.waves.plane_waves import Terms


def deghost_kw(gather: Gather, settings: Settings | None = None,
               report: Report | None = None) -> Gather:
    """The gather without the ghosts of `settings.side`. Cables are taken one by one."""
    settings, report = settings or Settings(), Report() if report is None else report
    if not gather.live.any():
        return gather.holding(gather.data)
    recording = prepare_to_deghost(gather, settings, report)
    cables = cable_rows(gather)
    for rows in cables:
        _require_flat(recording.sensors.positions[rows, 2], settings.velocity / recording.band.high)
    if len(cables) > 1:
        report.detail(f"{len(cables)} cables are taken one by one", "cables")
    if settings.method == "sum":
        return finished(recording, _plain_sum(recording))
    return deghosted(recording, Wavefield, report)


def prepare_to_deghost(gather: Gather, settings: Settings, report: Report) -> Recording:
    # Two sensors on the cable need no depth, unless the output is to be somewhere else.
    return prepare(gather, settings, report, source_depth=settings.side != "receiver",
                   receiver_depth=settings.output_depth is not None or settings.side != "source"
                   and (gather.second is None or gather.second.sensor == "down"))


def deghosted(recording: Recording, kind: type[Wavefield], report: Report) -> Gather:
    side, datum = recording.settings.side, on_datum(recording)
    if side == "source" and datum is None:
        # The receiver ghost stays, so it needs no model and no second sensor.
        recording = recording.pressure_only()
        recorded = Terms(source_ghost=True)
    else:
        recorded = recorded_terms(recording, side != "receiver")
    field = kind(recording, recorded, datum)
    return finished(recording, field.predict([ghost_free(side, recorded)], report)[0])


def finished(recording: Recording, data: Array) -> Gather:
    """The output gather: dead traces stay dead, and the receivers are on the datum."""
    gather = recording.gather
    return gather.holding(data * gather.live[:, None]).at_depths(recording.settings.output_depth)


def _require_flat(depths: Array, wavelength: float) -> None:
    low, high = np.percentile(depths, [2, 98])
    if high - low > max(wavelength / 4, 0.25 * low):
        raise DeghostError(f"the cable runs from {low:.1f} to {high:.1f} m deep, too far from flat "
                           "for deghost-kw; use deghost-xw")


def _plain_sum(recording: Recording) -> Array:
    settings, gather = recording.settings, recording.gather
    if settings.side != "receiver" or not recording.sensors.axes.any():
        raise DeghostError("--method sum takes off the receiver ghost only, with --vz or --pn")
    up = np.zeros_like(gather.data)
    for rows, partners in recording.cables():
        places = recording.sensors.positions[rows]
        spacing = arc_length(places)[-1] / max(len(rows) - 1, 1) or 1.0
        lift = 0.0 if settings.output_depth is None else places[:, 2].mean() - settings.output_depth
        up[rows] = flat_sum(recording.data[rows], recording.data[partners], spacing, gather.dt,
                            settings.velocity, lift)
    return up
