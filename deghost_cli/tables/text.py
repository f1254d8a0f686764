"""Lines, cells and numbers, as editors and spreadsheets save them."""

import codecs
import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from deghost_cli.errors import DeghostError

LARGEST = 2**25  # bytes: the navigation of half a million shots
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
STARTS = re.compile(r"[+-]?[.,]?\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # not a spreadsheet's error, such as #REF!
COMMENT = re.compile(r'[\s"]*' + _HASH)
# Elsewhere a hash is part of a name or a heading, as in "Line #7" and "Shot #".
_END_COMMENT = re.compile(
    rf"((?<![^\s,;|])[+-]?[\d.,]*\d\.?)(?:[,;]?\s+{_HASH}(?!\d+[,;\t])|[,;]?{_HASH}(?=\s*$|\s|[a-z]{{2}})).*"
    r"|(?<!shot)(?<!line)(?<!record)(?<!point)(?<!sample)(?<!file)(?<!\bsp)(?<!gun)(?<!ffid)"
    r" # [^\t]*$",
    re.IGNORECASE,
)
# Spaces that do not part two headings: before a unit, and within a few names of two words.
_WITHIN_HEADING = re.compile(
    r"\s+(?=[(\[]|#(\s|$))|(?<=[a-z]) (?=(in )?(k?m|ft|feet|metres|meters|ms)(/s(ec)?)?(\s|$))"
    r"|((?<=\bwater)|(?<=\btop)|(?<=\bbase)) (?=depth)|(?<=\bline) (?=name)"
    r"|((?<=\bshot)|(?<=\bsample)) (?=point|number|no\b)"
    r"|((?<=\binterval)|(?<=\brms)|(?<=\bstacking)) (?=vel)"
    r"|((?<=\blat)|(?<=\blon)|(?<=\blong)|(?<=itude)) (?=[nsew](\s|$))"
    r"|(?<=\bsource) (?=[xy]\b|depth)|(?<=\bin) (?=k?m\b|ft|feet|met)",
    re.IGNORECASE,
)


def lines_of(path: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, without comments at their ends."""
    for number, line in enumerate(text_of(path).splitlines(), 1):
        if "#" in line and not COMMENT.match(line):
            line = _END_COMMENT.sub(r"\1", line)
        if line.strip(' \t,;|"#') and not line.startswith("```"):
            yield number, line


def delimiter_of(lines: list[str]) -> str | None:
    """None for spaces."""
    if not lines or re.fullmatch(r"\s*([+-]?\d+(,\d+)? +)+[+-]?\d+(,\d+)?\s*", lines[0]):
        return None
    return next((mark for mark in ";\t|," if all(mark in line.strip() for line in lines)), None)


def is_table(path: str, shortest: int = 3600) -> bool:
    """Whether a file is a table, or was meant as one, and not SEG-Y or SU of `shortest` bytes."""
    with Path(path).open("rb") as file:
        start = file.read(4000)
    return not start.startswith(b"\x1f\x8b") and (  # gzip, which only traces come in
        len(start) < shortest
        or b"\0\0\0\0" not in start
        or start.startswith((b"PK\3\4", codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE))
    )


def codec_of(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if content.count(0) > len(content) / 3:
        return "utf-16-le" if content[1:2] == b"\0" else "utf-16-be"
    return "utf-8-sig"


def text_of(path: str) -> str:
    with Path(path).open("rb") as file:
        content = file.read(LARGEST)
    if content.startswith(b"PK\3\4"):
        raise DeghostError(f"{path}: is a workbook; save the sheet as CSV")
    # Only the numbers matter, and they are the same in every code page.
    text = content.decode(codec_of(content), "replace")
    if "\0" in text or len(content) == LARGEST:
        raise DeghostError(f"{path}: is not a small text table")
    return re.sub("[\ufeff\u200b\x1a]", "", unicodedata.normalize("NFKC", text)).replace(
        "\u2212", "-"
    )


def cells_of(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in _WITHIN_HEADING.sub("_", line).split()]
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def decimal_mark(column: Sequence[str]) -> str:
    """The mark that a column's own numbers show to be for decimals, if there is just one."""
    plain = [cell for cell in column if not _GROUPED.fullmatch(cell.replace(".", ","))]
    marks = {found[1] for cell in plain if (found := re.fullmatch(r"[^.,]*([.,])[^.,]+", cell))}
    return marks.pop() if len(marks) == 1 else ""


def number_in(cell: str, where: str, commas: bool, mark: str) -> float:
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
    text = re.sub(r"[dD](?=[+-]\d+$)", "e", text.replace(",", "."))  # Fortran's exponent
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise DeghostError(f"{where}: '{cell}' is not a number")
    return float(text)
