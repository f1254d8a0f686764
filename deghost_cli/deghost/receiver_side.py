"""The steps that the deghosting methods share."""

from collections.abc import Callable
from functools import partial

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.preparation import Draft, preparation, screened
from deghost_cli.deghost.source_side import Halfway, left_for_line, source_side
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.sea_state import with_sea
from deghost_cli.physics.ghost import Terms
from deghost_cli.preprocess.cleaning import with_gaps_filled
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Block, Stages, Step, alone
from deghost_cli.taup.inversion import Inversion, ghost_free, on_datum, recorded_terms


def recipe(receiver_side: Callable[..., Halfway], settings: Settings) -> list[Step | Block]:
    """The stages of a method that takes a prepared recording to its receiver side's result."""
    return [
        Step(partial(_screened, settings=settings)),
        *preparation(settings),
        Step(receiver_side),
        *source_side(settings),
    ]


def one_shot(stages: Stages, gather: Gather, report: Report | None) -> Gather:
    """A recipe's result for a shot with no neighbours. A dead one stays as it is."""
    if not gather.live.any():
        return gather.holding(gather.data)
    result: Gather = alone(stages, gather, Report() if report is None else report)
    return result


def _screened(gather: Gather, settings: Settings, report: Report) -> Draft:
    # Two sensors on the cable need no depth, unless the output is to be somewhere else.
    cable = settings.output_depth is not None or settings.side != "source" and not gather.dual
    return screened(gather, settings, report, cable, settings.side != "receiver")


def deghosted(recording: Recording, kind: type[Inversion], report: Report) -> Halfway:
    """The recording without its ghosts, but for a source ghost that waits for the neighbours."""
    side, in_place = recording.settings.side, recording.settings.output_depth is None
    later = left_for_line(recording, report)
    if side == "source" and in_place:
        # The receiver ghost stays, so it needs no model and no second sensor.
        recording = recording.pressure_only()
        if later:
            return Halfway.of(
                recording, finished(recording, with_gaps_filled(recording).data), True
            )
        recorded = Terms(source_ghost=True)
    else:
        recorded = recorded_terms(recording, side != "receiver" and not later)
    if recorded.ghost and kind is Inversion:
        recording = with_sea(recording)
    (data,) = kind(recording, recorded, on_datum(recording)).predict(
        [ghost_free(side, recorded)], report
    )
    judge(recording, data, report, notches=recorded.ghost and side != "source", in_place=in_place)
    return Halfway.of(recording, finished(recording, data), later)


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
