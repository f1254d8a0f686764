"""The stages before every method: bad channels, depths, direct wave, noise, second sensor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import depths_at, group_interval
from deghost_cli.ghost.depth import in_line, near_traces, with_found_depths
from deghost_cli.ghost.estimate import MIN_TRACES, POOLED_SHOTS, estimate_ghost
from deghost_cli.ghost.slant import slant_text, spread_depths, usual_depths
from deghost_cli.physics.ghost import Terms
from deghost_cli.preprocess.bad_shots import check_clipping, misfired, peak_level
from deghost_cli.preprocess.calibration import Response, calibrated, check_agreement
from deghost_cli.preprocess.cleaning import (
    check_direct_wave,
    check_swell,
    less_direct_wave,
    with_low_cut,
    with_low_end,
    with_signature,
    without_cable_noise,
)
from deghost_cli.preprocess.extent import check_extent, require_depths, with_given_depths
from deghost_cli.preprocess.faults import without_crosstalk, without_faults, without_usual_faults
from deghost_cli.preprocess.second_sensor import blended, is_noisy
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.preprocess.water_velocity import DirectSpeed, FirstLobe, water_velocity
from deghost_cli.recording import Recording
from deghost_cli.report import BadChannel, Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Notes, Step, alone
from deghost_cli.taup.inversion import Inversion

Needs = Callable[[Gather], tuple[bool, bool]]  # whether the receivers' depth is, and the source's
NOTABLE_VELOCITY_ERROR = 0.005  # as a share: less costs under half a decibel


@dataclass(frozen=True, eq=False)
class _Note:
    """What a screened shot tells its neighbours."""

    shape: tuple[int, ...]
    faults: list[BadChannel]
    near: Recording | None  # clean traces, if a depth is to be found on them
    slanted: Array | None  # the depths that its own notches give, if they deny a flat cable
    level: float
    lobe: FirstLobe | None


@dataclass(frozen=True, eq=False)
class _Screened:
    """A shot whose bad channels are known."""

    shot: Preprocessed
    needed: tuple[bool, bool]
    sought: tuple[bool, bool]  # the depths that are to come from the notches
    note: _Note


@dataclass(frozen=True, eq=False)
class _Cleaned:
    """A shot whose hydrophones are done."""

    shot: Preprocessed
    expected: Array | None = None  # of a geophone that is to be calibrated
    response: Response | None = None


def preparation(
    settings: Settings, needs: Needs, find_blank: bool = False, search: float = 0.0
) -> list[Step]:
    """The stages from a gather to a `Preprocessed` shot.

    A depth that the method `needs` and the gather lacks is refused, unless `find_blank`. A
    water velocity that the direct wave denies is corrected by up to the share `search`.
    """
    reach = settings.reach(POOLED_SHOTS)
    return [
        Step(partial(_screened, settings=settings, needs=needs, find_blank=find_blank)),
        Step(partial(_cleaned, settings=settings, search=search), _note, reach),
        Step(partial(_paired, settings=settings), _response, reach * settings.calibrate),
    ]


def prepare(
    gather: Gather, settings: Settings, report: Report, needed: tuple[bool, bool] = (True, False)
) -> Preprocessed:
    """Those stages, for a method that takes each shot alone."""
    shot: Preprocessed = alone(preparation(settings, lambda _: needed), gather, report)
    return shot


def _screened(
    gather: Gather, settings: Settings, needs: Needs, find_blank: bool, report: Report
) -> _Screened:
    if gather.live.sum() < MIN_TRACES:
        raise DeghostError(
            f"needs {MIN_TRACES} live traces but has {gather.live.sum()}; check "
            "how shots are numbered (`header` shot=BYTE)"
        )
    if not np.isfinite(gather.data).all():
        raise DeghostError("holds NaN or infinity; set such traces to zero")
    if not group_interval(gather):
        raise DeghostError("all its receivers lie at one place; give `group_interval`")
    gather, needed = with_given_depths(gather, settings), needs(gather)
    check_extent(gather, settings)
    gather = without_crosstalk(gather, settings, report)
    shot = without_faults(Recording.of(gather, settings), settings.bad_channels, report)
    check_clipping(gather.data[gather.live & ~shot.faulty[: len(gather.data)]], report)
    blank = [
        find_blank and np.isnan(ends[:, 2]).any() for ends in (gather.receivers, gather.sources)
    ]
    sought = (
        bool(settings.receiver_depth == "auto" or needed[0] and blank[0]),
        bool(settings.source_depth == "auto" or needed[1] and blank[1]),
    )
    near = slanted = None
    if any(sought):
        clean = _hydrophones_cleaned(shot, settings, Report()).recording
        blanks = (np.nan if find else None for find in sought)
        clean = replace(clean, gather=clean.gather.at_depths(*blanks))
        near, slanted = near_traces(clean), spread_depths(clean) if sought[0] else None
    level = peak_level(gather.data[gather.live])
    lobe = FirstLobe.of(shot.recording)
    note = _Note(shot.recording.data.shape, list(report.bad_channels), near, slanted, level, lobe)
    return _Screened(shot, needed, sought, note)


def _note(state: _Screened) -> _Note:
    return state.note


def _cleaned(
    state: _Screened, notes: Notes, settings: Settings, search: float, report: Report
) -> _Cleaned:
    seen = [note.faults for note in notes.values() if note.shape == notes[0].shape]
    shot = without_usual_faults(state.shot, seen, settings.bad_channels, report)
    recording = _with_depths(shot.recording, notes, state.sought, report)
    # A deep cable bends the direct wave's line, so a depth that is sought comes first.
    cable = recording.receivers if state.sought[0] else None
    speeds = [note.lobe.speed(settings.velocity, cable) for note in notes.values() if note.lobe]
    velocity = _velocity(speeds, settings, search, report)
    if velocity != recording.velocity:
        report.doubts.pop("faint-notch", None)  # the wrong velocity may have blurred the notches
        recording = replace(shot.recording, velocity=velocity)
        recording = _with_depths(recording, notes, state.sought, report)
    _check_sensors(recording, settings, state.needed, report)
    shot = replace(
        shot,
        recording=recording,
        neighbours=len(notes) - 1,
        depth_found=state.sought[0],
        misfire=misfired(state.note.level, [note.level for note in notes.values()], report),
    )
    shot = _hydrophones_cleaned(shot, replace(settings, velocity=velocity), report)
    if not settings.calibrate:
        return _Cleaned(shot)
    expected = None if recording.on_sea_bed else _predicted_second(shot, settings)
    return _Cleaned(shot, expected, Response.of(shot, expected, settings.water))


def _with_depths(
    recording: Recording, notes: Notes, sought: tuple[bool, bool], report: Report
) -> Recording:
    if not any(sought):
        return recording
    line = in_line({apart: note.near for apart, note in notes.items()})
    slanted = usual_depths([one.slanted for one in notes.values() if one.shape == notes[0].shape])
    if slanted is not None:
        # The notches gave delays, which a corrected velocity makes other depths.
        slanted = slanted * recording.velocity / line[0].velocity
        report.found["receiver_depth"] = round(float(np.median(slanted)), 2)
        report.note(slant_text(slanted), "slant")
        recording = recording.placed(recording.gather.at_depths(slanted))
        near = depths_at(line[0].receivers.positions, recording.receivers.positions)
        line[0], sought = line[0].placed(line[0].gather.at_depths(near)), (False, sought[1])
    line = [replace(near, velocity=recording.velocity) for near in line]
    return recording.placed(with_found_depths(recording.gather, line, sought, report))


def _velocity(
    speeds: list[DirectSpeed | None], settings: Settings, search: float, report: Report
) -> float:
    """The water velocity to use."""
    stated = settings.velocity
    found = water_velocity(speeds, stated)
    used = float(np.clip(found, (1 - search) * stated, (1 + search) * stated))
    if abs(found / stated - 1) > NOTABLE_VELOCITY_ERROR:
        report.found["water_velocity"] = round(found)
        text = f"the direct wave runs at about {found:.0f} m/s, not {stated:g}"
        if used == found:
            report.note(f"{text}, so that is used; give later commands that `velocity`", "velocity")
        else:
            text += ", which spoils the wide angles; if the offsets are right, give that `velocity`"
            report.warn(text, "velocity")
    return used


def _check_sensors(
    recording: Recording, settings: Settings, needed: tuple[bool, bool], report: Report
) -> None:
    gather, second = recording.gather, recording.gather.second
    sensor = second and second.sensor
    require_depths(gather, needed[0] or settings.calibrate or sensor == "p", needed[1])
    if (
        second
        and sensor == "p"
        and not (abs(second.receivers - gather.receivers)[:, 2] > 0.1).all()
    ):
        raise DeghostError(
            "the two cables' headers do not put them at different depths; "
            "give `header` receiver-depth=BYTE"
        )
    if settings.calibrate and sensor not in ("vz", "pn"):
        raise DeghostError("`calibrate` needs a second sensor; give `vz` or `pn`")
    if needed[0] and not recording.dual and recording.on_sea_bed:
        report.warn(
            "the receivers are so deep that pressure alone cannot be trusted to part up "
            "from down; give `vz`"
        )
    if sensor in ("vz", "pn") and not settings.calibrate:
        check_agreement(recording, not np.isnan(gather.receivers[:, 2]).any())


def _hydrophones_cleaned(shot: Preprocessed, settings: Settings, report: Report) -> Preprocessed:
    """They come first, since the second sensor is judged by them."""
    first = np.arange(len(shot.recording.data)) < shot.recording.count
    shot = less_direct_wave(with_signature(shot, settings, report), first, settings.water)
    check_direct_wave(shot, report)
    shot = with_low_end(without_cable_noise(shot, first))
    check_swell(shot, report)
    low = settings.low_cut
    report.found["low_cut_hz"] = round(shot.recording.band.low, 2) if low == "auto" else low
    return shot


def _response(state: _Cleaned) -> Response | None:
    return state.response


def _paired(state: _Cleaned, notes: Notes, settings: Settings, report: Report) -> Preprocessed:
    shot, expected, recording = state.shot, state.expected, state.shot.recording
    if state.response:
        response = Response.mean([note for note in notes.values() if note])
        shot = calibrated(shot, expected, response, settings.water, report)
    if recording.dual:
        second = np.arange(len(recording.data)) >= recording.count
        shot = less_direct_wave(shot, second, settings.water)
        towed = not (recording.on_sea_bed or np.isnan(recording.gather.receivers[:, 2]).any())
        if expected is None and towed and is_noisy(shot):
            expected = _predicted_second(shot, settings)
        shot = (
            without_cable_noise(shot, second)
            if expected is None
            else blended(shot, expected, report)
        )
    return shot if settings.low_cut == "auto" else with_low_cut(shot, settings.low_cut)


def _predicted_second(shot: Preprocessed, settings: Settings) -> Array:
    """What the second sensor should record, but for the direct wave, by the pressure's ghost."""
    recording, ghost, terms = shot.recording, estimate_ghost(shot, settings), Terms(ghost=True)
    places = recording.under(ghost).sensors[np.arange(recording.count, len(recording.data))]
    return Inversion(recording.pressure_only(), terms, places, ghost).predict([terms], Report())[0]
