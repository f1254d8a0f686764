"""Cut a stream of traces into gathers, holding one at a time."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.segy import headers
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.readers import Reader, blaming

MOST_TRACES, MOST_BYTES = 100_000, 2**31
SOURCE, RECEIVER = ("source-x", "source-y"), ("receiver-x", "receiver-y")
RECORDED = (*headers.PRESSURE_CODES, headers.VERTICAL)


def gathers(reader: Reader, dialect: Dialect) -> Iterator[tuple[int, Traces]]:
    """Each gather with its number: from the headers, or else counted from 1."""
    blocks = reader.blocks()
    first = next(blocks)
    with blaming(reader.name):
        numbered, further = _keys(first.headers, dialect)
    most = min(MOST_TRACES, MOST_BYTES // (4 * reader.layout.samples))
    held: list[Traces] = []
    count = read = 0
    recent: tuple[int | None, Array | None] = None, None

    def numbers(head: Array) -> Array:
        return dialect.column(head, numbered) if numbered else np.zeros(len(head), int)

    def release() -> tuple[int, Traces]:
        traces = Traces.join(held)
        held.clear()
        return int(numbers(traces.headers[:1])[0]) if numbered else count, traces

    for block in chain([first], blocks):
        marks = np.array([dialect.column(block.headers, name) for name in further])
        marks = marks.T.reshape(len(block), len(further))
        # Auxiliary and dead traces often have blank positions, which must not start a gather.
        telling = np.isin(dialect.column(block.headers, "code"), RECORDED) & marks.any(axis=1)
        starts = []
        for row, number in enumerate(numbers(block.headers).tolist()):
            mark = marks[row] if telling[row] else None
            if number != recent[0] or (
                mark is not None and recent[1] is not None and (mark != recent[1]).any()
            ):
                starts.append(row)
                recent = number, mark
            elif mark is not None:
                recent = number, mark
        for begin, end in zip([0, *starts], [*starts, len(block)], strict=True):
            if end > begin:
                held.append(block[begin:end])
            if sum(map(len, held)) > most:
                raise DeghostError(
                    f"{reader.name}: no new shot starts in the {most} traces up to trace "
                    f"{read + end}, the most that a gather may hold; give --header shot=BYTE"
                )
            if held and end < len(block):
                count += 1
                yield release()
        read += len(block)
    count += 1
    yield release()


def _keys(head: Array, dialect: Dialect) -> tuple[str | None, tuple[str, ...]]:
    """The field that numbers the gathers, and any others whose change also starts one."""
    recorded = np.isin(dialect.column(head, "code"), RECORDED)
    head = head[recorded] if recorded.any() else head

    def steady(*names: str) -> bool:
        values = np.array([dialect.column(head, name) for name in names])
        return bool(np.diff(values, axis=1).any(axis=0).sum() <= (len(head) - 1) / 4)

    def filled(*names: str) -> bool:
        return any(dialect.column(head, name).any() for name in names)

    kind = dialect.options.gather
    if "shot" in dialect.moved:
        return "shot", ()
    if kind == "receiver" or (not kind and steady(*RECEIVER) and not steady(*SOURCE)):
        if not kind:
            dialect.report.note(
                "the receiver stays while the source moves, so these are taken "
                "as common-receiver gathers; --gather shot overrides this"
            )
        return None, RECEIVER
    usable = [name for name in ("shot", "source-point") if steady(name) and filled(name)]
    if not usable and _is_section(head, dialect):
        if np.ptp(dialect.column(head, "shot")):
            return "shot", ()
        return None, SOURCE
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
            "the shot number changes from trace to trace; sort the traces into "
            "shots, or give --header shot=BYTE or --gather receiver"
        )
    elif not usable:
        dialect.report.warn(
            "there are no shot numbers or source positions, so all traces are "
            "taken as one shot; give --header shot=BYTE"
        )
    return (usable[0] if usable else None), (*usable[1:], *position)


def _is_section(head: Array, dialect: Dialect) -> bool:
    """Whether these are shots of a few channels: they come in order, and repeat their offsets."""
    numbers, offsets = (dialect.column(head, name) for name in ("shot", "offset"))
    sources, receivers = (
        dialect.column(head, x) + 1j * dialect.column(head, y) for x, y in (SOURCE, RECEIVER)
    )
    steps = np.diff(numbers) if np.ptp(numbers) else abs(np.diff(sources))
    starts = np.r_[0, np.flatnonzero(steps) + 1]
    if len(starts) < 4 or steps.min() < 0 < steps.max():
        return False
    if not offsets.any() and receivers.any():
        offsets = abs(receivers - sources)
    # In any other order the offset grows, or falls, from one shot's trace to the next.
    changes = np.diff(offsets[starts])
    return bool(
        abs(np.median(np.sign(changes))) < 1
        and np.ptp(offsets[starts]) <= 1 + np.median(abs(offsets)) / 2
    )
