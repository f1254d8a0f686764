"""Take shots through a method's stages, holding only the neighbours that each stage needs.

What a shot is told depends on its place on its track, and never on the workers, on `--shots` or on
where a run was resumed. So its samples do not depend on those either.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from deghost_cli.batch.tracks import Member, on_tracks, with_later
from deghost_cli.batch.workers import Outcome, Workers
from deghost_cli.errors import DeghostError, one_line
from deghost_cli.report import Report
from deghost_cli.segy.line import Shot
from deghost_cli.stages import Block, Stages, Step


def through(
    stages: Stages, shots: Iterable[tuple[Shot, bool]], workers: Workers
) -> Iterator[tuple[Shot, Outcome]]:
    """The outcomes of the shots that are marked as wanted, in order."""
    horizon = sum(stage.horizon for stage in stages)
    members = _needed(on_tracks(shots, horizon > 0), horizon)
    for number, stage in enumerate(stages):
        horizon -= stage.horizon
        if isinstance(stage, Block):
            members = _in_blocks(members, stage, number, horizon, workers)
        else:
            members = _in_turn(_started(members, stage, number, horizon, workers), workers)
    for member in members:
        if member.wanted and member.shot:
            yield member.shot, member.outcome


def _needed(members: Iterable[Member], horizon: int) -> Iterator[Member]:
    """The members with their `spare` set, and emptied if no wanted shot is within the horizon."""
    latest: dict[int, float] = {}
    for member, *later in with_later(members, lambda member: 0 if member.wanted else horizon):
        if member.wanted:
            latest[member.track] = member.place
        else:
            member.shot = None
        member.spare = min(
            [member.place - latest.get(member.track, -np.inf)]
            + [mate.place - member.place for mate in later if mate.wanted]
        )
        if member.spare > horizon:
            member.outcome = Outcome()
        if member.last:
            latest.pop(member.track, None)
        yield member


Waiting = Callable[[], Outcome]


def _started(
    members: Iterable[Member], step: Step, number: int, horizon: int, workers: Workers
) -> Iterator[tuple[Member, Waiting | None]]:
    notes: dict[int, dict[int, Any]] = {}  # by track and place
    for mates in with_later(members, lambda _: step.reach):
        member, known = mates[0], notes.setdefault(mates[0].track, {})
        for mate in mates:
            if step.note and mate.place not in known and mate.outcome.result is not None:
                known[mate.place] = step.note(mate.outcome.result)
        told = [{place - member.place: note for place, note in sorted(known.items())}]
        known.pop(member.place - step.horizon, None)
        if member.last:
            del notes[member.track]
        state, member.outcome.result = member.outcome.result, None
        if state is None or member.spare > horizon:
            yield member, None
        else:
            arguments = state, *told[: bool(step.note)]
            yield member, workers.submit(number, arguments, member.outcome.report)
            del arguments
        del state


def _in_turn(
    started: Iterable[tuple[Member, Waiting | None]], workers: Workers
) -> Iterator[Member]:
    for member, wait in _ahead(started, workers):
        if wait:
            seconds, member.outcome = member.outcome.seconds, _collected(wait, member)
            member.outcome.seconds += seconds
        del wait
        yield member


def _ahead(tasks: Iterable[Any], workers: Workers) -> Iterator[Any]:
    """The tasks, with as many of the next already started as keep the workers busy."""
    waiting: deque[Any] = deque()
    for task in tasks:
        waiting.append(task)
        del task
        while len(waiting) >= workers.capacity:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _collected(wait: Waiting, member: Member) -> Outcome:
    try:
        return wait()
    except DeghostError as fault:
        raise type(fault)(f"{member.shot.place}: {fault}" if member.shot else fault) from None


def _in_blocks(
    members: Iterable[Member], block: Block, number: int, horizon: int, workers: Workers
) -> Iterator[Member]:
    """A block is worked on in the turn of the first member that has a share in it.

    Members that have gone on by then leave stand-ins, which hold a note for a state.
    """
    gone = block.margin if block.note else 0
    behind: dict[int, deque[Member]] = {}
    shares: dict[Member, list[Any]] = {}
    for mates in with_later(members, lambda _: block.reach - gone):
        member, own = mates[0], _served(block, mates[0].place, len(mates), bool(mates[-1].last))
        earlier = behind.pop(member.track, deque(maxlen=gone + block.behind))
        mates = [*earlier, *mates]
        live = [mate for mate in mates if mate.outcome.result is not None]
        given = [mate for mate in live if mate.place in own or not block.note]
        if own and len(live) > 1 and any(mate.spare <= horizon for mate in given):
            _across(live, own, block, number, workers, shares)
        state, mine = member.outcome.result, shares.pop(member, [])
        if block.note and not member.last:
            note = Outcome(None if state is None else block.note(state, False))
            earlier.append(Member(None, False, member.track, member.place, outcome=note))
            behind[member.track] = earlier
        member.outcome.result = None if state is None or member.outcome.fault else (state, mine)
        del state, mine, live, given, mates
        yield member


def _served(block: Block, start: int, count: int, closing: bool) -> range:
    """The places that a block answers for, if one is due at `start` with `count` shots from there.

    Where the margins have shares, a track's last block is as long as the rest, and answers for all
    that they left.
    """
    if block.note:
        return range(start, start + block.hop * (start % block.hop == 0))
    if start and (count <= block.reach or start % block.hop and not closing):
        return range(0)
    first = -(-start // block.hop) * block.hop + block.margin if start else 0
    return range(first, start + count - (0 if closing else block.margin))


def _across(
    mates: list[Member],
    own: range,
    block: Block,
    number: int,
    workers: Workers,
    shares: dict[Member, list[Any]],
) -> None:
    """Work on one block, and add to its members' shares. A fault is its own members' fault."""
    served = [mate for mate in mates if mate.place in own]
    states = [mate.outcome.result for mate in mates]
    if block.note:
        states = [
            state if mate.place < own.start else block.note(state, mate in served)
            for mate, state in zip(mates, states, strict=True)
        ]
    outcomes: list[Outcome] = []

    def results(parts: Iterable[Any]) -> Iterator[Any]:
        for wait in _ahead((workers.submit(number, (part,), Report()) for part in parts), workers):
            outcomes.append(_collected(wait, mates[0]))
            if outcomes[-1].fault:
                return
            result, outcomes[-1].result = outcomes[-1].result, None
            yield result

    try:
        with np.errstate(all="ignore"):
            sorted_ = block.sort(states, [mate in served for mate in mates])
            found = sorted_.shares(results(sorted_.parts()))
        fault = outcomes[-1].fault if outcomes else None
    except DeghostError:
        raise  # the workers are gone
    except Exception as error:
        found, fault = [None] * len(mates), one_line(error)
    for mate, share in zip(mates, found, strict=True):
        if share is not None and not fault and (mate in served or not block.note):
            shares.setdefault(mate, []).append(share)
    for mate in served:
        mate.outcome.seconds += sum(outcome.seconds for outcome in outcomes) / len(served)
        mate.outcome.fault = mate.outcome.fault or fault
