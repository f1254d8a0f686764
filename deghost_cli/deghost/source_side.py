"""The source ghost, taken off in common-receiver gathers (Weglein et al., 2013).

One shot shows only the angles at the cable. Over dips those at the gun are others.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from deghost_cli.deghost.checks import judge
from deghost_cli.deghost.receiver_gathers import FOLD, ReceiverGathers, Share
from deghost_cli.deghost.structure import gain_from_neighbours
from deghost_cli.dsp.interpolation import with_delays
from deghost_cli.gather import Array, Gather
from deghost_cli.ghost.estimate import Estimated
from deghost_cli.ghost.model import GhostModel, stated_ghost
from deghost_cli.physics.ghost import Terms, water_under
from deghost_cli.preprocess.faults import with_gaps_filled
from deghost_cli.preprocess.shot import Preprocessed
from deghost_cli.preprocess.statics import shot_statics
from deghost_cli.recording import Recording
from deghost_cli.report import Report
from deghost_cli.settings import Settings
from deghost_cli.stages import Block, Step
from deghost_cli.taup.inversion import UP, Inversion
from deghost_cli.taup.settings import Purpose

NEIGHBOUR_SHOTS = 12  # on each side: about one window of the inversion
GHOSTED = Terms(source_ghost=True)


@dataclass(frozen=True, eq=False)
class ReceiverDeghosted:
    """A shot whose receiver side is done."""

    gather: Gather
    ghost: GhostModel
    pending: Recording | None = None  # the same traces, if their source ghost is still to go

    @classmethod
    def of(cls, state: Estimated, result: Gather, later: bool) -> "ReceiverDeghosted":
        if not later:
            return cls(result, state.ghost)
        recording = state.shot.recording
        # The low cut has been made. One just under it stops any new growth there.
        band = replace(recording.band, low=0.85 * recording.band.low)
        ghost = replace(state.ghost, receiver_depths=result.receivers[:, 2])
        return cls(result, ghost, Recording.like(result, replace(recording, band=band)))

    @classmethod
    def untouched(cls, state: Estimated, settings: Settings) -> "ReceiverDeghosted":
        """A shot that is to keep its receiver ghost."""
        filled = with_gaps_filled(state.shot, settings.water).recording
        return cls.of(state, state.shot.output(filled.data[: filled.count]), True)


def left_for_line(shot: Preprocessed, settings: Settings, report: Report) -> bool:
    """Whether a source ghost is to wait for the neighbours. If it cannot, that is said."""
    if settings.side == "receiver" or shot.neighbours > FOLD[0]:
        return settings.side != "receiver"
    if settings.neighbours:
        report.note(
            "shots with too few neighbours on their sail line lose their source ghost alone, as "
            "if the layers were flat; where there are no coordinates, give `shot_interval`",
            "alone",
        )
    return False


def source_side(settings: Settings, purpose: Purpose = "result") -> list[Step | Block]:
    """The stages from a `ReceiverDeghosted` shot to the output gather."""
    reach = settings.reach(NEIGHBOUR_SHOTS) * (settings.side != "receiver")
    across, finished = (partial(work, purpose=purpose) for work in (_across, _finished))
    return [Block.overlapping(_Sorted, across, reach), Step(finished)]


class _Sorted:
    """A block of shots as common-receiver gathers, if those will do better than lone shots."""

    def __init__(self, shots: list[ReceiverDeghosted], own: list[bool]):
        self.count, self.gain = len(shots), 0.0
        self.shots = {n: shot.pending for n, shot in enumerate(shots) if shot.pending}
        if len(recordings := list(self.shots.values())) > FOLD[0]:
            self.delays, self.strengths = shot_statics(recordings)
            recordings = list(map(_corrected, recordings, self.delays, self.strengths))
            self.gain = gain_from_neighbours(recordings)
        if self.gain:
            middle = list(self.shots)[len(recordings) // 2]
            self.like, self.ghost = self.shots[middle], shots[middle].ghost
            # One shot's estimate scatters, and a gun keeps to its stated depth in proportion.
            self.ratio = np.median(
                [
                    shots[n].ghost.source_depth / np.median(one.sensors.source_depths)
                    for n, one in self.shots.items()
                ]
            )
            gathers = [shot.gather for shot in recordings]
            self.gathers = ReceiverGathers(gathers, self.like.velocity, self.like.band.high)

    def parts(self) -> Iterator[tuple[Recording, GhostModel]]:
        for part in self.gathers.parts() if self.gain else ():
            part = part.at_depths(source=self.ratio * part.sources[:, 2])
            ghost = stated_ghost(part, water_under(self.ghost, self.like.velocity))
            yield Recording.like(part, self.like), ghost

    def shares(self, results: Iterable[Array]) -> list[Share | None]:
        given: list[Share | None] = [None] * self.count
        shares = self.gathers.shares(results) if self.gain else ()
        for place, (n, share) in enumerate(zip(self.shots, shares, strict=False)):
            data = with_delays(share.data, self.delays[[place]]) * self.strengths[place]
            given[n] = Share(data, share.weight, share.trust * self.gain)
        return given


def _corrected(recording: Recording, delay: float, strength: Array) -> Recording:
    """A shot without its static, and as strong as its neighbours."""
    if not delay and strength == 1:
        return recording  # a block of copies would double the memory
    data = with_delays(recording.data, np.array([-delay])) / strength
    return replace(recording, gather=recording.gather.holding(data), data=data)


def _across(part: tuple[Recording, GhostModel], purpose: Purpose, report: Report) -> Array:
    return Inversion(part[0], GHOSTED, ghost=part[1], purpose=purpose).predict([UP], report)[0]


def _finished(
    state: tuple[ReceiverDeghosted, list[Share]], purpose: Purpose, report: Report
) -> Gather:
    (shot, shares), gather = state, state[0].gather
    if shot.pending is None:
        return gather
    trust, data = np.zeros(len(gather.data), np.float32), np.zeros_like(gather.data)
    if shares:
        weights = np.array([share.weight * share.trust for share in shares])
        weights /= weights.sum(axis=0) + 1e-30
        trust = np.max([share.trust for share in shares], axis=0)
        for share, weight in zip(shares, weights, strict=True):
            data += share.data * (weight * trust)[:, None]
    if (lacking := (trust < 1) & gather.live).any():
        inversion = Inversion(shot.pending, GHOSTED, ghost=shot.ghost, purpose=purpose)
        own = inversion.predict_some(lacking, UP, report)
        data += own * (1 - trust)[:, None]
    report.found["source_side_by_line"] = round(float(trust[gather.live].mean()), 2)
    judge(shot.pending, data, report, notches=False, ghosts=GHOSTED)
    return gather.holding(data * gather.live[:, None])
