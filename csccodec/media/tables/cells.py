"""What a table's cell holds: a number in one of the world's notations, a missing value, or text."""

import re
from collections.abc import Iterable

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—"}
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#+#")  # the last is a column too narrow for its number

_SPACERS = " \u00a0\u2009\u202f'’"  # these part thousands, whichever the decimal mark


def _notation(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other}{_SPACERS}])(\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(rf"[+-]?(({grouped}|\d+)([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?", re.IGNORECASE)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
_PLAIN = re.compile(r"-?\d+(\.\d+)?")  # nearly every cell, and far quicker to match
_UNGROUPED = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


def number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it then has none."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    return float(cell.translate(_UNGROUPED[mark])) if _NOTATIONS[mark].fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or _NOTATIONS["."].fullmatch(cell) or _NOTATIONS[","].fullmatch(cell))


def is_whole_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?\d+", cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    return is_missing(cell) or (is_number(cell) and not cell.endswith(","))


def any_number(cells: Iterable[str]) -> bool:
    return any(is_number(cell) or cell.lower() in ("nan", "inf", "-inf") for cell in cells)


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that is a number with only one of them, as 0,25 or 1.146,5 is."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None
