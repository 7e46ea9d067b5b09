"""From a file's bytes to rows of cells: its encoding and its separator."""

import codecs
import csv
import io
import re
import unicodedata
from typing import NamedTuple

from csccodec.core.errors import InputError
from csccodec.media.tables.cells import any_number, is_missing, is_value

ASK_FOR_DECIMAL = "pass --decimal comma or --decimal point"

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Python reads other scripts' digits by itself.
_PLAIN_SIGNS = str.maketrans("−－＋．", "--+.", "\ufeff\u200b")
_SPLIT_DECIMAL = re.compile(r"[+-]?\d+(,\d+(e[+-]?\d+)?)?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]  # none for an empty line


def refuse_archive(head: bytes) -> None:
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("is a workbook or an archive: save it as CSV")


def split_rows(data: bytes, decimal: str | None) -> tuple[list[Row], str]:
    """Every line's cells, and the separator between them."""
    text = _decode(data)
    if declared := re.match(r'"?sep=(.)"?(\r\n?|\n)', text):
        text = "\n" + text[declared.end() :]
    separator = declared[1] if declared else _separator(text, decimal)
    lines = io.StringIO(text, newline=None)
    spaced = map(str.strip, lines) if separator == " " else (line if line.strip() else "" for line in lines)
    reader = csv.reader(spaced, delimiter=separator, skipinitialspace=True)
    try:
        return [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader], separator
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not valid CSV: {error}") from None


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # digits are the same in every code page
    if "\0" in text:
        raise InputError("is not text: save it as CSV")
    return unicodedata.normalize("NFC", text).translate(_PLAIN_SIGNS).rstrip("\x1a")


def _separator(text: str, decimal: str | None) -> str:
    lines = [line.strip(" ") for line in text.splitlines() if line.strip()]
    uncommented = [line for line in lines if not line.startswith("#")]
    lines = uncommented if any(re.search(r"\d", line) for line in uncommented) else lines
    body = [line for line in lines if re.search(r"\d", line)][-50:]
    for separator in "\t;|":
        if 2 * sum(separator in line for line in body) > len(body):
            return separator
    words = [[word for word in line.split(" ") if word] for line in body]
    if 2 * sum(len(cells) > 1 and all(map(is_value, cells)) for cells in words) > len(body):
        return " "
    # What is left to tell apart is one column with decimal commas from two columns of whole numbers.
    first = next((at for at, line in enumerate(lines) if _SPLIT_DECIMAL.fullmatch(line)), len(lines))
    data = lines[first:]
    if not any("," in line for line in data):
        return ","
    if not all(_SPLIT_DECIMAL.fullmatch(line) or is_missing(line.strip('"')) for line in data):
        return ","
    if decimal:
        return ";" if decimal == "," else ","
    above = lines[first - 1].split(",") if first else []
    if len(above) == 2 or any_number(above):
        return ","
    raise InputError(f"{data[0]!r} may be one number or two: {ASK_FOR_DECIMAL}")
