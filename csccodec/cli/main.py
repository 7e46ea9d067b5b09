"""The `csc` command: finds the subcommand, and turns every failure into one line and an exit code."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import click

from csccodec.cli.messages import FAILURES, explain, report, shortage_recognised, show_warning
from csccodec.core.errors import CscWarning
from csccodec.media.files.staging import ENDING_SIGNALS, discard_unfinished_outputs
from csccodec.runtime.resources import ulimits

# Each module of this package exposes `command`, and is imported only when that is needed.
COMMAND_MODULES = {
    "encode": "encode",
    "decode": "decode",
    "view": "view",
    "info": "info",
    "verify": "verify",
    "compare": "compare",
    "learn-basis": "learn_basis",
    "basis": "basis",
    "upscale": "upscale",
    "apps": "apps",
    "desktop": "desktop",
}

# These run threads of their own. A pool of BLAS threads would only slow their start and compete with them.
SINGLE_THREADED_BLAS = {"encode", "decode", "view", "info", "verify", "desktop"}
_M_ARENA_MAX = -8  # from <malloc.h>


class Stopped(BaseException):
    """Ctrl-C or another signal. Unlike KeyboardInterrupt, click lets it pass."""

    def __init__(self, signal_number: int) -> None:
        self.exit_code = 128 + signal_number


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMAND_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMAND_MODULES:
            return None
        if cmd_name in SINGLE_THREADED_BLAS and "numpy" not in sys.modules:
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        return import_module(f"csccodec.cli.{COMMAND_MODULES[cmd_name]}").command


def _show_version(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted and not context.resilient_parsing:
        from importlib.metadata import distributions  # slow to import

        versions = [found.version for found in distributions(name="csccodec")]
        click.echo(f"csc {versions[0] if versions else '(not installed)'}")
        context.exit()


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version", is_flag=True, expose_value=False, callback=_show_version, help="Show the version and exit."
)
def csc() -> None:
    """An image and video codec built on convolutional sparse coding."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit code: 0, 1 for a failure, 2 for wrong usage."""
    _replace_closed_streams()
    _spare_address_space()
    others = set(threading.enumerate())
    try:
        with _signals_raise(), shortage_recognised(), warnings.catch_warnings():
            warnings.simplefilter("always", CscWarning)
            warnings.showwarning = show_warning
            return csc.main(arguments, "csc", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        hint = f" (see '{context.command_path} --help')" if context else ""
        report(" ".join(error.format_message().split("\n")) + hint)
        return error.exit_code
    except FAILURES as error:
        report(explain(error))
        return 1
    except click.Abort as abort:
        if isinstance(abort.__cause__, EOFError):  # click takes it for Ctrl-D at a prompt, but we have none
            raise abort.__cause__ from None
        return _stop(128 + signal.SIGINT, others)
    except Stopped as stopped:
        return _stop(stopped.exit_code, others)


def _replace_closed_streams() -> None:
    """A daemon may start us with one closed, and Python then sets it to None."""
    for name, mode in (("stdin", "r"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def _spare_address_space() -> None:
    """glibc reserves 64 MB for each thread's own heap, which ulimit -v counts though it is not used."""
    if sys.platform == "linux" and "-v" in ulimits():
        import ctypes

        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _stop(exit_code: int, others: set[threading.Thread]) -> int:
    """`others` are the threads that were there before the command, and so are not its workers."""
    report("interrupted")
    if any(not thread.daemon and thread not in others for thread in threading.enumerate()):
        # Python would wait for the workers, and one picture can take a minute.
        discard_unfinished_outputs()
        os._exit(exit_code)
    return exit_code


@contextmanager
def _signals_raise() -> Iterator[None]:
    """Make the signals that end a process unwind the stack, which removes unfinished output."""

    def stop(signal_number: int, _frame: Any) -> None:
        raise Stopped(signal_number)

    wanted = [each for each in ENDING_SIGNALS if signal.getsignal(each) != signal.SIG_IGN]  # respect nohup
    previous = {number: signal.signal(number, stop) for number in wanted}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
