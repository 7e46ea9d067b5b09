"""csc view"""

import html
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from typing import Any, BinaryIO

import click

from csccodec.cli import options
from csccodec.cli.csc_files import open_csc
from csccodec.cli.messages import FAILURES, explain, printable, report
from csccodec.cli.progress import progress_bar
from csccodec.core.errors import InputError
from csccodec.core.notices import about_file, collected_warnings, each_about_file
from csccodec.desktop import programs
from csccodec.desktop.programs import Command
from csccodec.media.files.source import input_name
from csccodec.media.files.staging import staged
from csccodec.media.metadata.orientation import upright
from csccodec.media.pictures.writing import write_picture
from csccodec.still.decoder import decode_picture

_MOST_NAME_BYTES = 200


class _CommandLine(click.ParamType):
    name = "command"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Command:
        with suppress(ValueError):
            if (words := shlex.split(value)) and shutil.which(words[0]):
                return words
        self.fail(f"{value!r} is not an installed program, with any options", param, ctx)


@click.command("view", short_help="Show pictures and play clips.")
@click.argument("paths", nargs=-1, required=True, type=options.PATH, metavar="FILE.csc...")
@click.option(
    "--viewer", type=_CommandLine(), envvar="CSC_VIEWER", help="For pictures.  [default: the desktop's]"
)
@click.option(
    "--player", type=_CommandLine(), envvar="CSC_PLAYER", help="For clips.  [default: mpv, ffplay or vlc]"
)
@click.option("--notify", is_flag=True, help="Also show errors as desktop notifications.")
@options.needed_basis_option
@options.max_pixels_option
@options.max_memory_option
@options.threads_option
def command(
    paths: tuple[str, ...], viewer: Command | None, player: Command | None, notify: bool, **decoding: Any
) -> None:
    """Show pictures in your viewer, and play clips in an installed player.

    Clips play in turn, and then the pictures open together. Nothing is left on the disk. - is stdin.
    """
    problems: list[str] = []

    @contextmanager
    def reported() -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            problems.append(explain(error))
            report(problems[-1])
            if notify and shutil.which("notify-send"):
                subprocess.run(["notify-send", "--", "csc view", html.escape(printable(problems[-1]), False)])

    with _private_folder() as folder:
        viewing = _Viewing(viewer, player, decoding, folder)
        pictures = []
        with progress_bar(len(paths), "decoding") as advance:
            for path in paths:
                with reported(), about_file(input_name(path)), open_csc(path) as coded:
                    if isinstance(coded, bytes):
                        pictures.append(viewing.decode(path, coded))
                    else:
                        viewing.play(path, coded)
                advance()
        if pictures and viewing.viewer:
            with reported():
                programs.show(viewing.viewer, pictures)
    if problems:
        raise click.exceptions.Exit(1)


@dataclass
class _Viewing:
    viewer: Command | None
    player: Command | None
    decoding: dict[str, Any]
    folder: str

    def decode(self, path: str, data: bytes) -> str:
        """Returns the name of a PNG."""
        if not self.viewer:
            _require_display("png")
            self.viewer = programs.picture_viewer()
        if not self.viewer:
            raise InputError("no picture viewer was found: install one, or name it with --viewer")
        picture = upright(decode_picture(data, **self.decoding))
        target = _free_name(self.folder, path, "png")
        with collected_warnings():  # of metadata that PNG cannot hold, and nobody will miss
            write_picture(picture, target)
        return target

    def play(self, path: str, file: BinaryIO) -> None:
        from csccodec.media.clips.streaming import stream_clip, stream_format  # a picture never needs these
        from csccodec.video.clip_decoder import ClipDecoder

        self.player = self.player or _installed_player()
        decoder = ClipDecoder(file, **self.decoding)
        with closing(decoder.frames()) as frames:
            if programs.can_stream(self.player[0]):
                with programs.playing(self.player, printable(os.path.basename(input_name(path)))) as pipe:
                    stream_clip(decoder.clip, frames, pipe)
                return
            with _private_folder() as folder:
                target = _free_name(folder, path, stream_format())
                with about_file(target), open(target, "wb") as movie:
                    stream_clip(decoder.clip, each_about_file(frames, input_name(path)), movie)
                programs.show(self.player, [target])


def _installed_player() -> Command:
    _require_display("mp4")
    default = programs.default_program("video/x-matroska")
    if streaming := programs.streaming_player(default):
        return [streaming]
    if not default:
        raise InputError("no video player was found: install mpv, ffplay or VLC, or name one with --player")
    return default


def _require_display(extension: str) -> None:
    if not programs.has_display():
        raise InputError(
            "there is no display to show it on (neither DISPLAY nor WAYLAND_DISPLAY is set): "
            f"convert it with csc decode --format {extension}, and open that on a desktop"
        )


@contextmanager
def _private_folder() -> Iterator[str]:
    """If we are killed, the next run removes it."""
    with staged(tempfile.gettempdir(), is_folder=True) as folder:
        os.chmod(folder, 0o700)
        yield folder


def _free_name(folder: str, source: str, extension: str) -> str:
    """Viewers show it as their title. Some would read % and brackets as patterns, or skip a hidden file."""
    stem = os.path.splitext(os.path.basename(input_name(source)))[0].lstrip(".")
    stem = printable(stem).translate(str.maketrans("%[]*?\\", "______"))
    stem = os.fsencode(stem)[:_MOST_NAME_BYTES].decode(errors="ignore")
    paths = (os.path.join(folder, f"{stem}{f' ({n})' * (n > 1)}.{extension}") for n in count(1))
    return next(path for path in paths if not os.path.exists(path))
