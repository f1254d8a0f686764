"""Files that are each in shot order, merged into one line."""

import heapq
import resource
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.intake.pieces import Piece, numbered
from deghost_cli.intake.spool import Spool
from deghost_cli.report import Report
from deghost_cli.segy.headers import Traces

Run = tuple[int, Traces]  # a shot's number, and some of its traces
Take = Callable[[], Traces]  # gives traces from memory, or from the spool
MOST_OPEN = 16  # files whose shots interleave; each holds a few blocks, and the rest are spooled


def wrap_start(pieces: Sequence[Piece], report: Report) -> int | None:
    """The first shot's number, if the files' times show that the counter wrapped round."""
    times = np.array([piece.time for piece in pieces])
    if len(np.unique(times)) < len(times) or np.isnan(times).any() or _sense(pieces) < 0:
        return None
    firsts = [pieces[n].first for n in np.argsort(times)]
    falls = np.flatnonzero(np.diff(firsts) < 0)
    # A counter falls once, and by most of its range.
    if len(falls) != 1 or firsts[-1] > firsts[0] or firsts[falls[0] + 1] > firsts[falls[0]] / 2:
        return None
    report.warn(
        f"the shot numbers wrap round after the file that starts with {firsts[falls[0]]}, so the "
        "shots are put in the order of their times; --renumber on the result makes them rise"
    )
    return firsts[0]


def merged(
    pieces: Sequence[Piece], spool: Callable[[], Spool], report: Report, start: int | None = None
) -> Iterator[Traces]:
    """A k-way merge, in which a file is not opened until its first shot is due.

    Numbers below `start` come after the others.
    """
    sense = _sense(pieces)

    def rank(number: int) -> tuple[bool, int]:
        return start is not None and number < start, sense * number

    _check_channels(pieces, report)
    heap = sorted((rank(piece.first), n) for n, piece in enumerate(pieces))
    for (key, a), (other, b) in zip(heap, heap[1:], strict=False):
        if key == other:
            raise _twice(pieces[a].first, pieces[a], pieces[b])
    # Each file may take two descriptors, and the program needs some of its own.
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    room = MOST_OPEN if limit < 0 else min(MOST_OPEN, (limit - 16) // 2)
    waiting: dict[int, tuple[Take, Iterator[tuple[int, Take]]]] = {}
    reading: set[int] = set()
    last: tuple[tuple[bool, int], int] | None = None
    while heap:
        key, n = heapq.heappop(heap)
        if last and last[0] == key and last[1] != n:
            raise _twice(sense * key[1], pieces[last[1]], pieces[n])
        last = key, n
        if n not in waiting:
            runs = _runs(pieces[n], rank)
            if len(reading) < room:
                reading.add(n)
            rest = _held(runs) if n in reading else _spooled(runs, spool())
            waiting[n] = next(rest)[1], rest
        take, rest = waiting.pop(n)
        yield take()
        # The rest of this shot, even if another file claims its number too.
        for number, take in rest:
            if rank(number) != key:
                waiting[n] = take, rest
                heapq.heappush(heap, (rank(number), n))
                break
            yield take()
        else:
            reading.discard(n)


def _held(runs: Iterator[Run]) -> Iterator[tuple[int, Take]]:
    for number, traces in runs:
        yield number, partial(Traces.join, [traces])


def _spooled(runs: Iterator[Run], spool: Spool) -> Iterator[tuple[int, Take]]:
    return iter([(number, partial(spool.take, spool.add(traces))) for number, traces in runs])


def _runs(piece: Piece, rank: Callable[[int], tuple[bool, int]]) -> Iterator[Run]:
    before, done = None, 0
    for block in piece.blocks():
        numbers = piece.numbers(block.headers, before)
        starts = np.r_[0, np.flatnonzero(np.diff(numbers)) + 1]
        for start, end in zip(starts, [*starts[1:], len(block)], strict=True):
            number = int(numbers[start])
            if before is not None and rank(number) < rank(before):
                raise DeghostError(
                    f"{piece.name}: is not in shot order: trace {done + start + 1} has shot "
                    f"{number} after {before}; give --sort, or --renumber to keep its order"
                )
            before = number
            yield number, block[start:end]
        done += len(block)


def _sense(pieces: Sequence[Piece]) -> int:
    """A line whose numbers fall is kept in the order in which it was shot."""
    rising, falling = ([p for p in pieces if p.sense == sense] for sense in (1, -1))
    if rising and falling:
        raise DeghostError(
            f"{falling[0].name}: does not match {rising[0].name}: its shot numbers fall and the "
            "other's rise; give --sort, or --renumber to keep each file's order"
        )
    return -1 if falling else 1


def _twice(number: int, one: Piece, other: Piece) -> DeghostError:
    cure = "leave one out, or give --renumber if they are different shots"
    if one.point != other.point and number == one.first == other.first:
        cure = "give --header shot=17 to go by their source points, or --renumber"
    return DeghostError(
        f"{other.name}: has a duplicate of shot {number} in {one.name}; {cure}, "
        "or --sort if they are parts of one"
    )


def _check_channels(pieces: Sequence[Piece], report: Report) -> None:
    usual = sorted(pieces, key=lambda piece: piece.channels)[len(pieces) // 2]
    if odd := [piece for piece in pieces if piece.channels != usual.channels]:
        report.warn(
            f"{odd[0].name}: its first shot has {odd[0].channels} traces, where that of "
            f"{usual.name} has {usual.channels}"
            + f"; {len(odd) - 1} more files differ so"
            * (len(odd) > 1)
        )


def renumbered(pieces: Sequence[Piece], each: int | None) -> Iterator[Traces]:
    """The files in turn, with shots numbered from 1. `each` is the traces in a shot, if known."""
    count = 0
    for piece in pieces:
        if each:
            done = 0
            for block in piece.blocks():
                yield numbered(block, count + 1 + (done + np.arange(len(block))) // each)
                done += len(block)
            if done % each:
                raise DeghostError(
                    f"{piece.name}: its {done} traces are not whole shots of {each}; "
                    "check --traces-per-shot, which counts auxiliary traces too"
                )
            count += done // each
        else:
            for shot in piece.shots():
                count += 1
                yield numbered(shot, count)
