"""Reading and writing for Python programs."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from deghost_cli import __version__
from deghost_cli.api.checks import checked, each_gather
from deghost_cli.api.origin import CODES, Origin, snapshot
from deghost_cli.api.running import warn
from deghost_cli.batch.destination import Outputs
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Gather, Sensor
from deghost_cli.limits import check
from deghost_cli.report import Report
from deghost_cli.segy import headers, history
from deghost_cli.segy.entry import Entry
from deghost_cli.segy.headers import Traces
from deghost_cli.segy.line import Line
from deghost_cli.segy.options import ReadOptions, header_field, shot_range
from deghost_cli.segy.readers import blaming
from deghost_cli.segy.writer import Encoder, new_layout

Path = str | os.PathLike[str]


def read_shots(
    path: Path,
    *,
    vz: Path | None = None,
    pn: Path | None = None,
    under: Path | None = None,
    down: Path | None = None,
    shots: str | int | None = None,
    header: Mapping[str, int | str] | None = None,
    dt: float | None = None,
    group_interval: float | None = None,
    near_offset: float | None = None,
    first_channel: str | None = None,
    shot_interval: float | None = None,
    positions: str | None = None,
    units: str | None = None,
    sample_format: str | None = None,
    gather: str | None = None,
    velocity: float = 1500.0,
) -> Iterator[Gather]:
    """The shots of a SEG-Y or SU file, one at a time, read as the commands read them.

    Parameters
    ----------
    path : path
        The pressure.
    vz, pn, under, down : path, optional
        At most one second measurement, which becomes each shot's `second`.
    shots : str or int, optional
        The shots to read, as in "101:200".
    header : mapping, optional
        Fields that are not in the standard's bytes, as in {"cable": "233:i2"}.
    dt, group_interval, near_offset, shot_interval : float, optional
        Seconds and metres, in place of what the headers say.
    first_channel, positions, units, sample_format, gather : str, optional
        The commands' options of these names, for headers that mislead.
    velocity : float
        Of the water, by which the offsets are held against the first breaks.

    Yields
    ------
    Gather
        Each shot that has a live trace.
    """
    given: dict[Sensor, Path | None] = {"vz": vz, "pn": pn, "p": under, "down": down}
    seconds = [(os.fspath(name), sensor) for sensor, name in given.items() if name is not None]
    if len(seconds) > 1:
        raise DeghostError("give only one of vz, pn, under and down")
    words: dict[str, Any] = {
        "first_channel": first_channel,
        "positions": positions,
        "units": units,
        "sample_format": sample_format,
        "gather": gather,
    }
    options = ReadOptions(
        dt=dt,
        group_interval=group_interval,
        near_offset=near_offset,
        shot_interval=shot_interval,
        velocity=velocity,
        header=tuple(header_field(f"{name}={place}") for name, place in (header or {}).items()),
        **words,
    )
    picked = None if shots is None else shot_range(str(shots))
    with Line(os.fspath(path), options, Report(), next(iter(seconds), None), picked) as line:
        said: set[str] = set()
        files = tuple(os.path.realpath(reader.path) for reader in line.readers)
        for shot in line:
            if shot.fault:
                raise DeghostError(shot.fault)
            warn(shot.report, said)
            if shot.gather is not None:
                origin = Origin(shot.traces, shot.rows, snapshot(shot.gather), line.dialect)
                origin = replace(origin, files=files)
                second = shot.gather.second and origin.of_second(shot.gather.second)
                yield replace(shot.gather, origin=origin, second=second)


def write_shots(
    path: Path, shots: Gather | Iterable[Gather], *, output_format: str = "segy", note: str = ""
) -> None:
    """Write shots as SEG-Y or SU. The file takes its name only when it is complete.

    Shots that were read keep their headers, but for what the program changed, and others get new
    ones.

    Parameters
    ----------
    path : path
        The file to write, which must not be the one that the shots came from.
    shots : Gather or iterable of Gather
        They must share their sampling.
    output_format : {"segy", "segy-ibm", "su"}
        The kind of file.
    note : str
        Words for the history, which also gains each method that was applied.
    """
    check("output_format", output_format, ("segy", "segy-ibm", "su"))
    name, encoder, last, said = os.fspath(path), None, None, set[str]()
    with Outputs() as outputs:
        file = outputs.open(name)
        for gather in each_gather(shots):
            gather = checked(gather, report := Report())
            if gather.origin and os.path.realpath(name) in gather.origin.files:
                raise DeghostError(f"{name} is the file that the shots came from; name another")
            if gather.number == last:
                report.warn(f"{name}: two shots in a row are numbered {last}, and may read as one")
            last = gather.number
            warn(report, said)
            with blaming(f"{name}: shot {gather.number}"):
                origin = Origin.of(gather)
                traces = _traces(gather, origin)
                own = _encoder(gather, origin, output_format, note)
                if encoder is None:
                    encoder, auxiliary = own, len(origin.traces) - len(origin.rows)
                    feet = origin.dialect is not None and origin.dialect.metres != 1
                    lead = encoder.file_header((len(traces) - auxiliary, auxiliary), feet)
                    kind = _kind(gather, origin)
                    warn(encoder.cautions(), said)
                elif (other := _kind(gather, origin)) != kind:
                    raise DeghostError(f"has {other}, but the first shot has {kind}")
                content, lead = lead + encoder.traces(traces), b""
            file.write(content)
        if last is None:
            raise DeghostError(f"{name}: there are no shots to write")


def _kind(gather: Gather, origin: Origin) -> str:
    """What all the shots of one file must share, since it has one file header."""
    unit = "feet" if origin.dialect and origin.dialect.metres != 1 else "metres"
    gone = ", ".join(sorted(origin.removed)) or "nothing"
    return f"{gather.data.shape[1]} samples at {gather.dt:g} s, in {unit}, with {gone} removed"


def _encoder(gather: Gather, origin: Origin, output_format: str, note: str) -> Encoder:
    samples, interval = gather.data.shape[1], round(1e6 * gather.dt, 6)
    layout = origin.dialect.layout if origin.dialect else new_layout(samples, interval)
    text, stanzas = history.of_revision(layout.text, 1), layout.stanzas
    for step in origin.steps:
        text, stanzas = history.recorded(text, stanzas, str(step))
    layout = replace(layout, samples=samples, interval=interval, text=text, stanzas=stanzas)
    entry = Entry(__version__, "write_shots", repr(note) * bool(note))
    return Encoder(layout, str(entry), output_format)


def _traces(gather: Gather, origin: Origin) -> Traces:
    data = np.zeros((len(origin.traces), gather.data.shape[1]), np.float32)
    shared = min(data.shape[1], origin.traces.data.shape[1])
    data[:, :shared] = origin.traces.data[:, :shared]
    data[origin.rows] = gather.data
    traces, second = Traces(origin.traces.headers, data), gather.second
    if second is None:
        return traces
    if second.sensor not in ("vz", "down"):
        raise DeghostError(
            "its second measurement cannot share the file; write shot.second to a file of its "
            "own, and shot.holding(shot.data) to this one"
        )
    head = traces.headers[origin.rows]
    headers.put(head, "code", CODES[second.sensor])
    return Traces.join([traces, Traces(head, second.data)])
