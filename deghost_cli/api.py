"""Reading for Python programs."""

import os
import warnings
from collections.abc import Iterator

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather
from deghost_cli.report import Level, Report
from deghost_cli.segy.line import Line
from deghost_cli.segy.options import ReadOptions


def read_shots(
    path: str | os.PathLike[str], *, vz: str | os.PathLike[str] | None = None
) -> Iterator[Gather]:
    """The shots of a SEG-Y or SU file, one at a time, read as the commands read them.

    A shot with no live trace is passed over.
    """
    second = None if vz is None else os.fspath(vz)
    with Line(os.fspath(path), ReadOptions(), Report(), (second, "vz") if second else None) as line:
        for shot in line:
            if shot.fault:
                raise DeghostError(shot.fault)
            for remark in shot.report.remarks:
                if remark.level == Level.WARNING:
                    warnings.warn(remark.text, stacklevel=2)
            if shot.gather is not None:
                yield shot.gather
