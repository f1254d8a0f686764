"""One channel, or a few, deghosted along the line.

Moved out to zero offset, a channel's section is one gather of waves from exploding reflectors. Its
slowness is twice that at either end, so its positions are doubled.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from deghost_cli.dsp.band import Band
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import heading, unrounded
from deghost_cli.ghost.estimate import MIN_TRACES
from deghost_cli.physics.moveout import Moveout
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Block, Stages, Step, alone

FEW = 8  # channels: fewer show the dips less well than the line does
NEIGHBOURS = 72  # on each side: two or three windows of the inversion
SHORTEST = 8  # shots that make a section
DIRECT = 4, 8  # periods of the band's upper edge after the direct wave, as the record fades back in
Method = Callable[[Any], Stages]  # from its settings


def is_section(settings: Settings, channels: int | None) -> bool:
    return channels is not None and channels < FEW and settings.neighbours != 0


def along_line(method: Method, settings: Settings) -> Stages:
    work = partial(_deghosted, method=method, settings=settings)
    return [
        Block.overlapping(_Sections, work, settings.reach(NEIGHBOURS)),
        Step(partial(_finished, method=method, settings=settings)),
    ]


@dataclass(frozen=True, eq=False)
class _Share:
    data: Array
    say: float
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
        self.usable = len(along) >= SHORTEST and along[-1] > 0
        if self.usable:
            # Positions are rounded, or stand still between fixes, while the boat sails evenly on.
            steps = np.diff(along)
            ticks = numbers if (np.diff(numbers) > 0).all() else list(self.shots)
            coarseness = steps.max() if steps.min() <= 0 else np.median(steps) / 3
            self.along = unrounded(along, np.array(ticks), coarseness)

    def parts(self) -> Iterator[tuple[Gather, Array]]:
        for row in range(self.channels * self.usable):
            yield _section(list(self.shots.values()), row), self.along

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
            say = np.sin(np.pi * (place + 0.5) / len(self.shots)) ** 2
            shares[n] = _Share(np.array([data[place] for data, _ in done]), say**2, report)
        return shares


def _section(shots: list[Gather], row: int) -> Gather:
    data, receivers, sources = (
        np.array([getattr(shot, name)[row] for shot in shots])
        for name in ("data", "receivers", "sources")
    )
    first, seconds = shots[0], [shot.second for shot in shots if shot.second]
    second = _section(seconds, row) if len(seconds) == len(shots) else None
    return Gather(
        data, first.dt, receivers, sources, first.delay, first.sensor, second, raw=first.raw
    )


def _deghosted(
    part: tuple[Gather, Array], method: Method, settings: Settings, report: Report
) -> tuple[Array, Report]:
    section, along = part
    if not section.live.any():
        return section.data, report
    offset = float(np.median(section.distances))
    moveout = Moveout(section.times, offset / settings.velocity)
    kept = np.ones(len(section.times), np.float32)
    if settings.direct_wave == "remove" and section.raw:
        # One channel cannot tell the direct wave from a flat reflector, so it is muted.
        since = (section.times - offset / settings.velocity) * Band.of(
            section.data, section.dt
        ).high
        kept = np.interp(since, DIRECT, [0, 1]).astype(np.float32)

    def at_zero_offset(part: Gather) -> Gather:
        return replace(
            part,
            data=moveout.forward(part.data * kept),
            receivers=np.c_[2 * (along + along[-1]), 0 * along, part.receivers[:, 2]],
            sources=part.sources * [0, 0, 1],
            cables=np.zeros(len(along), int),
            raw=False,
        )

    gather = replace(
        at_zero_offset(section), second=section.second and at_zero_offset(section.second)
    )
    result = alone(method(replace(settings, neighbours=0)), gather, report)
    return moveout.inverse(result.data), report


def _finished(
    state: tuple[Gather, list[_Share]], method: Method, settings: Settings, report: Report
) -> Gather:
    gather, shares = state
    if not shares:
        if gather.live.sum() < MIN_TRACES:
            raise DeghostError(
                f"a shot of under {MIN_TRACES} live channels needs {SHORTEST} shots in a row "
                "along a line; where there are no coordinates give "
                "`shot_interval`, or check how shots are numbered (`header` shot=BYTE)"
            )
        result: Gather = alone(method(settings), gather, report)
        return result
    said = max(shares, key=lambda share: share.say).report
    report.remarks, report.found, report.rows = list(said.remarks), said.found, said.rows
    report.doubts, report.bad_channels = said.doubts, said.bad_channels
    report.note("with so few channels, the dips are taken along the line", "section")
    data = np.average([share.data for share in shares], 0, [share.say for share in shares])
    return gather.holding(data).at_depths(settings.output_depth)
