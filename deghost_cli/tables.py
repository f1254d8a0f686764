"""Small tables of numbers, as editors and spreadsheets save them."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.report import Report
from deghost_cli.waves.wavelets import Wavelets

LARGEST = 2**22  # bytes
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_STARTS = re.compile(r"[+-]?[.,]?\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # not a spreadsheet's error, such as #REF!
_COMMENT = re.compile(r'[\s"]*' + _HASH)
_OTHER_UNITS = {"ft", "feet", "foot", "km", "cm", "mm"}
_SIGNATURE = {
    "time": ("time", "t", "times", "ms", "msec", "seconds", "milliseconds"),
    "amplitude": ("amplitude", "amp", "ampl", "pressure", "p", "signature", "value", "bar", "barm"),
}
_TIME_UNITS = {  # a pattern for each, and its length in seconds
    "microseconds": ("us|μs|usecs?|microseconds?", 1e-6),
    "milliseconds": ("ms|msecs?|milliseconds?", 1e-3),
    "seconds": ("s|secs?|seconds?", 1.0),
}
COARSEST = 0.016  # seconds between samples; a larger step must be in milliseconds
LONGEST = 100  # seconds from the shot to a signature's last sample
Columns = Mapping[str, Sequence[str]]  # each column's name, and the words that may head it


def read_table(path: str, columns: Columns, preamble: bool = False) -> tuple[Array, list[int]]:
    """The numbers, a column for each name, and the line that each row came from.

    A header line may name the columns in any order, among others. Without one there must be
    just these columns. Titles above the table, blank lines and # comments are passed over.
    With `preamble`, so is all above the first line of numbers alone, as programs write it.
    """
    lines = list(_lines(path))
    data = [line for _, line in lines if not _COMMENT.match(line)]
    delimiter = _delimiter(data[len(data) // 2 :][:3])
    places, width = None, len(columns)
    rows: list[tuple[int, list[str]]] = []
    for number, line in lines:
        comment = _COMMENT.match(line)
        cells = _cells(line[comment.end() :] if comment else line, delimiter)
        where = f"{path}: line {number}"
        numeric = sum(bool(_STARTS.match(cell)) for cell in cells)
        if preamble and not (rows or comment) and 1 < numeric == len(cells) != width:
            places, width = None, len(columns)  # what seemed to name the columns was a title
        headed = places and 2 * numeric >= len(cells) == width
        if not rows and (named := _header(cells, columns, where)):
            places, width = named, len(cells)
        elif preamble and not (rows or headed or _mostly_numbers(cells)):
            continue
        elif not (comment or rows or numeric):
            _require_metres(cells if places else [], where)  # a title, or a row of units
        elif not comment and (
            rows or places or 2 * numeric >= len(cells) == width or numeric == sum(map(bool, cells))
        ):
            cells = cells if places else [cell for cell in cells if cell]
            if any(cells[width:]) or len(cells) <= max(places or [width - 1]):
                raise DeghostError(
                    f"{where}: has {len(cells)} values where {width} are expected "
                    f"({', '.join(columns)})"
                )
            rows.append((number, [cells[n] for n in places or range(width)]))
    if not rows:
        raise DeghostError(f"{path}: holds no rows of {', '.join(columns)}")
    commas = delimiter == ";" or any("," in cell for _, cells in rows for cell in cells)
    marks = [_decimal_mark(column) for column in zip(*(cells for _, cells in rows), strict=True)]
    return (
        np.array(
            [
                [
                    _number(cell, f"{path}: line {number}", commas, mark)
                    for cell, mark in zip(cells, marks, strict=True)
                ]
                for number, cells in rows
            ]
        ),
        [number for number, _ in rows],
    )


def _mostly_numbers(cells: list[str]) -> bool:
    """Whether a line is a row, even a mistyped one, and not a title such as "3090 cu in"."""
    digits = [bool(re.search(r"\d", cell)) for cell in cells if cell]
    return sum(digits) > max(1, len(digits) / 2) and bool(_STARTS.match("".join(cells)))


def _lines(path: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, without comments at their ends."""
    for number, line in enumerate(_text(path).splitlines(), 1):
        if not _COMMENT.match(line):
            line = re.split(_HASH, line)[0]
        if line.strip(' \t,;|"#') and not line.startswith("```"):
            yield number, line


def _delimiter(lines: list[str]) -> str | None:
    """None for spaces."""
    if not lines or re.fullmatch(r"\s*([+-]?\d+(,\d+)? +)+[+-]?\d+(,\d+)?\s*", lines[0]):
        return None
    return next((mark for mark in ";\t|," if all(mark in line.strip() for line in lines)), None)


def is_text(path: str, shortest: int = 3600) -> bool:
    """Whether a file is a table, or was meant as one, and not SEG-Y or SU of `shortest` bytes."""
    with Path(path).open("rb") as file:
        start = file.read(4000)
    return (
        len(start) < shortest
        or b"\0\0\0\0" not in start
        or start.startswith((b"PK\3\4", codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE))
    )


def _text(path: str) -> str:
    with Path(path).open("rb") as file:
        content = file.read(LARGEST)
    if content.startswith(b"PK\3\4"):
        raise DeghostError(f"{path}: is a workbook; save the sheet as CSV")
    codec = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        codec = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        codec = "utf-16"
    elif content.count(0) > len(content) / 3:
        codec = "utf-16-le" if content[1:2] == b"\0" else "utf-16-be"
    # Only the numbers matter, and they are the same in every code page.
    text = content.decode(codec, "replace")
    if "\0" in text or len(content) == LARGEST:
        raise DeghostError(f"{path}: is not a small text table")
    return re.sub("[\ufeff\u200b\x1a]", "", unicodedata.normalize("NFKC", text)).replace(
        "\u2212", "-"
    )


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.sub(r"\s+(?=[(\[])", "", line).split()]
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def _header(cells: list[str], columns: Columns, where: str) -> list[int] | None:
    """Where each column is, if this line names them all."""
    words = [re.findall(r"[a-z]+", cell.lower()) for cell in cells]
    places = [
        next((n for n, found in enumerate(words) if set(found) & set(names)), -1)
        for names in columns.values()
    ]
    if -1 in places or len(set(places)) < len(places):
        return None
    _require_metres([cells[n] for n in places], where)
    return places


def _require_metres(cells: list[str], where: str) -> None:
    for cell in cells:
        if set(re.findall(r"[a-z]+", cell.lower())) & _OTHER_UNITS:
            raise DeghostError(f"{where}: '{cell}' must be in metres, or metres a second")


def _decimal_mark(column: Sequence[str]) -> str:
    """The mark that a column's own numbers show to be for decimals, if there is just one."""
    plain = [cell for cell in column if not _GROUPED.fullmatch(cell.replace(".", ","))]
    marks = {found[1] for cell in plain if (found := re.fullmatch(r"[^.,]*([.,])[^.,]+", cell))}
    return marks.pop() if len(marks) == 1 else ""


def _number(cell: str, where: str, commas: bool, mark: str) -> float:
    """`commas` says that the table may have decimal commas, so a point may mark thousands."""
    text = re.sub(r"(?<=\d)[ '](?=\d{3})|\s*m(/s)?$", "", cell)
    if _GROUPED.fullmatch(text.replace(".", ",") if commas else text) and not (
        mark and mark in text
    ):
        raise DeghostError(
            f"{where}: the mark in '{cell}' could be for decimals or thousands; "
            "write the number without it, or with other than three decimals"
        )
    if "," in text and "." in text:
        text = text.replace("," if text.rfind(".") > text.rfind(",") else ".", "")
    text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text) or not np.isfinite(float(text)):
        raise DeghostError(f"{where}: '{cell}' is not a number")
    return float(text)


def read_guns(path: str) -> Array:
    """Gun positions in metres from the array's centre: towards the tail, to its left, and depth."""
    guns, lines = read_table(
        path, {"x": ("x", "inline"), "y": ("y", "crossline"), "depth": ("depth", "z")}
    )
    for (x, y, depth), line in zip(guns, lines, strict=True):
        if not 0 < depth < 500 or max(abs(x), abs(y)) > 500:
            raise DeghostError(
                f"{path}: line {line}: a gun needs a depth that is positive down, "
                "and x and y from the array's centre, all under 500 m"
            )
    return guns


def read_signature(path: str, report: Report) -> Wavelets:
    """A signature from evenly spaced times and their amplitudes, whose scale is kept."""
    table, lines = read_table(path, _SIGNATURE, preamble=True)
    times, samples = table.T
    if len(times) < 2 or not samples.any():
        raise DeghostError(f"{path}: the wavelet is zero, or has only one row")
    steps, step = np.diff(times), (times[-1] - times[0]) / (len(times) - 1)
    # Times are often rounded, but not by half a step.
    uneven = abs(steps - np.median(steps)) >= np.median(steps) / 2
    if uneven.any() or abs(times - times[0] - step * np.arange(len(times))).max() > step / 2:
        raise DeghostError(
            f"{path}: line {lines[np.argmax(uneven) + 1]}: the times must rise in even steps; "
            "give time and then amplitude, or name the columns"
        )
    unit = _time_unit(path, lines[0])
    if unit is None:
        unit = "milliseconds" if step > COARSEST else "seconds"
        report.note(f"{path}: its times have no unit, and are read as {unit}")
    scale = _TIME_UNITS[unit][1]
    if step * scale > COARSEST:
        raise DeghostError(
            f"{path}: a step of {step:g} {unit} is too long for a signature; "
            "head the times with their unit, as in 'time (ms)'"
        )
    if max(abs(times[[0, -1]])) * scale > LONGEST:
        raise DeghostError(f"{path}: its times must be within {LONGEST} s of the shot")
    return Wavelets(path, samples[None], np.zeros(1), step * scale, times[0] * scale)


def _time_unit(path: str, first_row: int) -> str | None:
    """The unit in the columns' headings. A line with numbers is about something else."""
    above = [line.lower() for number, line in _lines(path) if number < first_row]
    for line in reversed([line for line in above if re.search("[a-z]", line)][-2:]):
        for unit, (pattern, _) in _TIME_UNITS.items():
            if re.search(rf"(?<![^\W_]|['’.])({pattern})(?![^\W_])", line) and not re.search(
                r"\d", line
            ):
                return unit
    return None
