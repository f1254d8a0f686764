"""The source ghost, taken off in common-receiver gathers (Weglein et al., 2013).

One shot shows only the angles at the cable. Over dips those at the gun are others.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.structure import gain_from_neighbours
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.depth import TREND, WANDER, near_traces
from deghost_cli.ghost.picks import Picks
from deghost_cli.ghost.profile import Search
from deghost_cli.ghost.receiver_gathers import FOLD, ReceiverGathers, Share, near_gathers
from deghost_cli.ghost.spectra import ShortTimeSpectra
from deghost_cli.physics.ghost import Terms
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Block, Step
from deghost_cli.taup.inversion import UP, Inversion

NEIGHBOURS = 12  # on each side: about one window of the inversion
GHOSTED = Terms(source_ghost=True)
Searching = tuple[float, str] | None  # the share of the gun's depth to search, and the measure


@dataclass(frozen=True, eq=False)
class Halfway:
    """A shot whose receiver side is done."""

    gather: Gather
    pending: Recording | None = None  # the same traces, if their source ghost is still to go

    @classmethod
    def of(cls, recording: Recording, result: Gather, later: bool = False) -> "Halfway":
        if not later:
            return cls(result)
        # The low cut has been made. One just under it stops any new growth there.
        band = replace(recording.band, low=0.85 * recording.band.low)
        return cls(result, Recording.like(result, replace(recording, band=band)))


def left_for_line(recording: Recording, report: Report) -> bool:
    """Whether a source ghost is to wait for the neighbours. If it cannot, that is said."""
    settings = recording.settings
    if settings.side == "receiver" or recording.neighbours > FOLD[0]:
        return settings.side != "receiver"
    if settings.neighbours:
        report.note(
            "shots with too few neighbours on their sail line lose their source ghost alone, as "
            "if the layers were flat; where there are no coordinates, give `shot_interval`",
            "alone",
        )
    return False


def source_side(settings: Settings, searching: Searching = None) -> list[Step | Block]:
    """The stages from a `Halfway` to the output gather."""
    reach = settings.reach(NEIGHBOURS) * (settings.side != "receiver")
    if searching is None and settings.source_depth == "auto":
        searching = 3 * WANDER, "l2"  # it was found with the cable's angles
    sort = partial(_Sorted, searching=searching)
    return [Block.overlapping(sort, _across, reach), Step(_finished)]


@dataclass(frozen=True, eq=False)
class _Given:
    """What one block gives a shot."""

    share: Share | None  # none where the shot does better alone
    ratio: float  # of the gun's depth to the nominal one
    confidence: float | None  # in that, if it was searched for


class _Sorted:
    def __init__(self, shots: list[Halfway], own: list[bool], searching: Searching):
        self.count, self.searched = len(shots), searching is not None
        self.shots = {n: shot.pending for n, shot in enumerate(shots) if shot.pending}
        self.ratio, self.score, self.gain = 1.0, 0.0, 0.0
        if len(recordings := list(self.shots.values())) > FOLD[0]:
            self.gain = gain_from_neighbours(recordings)
        if searching and recordings:
            self.ratio, self.score = _gun_ratio(recordings, *searching)
        if self.gain:
            self.like = recordings[len(recordings) // 2]
            gathers = [shot.gather for shot in recordings]
            self.gathers = ReceiverGathers(
                gathers, self.like.settings.velocity, self.like.band.high
            )

    def parts(self) -> Iterator[Recording]:
        for part in self.gathers.parts() if self.gain else ():
            yield Recording.like(part.at_depths(source=self.ratio * part.sources[:, 2]), self.like)

    def shares(self, results: Iterable[Array]) -> list[_Given | None]:
        given: list[_Given | None] = [None] * self.count
        shares = self.gathers.shares(results) if self.gain else [None] * len(self.shots)
        for n, share in zip(self.shots, shares, strict=True):
            share = share and replace(share, trust=share.trust * self.gain)
            given[n] = _Given(share, self.ratio, self.score if self.searched else None)
        return given


def _gun_ratio(shots: list[Recording], share: float, measure: str) -> tuple[float, float]:
    """The gun's depth over its nominal one in a block of shots, and the score of that."""
    near = [near_traces(shot) for shot in shots]
    gathers, like = near_gathers(near) or near[:: len(near) // 4 + 1], near[len(near) // 2]
    gun = np.concatenate([one.receivers.source_depths for one in gathers]).mean()
    longest = 2 * gun * (1 + share) / like.settings.velocity
    parts = [ShortTimeSpectra.of(replace(one, band=like.band), longest) for one in gathers]
    stretches = ShortTimeSpectra.pooled(parts, 0)
    search = Search(stretches, np.full(stretches.rows.max() + 1, gun), share, measure, TREND)
    ratio = search.gun_ratio(like)
    return ratio, float(search.picks("source", ratio * search.nominal).scores.mean())


def _across(part: Recording, report: Report) -> Array:
    return Inversion(part, GHOSTED).predict([UP], report)[0]


def _finished(state: tuple[Halfway, list[_Given]], report: Report) -> Gather:
    shot, given = state
    if shot.pending is None:
        return shot.gather
    gather, shares = shot.gather, [one.share for one in given if one.share]
    gun = gather.sources[:, 2] * np.mean([one.ratio for one in given] or 1)
    recording = shot.pending.at_depths(gun=gun)
    trust, data = np.zeros(len(gather.data), np.float32), np.zeros_like(gather.data)
    if shares:
        says = np.array([share.say * share.trust for share in shares])
        says /= says.sum(axis=0) + 1e-30
        trust = np.max([share.trust for share in shares], axis=0)
        for share, say in zip(shares, says, strict=True):
            data += share.data * (say * trust)[:, None]
    if (lacking := (trust < 1) & gather.live).any():
        own = Inversion(recording, GHOSTED).predict_some(lacking, UP, report)
        data += own * (1 - trust)[:, None]
    report.found["source_side_by_line"] = round(float(trust[gather.live].mean()), 2)
    if scores := [one.confidence for one in given if one.confidence is not None]:
        depth, delay = gun[:1].round(2), 2 * gun[:1] / recording.settings.velocity
        report.found["gun_depth"] = float(depth[0])
        if "source_depth" in report.found:
            report.found["source_depth"] = float(depth[0])
        first = np.zeros(1, int)
        picks = Picks("source", first, gather.times[:1], delay, depth, np.array([np.mean(scores)]))
        report.rows += picks.table(1, first, gather.distances)
    judge(recording, data, report, notches=False)
    return gather.holding(data * gather.live[:, None])
