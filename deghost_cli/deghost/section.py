"""One channel, or a few, processed along the line.

Moved out to zero offset, a channel's section is one gather of waves from exploding reflectors. Its
slowness is twice that at either end, so its positions are doubled.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from deghost_cli.dsp.filters import cut_below
from deghost_cli.dsp.interpolation import with_delays
from deghost_cli.dsp.picking import first_breaks
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import heading, unrounded
from deghost_cli.ghost.estimate import MIN_TRACES
from deghost_cli.physics.moveout import Moveout
from deghost_cli.preprocess.cleaning import with_low_cut, with_low_end
from deghost_cli.preprocess.faults import SECOND_NAMES, with_gaps_filled, without_faults
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.preprocess.statics import shot_strengths, swell_statics
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Block, Stages, Step, alone

MIN_SHOT_CHANNELS = 8  # channels: fewer show the dips less well than the line does
NEIGHBOUR_SHOTS = 72  # on each side: two or three windows of the inversion
MIN_SHOTS = 8  # shots that make a section
MUTE_PERIODS = 4, 8  # after the direct wave, over which the record fades back in
ONSET_SHARES = 0.5, 0.01  # of a trace's peak, that mark a strong first arrival, and any at all
Method = Callable[[Any], Stages]  # from its settings
Work = Callable[..., Array]  # of a section at zero offset, its statics, the settings and a report


def is_section(settings: Settings, channels: int | None) -> bool:
    return channels is not None and channels < MIN_SHOT_CHANNELS and settings.neighbours != 0


def along_line(method: Method, settings: Settings, work: Work | None = None) -> Stages:
    """The stages that give each channel's section to `work`, or else deghost it by the `method`.

    That also takes any shot that has too few neighbours.
    """
    whole = partial(_moved_out, work=work or partial(_deghosted, method), settings=settings)
    return [
        Block.overlapping(_Sections, whole, settings.reach(NEIGHBOUR_SHOTS)),
        Step(partial(_finished, method=method, settings=settings)),
    ]


@dataclass(frozen=True, eq=False)
class _Share:
    data: Array
    weight: float
    report: Report


class _Sections:
    """A block of shots, a channel at a time. A shot with other channels than most stays out."""

    def __init__(self, shots: list[Gather], own: list[bool]):
        counts = [len(shot.data) for shot in shots]
        self.count, self.channels = len(shots), int(np.argmax(np.bincount(counts)))
        self.shots = {n: shot for n, shot in enumerate(shots) if counts[n] == self.channels}
        places = np.array([shot.sources[0, :2] for shot in self.shots.values()])
        along = (places - places[0]) @ heading(places)
        along, numbers = along * np.sign(along[-1]), [shot.number for shot in self.shots.values()]
        self.usable = len(along) >= MIN_SHOTS and along[-1] > 0
        if self.usable:
            # Positions are rounded, or stand still between fixes, while the boat sails evenly on.
            steps = np.diff(along)
            ticks = numbers if (np.diff(numbers) > 0).all() else list(self.shots)
            coarseness = steps.max() if steps.min() <= 0 else np.median(steps) / 3
            self.along = unrounded(along, np.array(ticks), coarseness)

    def parts(self) -> Iterator[tuple[Gather, Array]]:
        for row in range(self.channels * self.usable):
            yield channel_section(list(self.shots.values()), row), self.along

    def shares(self, results: Iterable[tuple[Array, Report]]) -> list[_Share | None]:
        shares: list[_Share | None] = [None] * self.count
        if not (done := list(results)):
            return shares
        for place, n in enumerate(self.shots):
            report = Report(done[0][1].remarks, dict(done[0][1].found))
            for row, (_, said) in enumerate(done):
                report.doubts |= said.doubts
                report.bad_channels += [
                    replace(bad, row=row) for bad in said.bad_channels if bad.row == place
                ]
                own = {"trace": row + 1, "offset_m": f"{self.shots[n].distances[row]:.1f}"}
                report.rows += [line | own for line in said.rows if line["trace"] == place + 1]
            weight = np.sin(np.pi * (place + 0.5) / len(self.shots)) ** 2
            shares[n] = _Share(np.array([data[place] for data, _ in done]), weight**2, report)
        return shares


def channel_section(shots: list[Gather], row: int) -> Gather:
    """One channel of every shot, as a gather."""
    data, receivers, sources = (
        np.array([getattr(shot, name)[row] for shot in shots])
        for name in ("data", "receivers", "sources")
    )
    first, seconds = shots[0], [shot.second for shot in shots if shot.second]
    second = channel_section(seconds, row) if len(seconds) == len(shots) else None
    water = [shot.water_depths[row] for shot in shots if shot.water_depths is not None]
    return replace(
        first,
        data=data,
        receivers=receivers,
        sources=sources,
        second=second,
        water_depths=np.array(water) if len(water) == len(shots) else None,
        cables=None,
    )


def _moved_out(
    part: tuple[Gather, Array], work: Work, settings: Settings, report: Report
) -> tuple[Array, Report]:
    section, along = part
    if not section.live.any():
        return section.data, report
    direct = float(np.median(section.distances)) / settings.velocity
    section = _at_zero_offset(section, along)
    raw = Recording.of(section.holding(section.data), settings)
    statics = swell_statics(raw.data * _direct_wave_mute(raw, direct), section.dt, raw.band)
    section = _shifted(section, -statics)
    # Moveout stretches the early record, which would hide hum, mimic it, and lower the band.
    shot = _screened(section, settings, report)
    shot = (
        with_low_end(shot) if settings.low_cut == "auto" else with_low_cut(shot, settings.low_cut)
    )
    recording, moveout = shot.recording, Moveout(section.times, direct)
    kept = _direct_wave_mute(recording, direct) if settings.direct_wave == "remove" else 1
    second, strengths = section.second, shot_strengths(recording.data * kept)
    kept = kept / strengths
    if second:
        own = Report()
        data = _screened(replace(second, sensor="p"), settings, own).recording.data
        name, second = (
            SECOND_NAMES[second.sensor],
            replace(second, data=moveout.forward(data * kept), delay=moveout.delay),
        )
        report.bad_channels += [replace(bad, sensor=name) for bad in own.bad_channels]
    data = moveout.forward(recording.data * kept)
    if not data.any():
        raise DeghostError("nothing is left after the direct wave's mute; try `direct_wave` ignore")
    moved = replace(section, data=data, delay=moveout.delay, second=second, raw=False)
    bad = list(report.bad_channels)
    data = strengths * moveout.inverse(work(moved, statics, settings, report))
    report.bad_channels, low = bad, recording.band.low
    report.found["low_cut_hz"] = round(low, 2) if settings.low_cut == "auto" else settings.low_cut
    return with_delays(cut_below(data, section.dt, low), statics) * shot.written[:, None], report


def _shifted(section: Gather, delays: Array) -> Gather:
    second = section.second and _shifted(section.second, delays)
    return replace(section, data=with_delays(section.data, delays), second=second)


def _deghosted(
    method: Method, section: Gather, statics: Array, settings: Settings, report: Report
) -> Array:
    inner = replace(settings, neighbours=0, bad_channels="ignore", low_cut="auto")
    return np.asarray(alone(method(inner), section, report).data)


def _at_zero_offset(section: Gather, along: Array) -> Gather:
    """The section's traces as one cable of a shot, with twice their distances along the line."""
    return replace(
        section,
        receivers=np.c_[2 * (along + along[-1]), 0 * along, section.receivers[:, 2]],
        sources=section.sources * [0, 0, 1],
        cables=np.zeros(len(along), int),
        second=section.second and _at_zero_offset(section.second, along),
    )


def _screened(section: Gather, settings: Settings, report: Report) -> Preprocessed:
    recording = Recording.of(section.holding(section.data), settings)
    return with_gaps_filled(
        without_faults(recording, settings.bad_channels, report), settings.water
    )


def _direct_wave_mute(recording: Recording, direct: float) -> Array:
    """One channel cannot tell the direct wave from a flat reflector, so it is muted.

    So far out that refractions come first, it is faint, and a mute would take them instead. Nor
    is there a mute if nothing comes so soon.
    """
    since = (recording.gather.times - direct) * recording.band.high
    size = abs(recording.data[recording.gather.live])
    strong, faint = (np.median(since[first_breaks(size, share)]) for share in ONSET_SHARES)
    muted = recording.gather.raw and strong > -MUTE_PERIODS[0] and faint < MUTE_PERIODS[0]
    return np.interp(since, MUTE_PERIODS, [not muted, 1]).astype(np.float32)


def _finished(
    state: tuple[Gather, list[_Share]], method: Method, settings: Settings, report: Report
) -> Gather:
    gather, shares = state
    if not shares:
        if gather.live.sum() < MIN_TRACES:
            raise DeghostError(
                f"a shot of under {MIN_TRACES} live channels needs {MIN_SHOTS} shots in a row "
                "along a line; where there are no coordinates give "
                "`shot_interval`, or check how shots are numbered (`header` shot=BYTE)"
            )
        result: Gather = alone(method(settings), gather, report)
        return result
    said = max(shares, key=lambda share: share.weight).report
    report.remarks, report.found, report.rows = list(said.remarks), said.found, said.rows
    report.doubts, report.bad_channels = said.doubts, said.bad_channels
    report.note("with so few channels, the dips are taken along the line", "section")
    data = np.average([share.data for share in shares], 0, [share.weight for share in shares])
    return gather.holding(data).at_depths(settings.output_depth)
