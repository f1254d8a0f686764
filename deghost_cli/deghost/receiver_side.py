"""The receiver ghost, taken off by the tau-p inversion, for `deghost-kw` and `deghost-xw`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.preparation import preparation
from deghost_cli.deghost.source_side import ReceiverDeghosted, left_for_line, source_side
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.ghost.estimate import Estimated, Given, ghost_stages
from deghost_cli.physics.ghost import Terms
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Stages, Step
from deghost_cli.taup.inversion import UP, Inversion, on_datum, recorded_terms


def recipe(
    receiver_side: Callable[..., ReceiverDeghosted],
    settings: Settings,
    given: Given,
    in_2d: Callable[[Recording], bool] = bool,
) -> Stages:
    """A method's stages: preprocess, estimate the ghost, and take off each side's."""
    sea = partial(_follows_sea, settings=settings, in_2d=in_2d)
    return [
        *preparation(settings, partial(needed_depths, settings=settings)),
        *ghost_stages(settings, sea, given=given),
        Step(partial(receiver_side, settings=settings)),
        *source_side(settings),
    ]


def needed_depths(gather: Gather, settings: Settings) -> tuple[bool, bool]:
    """Two sensors on the cable need no depth, unless the output is to be somewhere else."""
    cable = settings.output_depth is not None or settings.side != "source" and not gather.dual
    return cable, settings.side != "receiver"


def _follows_sea(
    recording: Recording, settings: Settings, in_2d: Callable[[Recording], bool]
) -> bool:
    modelled = needed_depths(recording.gather, settings)[0] and not recording.dual
    return modelled and settings.method == "fit" and in_2d(recording)


def deghosted(
    state: Estimated, kind: type[Inversion], settings: Settings, report: Report
) -> ReceiverDeghosted:
    """The shot without its ghosts, but for a source ghost that waits for the neighbours."""
    shot, ghost, recording = state.shot, state.ghost, state.shot.recording.under(state.ghost)
    side, in_place = settings.side, settings.output_depth is None
    later = left_for_line(shot, settings, report)
    if side == "source" and in_place:
        # The receiver ghost stays, so it needs no model and no second sensor.
        if later:
            return ReceiverDeghosted.untouched(state, settings)
        recording, recorded = recording.pressure_only(), Terms(source_ghost=True)
    else:
        recorded = recorded_terms(recording, side != "receiver" and not later)
    wanted = replace(recorded, source_ghost=False) if side == "source" else UP
    inversion = kind(recording, recorded, on_datum(recording, settings.output_depth), ghost)
    (data,) = inversion.predict([wanted], report)
    notches = recorded.ghost and side != "source"
    judge(recording, data, report, notches=notches, in_place=in_place, ghosts=recorded)
    return ReceiverDeghosted.of(state, shot.output(data, settings.output_depth), later)


def require_flat(recording: Recording, purpose: str) -> None:
    wavelength = recording.wavelength
    for rows in recording.cables():
        low, high = np.percentile(recording.sensors.positions[rows[0], 2], [2, 98])
        if high - low > max(wavelength / 4, 0.25 * low):
            raise DeghostError(
                f"the cable runs from {low:.1f} to {high:.1f} m deep, too far from "
                f"flat for {purpose}"
            )
