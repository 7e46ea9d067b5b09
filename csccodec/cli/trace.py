"""The file that `csc encode --trace` writes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, fields

from csccodec.coding.search.trace import Iteration, tracing
from csccodec.media.files.output import atomic_output, check_output
from csccodec.media.tables.writing import csv_bytes


@contextmanager
def trace_written_to(path: str, force: bool) -> Iterator[None]:
    """A line of CSV for each iteration of the one picture that the block encodes."""
    check_output(path, force)
    lines: list[Iteration] = []
    with tracing(lines.append):
        yield
    with atomic_output(path, force) as file:
        file.write(csv_bytes([field.name for field in fields(Iteration)], map(astuple, lines)))
