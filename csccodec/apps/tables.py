"""Numbers from a CSV file, as people and spreadsheets save them."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csccodec.core.errors import InputError

Row = tuple[int, list[str]]  # its line's number, and its cells

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_SPLIT_DECIMAL = re.compile(r"[+-]?\d+(,\d+(e[+-]?\d+)?)?", re.IGNORECASE)
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN_SIGNS = str.maketrans("−－＋．", "--+.")  # Python reads other scripts' digits by itself
_FAULTY = re.compile(r"#[A-Z/0]+[!?]?|(?i:n/a|null)|.*\d[.,]\d.*")  # a cell's error, or words with a decimal
_ASK_FOR_DECIMAL = "pass --decimal comma or --decimal point"


@dataclass(frozen=True)
class Table:
    names: list[str]  # empty where there is no header
    rows: list[Row]
    decimal: str | None

    def has_numbers(self, column: int) -> bool:
        return any(_numeric([cells[column]]) for _, cells in self.rows)

    def numbers(self, columns: Sequence[int], *, gaps: bool = False) -> np.ndarray:
        """(rows, columns). With `gaps`, a missing value is NaN. Without, it is an error."""
        cells = [(line, column, row[column]) for line, row in self.rows for column in columns]
        mark = self.decimal or _decimal_mark(cells)
        other, values = ("." if mark == "," else ","), []
        for line, column, cell in cells:
            if _NUMBER.fullmatch(cell) and other not in cell:
                values.append(float(cell.replace(",", ".")))
            elif cell.lower() not in _MISSING:
                kind = "comma" if mark == "," else "point"
                cause = f" with a decimal {kind}" if other in cell else ""
                raise InputError(f"line {line}, column {column + 1}: {cell[:40]!r} is not a number{cause}")
            elif gaps:
                values.append(np.nan)
            else:
                raise InputError(f"line {line}, column {column + 1}: the value is {cell or 'missing'}")
        return np.reshape(values, (len(self.rows), -1))


def parse_table(data: bytes, decimal: str | None = None) -> Table:
    """`decimal` is "." or ",". It is needed only where the file could be read either way."""
    text = _decode(data)
    if declared := re.match(r'"?sep=(.)"?\r?\n', text):
        text = text[declared.end() - 1 :]
    rows = _split(text, declared[1] if declared else _separator(text, decimal))
    shapes = Counter(len(cells) for _, cells in rows if _numeric(cells))
    if not shapes:
        raise InputError("holds no numbers")
    width = shapes.most_common(1)[0][0]
    usual = Counter(_words(cells) for _, cells in rows if _numeric(cells)).most_common(1)[0][0]
    # A title may hold a number, such as a year. A faulty first row must not pass for one.
    start = next(at for at, (_, cells) in enumerate(rows) if _numeric(cells))
    while start + 1 < len(rows) and _words(rows[start][1]) > usual and not _numeric(rows[start + 1][1]):
        start = next((at for at in range(start + 1, len(rows)) if _numeric(rows[at][1])), len(rows) - 1)
    # In one column, only its looks tell a faulty first value from the header that it follows.
    while width == 1 and start > 1 and _FAULTY.fullmatch(rows[start - 1][1][0]):
        start -= 1
    header = next((cells for _, cells in rows[:start][::-1] if len(cells) >= width), [])
    for line, cells in rows[start:]:
        if len(cells) < width or any(cells[width:]):
            raise InputError(f"line {line} has {len(cells)} values, where the others have {width}")
    names = (header + [""] * width)[:width]
    while not names[-1] and not any(cells[len(names) - 1] for _, cells in rows[start:]):
        names.pop()  # left by a separator at the end of each line
    return Table(names, rows[start:], decimal)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # digits are the same in every code page
    if "\0" in text:
        raise InputError("is not text: save it as CSV or NPY")
    return unicodedata.normalize("NFC", text).translate(_PLAIN_SIGNS).rstrip("\x1a")


def _separator(text: str, decimal: str | None) -> str:
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("#")]
    body = [line for line in lines if re.search(r"\d", line)][-50:]
    for separator in "\t;|":
        if 2 * sum(separator in line for line in body) > len(body):
            return separator
    if 2 * sum(len(line.split()) > 1 and all(map(_is_value, line.split())) for line in body) > len(body):
        return " "
    # What is left to tell apart is one column with decimal commas from two columns of whole numbers.
    first = next((at for at, line in enumerate(lines) if _SPLIT_DECIMAL.fullmatch(line)), len(lines))
    data = lines[first:]
    pairs = sum("," in line for line in data)
    if not pairs or not all(_SPLIT_DECIMAL.fullmatch(line) or line.lower() in _MISSING for line in data):
        return ","
    if decimal:
        return ";" if decimal == "," else ","
    if first and len(lines[first - 1].split(",")) == 2:
        return ","
    if first and _numeric(lines[first - 1].split(",")):
        return ","
    raise InputError(f"{data[0]!r} may be one number or two: {_ASK_FOR_DECIMAL}")


def _split(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not valid CSV: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells) and not _is_comment(cells[0])]


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", cell)  # #DIV/0! is a cell's error


def _is_value(cell: str) -> bool:
    return (bool(_NUMBER.fullmatch(cell)) and not cell.endswith(",")) or cell.lower() in _MISSING


def _numeric(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) or cell.lower() in ("nan", "inf", "-inf") for cell in cells)


def _words(cells: list[str]) -> int:
    return sum(not _is_value(cell) for cell in cells)


def _decimal_mark(cells: list[tuple[int, int, str]]) -> str:
    commas = [(line, cell) for line, _, cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
    if commas and all(_GROUPED.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise InputError(
            f"line {line}: {cell!r} may hold decimals or thousands: "
            "pass --decimal comma, or save it without thousands separators"
        )
    return "," if commas else "."
