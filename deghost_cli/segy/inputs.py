"""Small files that are read whole: wavelets and velocity models."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.physics.wavelets import Wavelets
from deghost_cli.report import Report
from deghost_cli.segy import headers
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.layout import Layout
from deghost_cli.segy.options import ReadOptions
from deghost_cli.segy.readers import Reader, blaming
from deghost_cli.tables.signature import read_signature
from deghost_cli.tables.text import is_table


def read_wavelets(path: str, report: Report, single: bool = True) -> Wavelets:
    """`single` says that a shot is to have one trace, not one for each gun."""
    # A pipe cannot be looked into twice, and an SU wavelet may be smaller than a SEG-Y header.
    if path != "-" and os.path.isfile(path) and is_table(path, shortest=0):
        return read_signature(path, report)
    with Reader(path, ReadOptions(), report) as reader:
        traces = reader.whole()
    if not (np.isfinite(traces.data).all() and traces.data.any()):
        raise DeghostError(f"{reader.name}: the wavelet is zero, or holds NaN or infinity")
    shots = headers.column(traces.headers, "shot")
    if single and len(np.unique(shots)) < len(shots):
        raise DeghostError(
            f"{reader.name}: has several traces for one shot; a wavelet file has "
            "one a shot, as 'deghost wavelet' writes it"
        )
    with blaming(reader.name):
        delay = Dialect(reader.layout, reader.options, report).delay(traces)
    return Wavelets(reader.name, traces.data, shots, reader.dt, delay)


def read_depth_section(
    path: str, report: Report, sample_format: Any = None
) -> tuple[Layout, Traces, Array]:
    """A velocity model or an image, with each trace's map position in metres.

    The layout's interval is the depth step in millimetres, even if the file is in feet.
    """
    with Reader(path, ReadOptions(sample_format=sample_format), report) as reader:
        traces = reader.whole()
    dialect = Dialect(reader.layout, reader.options, report)
    return (
        replace(reader.layout, interval=reader.layout.interval * dialect.metres),
        traces,
        np.stack([dialect.length(traces.headers, name) for name in ("cdp-x", "cdp-y")], axis=1),
    )
