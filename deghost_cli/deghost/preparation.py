"""The steps before every method: depths, faults, the direct wave, noise, the second sensor."""

from dataclasses import dataclass, replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import group_interval
from deghost_cli.ghost import depth as depths
from deghost_cli.ghost.sea_state import with_sea
from deghost_cli.preprocess.calibration import Response, calibrated, check_agreement
from deghost_cli.preprocess.cleaning import (
    less_direct_wave,
    with_given_low_cut,
    with_low_end,
    with_signature,
    without_cable_noise,
    without_faults,
    without_usual_faults,
)
from deghost_cli.preprocess.extent import check_extent
from deghost_cli.preprocess.second_sensor import steadied
from deghost_cli.recording import Recording
from deghost_cli.report import BadChannel, Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Notes, Step, alone
from deghost_cli.taup.inversion import Inversion, recorded_terms

FEWEST = 4  # live traces: fewer hold no dips
POOLED = 4  # shots on each side that an estimate draws on: enough to outvote two odd ones


@dataclass(frozen=True, eq=False)
class Draft:
    """A recording on its way to being prepared."""

    recording: Recording
    needs: tuple[bool, bool]  # the receivers' depth, and the source's
    faults: list[BadChannel]
    near: Recording | None = None  # if a depth is to be found
    expected: Array | None = None  # of a geophone that is to be calibrated
    response: Response | None = None


def prepare(
    gather: Gather,
    settings: Settings,
    report: Report,
    *,
    receiver_depth: bool = True,
    source_depth: bool = False,
) -> Recording:
    """A recording with no direct wave. The keywords say which depths the method cannot lack."""
    draft = screened(gather, settings, report, receiver_depth, source_depth)
    recording: Recording = alone(preparation(settings), draft, report)
    return recording


def preparation(settings: Settings) -> list[Step]:
    """From a draft to its recording, with what belongs to the line estimated along it."""
    reach = settings.reach(POOLED)
    return [Step(_cleaned, _signs, reach), Step(_paired, _response, reach * settings.calibrate)]


def screened(
    gather: Gather, settings: Settings, report: Report, receiver_depth: bool, source_depth: bool
) -> Draft:
    """A shot with its faulty channels found, and its near traces cleaned if a depth is sought."""
    if gather.live.sum() < FEWEST:
        raise DeghostError(
            f"needs {FEWEST} live traces but has {gather.live.sum()}; check "
            "how shots are numbered (`header` shot=BYTE)"
        )
    if not np.isfinite(gather.data).all():
        raise DeghostError("holds NaN or infinity; set such traces to zero")
    if not group_interval(gather):
        raise DeghostError("all its receivers lie at one place; give `group_interval`")
    gather = depths.with_given_depths(gather, settings)
    check_extent(gather, settings)
    recording = without_faults(Recording.of(gather, settings), report)
    near = None
    if "auto" in (settings.receiver_depth, settings.source_depth):
        near = depths.near_traces(_hydrophones_cleaned(recording.pressure_only(), Report()))
    return Draft(recording, (receiver_depth, source_depth), list(report.bad_channels), near)


def _signs(draft: Draft) -> tuple[tuple[int, ...], list[BadChannel], Recording | None]:
    return draft.recording.data.shape, draft.faults, draft.near


def _cleaned(draft: Draft, notes: Notes, report: Report) -> Draft:
    recording, (receiver_depth, source_depth) = draft.recording, draft.needs
    settings = recording.settings
    seen = [faults for shape, faults, _ in notes.values() if shape == recording.data.shape]
    recording = without_usual_faults(replace(recording, neighbours=len(notes) - 1), seen, report)
    if draft.near:
        near = {apart: some for apart, (*_, some) in notes.items() if some}
        recording = recording.placed(depths.with_found_depths(recording, near, report))
    gather = recording.gather
    sensor = gather.second and gather.second.sensor
    depths.require_depths(
        gather, receiver_depth or settings.calibrate or sensor == "p", source_depth
    )
    if (
        gather.second
        and sensor == "p"
        and not (abs(gather.second.receivers[:, 2] - gather.receivers[:, 2]) > 0.1).all()
    ):
        raise DeghostError(
            "the two cables' headers do not put them at different depths; "
            "give `header` receiver-depth=BYTE"
        )
    if settings.calibrate and sensor not in ("vz", "pn"):
        raise DeghostError("`calibrate` needs a second sensor; give `vz` or `pn`")
    if receiver_depth and not recording.dual and recording.on_sea_bed:
        report.warn(
            "the receivers are so deep that pressure alone cannot be trusted to part up "
            "from down; give `vz`"
        )
    if sensor in ("vz", "pn") and not settings.calibrate:
        check_agreement(recording, not np.isnan(gather.receivers[:, 2]).any())
    recording, expected, response = _hydrophones_cleaned(recording, report), None, None
    if settings.calibrate:
        expected = None if recording.on_sea_bed else predicted_second(recording)
        response = Response.of(recording, expected)
    return Draft(recording, draft.needs, [], None, expected, response)


def _hydrophones_cleaned(recording: Recording, report: Report) -> Recording:
    """They come first, since the second sensor is judged by them."""
    first = np.arange(len(recording.data)) < recording.count
    recording = less_direct_wave(with_signature(recording, report), first)
    return with_low_end(without_cable_noise(recording, first), report)


def _response(draft: Draft) -> Response | None:
    return draft.response


def _paired(draft: Draft, notes: Notes, report: Report) -> Recording:
    recording = draft.recording
    if draft.response:
        response = Response.mean([note for note in notes.values() if note])
        recording = calibrated(recording, draft.expected, response, report)
    if recording.dual:
        second = np.arange(len(recording.data)) >= recording.count
        recording = steadied(
            less_direct_wave(recording, second), report, predicted_second, draft.expected
        )
    return with_given_low_cut(recording)


def predicted_second(recording: Recording) -> Array:
    """What the second sensor should record, but for the direct wave, by the pressure's ghost."""
    pressure = with_sea(recording.pressure_only())
    places = recording.sensors[np.arange(recording.count, len(recording.data))]
    # The sea may have moved the cable, and the second sensor with it.
    moved = pressure.receivers.positions - recording.receivers.positions
    terms = recorded_terms(pressure)
    field = Inversion(pressure, terms, places.moved(places.positions + moved))
    return field.predict([terms], Report())[0]
