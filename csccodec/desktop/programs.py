"""Finds the user's picture viewer and video player, and runs them."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, cast

from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.desktop.entries import application_command

Command = Sequence[str]  # with the field codes of a desktop entry. Without any, the files come last.

# For a desktop that names no default.
_VIEWERS = ("loupe", "eog", "gwenview", "ristretto", "xviewer", "eom", "imv", "feh", "nsxiv", "display")
_MAC_OPEN = ("open", "-W", "-n")
# These read a movie from their standard input. Each takes the window's title after its last word.
# The demuxer of mpv 0.35 does not know FFV1, and FFmpeg's does.
_PLAYERS = {
    "mpv": (
        "--msg-level=all=error",
        "--force-window=immediate",
        "--cache=yes",
        "--demuxer=lavf",
        "--force-media-title=",
    ),
    "ffplay": ("-loglevel", "error", "-autoexit", "-window_title", ""),
    "vlc": ("--quiet", "--play-and-exit", "--no-one-instance", "--meta-title="),
}
_SOON = 3.0  # seconds. A viewer that ends sooner has passed its files on, and this long is left to open them.
_POLL = 0.25
_NAME_BYTES = 15  # all that Linux keeps of a program's name


def has_display() -> bool:
    return sys.platform == "darwin" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def default_program(mime_type: str) -> Command | None:
    """Its own command line, because `xdg-open` and `gio open` may return before it has the file."""
    if sys.platform == "darwin":
        return _MAC_OPEN
    for query in (["xdg-mime", "query", "default"], ["gio", "mime"]):
        with suppress(OSError):
            answer = subprocess.run([*query, mime_type], stdin=subprocess.DEVNULL, capture_output=True).stdout
            found = re.search(rb"[^\s:;]+\.desktop", answer.partition(b"\n")[0])
            if found and (command := application_command(os.fsdecode(found[0]))) and shutil.which(command[0]):
                return command
    return None


def picture_viewer() -> Command | None:
    installed = ([name] for name in (*_VIEWERS, "xdg-open") if shutil.which(name))
    return default_program("image/png") or next(installed, None)


def streaming_player(preferred: Command | None) -> str | None:
    """A player that can read a pipe: the preferred program, if it is one."""
    candidates = [*(preferred or ())[:1], *_PLAYERS]
    return next((each for each in candidates if can_stream(each) and shutil.which(each)), None)


def can_stream(program: str) -> bool:
    return os.path.basename(program) in _PLAYERS


@contextmanager
def playing(command: Command, title: str) -> Iterator[BinaryIO]:
    """The standard input of a player. The block ends quietly if the user closes the player first."""
    *options, last = _PLAYERS[os.path.basename(command[0])]
    if os.path.basename(command[0]) == "vlc":
        title = title.replace("$", "$$")
    with _running([command[0], *options, last + title, *command[1:], "-"], subprocess.PIPE) as player:
        try:
            with suppress(BrokenPipeError):
                yield cast(BinaryIO, player.stdin)
        except Exception:
            with suppress(InputError):
                _finish(player)  # what came before the damage is still worth seeing
            raise
        _finish(player)


def show(command: Command, paths: Sequence[str]) -> None:
    """Returns when the files, which lie in a folder of their own, are no longer needed."""
    has_passed_on = False
    for line in _command_lines(command, paths):
        start = time.monotonic()
        with _running(line, None) as viewer:
            _finish(viewer)
        has_passed_on |= time.monotonic() - start < _SOON
    if has_passed_on:
        time.sleep(_SOON)
        program, folder = os.path.basename(command[0]), os.path.dirname(paths[0])
        if _is_still_shown(program, folder):
            notify(f"waiting until {program} is closed, to remove what it shows; Ctrl-C does that at once")
        while _is_still_shown(program, folder):
            time.sleep(_POLL)


def _command_lines(command: Command, paths: Sequence[str]) -> Iterator[list[str]]:
    """One, or one for each file if the program takes no more."""
    codes = set(re.findall("%.", " ".join(command)))
    takes_one = bool(codes & {"%f", "%u"}) or command[0] == "xdg-open"
    for group in ([path] for path in paths) if takes_one else [list(paths)]:
        values = {"%%": "%", "%f": group[0], "%u": group[0]}
        line = []
        for word in command:
            if word in ("%F", "%U"):
                line += group
            elif word not in ("%i", "%c", "%k"):
                line.append(re.sub("%.", lambda found: values.get(found[0], found[0]), word))  # noqa: B023
        yield line if codes & {"%f", "%u", "%F", "%U"} else line + group


@contextmanager
def _running(line: list[str], stdin: int | None) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(line, stdin=stdin)
    try:
        yield process
    finally:
        process.terminate()  # after Ctrl-C; it does nothing to one that has ended
        _close_input(process)


def _close_input(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        with suppress(BrokenPipeError):
            process.stdin.close()


def _finish(process: subprocess.Popen[bytes]) -> None:
    _close_input(process)
    if code := process.wait():
        raise InputError(f"{process.args[0]!s} failed with exit code {code}")  # type: ignore[index]


def _is_still_shown(program: str, folder: str) -> bool:
    """Whether the user runs a program that was given the files, or another copy of the viewer."""
    name = os.fsencode(program)[:_NAME_BYTES] + b"\n"
    is_launcher = program in ("env", "sh", "bash", "flatpak") or program.startswith("python")
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if process.stat().st_uid == os.getuid() and (line := (process / "cmdline").read_bytes()):
                is_copy = not is_launcher and (process / "comm").read_bytes() == name
                if is_copy or os.fsencode(os.path.basename(folder)) in line:
                    return True
    return False
