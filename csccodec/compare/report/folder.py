"""The folder of files that `csc compare -o` writes."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from csccodec.compare.measuring.equal_size import Scene
from csccodec.compare.report.export import as_csv, as_json
from csccodec.compare.report.page import as_html
from csccodec.compare.report.plot import panels_of, plot_png
from csccodec.compare.results import Results
from csccodec.core.errors import InputError
from csccodec.media.files.output import atomic_output, check_output

JSON_NAME, CSV_NAME, PLOT_NAME, PAGE_NAME = NAMES = (
    "results.json",
    "results.csv",
    "rate-distortion.png",
    "report.html",
)


def check_report_folder(folder: Path, overwrite: bool) -> None:
    """Raise before the sweep what would otherwise be raised after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing}: is not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing}: no permission to write there")
    if existing == folder:
        for name in NAMES:
            check_output(folder / name, overwrite)


def write_report(
    folder: Path, results: Results, scenes: Sequence[Scene], *, with_plot: bool, overwrite: bool
) -> None:
    plot = plot_png(panels_of(results)) if with_plot else None
    contents = {
        JSON_NAME: f"{as_json(results)}\n".encode(),
        CSV_NAME: as_csv(results).encode(),
        PAGE_NAME: as_html(results, scenes, plot).encode(),
        **({PLOT_NAME: plot} if plot else {}),
    }
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:  # no file takes its name until all are written
        for name, content in contents.items():
            file = stack.enter_context(atomic_output(folder / name, overwrite))
            file.write(content)
            file.flush()
    if not plot:
        (folder / PLOT_NAME).unlink(missing_ok=True)  # an earlier run's would pass for this one's
