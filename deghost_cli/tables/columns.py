"""Find a table's rows among its titles, and its columns by their headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deghost_cli.errors import DeghostError
from deghost_cli.gather import Array
from deghost_cli.tables import text

Row = tuple[int, list[str]]  # a line's number, and its cells
Places = dict["Column", int]
TITLES = 100  # lines in which a header line is looked for, above which text is no row
_ONE_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
_SUMMARY = re.compile(r"((sub|grand ?)?totals?|sum|mean|average):?", re.IGNORECASE)  # under a sheet
_RUN_TOGETHER = re.compile(r"\b((source|ship|gun|water)(?=lat|lon|dep|[xy]\b)|z(?=top|bot|base))")
_DOTTED = re.compile(r"b\.s\.f\.?")
_GAP = re.compile(r"|-+|-?nan|#?n/?a|null|none", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    name: str
    words: str  # any of which may head it, the likeliest first
    unlike: str = ""  # words that show a heading to be about something else
    optional: bool = False
    gaps: bool = False  # whether a cell may be empty, which gives NaN
    label: bool = False  # whether it holds text; such a column is found only by its heading
    rather: str = ""  # words that put a heading ahead of others that name the column
    named: bool = False  # whether it too is found only by its heading

    unless: str = ""  # words that are as `unlike`, if the heading has none of `rather`
    negative: str = ""  # a letter in a cell or the next that turns its sign, and one that does not

    def rank(self, heading: str) -> tuple[int, int] | None:
        """How well a heading names this column: the lower the better, and None for not at all."""
        found = set(words_in(heading))
        preferred = bool(found & set(self.rather.split()))
        if found & set(self.unlike.split()) or (found & set(self.unless.split()) and not preferred):
            return None
        words = self.words.split()
        place = next((n for n, word in enumerate(words) if word in found), None)
        # Of two headings with the same word, the plainer one is meant.
        extra = len(words_in(re.sub(r"[(\[].*", "", heading)))
        return None if place is None else (place - len(words) * preferred, extra)


@dataclass(frozen=True, eq=False)
class Table:
    path: str
    columns: dict[str, Array]  # those that the file has
    lines: list[int]  # that each row came from
    headings: dict[str, list[tuple[int, str]]]  # the cells above each column, with their lines
    titles: list[tuple[int, str]]  # the other lines above the rows

    @property
    def values(self) -> Array:
        return np.stack(list(self.columns.values()), axis=1)

    @property
    def above(self) -> list[tuple[int, str]]:
        """Every title and heading, with its line."""
        return sorted([*self.titles, *(cell for one in self.headings.values() for cell in one)])

    def words(self, name: str) -> set[str]:
        """All that is written above a column."""
        return {word for _, cell in self.headings[name] for word in words_in(cell)}


def words_in(heading: str) -> list[str]:
    """In lower case. Both "SourceX" and "source_x" are two words."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|['’]s", " ", heading).lower()
    return re.findall(r"[a-z]+", _RUN_TOGETHER.sub(r"\g<0> ", _DOTTED.sub("bsf", spaced)))


def read_table(path: str, *forms: Sequence[Column], preamble: bool = False) -> Table:
    """A table that has the columns of one of `forms`: the first that fits.

    A header line may name the columns in any order, among others. Without one there must be
    just these columns. Titles above the table, blank lines and # comments are passed over.
    With `preamble`, so is all above the first line of numbers alone, as programs write it.
    """
    lines = list(text.lines_of(path))
    data = [line for _, line in lines if not text.COMMENT.match(line)]
    delimiter = text.delimiter_of(data[len(data) // 2 :][:3])
    above, rows, places = _parted(path, lines, delimiter, forms, preamble)
    width = len(rows[0][1])
    aligned = [(number, cells) for number, cells in above if _spans(cells, width)]
    if places is None:
        places = _in_order(path, forms, rows[0], [] if preamble else aligned[-2:])
    # A title may have as many words as the table has columns, but lies above the headings.
    named = [number for number, cells in aligned if _named(cells, forms)]
    aligned = [row for row in aligned if row[0] >= named[-1]] if named else aligned[-2:]
    numeric = [place for column, place in places.items() if not column.label]
    commas = delimiter == ";" or any("," in cells[n] for _, cells in rows for n in numeric)
    return Table(
        path,
        {column.name: _values(path, column, n, rows, commas) for column, n in places.items()},
        [number for number, _ in rows],
        {
            column.name: [(number, cells[n]) for number, cells in aligned if n < len(cells)]
            for column, n in places.items()
        },
        [(number, " ".join(cells)) for number, cells in above if (number, cells) not in aligned],
    )


def read_column(path: str, name: str) -> Table | None:
    """A table of one number a line below any preamble, or None if the file is not such."""
    lines = list(text.lines_of(path))
    cells = [line.strip(' \t,;"') for _, line in lines]
    data = [n for n, (_, line) in enumerate(lines) if not text.COMMENT.match(line)]
    alone = [bool(_ONE_NUMBER.fullmatch(cells[n])) for n in data]
    if len(data) < 2 or not all(alone[-2:]):
        return None
    data = data[next(n for n in range(len(data)) if all(alone[n : n + 2])) :]
    if all("," in cells[n] for n in data[-3:]):  # decimal commas, unless their left sides count up
        left = [cells[n].split(",")[0].lstrip("+") or "0" for n in data[-3:]]
        if all(map(text.STARTS.match, left)) and (np.diff(list(map(float, left))) > 0).all():
            return None
    if cells[data[0]] == str(len(data) - 1):  # the count of those that follow
        data = data[1:]
    rows = [(lines[n][0], [cells[n]]) for n in data]
    values = _values(path, Column(name, ""), 0, rows, any("," in cells[n] for n in data))
    return Table(path, {name: values}, [row[0] for row in rows], {name: []}, lines[: data[0]])


def _parted(
    path: str,
    lines: list[tuple[int, str]],
    delimiter: str | None,
    forms: Sequence[Sequence[Column]],
    preamble: bool,
) -> tuple[list[Row], list[Row], Places | None]:
    """The lines above the rows, the rows, and the columns' places if a line names them."""
    bare = {count for form in forms for count in _widths(form)}
    places: Places | None = None
    above: list[Row] = []
    rows: list[Row] = []
    header: list[str] = []
    headed = (n for n, line in lines[:TITLES] if _named(text.cells_of(line, delimiter), forms))
    data_names = {re.split(r"[\s,;|]", line.strip())[0].strip('"') for _, line in lines}
    first_header = 0 if preamble else next(headed, 0)
    for number, line in lines:
        comment = text.COMMENT.match(line)
        cells = text.cells_of(line[comment.end() :] if comment else line, delimiter)
        if comment and places and _is_named_row(line, cells, places, len(header), data_names):
            comment, cells = None, text.cells_of(line, delimiter)
        if rows and (comment or cells == header):  # tables joined with cat repeat their headings
            continue
        if rows and _SUMMARY.fullmatch(next(filter(None, cells), "")):
            continue
        numeric = sum(bool(text.STARTS.match(cell)) for cell in cells)
        if preamble and not (rows or comment) and 1 < numeric == len(cells) != len(header):
            places = None  # what seemed to name the columns was a title
        fits = 2 * numeric >= len(cells) and len(cells) in ({len(header)} if places else bare)
        if not rows and (named := _named(cells, forms)):
            places, header = named, cells
        elif rows or (
            numeric
            and not comment
            and (number > first_header or numeric == sum(map(bool, cells)))
            and (not preamble or (places and fits) or _mostly_numbers(cells))
            and (places or fits or numeric == sum(map(bool, cells)))
        ):
            where = f"{path}: line {number}"
            if places:
                rows.append((number, _fitted(cells, len(header), places, where, delimiter)))
            else:
                widths = {len(rows[0][1])} if rows else bare
                rows.append((number, _bare(cells, widths, forms, where)))
            continue
        above.append((number, cells))
    if not rows:
        raise DeghostError(f"{path}: holds no rows of {_listed(_usual(forms))}")
    return above, rows, places


def _is_named_row(line: str, cells: list[str], places: Places, width: int, names: set[str]) -> bool:
    """Whether a line's hash starts a name such as "#7", and does not put a row out of use."""
    labelled = any(column.label and place == 0 for column, place in places.items())
    whole = len(cells) == width and bool(re.match(r'\s*"?#\d', line))
    return labelled and whole and cells[0] not in names


def _widths(form: Sequence[Column]) -> range:
    """How many columns a table of this form may have without a header line."""
    least = sum(not column.optional for column in form)
    return range(least, sum(not (column.label or column.named) for column in form) + 1)


def _usual(forms: Sequence[Sequence[Column]]) -> Sequence[Column]:
    return next((form for form in forms if _widths(form)), forms[0])


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(column.name for column in columns if not column.optional)


def _fitted(
    cells: list[str], width: int, places: Places, where: str, delimiter: str | None
) -> list[str]:
    """A row under a header line. Only empty cells at its end may be left off."""
    needed = [n for column, n in places.items() if not column.optional]
    # Among spaces there is no telling which cell is missing, unless the last is sure to be.
    shifted = delimiter is None and len(cells) < width and len(cells) != max(needed) + 1
    if any(cells[width:]) or len(cells) <= max(needed) or (shifted and len(needed) < len(places)):
        raise DeghostError(
            f"{where}: has {len(cells)} values where {width} are expected ({_listed(list(places))})"
        )
    return (cells + [""] * width)[:width]


def _bare(
    cells: list[str], widths: set[int], forms: Sequence[Sequence[Column]], where: str
) -> list[str]:
    """A row with no header line above it."""
    cells = [cell for cell in cells if cell]
    if len(cells) not in widths:
        raise DeghostError(
            f"{where}: has {len(cells)} values where {' or '.join(map(str, sorted(widths)))} are "
            f"expected ({_listed(_usual(forms))}); with other columns, name them in a header line"
        )
    return cells


def _mostly_numbers(cells: list[str]) -> bool:
    """Whether a line is a row, even a mistyped one, and not a title such as "3090 cu in"."""
    digits = [bool(re.search(r"\d", cell)) for cell in cells if cell]
    return sum(digits) > max(1, len(digits) / 2) and bool(text.STARTS.match("".join(cells)))


def _spans(cells: list[str], width: int) -> bool:
    """Whether a line has a cell above each column, unlike a title that a spreadsheet padded."""
    return len(cells) >= width and not any(cells[width:]) and any(cells[1:])


def _named(cells: list[str], forms: Sequence[Sequence[Column]]) -> Places | None:
    """Where each column is, if this line names all that a form needs."""
    for form in forms:
        places: Places = {}
        for column in form:
            ranked = [
                (rank, n)
                for n, cell in enumerate(cells)
                if (rank := column.rank(cell)) is not None and n not in places.values()
            ]
            if ranked:
                places[column] = min(ranked)[1]
        if all(column.optional or column in places for column in form):
            return places
    return None


def _in_order(
    path: str, forms: Sequence[Sequence[Column]], first: Row, headings: list[Row]
) -> Places:
    """The columns in their usual order, which any headings that are known must bear out."""
    width = len(first[1])
    columns = next(form for form in forms if width in _widths(form))[:width]
    for number, cells in headings:
        known = [any(column.rank(cell) is not None for column in columns) for cell in cells]
        for cell, column, named in zip(cells, columns, known, strict=False):
            wrong = named or {*words_in(cell)} & {*column.unlike.split()}
            # One known word may be a title's, as in "Velocity model".
            if wrong and column.rank(cell) is None and sum(known) > 1:
                raise DeghostError(
                    f"{path}: line {number}: '{cell}' stands where {column.name} is expected; "
                    f"head the columns {_listed(columns)}, in any order"
                )
    return {column: n for n, column in enumerate(columns)}


def _values(path: str, column: Column, place: int, rows: list[Row], commas: bool) -> Array:
    cells = [row[place] for _, row in rows]
    if column.label:
        return np.array(cells)
    signs = np.ones(len(cells))
    for n, (_, row) in enumerate(rows if column.negative else ()):
        letters = rf"[\s°]*([{column.negative}])$"
        found = re.search(letters, cells[n]) or re.match(letters, "".join(row[place + 1 :][:1]))
        cells[n] = re.sub(letters, "", cells[n])
        if found and found[1] == column.negative[0] and not cells[n].startswith("-"):
            signs[n] = -1
    mark = text.decimal_mark(cells)
    return signs * [
        np.nan
        if column.gaps and _GAP.fullmatch(cell)
        else text.number_in(cell, f"{path}: line {number}", commas, mark)
        for cell, (number, _) in zip(cells, rows, strict=True)
    ]
