"""Finds the header and the numbers among a CSV file's rows.

A row that is lost or gained would shift every later sample. So whatever could have been data, and is
skipped, is named in a notice, and what could be read in two ways is an error that names the way out.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, takewhile

import numpy as np

from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.media.tables.cells import (
    SPREADSHEET_ERROR,
    any_number,
    is_missing,
    is_number,
    is_value,
    is_whole_number,
    number,
    proven_mark,
)
from csccodec.media.tables.splitting import ASK_FOR_DECIMAL, Row, split_rows

_FAULTY_VALUE = re.compile(rf"{SPREADSHEET_ERROR.pattern}|.*\d[.,]\d.*")  # or words with a decimal
_UNIT = re.compile(r"|[-–—%]|[(\[].*[)\]]|dB|bpp|bits?/\w+|[kmµu]?(s|V|A|Hz)|[cm]?m|px|°C?")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    names: list[str]  # "" for a column that has none
    rows: list[Row]
    separator: str
    decimal: str | None

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def has_numbers(self, column: int) -> bool:
        return any_number(self.cells(column))

    def is_row_index(self, column: int) -> bool:
        """As pandas and R write it: first, without a name where others have one, and of whole numbers."""
        is_unnamed = self.names[column] in ("", "Unnamed: 0") and any(self.names[1:])
        return column == 0 and is_unnamed and all(map(is_whole_number, self.cells(0)))

    def numbers(self, columns: Sequence[int], *, gaps: bool = False) -> np.ndarray:
        """(rows, columns). With `gaps`, a missing value is NaN. Without, it is an error."""
        mark, values = self.decimal or self._decimal_mark(columns), []
        for line, cells in self.rows:
            for column in columns:
                value = number(cells[column], mark)
                if value is None and not (gaps and is_missing(cells[column])):
                    raise InputError(f"line {line}, column {column + 1}: {_fault(cells[column], mark)}")
                values.append(np.nan if value is None else value)
        return np.reshape(values, (len(self.rows), -1))

    def likely_numbers(self, column: int) -> np.ndarray:
        """For telling what kind of column it is, so without errors: NaN stands for a faulty cell."""
        mark = self.decimal or self._proven_mark or ("," if self.separator == ";" else ".")
        return np.array([number(cell, mark) for cell in self.cells(column)], float)

    @cached_property
    def _proven_mark(self) -> str | None:
        return proven_mark(cell for _, cells in self.rows for cell in cells)

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        chosen = (cell for column in columns for cell in self.cells(column))
        if mark := proven_mark(chosen) or self._proven_mark:
            return mark
        # Every mark in the table has three digits after it, as in 1.146.
        marked = [
            (line, column, cells[column])
            for line, cells in self.rows
            for column in columns
            if re.search("[.,]", cells[column]) and is_number(cells[column])
        ]
        if not marked:
            return "."
        line, _, cell = marked[0]
        # A program that writes three decimals writes them in every cell, so 980 beside 1.146 is a sign.
        beside = (each for column in {column for _, column, _ in marked} for each in self.cells(column))
        has_hundreds = any(re.fullmatch(r"[+-]?\d{3}", each) for each in beside)
        if has_hundreds or self.separator == ";" or any("," in each for *_, each in marked):
            raise InputError(f"line {line}: {cell!r} may hold decimals or thousands: {ASK_FOR_DECIMAL}")
        if self.separator != "," or len(self.names) == 1:
            notify(f"line {line}: {cell!r} was read as decimals; if it holds thousands, pass --decimal comma")
        return "."


def _fault(cell: str, mark: str) -> str:
    if is_missing(cell):
        return f"the value is {cell or 'missing'}"
    notation = f" with a decimal {'comma' if mark == ',' else 'point'}" if is_number(cell) else ""
    return f"{cell[:40]!r} is not a number{notation}"


def parse_table(data: bytes, decimal: str | None = None) -> Table:
    """`decimal` is "." or ",". It is needed only where the file could be read either way."""
    every_row, separator = split_rows(data, decimal)
    rows, comments = _without_comments([row for row in every_row if any(row.cells)])
    width = _usual_width(rows)
    start = _first_data_row(rows, width)
    header = _header_among(rows[:start], width)
    rows = _without_summary(rows[start:])
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(f"line {line} has {len(cells)} values, where the others have {width}")
    if _starts_with_numbered_header(rows, has_header=header is not None):
        header, *rows = rows
    names = header.cells if header else _commented_header(comments, rows[0].line, width)
    names = (names + [""] * width)[:width]
    while not names[-1] and not any(cells[len(names) - 1] for _, cells in rows):
        names.pop()  # left by a separator at the end of each line
    gaps = _empty_rows(every_row, header, rows, len(names))
    rows = sorted(rows + [Row(line, [""] * width) for line in gaps])
    return Table(names, rows, separator, decimal)


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows if any_number(cells))
    if not widths:
        raise InputError("holds no numbers")
    return widths.most_common(1)[0][0]


def _without_comments(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows and the comments. In a table whose first column holds labels, #2 is one of them."""
    hashed = [
        row for row in rows if row.cells[0].startswith("#") and not SPREADSHEET_ERROR.fullmatch(row.cells[0])
    ]
    if not hashed:
        return rows, []
    hashed_lines = {row.line for row in hashed}
    plain = [row for row in rows if row.line not in hashed_lines and any_number(row.cells)]
    width = _usual_width(plain or hashed)
    has_labels = 2 * sum(any_number(cells[:1]) for _, cells in plain) <= len(plain)
    like_data = [
        row
        for row in hashed
        if len(row.cells) == width and any_number([row.cells[0].lstrip("# "), *row.cells[1:]])
    ]
    if has_labels:
        hashed_lines -= {row.line for row in like_data if re.match(r"#\S", row.cells[0])}
    _name_skipped([row.line for row in like_data if row.line in hashed_lines], "taken for a comment")
    comments = [row for row in hashed if row.line in hashed_lines]
    return [row for row in rows if row.line not in hashed_lines], comments


def _first_data_row(rows: list[Row], width: int) -> int:
    def word_count(row: Row) -> int:
        return sum(not is_value(cell) for cell in row.cells)

    numeric = [at for at, row in enumerate(rows) if any_number(row.cells)]
    usual = Counter(word_count(rows[at]) for at in numeric).most_common(1)[0][0]
    # A title may hold a number, such as a year. Words follow it, which tells it from a faulty first row.
    not_titles = (at for at, after in pairwise(numeric) if after == at + 1 or word_count(rows[at]) <= usual)
    start = next(not_titles, numeric[-1])
    # Rows without a single number may lie between the header and this one. Only their looks tell them apart.
    columns = [at for at, cell in enumerate(rows[start].cells[:width]) if any_number([cell])]
    faulty = list(takewhile(lambda row: _lacks_values(row, columns, width), rows[:start][::-1]))
    above = rows[: start - len(faulty)]
    follows_header = above and len(above[-1].cells) >= width and any(above[-1].cells[at] for at in columns)
    return len(above) if follows_header else start


def _lacks_values(row: Row, columns: list[int], width: int) -> bool:
    if len(row.cells) < width or (width > 1 and _holds_units(row)):
        return False
    cells = [row.cells[at] for at in columns]
    is_title = not any(cells) and not re.search(r"\d[-/:.]\d", row.cells[0])  # padded by a spreadsheet
    return not is_title and all(is_missing(cell) or _FAULTY_VALUE.fullmatch(cell) for cell in cells)


def _header_among(rows: list[Row], width: int) -> Row | None:
    """The last that is wide enough. A row of units takes the names above it."""
    wide = [row for row in rows if len(row.cells) >= width]
    if len(wide) > 1 and _holds_units(wide[-1]) and sum(map(bool, wide[-2].cells)) >= width - 1 > 0:
        return Row(wide[-1].line, wide[-2].cells)
    return wide[-1] if wide else None


def _holds_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row.cells)


def _without_summary(rows: list[Row]) -> list[Row]:
    """Less a row of totals, and the lone lines of text that some programs put under a table."""
    end = len(rows)
    while end > 1:
        first, *others = cells = rows[end - 1].cells
        is_footnote = len(rows[0].cells) > 1 and not any(others) and not is_value(first) and " " in first
        if not (is_footnote or any(map(_SUMMARY.fullmatch, cells))):
            break
        end -= 1
    _name_skipped([row.line for row in rows[end:]], "taken for a summary")
    return rows[:end]


def _starts_with_numbered_header(rows: list[Row], has_header: bool) -> bool:
    """pandas heads unnamed columns 0, 1, 2..., after the index's name or an empty cell."""
    (line, cells), later = rows[0], [row.cells for row in rows[1:]]
    if has_header or not later:
        return False
    labels = list(takewhile(lambda cell: not any_number([cell]), cells))
    numbered = cells[len(labels) :]
    if not all(map(is_whole_number, numbered)) or len(set(numbered)) < len(numbered):
        return False
    counts_up = numbered == [str(count) for count in range(len(numbered))]
    if labels == [""] and counts_up and all(row[0] for row in later):
        return True
    names_the_index = labels and all(
        not is_missing(label)
        and not re.search(r"\d", label)
        and all(re.search(r"\d", row[at]) for row in later)
        for at, label in enumerate(labels)
    )
    stands_out = not any(is_whole_number(cell) for row in later for cell in row[len(labels) :])
    if names_the_index or (counts_up and len(numbered) > (1 if stands_out else 3)):
        notify(f"line {line} was taken for the header; if it is data, add a line of names above it")
        return True
    if stands_out or (counts_up and len(numbered) > 1):
        notify(f"line {line} was read as data, but may be a header; if it is, remove it or name the columns")
    return False


def _commented_header(comments: list[Row], first_line: int, width: int) -> list[str]:
    """`numpy.savetxt` writes the names as a comment, and a spreadsheet may head its row numbers with #."""
    cells = next((cells for line, cells in comments if line == first_line - 1), ["#"])
    if len(cells) == width + 1 and cells[0] == "#":
        cells = cells[1:]
    names = [cells[0].lstrip("# "), *cells[1:]]
    return names if len(names) == width > 1 and not any_number(names) else []


def _empty_rows(every_row: list[Row], header: Row | None, rows: list[Row], width: int) -> list[int]:
    """The lines that stand for missing values. In one column, a spreadsheet saves those as empty lines."""
    top, first, last = (header or rows[0]).line, rows[0].line, rows[-1].line
    spacings = {after.line - row.line for row, after in pairwise(rows)}
    is_double_spaced = len(spacings) == 1 and spacings != {1} and (len(rows) > 2 or first - top in spacings)
    empty = [] if is_double_spaced else [r for r in every_row if top < r.line < last and not any(r.cells)]
    if width == 1:  # pandas writes "", which is a cell wherever it stands
        quoted = [line for line, cells in every_row if cells == [""] and (line > top or not header)]
        if missing := {*quoted, *(line for line, _ in empty if line > first)}:
            return sorted(missing)
    _name_skipped([line for line, cells in empty if cells or width == 1], "empty")
    return []


def _name_skipped(lines: list[int], cause: str) -> None:
    if lines:
        subject = f"line {lines[0]}" + (f" and {len(lines) - 1} more were" if lines[1:] else " was")
        notify(f"{subject} {cause}, and left out")
