"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]], *, quote_text: bool = False) -> bytes:
    """UTF-8. Pass numbers as numbers: any string that could be run as a formula gets a leading apostrophe.

    `quote_text` puts every string in quotes, so that it stays one cell whichever separator a reader assumes.
    """
    text = io.StringIO()
    if quote_text:
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    else:
        writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_never_a_formula(cell) for cell in row] for row in (header, *rows))
    return text.getvalue().encode()


def _never_a_formula(cell: object) -> object:
    """A spreadsheet runs a cell that begins like a formula, even in quotes, but not after an apostrophe."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_SIGNS)
    return f"'{cell}" if is_formula else cell
