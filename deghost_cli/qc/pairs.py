"""BEFORE and AFTER, read once and side by side, with AFTER laid on BEFORE's traces and times."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from deghost_cli.batch.tally import ranges
from deghost_cli.dsp.interpolation import sampled
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.geometry import group_interval
from deghost_cli.report import Report
from deghost_cli.segy.line import Line, Shot

LISTED = 12  # runs of shots that a warning names
SAME_PLACE = 0.3  # of the group interval: offsets that were rounded still match
COORDINATES = ("source-x", "source-y", "receiver-x", "receiver-y")
FLAWS = {
    "absent": "{after} lacks {shots}; only what the two files share is compared or stacked",
    "stray": "{before} lacks {shots} of {after}, or has them in another order; they are left out",
    "dead": "{before} has only dead traces in {shots}",
    "emptied": "{after} has only dead traces in {shots}, where {before} has live ones",
    "traces": "the two files have other traces in {shots}; only the places of {before} are shown",
    "moved": "the two files put the traces at other offsets in {shots}; they are paired in order",
    "times": "the two files have other times in {shots}; those of {before} are shown",
}


@dataclass(frozen=True, eq=False)
class Pair:
    number: int
    gather: Gather | None  # BEFORE's; None if it is dead or cannot be read
    data: Array  # (file, trace, sample); NaN in a trace that AFTER lacks
    placed: bool  # whether its headers have coordinates


def some_shots(numbers: list[int]) -> str:
    runs = ranges(sorted(set(numbers))).split(", ")
    which = ", ".join(runs[:LISTED]) + ", ..." * (len(runs) > LISTED)
    return f"shot {which}" if len(numbers) == 1 else f"{len(numbers)} shots ({which})"


def pairs(before: Line, after: Line | None, report: Report) -> Iterator[Pair]:
    """Each shot of BEFORE. Whatever keeps the two files from matching is said at the end."""
    flaws: dict[str, list[int]] = defaultdict(list)
    faults: dict[int, str] = {}
    live = shared = 0
    for shot, partner in _in_step(before, after, flaws):
        for one in filter(None, (shot, partner)):
            for remark in one.report.remarks:
                report.say(remark.level, remark.text, remark.topic)
            if one.fault:
                faults.setdefault(one.number, one.fault)
        gather = shot.gather
        if gather is None:
            flaws["dead"] += [shot.number] * (not shot.fault)
            yield Pair(shot.number, None, np.zeros((0, 0, 0), np.float32), False)
            continue
        data = np.full((2 if after else 1, *gather.data.shape), np.nan, np.float32)
        data[0] = gather.data
        if partner and partner.gather:
            _lay_on(gather, partner.gather, data[1], flaws)
        elif partner and not partner.fault:
            flaws["emptied"].append(shot.number)
            data[1] = 0
        live, shared = live + 1, shared + bool(np.isfinite(data[-1, :, 0]).any())
        placed = any(before.dialect.column(shot.traces.headers, name).any() for name in COORDINATES)
        yield Pair(shot.number, gather, data, placed)
    if not shared and faults:
        raise DeghostError(next(iter(faults.values())))
    if not live:
        raise DeghostError(f"{before.name}: holds only dead traces")
    if after and not shared:
        raise DeghostError(
            f"{after.name}: shares no shot number and offset with {before.name}; "
            "make a report of each file by itself"
        )
    if faults:
        first = next(iter(faults.values()))
        report.warn(f"{some_shots(list(faults))} cannot be shown: {first}")
    for flaw, text in FLAWS.items():
        if flaws[flaw]:
            shots = some_shots(flaws[flaw])
            report.warn(text.format(before=before.name, after=after and after.name, shots=shots))


def _in_step(
    before: Line, after: Line | None, flaws: dict[str, list[int]]
) -> Iterator[tuple[Shot, Shot | None]]:
    """A merge by shot number, in the direction that the numbers first take."""
    ours, theirs = iter(before), iter(after or ())
    ahead = [shot for shot in (next(ours, None), next(ours, None)) if shot]
    sense = -1 if ahead[-1].number < ahead[0].number else 1
    waiting = None
    for shot in chain((ahead.pop(0) for _ in range(len(ahead))), ours):
        waiting = waiting or next(theirs, None)
        while waiting and sense * waiting.number < sense * shot.number:
            flaws["stray"].append(waiting.number)
            waiting = next(theirs, None)
        if waiting and waiting.number == shot.number:
            yield shot, waiting
            waiting = None
        else:
            flaws["absent"] += [shot.number] * bool(after)
            yield shot, None
    # Reading to the end also shows whether the program that feeds a pipe finished.
    flaws["stray"] += [shot.number for shot in chain([waiting] if waiting else [], theirs)]


def _lay_on(ours: Gather, theirs: Gather, out: Array, flaws: dict[str, list[int]]) -> None:
    data = theirs.data
    if len(theirs.times) != len(ours.times) or not np.allclose(theirs.times, ours.times):
        flaws["times"].append(ours.number)
        places = (ours.times - theirs.delay) / theirs.dt
        inside, nearest = (places > -0.5) & (places < data.shape[1] - 0.5), np.rint(places)
        exact = np.allclose(places, nearest, rtol=0, atol=1e-3)
        data = data.take(nearest.astype(int), 1, mode="clip") if exact else sampled(data, places)
        data = data * inside
    alike = len(data) == len(out)
    if alike and np.allclose(ours.offsets, theirs.offsets, atol=0.01):
        out[:] = data
        return
    apart, rows = KDTree(theirs.offsets).query(ours.offsets)
    found = apart <= (SAME_PLACE * group_interval(ours) or np.inf)
    if alike and not found.all():
        flaws["moved"].append(ours.number)
        out[:] = data
    else:
        flaws["traces"] += [ours.number] * (not (alike and found.all()))
        out[found] = data[rows[found]]
