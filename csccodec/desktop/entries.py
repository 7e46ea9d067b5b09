"""Desktop entries: where they lie, and the command lines in their Exec keys."""

import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

_ESCAPES = {"\\": "\\", "n": "\n", "t": "\t", "r": "\r", "s": " "}


def data_home() -> Path:
    """The Base Directory Specification says to ignore a relative path."""
    given = os.environ.get("XDG_DATA_HOME", "")
    return Path(given) if os.path.isabs(given) else Path.home() / ".local" / "share"


def exec_value(words: Iterable[str]) -> str:
    """The words are quoted, and then the whole is escaped as every string in an entry is."""

    def quoted(word: str) -> str:
        word = word.replace("%", "%%")
        return (
            word if re.fullmatch(r"[\w/.,:+@-]+", word) else '"' + re.sub(r'["`$\\]', r"\\\g<0>", word) + '"'
        )

    value = " ".join(map(quoted, words))
    for letter in "\\ntr":
        value = value.replace(_ESCAPES[letter], f"\\{letter}")
    return value


def exec_words(value: str) -> list[str]:
    """Field codes such as %f stay as they are."""
    value = re.sub(r"\\([\\ntrs])", lambda found: _ESCAPES[found[1]], value)
    # Within double quotes, shlex would leave the backslash before these two.
    return shlex.split(re.sub(r"\\(.)", lambda found: found[found[1] in "$`"], value))


def application_command(entry_id: str) -> list[str] | None:
    """The Exec words of an installed entry, such as org.gnome.Loupe.desktop, unless it needs a terminal."""
    shared = os.environ.get("XDG_DATA_DIRS") or "/usr/local/share:/usr/share"
    for folder in (data_home(), *map(Path, filter(os.path.isabs, shared.split(":")))):
        for path in (folder / "applications").rglob("*.desktop"):
            if "-".join(path.relative_to(folder / "applications").parts) == entry_id:
                try:
                    keys = _main_group(path.read_text(encoding="utf-8"))
                    return None if keys.get("Terminal") == "true" else exec_words(keys.get("Exec", ""))
                except (OSError, ValueError):
                    return None
    return None


def _main_group(text: str) -> dict[str, str]:
    group = text.partition("[Desktop Entry]")[2].partition("\n[")[0]
    return dict(re.findall(r"^([\w-]+) *= *(.*)$", group, re.MULTILINE))
