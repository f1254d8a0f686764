"""The steps that the deghosting methods share."""

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.estimate.sea import with_sea
from deghost_cli.estimate.verdict import judge
from deghost_cli.gather import Array, Gather
from deghost_cli.inversion.recording import Recording
from deghost_cli.inversion.wavefield import Wavefield, ghost_free, on_datum, recorded_terms
from deghost_cli.methods.prepare import prepare
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.waves.plane_waves import Terms


def prepare_to_deghost(gather: Gather, settings: Settings, report: Report) -> Recording:
    # Two sensors on the cable need no depth, unless the output is to be somewhere else.
    return prepare(
        gather,
        settings,
        report,
        source_depth=settings.side != "receiver",
        receiver_depth=settings.output_depth is not None
        or settings.side != "source"
        and not gather.dual,
    )


def deghosted(recording: Recording, kind: type[Wavefield], report: Report) -> Gather:
    side, in_place = recording.settings.side, recording.settings.output_depth is None
    if side == "source" and in_place:
        # The receiver ghost stays, so it needs no model and no second sensor.
        recording = recording.pressure_only()
        recorded = Terms(source_ghost=True)
    else:
        recorded = recorded_terms(recording, side != "receiver")
    if recorded.ghost and kind is Wavefield:
        recording = with_sea(recording)
    (data,) = kind(recording, recorded, on_datum(recording)).predict(
        [ghost_free(side, recorded)], report
    )
    judge(recording, data, report, notches=recorded.ghost and side != "source", in_place=in_place)
    return finished(recording, data)


def finished(recording: Recording, data: Array) -> Gather:
    """The output gather: dead traces stay dead, and the receivers are on the datum."""
    gather = recording.gather
    return gather.holding(data * recording.written[:, None]).at_depths(
        recording.settings.output_depth
    )


def require_flat(recording: Recording, purpose: str) -> None:
    wavelength = recording.settings.velocity / recording.band.high
    for rows in recording.cables():
        low, high = np.percentile(recording.sensors.positions[rows[0], 2], [2, 98])
        if high - low > max(wavelength / 4, 0.25 * low):
            raise DeghostError(
                f"the cable runs from {low:.1f} to {high:.1f} m deep, too far from "
                f"flat for {purpose}"
            )
