"""Small tables of numbers, as editors and spreadsheets save them."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array

LARGEST = 2**22  # bytes
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_OTHER_UNITS = {"ft", "feet", "foot", "km", "cm", "mm"}
Columns = Mapping[str, Sequence[str]]  # each column's name, and the words that may head it


def read_table(path: str, columns: Columns) -> tuple[Array, list[int]]:
    """The numbers, a column for each name, and the line that each row came from.

    A header line may name the columns in any order, among others. Without one there must be
    just these columns. Titles above the table, blank lines and # comments are passed over.
    """
    lines = [
        (number, line)
        for number, raw in enumerate(_text(path).splitlines(), 1)
        if (
            line := re.sub(r"^[\s\"]*#(?=.*\w)|#.*", "#" * raw.lstrip('" \t').startswith("#"), raw)
        ).strip(' \t,;|"#')
    ]
    data = [line for _, line in lines if not line.startswith("#")]
    tail = data[len(data) // 2 :]
    delimiter = next(
        (mark for mark in ";\t|," if tail and all(mark in line.strip() for line in tail[:3])), None
    )
    if delimiter == "," and re.fullmatch(r"\s*([+-]?\d+(,\d+)?\s+)+[+-]?\d+(,\d+)?\s*", tail[0]):
        delimiter = None  # decimal commas between spaces
    places, width, numbers = None, len(columns), []
    rows: list[list[float]] = []
    for number, line in lines:
        cells = _cells(line.lstrip("#"), delimiter)
        where = f"{path}: line {number}"
        if not rows and (named := _header(cells, columns, where)):
            places, width = named, len(cells)
        elif line.startswith("#"):
            continue
        elif rows or places or all(re.match(r"[+-]?[.,]?\d", cell) for cell in cells if cell):
            cells = cells if places else [cell for cell in cells if cell]
            while len(cells) > width and not cells[-1]:
                cells.pop()
            if len(cells) > width or len(cells) <= max(places or [width - 1]):
                raise DeghostError(
                    f"{where}: has {len(cells)} values where {width} are expected "
                    f"({', '.join(columns)})"
                )
            rows.append([_number(cells[n], where) for n in places or range(width)])
            numbers.append(number)
        elif (
            len(cells) == width
            and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) * 2 >= width
        ):
            _number(next(cell for cell in cells if not _NUMBER.fullmatch(cell)), where)
    if not rows:
        raise DeghostError(f"{path}: holds no rows of {', '.join(columns)}")
    return np.array(rows), numbers


def is_text(path: str) -> bool:
    """Whether a file is a table, or was meant as one, and not SEG-Y or SU."""
    with Path(path).open("rb") as file:
        start = file.read(4000)
    return (
        len(start) < 3600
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
    for n in places:
        if set(words[n]) & _OTHER_UNITS:
            raise DeghostError(f"{where}: '{cells[n]}' must be in metres, or metres a second")
    return places


def _number(cell: str, where: str) -> float:
    text = re.sub(r"(?<=\d)[ '](?=\d{3})|\s*m(/s)?$", "", cell)
    if _GROUPED.fullmatch(text):
        raise DeghostError(
            f"{where}: the comma in '{cell}' could mark decimals or thousands; "
            "write the number with a point, or with neither"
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
