"""Shots and pieces that a joined line lacks."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from deghost_cli.gather import Array
from deghost_cli.intake.pieces import Piece
from deghost_cli.intake.provenance import shots_of
from deghost_cli.report import Report
from deghost_cli.segy.entry import last_piece
from deghost_cli.segy.headers import Traces

LISTED = 12  # runs of shots, or files, that a warning names
Run = tuple[int, int]  # its first and last shot


def counted(
    blocks: Iterable[Traces],
    pieces: Sequence[Piece],
    report: Report,
    wraps: bool = False,
    renumbered: bool = False,
) -> Iterator[Traces]:
    """The blocks as they are, and after them warnings of the shots and traces that they lack."""
    yield from blocks
    counts: Counter[int] = Counter()
    for piece in pieces:
        counts.update(piece.counts)
    if len(counts) < 2 or (renumbered and len(counts) < sum(len(one.counts) for one in pieces)):
        return  # the numbers mean nothing
    usual, times = Counter(counts.values()).most_common(1)[0]
    short = [str(shot) for shot, count in counts.items() if shot and count < usual]
    if short and 2 * times > len(counts):
        report.warn(f"these shots have fewer than the usual {usual} traces: {_listed(short)}")
    numbers = np.array(sorted(counts.keys() - {0}))
    if len(numbers) > 1:
        _report(numbers, pieces, report, wraps or (renumbered and _may_wrap(numbers)))


def _may_wrap(numbers: Array) -> bool:
    return bool(numbers[0] <= 1 and np.diff(numbers).max() > len(numbers))


def check_ranges(pieces: Sequence[Piece], report: Report) -> None:
    """For images, whose shots only the history tells."""
    ranges = [shots_of(piece) for piece in pieces]
    if all(one and max(-one.start, one.stop) < 2**31 and len(one) < 2**22 for one in ranges):
        _report(np.unique(np.concatenate([np.array(one) for one in ranges])), pieces, report)


def _report(numbers: Array, pieces: Sequence[Piece], report: Report, wraps: bool = False) -> None:
    steps = np.diff(numbers)
    # A lone pair of shots shows no step of its own.
    step = int(np.gcd.reduce(steps)) if len(steps) > 1 else 1
    entries = [last_piece(piece.entries) for piece in pieces]
    lines = {entry.line if entry else None for entry in entries}
    if len(pieces) > 1 and len(lines) == 1 and (line := lines.pop()):
        numbers = np.r_[line.start - step, numbers, line.stop - 1 + step]
    gaps = [
        (int(numbers[n] + step), int(numbers[n + 1] - step))
        for n in np.flatnonzero(np.diff(numbers) >= 2 * step)
    ]
    if wraps:
        gaps = sorted(gaps, key=lambda gap: gap[0] - gap[1])[1:]  # the longest is the wrap
    if gaps:
        lacking = sum((last - first) // step + 1 for first, last in gaps)
        wrapped = _may_wrap(numbers) and not (wraps or any(entries))
        report.warn(
            f"{lacking} shot numbers are missing: {_listed(_spans(sorted(gaps)))}"
            + "".join(_causes(gaps, pieces))
            + "; if the counter wrapped round, list the files in order and give --renumber"
            * bool(wrapped)
        )


def _causes(gaps: list[Run], pieces: Sequence[Piece]) -> Iterator[str]:
    """Which pieces end early, and whether the rest were in no piece at all."""
    ranges = [(piece.name, shots_of(piece)) for piece in pieces]
    if not all(shots for _, shots in ranges):
        return
    short = [name for name, shots in ranges if shots and any(shots[-1] == b for _, b in gaps)]
    if short:
        yield f"; {_listed(short)} ends before the last of its --shots"
    lost = [gap for gap in gaps if not any(shots and gap[1] in shots for _, shots in ranges)]
    if lost:
        yield f"; no piece was made with --shots {lost[0][0]}:{lost[0][1]}, so run that one again"


def check_unfinished(paths: Sequence[str], output: str, report: Report) -> None:
    """Warn of partial files beside the pieces, with names that differ only in their numbers."""

    def pattern(path: Path) -> Path:
        return path.with_name(re.sub(r"\d+", "0", path.name))

    files = [Path(os.path.realpath(path)) for path in paths if os.path.isfile(path)]
    patterns = set(map(pattern, files))
    meant = [
        partial.with_name(partial.name[1:].removesuffix(".partial"))
        for folder in {file.parent for file in files}
        for partial in sorted(folder.glob(".?*.partial"))
    ]
    own = Path(os.path.realpath(output))
    if names := [path.name for path in meant if pattern(path) in patterns and path != own]:
        report.warn(
            f"{_listed(names)}: unfinished, since its run has stopped or is still going; "
            "finish it with --resume, and join again"
        )


def _spans(runs: list[Run]) -> list[str]:
    return [f"{first}" if first == last else f"{first}-{last}" for first, last in runs]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:LISTED]) + ", ..." * (len(names) > LISTED)
