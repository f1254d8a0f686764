"""Many files as one: merged, renumbered, sorted or summed."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.intake import missing, provenance
from deghost_cli.intake.merging import merged, renumbered, wrap_start
from deghost_cli.intake.pieces import opened
from deghost_cli.intake.sorting import Sorted
from deghost_cli.intake.spool import Spool
from deghost_cli.report import Report
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions

# Words of the binary header, counted from 0.
TRACES, AUXILIARIES, SORTING, UNIT = 6, 7, 14, 27
AS_RECORDED, COMMON_SOURCE = 1, 5


@dataclass(frozen=True)
class Joining:
    """These carry the names of the options."""

    input: tuple[str, ...]
    output: str = "-"
    sort: bool = False
    sum: bool = False
    renumber: bool = False
    traces_per_shot: int | None = None
    force: bool = False


def joined(
    joining: Joining, options: ReadOptions, report: Report, stack: ExitStack
) -> tuple[Layout, Iterable[Traces]]:
    """The output's layout and traces. `stack` closes what they keep open."""
    pieces = opened(joining.input, options, report, stack)
    provenance.check_alike(pieces, joining.force, report)
    missing.check_unfinished(joining.input, joining.output, report)
    layout = provenance.shared_layout(pieces)
    words = np.frombuffer(layout.binary, ">u2").copy()
    if options.units in ("metres", "feet"):
        words[UNIT] = 1 if options.units == "metres" else 2

    @cache
    def spool() -> Spool:
        return stack.enter_context(closing(Spool(layout.samples, joining.output)))

    blocks: Iterable[Traces]
    if joining.sum:
        from deghost_cli.intake.summing import summed  # scipy is slow to load

        missing.check_ranges(pieces, report)
        blocks = summed(pieces, joining.force, report)
    elif image := next(filter(provenance.is_image, pieces), None):
        raise DeghostError(f"{image.name}: is an image; give --sum to add images")
    elif joining.sort:
        blocks = shots = Sorted(pieces, spool(), joining.renumber, report)
        if not joining.renumber:
            blocks = missing.counted(blocks, pieces, report)
        if words[SORTING] > AS_RECORDED:
            words[SORTING] = COMMON_SOURCE
        if words[TRACES]:
            count = shots.largest - int(words[AUXILIARIES])
            words[TRACES] = count if 0 < count < 2**15 else 0
    elif joining.renumber or joining.traces_per_shot:
        blocks = renumbered(pieces, joining.traces_per_shot)
        if not joining.traces_per_shot:
            blocks = missing.counted(blocks, pieces, report, renumbered=True)
    else:
        start = wrap_start(pieces, report)
        blocks = merged(pieces, spool, report, start)
        blocks = missing.counted(blocks, pieces, report, wraps=start is not None)
    return replace(layout, binary=words.tobytes()), blocks
