"""Shots whose output is to be at other receivers than the recorded ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.geometry import cable_rows, spread_frame
from deghost_cli.segy import codes, headers
from deghost_cli.segy.dialect import Dialect
from deghost_cli.segy.grouping import MOST_TRACES, gathers
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Shot
from deghost_cli.segy.readers import Reader, blaming


def from_file(shots: Iterator[Shot], reader: Reader, dialect: Dialect) -> Iterator[Shot]:
    """Each shot with the headers of the geometry file's shot of that number."""
    geometries = gathers(reader, dialect)
    for shot in shots:
        traces = next((found for number, found in geometries if number == shot.number), None)
        if traces is None:
            raise DeghostError(
                f"{reader.name}: has no shot {shot.number}; it needs the input's "
                "shots in the input's order, or pick some with --shots"
            )
        traces = traces[~np.isin(dialect.column(traces.headers, "code"), codes.AUXILIARY)]
        with blaming(f"{reader.name}: shot {shot.number}"):
            places = dialect.gather(Traces(traces.headers, np.zeros((len(traces), 1))))
        yield _moved(shot, traces.headers, np.c_[places.offsets, places.receivers[:, 2]])


def at_spacing(shots: Iterator[Shot], spacing: float, dialect: Dialect) -> Iterator[Shot]:
    """Each shot with cables `spacing` apart, from its first cable to its last."""
    for shot in shots:
        gather = shot.gather
        if gather is None:
            yield shot
            continue
        across = spread_frame(gather)[1][:, 1]
        cables = sorted(cable_rows(gather), key=lambda rows: float(np.median(across[rows])))
        sides = np.array([np.median(across[rows]) for rows in cables])
        channels = min(map(len, cables))
        count = int(np.ptp(sides) / spacing + 1.01)
        if len(cables) < 2 or not dialect.mapped or count * channels > MOST_TRACES:
            raise DeghostError(
                f"{shot.place}: --output-spacing needs several cables with map "
                f"coordinates, and gives at most {MOST_TRACES} traces"
            )
        rows = np.array([cable[:channels] for cable in cables])
        place = np.interp(sides[0] + spacing * np.arange(count), sides, np.arange(len(sides)))
        low = np.minimum(place.astype(int), len(sides) - 2)
        share = (place - low)[:, None, None]
        known = np.c_[gather.offsets, gather.receivers[:, 2]]
        targets = ((1 - share) * known[rows[low]] + share * known[rows[low + 1]]).reshape(-1, 3)
        nearest = rows[np.rint(place).astype(int)].ravel()
        head = shot.traces.headers[shot.rows[nearest]]
        unit = dialect.length_unit(head, "receiver-x")
        sign = np.where(headers.column(head, "offset") < 0, -1, 1)
        for name, values in {
            "receiver-x": (gather.sources[nearest, 0] + targets[:, 0]) / unit,
            "receiver-y": (gather.sources[nearest, 1] + targets[:, 1]) / unit,
            "offset": sign * np.hypot(*targets[:, :2].T) / dialect.metres,
            "receiver-depth": -np.nan_to_num(targets[:, 2])
            / dialect.length_unit(head, "receiver-depth"),
            "channel": np.arange(len(head)) + 1,
        }.items():
            headers.put(head, name, values)
        yield _moved(shot, head, targets)


def _moved(shot: Shot, head: Array, targets: Array) -> Shot:
    head = head.copy()
    stated = headers.column(head, "code")
    headers.put(head, "code", np.where(np.isin(stated, codes.HYDROPHONE), stated, 1))
    for name in ("delay", "time-scalar") if len(shot.rows) else ():
        headers.put(head, name, headers.column(shot.traces.headers[shot.rows[:1]], name))
    blank = Traces(head, np.zeros((len(head), shot.traces.data.shape[1]), np.float32))
    return replace(
        shot,
        traces=blank,
        rows=np.arange(len(head)),
        gather=shot.gather and replace(shot.gather, targets=targets),
    )
