"""Choose the picture that suits a file, and compare a file with a known answer."""

import csv
import math
from collections.abc import Sequence
from itertools import zip_longest
from os.path import basename, exists, isdir, isfile
from typing import Any

import numpy as np

from deghost_cli.deghost.section import MIN_SHOT_CHANNELS, channel_section
from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array, Gather
from deghost_cli.migration.model import VelocityModel
from deghost_cli.qc.display import Display
from deghost_cli.report import Report
from deghost_cli.segy import headers, history
from deghost_cli.segy.inputs import read_depth_section
from deghost_cli.segy.line import Line
from deghost_cli.segy.options import ReadOptions, ShotRange
from deghost_cli.segy.readers import Reader, blaming
from deghost_cli.tables.text import is_table

# Options for shots that another kind of file takes too.
SECTION_SHOTS = 4000  # drawn of a one-channel line: several to each pixel
ALSO_FOR = {("clip", "image"), ("time", "wavelets")}


def is_pipe(path: str) -> bool:
    return path == "-" or (exists(path) and not (isfile(path) or isdir(path)))


def kind_of(path: str, options: ReadOptions, guess: bool = True) -> str:
    """By the file's history; with `guess`, also by the look of its headers."""
    if is_pipe(path):
        return "gathers"
    if is_table(path):
        return "report"
    with Reader(path, options, Report()) as reader:
        head = next(reader.blocks()).headers
        last = history.last_process(reader.layout)
    if last.command == "migrate" or (
        guess
        and np.ptp(headers.column(head, "cdp-x") + headers.column(head, "cdp-y"))
        and not headers.column(head, "offset").any()
    ):
        return "image"
    made_by_wavelet = last.command == "wavelet" and "--predict" not in last.options.split()
    if last.command == "designature":  # its signatures lie at the source, and its shots do not
        made_by_wavelet = not headers.column(head, "offset").any() and bool(
            headers.column(head, "delay")[0] < 0
        )
    return "wavelets" if made_by_wavelet or (guess and len(head) == 1) else "gathers"


def picture(
    paths: Sequence[str],
    kind: str,
    options: ReadOptions,
    shots: ShotRange | None,
    velocity: float,
    display: Display,
    report: Report,
) -> Any:
    from deghost_cli.qc import pictures

    if kind == "report":
        return pictures.searched_depths(paths[0], _report(paths[0]))
    if kind == "image":
        volumes = []
        for path in paths:
            layout, traces, places = read_depth_section(path, report)
            with blaming(path):
                grid = VelocityModel.from_traces(places, traces.data, layout.interval / 1e3)[0]
            volumes.append((basename(path), grid.velocity))
        return pictures.images(volumes, grid.dx, grid.dy, grid.dz, display.clip)
    if kind == "wavelets":
        signatures = []
        for path in paths:
            with Reader(path, options, report) as reader:
                signatures.append((basename(path), np.nan_to_num(reader.whole().data)))
        return pictures.wavelets(signatures, reader.dt, display)
    names, lines = [], []
    # The later file may hold only some of the shots, so it chooses.
    for path in reversed(paths):
        with Line(path, options, Report(), shots=shots) as line:
            alike = len({basename(one) for one in paths}) < len(paths)
            names.append(line.name if alike else basename(line.name))
            lines.append(_drawn_shots(line, report))
        shots = min(lines[0]), max(lines[0]), 1
    numbers = [number for number in lines[0] if number in lines[-1]]
    if len({(line[n].data.shape, line[n].dt) for line in lines for n in numbers}) != 1:
        raise DeghostError(
            f"{paths[1]}: shot {min(lines[0])} has other traces or samples "
            f"than in {paths[0]}; draw them one at a time"
        )
    drawn = [line[numbers[0]] for line in lines]
    if len(numbers) > 1:
        row = int(np.argmin(drawn[0].distances))
        drawn = [channel_section([line[n] for n in numbers], row) for line in lines]
    return pictures.gathers(list(zip(names, drawn, strict=True))[::-1], numbers, velocity, display)


def _drawn_shots(line: Line, report: Report) -> dict[int, Gather]:
    """The first live shot by its number; or, if it has too few channels to show, a run of them."""
    first, drawn = line.first_gather(), {}
    for shot in line:
        report.remarks += shot.report.remarks
        if shot.gather and shot.gather.data.shape == first.data.shape:
            drawn[shot.number] = shot.gather
            if len(first.data) >= MIN_SHOT_CHANNELS or len(drawn) == SECTION_SHOTS:
                break
    return drawn


def signal_to_error(
    path: str, reference: str, options: ReadOptions, shots: ShotRange | None, report: Report
) -> float:
    """Decibels over all the pressure traces, with nothing rescaled or shifted."""
    signal = error = 0.0
    with (
        Line(path, options, Report(), shots=shots) as ours,
        Line(reference, options, Report(), shots=shots) as theirs,
    ):
        for shot, truth in zip_longest(ours, theirs):
            pair = [part.traces.data[part.rows].astype(float) for part in (shot, truth) if part]
            if len(pair) < 2 or pair[0].shape != pair[1].shape or shot.number != truth.number:
                raise DeghostError(
                    f"{(truth or shot).place}: has no match of the same size in the other file; "
                    "give --shots that both hold"
                )
            report.remarks += shot.report.remarks + truth.report.remarks
            signal += np.sum(pair[1] ** 2)
            error += np.sum((pair[0] - pair[1]) ** 2)
    if not signal:
        raise DeghostError(f"{reference}: holds only zeros")
    return 10 * math.log10(signal / error) if error else math.inf


def _report(path: str) -> dict[str, Array]:
    numbers = ("shot", "offset_m", "time_s", "delay_ms", "depth_m", "confidence")
    with open(path, newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file)
        try:
            rows = [
                [*(float(row[name]) for name in numbers), row["side"] == "source"] for row in reader
            ]
        except (KeyError, ValueError, TypeError, csv.Error):
            raise DeghostError(
                f"{path}: line {reader.line_num}: is not SEG-Y, nor a report as "
                "'deghost adaptive --report' writes it"
            ) from None
    if not rows:
        raise DeghostError(f"{path}: holds no windows of a report, and is not SEG-Y")
    return dict(zip((*numbers, "side"), np.array(rows).T, strict=True))
