"""A navigation file of any format, as fixes in metres.

Each format's module has `recognised`, which is shown the file's first cards, and `read`, which is
given the metres in a unit of length if the user has named one. Any other file is a table.
"""

import os
from dataclasses import replace
from itertools import islice
from tempfile import NamedTemporaryFile

import numpy as np

from deghost_cli.batch import signals
from deghost_cli.errors import DeghostError
from deghost_cli.navigation import p111, p190, seg_p1, sps, table
from deghost_cli.navigation.cards import cards_of
from deghost_cli.navigation.fixes import Fixes
from deghost_cli.report import Report
from deghost_cli.tables.units import DEEPEST, NO_DEPTH

FORMATS = p111, p190, sps, seg_p1
LOOK = 5000  # cards, since receiver records and long headers may come first
LARGEST_PIPE, CHUNK = 2**28, 2**20  # bytes


def read_navigation(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    """`units` is the user's word for the file's, and `feet` says that the shots are in feet."""
    if os.path.isfile(path):
        fixes = _read(path, units, feet, report)
    else:
        fixes = _from_pipe(path, units, feet, report)
    depths = np.where(np.isin(abs(fixes.depths), NO_DEPTH), 0, fixes.depths)
    depths *= -1 if (depths < 0).sum() > (depths > 0).sum() else 1
    lost = ~((depths > 0) & (depths < DEEPEST))
    fixes = replace(fixes, depths=np.where(lost, np.nan, depths))
    fixes = fixes[np.isfinite(fixes.places).all(axis=1) & np.isfinite(fixes.points)]
    if len(np.unique(fixes.points)) < 2:
        raise DeghostError(f"{path}: needs the positions of two shots or more, to give a heading")
    return fixes


def _from_pipe(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    """A pipe cannot be looked into twice, so it is copied."""
    with (
        open(0 if path == "-" else path, "rb") as pipe,
        NamedTemporaryFile() as copy,
        signals.last_act(lambda: os.unlink(copy.name)),
    ):
        while chunk := pipe.read1(CHUNK):
            if copy.tell() + len(chunk) > LARGEST_PIPE:
                raise DeghostError(
                    f"{path}: is over {LARGEST_PIPE >> 20} MB, the limit for navigation from a "
                    "pipe; save it as a file, and give --navigation its name"
                )
            copy.write(chunk)
        copy.flush()
        said = Report()
        try:
            fixes = _read(copy.name, units, feet, said)
        except DeghostError as fault:
            raise DeghostError(str(fault).replace(copy.name, path)) from None
    for remark in said.remarks:
        report.say(remark.level, remark.text.replace(copy.name, path))
    return replace(fixes, path=path)


def _read(path: str, units: str | None, feet: bool, report: Report) -> Fixes:
    start = [card for _, card in islice(cards_of(path), LOOK)]
    for kind in FORMATS:
        if kind.recognised(start):
            return kind.read(path, table.LENGTHS.get(units or ""), report)
    return table.read(path, units, feet, report)
