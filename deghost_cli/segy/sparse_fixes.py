"""Positions for the shots of a one-channel line that were fired between two fixes."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.geometry import continued
from deghost_cli.segy import headers
from deghost_cli.segy.corrections import FEWEST
from deghost_cli.segy.fields import COORDINATES, Fields
from deghost_cli.segy.headers import Traces

MOST_BETWEEN = 200  # shots that may wait for the next fix: a minute of a sparker's


def between_fixes(
    shots: Iterable[tuple[int, Traces]], fields: Fields
) -> Iterator[tuple[int, Traces, Array | None]]:
    """Each shot's number and traces, and if its coordinates are blank, headers that have them."""
    fixes: deque[tuple[int, Array]] = deque(maxlen=2)  # a shot's count, and its headers
    held: list[tuple[int, int, Traces, bool]] = []

    def released() -> Iterator[tuple[int, Traces, Array | None]]:
        for count, number, traces, blank in held:
            alike = [fix for fix in fixes if len(fix[1]) == len(traces)]
            near = len(alike) == 2 and count - alike[-1][0] <= MOST_BETWEEN
            yield number, traces, _filled(traces, count, alike, fields) if blank and near else None
        held.clear()

    for count, (number, traces) in enumerate(shots):
        short = len(traces) < FEWEST
        blank = short and not fields.corners(traces.headers).any()
        held.append((count, number, traces, blank))
        if short and not blank:
            fixes.append((count, traces.headers))
        if not short or (len(fixes) == 2 and not blank) or len(held) > MOST_BETWEEN:
            yield from released()
    yield from released()


def _filled(traces: Traces, count: int, fixes: list[tuple[int, Array]], fields: Fields) -> Array:
    fields.report.note("shots with blank coordinates are put between those that have them")
    head, counts = traces.headers.copy(), np.array([fix[0] for fix in fixes])
    for name in ("coordinate-scalar", "units"):
        headers.put(head, name, headers.column(fixes[-1][1], name))
    for name in COORDINATES:
        known = np.array([fields.length(fix[1], name) for fix in fixes])
        place = continued(np.array(count), counts, known)
        headers.put(head, fields.field(name), place / fields.length_unit(head, name))
    return head
