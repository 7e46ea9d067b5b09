"""The folder of files that `csc compare -o` writes."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from csccodec.compare.report import export, plot
from csccodec.compare.report.page import Slide, as_html
from csccodec.compare.results import Results
from csccodec.core.errors import InputError
from csccodec.core.notices import FilePath
from csccodec.media.files.identity import refuse_overwriting_inputs
from csccodec.media.files.output import atomic_outputs, check_output

JSON_NAME, PAGE_NAME = "results.json", "report.html"
PLOT_NAMES = {name: f"rate-distortion.{name}" for name in plot.FORMATS}
_MEASUREMENTS = {
    JSON_NAME: lambda results: f"{export.as_json(results)}\n".encode(),
    "results.csv": export.points_csv,
}
_SUMMARIES = {
    "curves.csv": export.curves_csv,
    "bd-rates.csv": export.bd_rates_csv,
    "bd-rates.tex": export.bd_rates_latex,
}


@dataclass(frozen=True)
class ReportFolder:
    path: Path
    overwrite: bool
    with_measurements: bool = True  # not when it is redrawn from its own

    def check(self, inputs: Iterable[FilePath]) -> None:
        """Raise before the work what would otherwise be raised after it."""
        existing = next(path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir():
            raise InputError(f"{existing}: is not a folder")
        if not os.access(existing, os.W_OK):
            raise InputError(f"{existing}: no permission to write there")
        names = [
            *(_MEASUREMENTS if self.with_measurements else ()),
            *_SUMMARIES,
            PAGE_NAME,
            *PLOT_NAMES.values(),
        ]
        outputs = [self.path / name for name in names]
        refuse_overwriting_inputs(outputs, inputs)
        for output in outputs if existing == self.path else ():
            check_output(output, self.overwrite)

    def write(self, results: Results, slides: Sequence[Slide], rate_axis: str | None) -> None:
        """All files appear, or none. Without a `rate_axis` there is no plot."""
        plots = plot.plot_files(plot.panels_of(results), rate_axis=rate_axis) if rate_axis else {}
        writers = (_MEASUREMENTS if self.with_measurements else {}) | _SUMMARIES
        contents = {name: write(results) for name, write in writers.items()}
        contents |= {PLOT_NAMES[name]: data for name, data in plots.items()}
        contents[PAGE_NAME] = as_html(results, slides, plots.get("svg")).encode()
        with atomic_outputs(os.fspath(self.path), self.overwrite) as create:
            for name, content in contents.items():
                with create(name) as file:
                    file.write(content)
        for name in () if plots else PLOT_NAMES.values():
            (self.path / name).unlink(missing_ok=True)  # an earlier run's would pass for this one's
