"""Names such as frame%04d.png, which stand for many files."""

import os
import re

NUMBER = re.compile(r"%(?:0[0-9]{1,2})?d")


def is_pattern(path: str) -> bool:
    return bool(NUMBER.search(os.path.basename(path))) and not os.path.lexists(path)


def numbered(name: str, number: int) -> str:
    return NUMBER.sub(lambda found: found[0] % number, name, count=1)


def natural_key(path: str) -> tuple[list[str | int], str]:
    """By which frame2 comes before frame10."""
    parts = re.split(r"([0-9]+)", path)
    return [int(part) if index % 2 else part.casefold() for index, part in enumerate(parts)], path
