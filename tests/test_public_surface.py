"""What scripts may rely on. A release may add to public_surface/, and never changes or drops a line."""

import inspect
import re
from dataclasses import fields, is_dataclass
from pathlib import Path

import click
import pytest

import csccodec
from csccodec import sparse
from csccodec.cli.main import csc

ROOT = Path(__file__).parents[1]


def commands(command=csc, name="csc"):
    yield name, command
    if isinstance(command, click.Group):
        for each in command.list_commands(None):
            yield from commands(command.get_command(None, each), f"{name} {each}")


def flag_lines():
    for name, command in commands():
        yield name
        for option in command.params:
            if isinstance(option, click.Option):
                yield f"{name} {'/'.join(option.opts)}{'' if option.is_flag else '='}"


def python_lines(name, value):
    """A line for each name, and one for each parameter with its place or its default."""
    yield name
    if is_dataclass(value):
        yield from (f"{name}.{field.name}" for field in fields(value))
    elif not (inspect.isclass(value) and issubclass(value, Exception)):
        parameters = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
        for place, each in enumerate(parameters):
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{name}({'*' if each.kind == each.KEYWORD_ONLY else place}, {each.name}{default})"
        for member, method in inspect.getmembers(value, inspect.isfunction):
            if not member.startswith("_"):
                yield from python_lines(f"{name}.{member}", method)


def surface():
    yield from flag_lines()
    for module in (csccodec, sparse):
        for name in module.__all__:
            yield from python_lines(f"{module.__name__}.{name}", getattr(module, name))


def test_the_public_functions_and_flags_are_the_pinned_ones():
    files = Path(__file__).with_name("public_surface").glob("*.txt")
    pinned = [line for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    assert set(surface()) == set(pinned)


@pytest.mark.parametrize(("name", "command"), list(commands()), ids=lambda value: getattr(value, "name", ""))
def test_help_and_the_manual_explain_every_flag(name, command):
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    assert "..." not in command.get_help(click.Context(command)).partition("Commands:")[2]
    for option in command.params:
        if isinstance(option, click.Option):
            assert option.help, f"{name} {option.opts}"
            assert re.search(rf"({'|'.join(option.opts)})\b", manual), f"{name} {option.opts}"
