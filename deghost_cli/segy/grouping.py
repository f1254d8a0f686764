"""Cut a stream of traces into gathers, holding one at a time."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.segy import codes
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.fields import RECEIVER, SOURCE
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.readers import Reader, blaming

MOST_TRACES, MOST_BYTES = 100_000, 2**31
UNPLACED = (*codes.DEAD, *codes.AUXILIARY)  # often with blank positions, which start no gather
FARTHEST = 100_000  # metres from a node at the map's origin to its shots
SORT = "sort the traces into shots with 'deghost join --sort'"


def gathers(reader: Reader, dialect: Dialect) -> Iterator[tuple[int, Traces]]:
    """Each gather with its number: from the headers, or else counted from 1."""
    blocks = reader.blocks()
    first = next(blocks)
    with blaming(reader.name):
        dialect.find_floats(first.headers)
        starts = _Starts(dialect, *_keys(first.headers, dialect))
    most = min(MOST_TRACES, MOST_BYTES // (4 * reader.layout.samples))
    held: list[Traces] = []
    seen: set[int] = set()
    lengths: deque[int] = deque(maxlen=4)  # of the last gathers
    count = read = 0

    def release() -> tuple[int, Traces]:
        traces = Traces.join(held)
        held.clear()
        numbers = np.sort(starts.numbers(traces.headers))
        number = int(numbers[len(numbers) // 2]) if starts.numbered else count
        lengths.append(len(traces))
        key = hash((number, *starts.marks(traces.headers[-1:])[0].tolist()))
        if key in seen:
            dialect.report.warn(
                f"{reader.name}: shot {number} comes again after others, and each part is taken "
                f"as a shot; if they are one, {SORT}",
                "scattered",
            )
        seen.add(key)
        return number, traces

    # A block waits for the next, since a start is judged by what follows it.
    for block, following in pairwise(chain([first], blocks, [None])):
        assert block is not None
        head = block.headers if following is None else np.r_[block.headers, following.headers[:1]]
        rows = starts.among(head, len(block))
        for begin, end in zip([0, *rows], [*rows, len(block)], strict=True):
            if end > begin:
                held.append(block[begin:end])
            if sum(map(len, held)) > most:
                raise DeghostError(
                    f"{reader.name}: no new shot starts in the {most} traces up to trace "
                    f"{read + end}, the most that a gather may hold; give --header shot=BYTE, "
                    f"or {SORT}"
                )
            if held and end < len(block):
                count += 1
                yield release()
        read += len(block)
    count += 1
    number, last = release()
    if len(usual := set(list(lengths)[:-1])) == 1 and len(last) < min(usual):
        dialect.report.warn(
            f"{reader.name}: its last shot has {len(last)} traces, and those before it "
            f"{min(usual)}; check that it is all there"
        )
    yield number, last


class _Starts:
    """Where gathers start: at a new number, or a new mark, unless it is one wild value."""

    def __init__(
        self, dialect: Dialect, numbered: str | None, further: tuple[str, ...], long: bool
    ):
        self.dialect, self.numbered, self.further, self.long = dialect, numbered, further, long
        self._number: int | None = None
        self._mark: list[float] | None = None
        self._length = 0  # of the gather so far
        self._marked = self._channel = 0  # the traces that had that mark, and the last channel

    def numbers(self, head: Array) -> Array:
        return (
            self.dialect.column(head, self.numbered) if self.numbered else np.zeros(len(head), int)
        )

    def marks(self, head: Array) -> Array:
        marks = np.array([self.dialect.column(head, name) for name in self.further])
        return marks.T.reshape(len(head), len(self.further))

    def among(self, head: Array, count: int) -> list[int]:
        """The starts among the first `count` traces."""
        numbers, channels = (
            self.numbers(head).tolist(),
            self.dialect.column(head, "channel").tolist(),
        )
        unplaced = np.isin(self.dialect.column(head, "code"), UNPLACED).tolist()
        marks = [
            mark if any(mark) and not blank else None
            for mark, blank in zip(self.marks(head).tolist(), unplaced, strict=True)
        ]
        starts = []
        for row in range(count):
            number, mark, after = numbers[row], marks[row], min(row + 1, len(head) - 1)
            runs_on = self.long and self._length > 0 and channels[row] > self._channel
            renumbered = number != self._number
            returns = numbers[after] == self._number
            lone = after == row or numbers[after] != number
            if renumbered and (runs_on and (lone or self._length == 1) or self.long and returns):
                self.dialect.report.warn(
                    f"a trace is numbered {number if lone else self._number} among those of shot "
                    f"{self._number if lone else number}, and is kept with them",
                    "wild number",
                )
                renumbered, self._number = False, self._number if lone else number
            moved = None not in (mark, self._mark) and mark != self._mark
            lone = runs_on and (after == row or marks[after] != mark)
            lone = moved and (lone or self.long and marks[after] == self._mark)
            if renumbered or moved and not (lone or runs_on and self._marked == 1):
                starts.append(row)
                self._length = 0
                self._number, self._mark, self._marked = number, mark, int(mark is not None)
            elif mark is not None and not lone:
                self._mark, self._marked = mark, 1 + self._marked * (not moved)
            self._channel, self._length = channels[row], self._length + 1
        return starts


def _keys(head: Array, dialect: Dialect) -> tuple[str | None, tuple[str, ...], bool]:
    """The field that numbers the gathers, others whose change starts one, and if they are long."""
    recorded = ~np.isin(dialect.column(head, "code"), UNPLACED)
    head = head[recorded] if recorded.any() else head

    def steady(*names: str) -> bool:
        values = np.array([dialect.column(head, name) for name in names])
        return bool(np.diff(values, axis=1).any(axis=0).sum() <= (len(head) - 1) / 4)

    def filled(*names: str) -> bool:
        return any(dialect.column(head, name).any() for name in names)

    kind = dialect.options.gather
    if "shot" in dialect.moved:
        return "shot", (), steady("shot")
    # With the boat's position alone, one channel has a blank receiver and a steady offset.
    offsets = dialect.column(head, "offset")
    towed = not filled(*RECEIVER) and (
        dialect.options.near_offset is not None
        or (offsets.any() and not np.ptp(offsets))
        or (not offsets.any() and np.hypot(*dialect.corners(head)[:, :2].T).max() > FARTHEST)
    )
    if kind == "receiver" or (not (kind or towed) and steady(*RECEIVER) and not steady(*SOURCE)):
        if not kind:
            dialect.report.note(
                "the receiver stays while the source moves, so these are taken "
                "as common-receiver gathers; --gather shot overrides this"
            )
        return None, RECEIVER, steady(*RECEIVER)
    usable = [name for name in ("shot", "source-point") if steady(name) and filled(name)]
    if not usable and _is_section(head, dialect):
        if np.ptp(dialect.column(head, "shot")):
            return "shot", (), False
        return None, SOURCE, False
    position = SOURCE if steady(*SOURCE) else ()
    if usable[:1] == ["source-point"]:
        dialect.report.note(
            "shot numbers are taken from bytes 17-20; --header shot=BYTE overrides this"
        )
    elif not usable and position and filled(*SOURCE):
        dialect.report.note(
            "there are no shot numbers, so a shot starts where the source moves; "
            "--header shot=BYTE overrides this"
        )
    elif not usable and filled("shot") and not kind:
        raise DeghostError(
            f"the shot number changes from trace to trace; {SORT}, "
            "or give --header shot=BYTE or --gather receiver"
        )
    elif not usable:
        dialect.report.warn(
            "there are no shot numbers or source positions, so all traces are "
            "taken as one shot; give --header shot=BYTE"
        )
    return (usable[0] if usable else None), (*usable[1:], *position), True


def _is_section(head: Array, dialect: Dialect) -> bool:
    """Whether these are shots of a few channels: they come in order, and repeat their offsets."""
    numbers, offsets = (dialect.column(head, name) for name in ("shot", "offset"))
    sources, receivers = (
        dialect.column(head, x) + 1j * dialect.column(head, y) for x, y in (SOURCE, RECEIVER)
    )
    steps = np.diff(numbers) if np.ptp(numbers) else abs(np.diff(sources))
    starts = np.r_[0, np.flatnonzero(steps) + 1]
    turns = min(np.sum(steps < 0), np.sum(steps > 0))
    if len(starts) < 2 or turns > (len(starts) > 20):  # a counter may wrap round once
        return False
    if not offsets.any() and receivers.any():
        offsets = abs(receivers - sources)
        offsets[receivers == 0] = np.median(offsets[receivers != 0])
    # In any other order the offset grows, or falls, from one shot's trace to the next.
    changes = np.diff(offsets[starts])
    return bool(
        abs(np.median(np.sign(changes))) < 1
        and np.ptp(offsets[starts]) <= 1 + np.median(abs(offsets)) / 2
    )
