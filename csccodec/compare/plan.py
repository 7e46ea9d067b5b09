"""Which codecs to run with which options, for the metrics that are asked for and installed."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from csccodec.compare.codecs.codec import Codec, csc_codec
from csccodec.compare.codecs.peers import PEERS
from csccodec.compare.extras import import_figure
from csccodec.compare.measuring.metrics import METRICS, Metric
from csccodec.core.errors import CscError, MissingExtraError


@dataclass(frozen=True)
class Plan:
    metrics: list[Metric]
    runs: dict[Codec, list[Metric]]  # a codec that can be tuned is here once for each tune
    for_the_eye: list[Codec]  # with their perceptual tunes, csc first
    plot: bool
    missing: list[str]

    @property
    def point_count(self) -> int:
        """For each picture."""
        return sum(len(codec.ladder_levels) for codec in self.runs)


def make_plan(
    peer_names: Iterable[str],
    metric_names: Iterable[str],
    effort: int = 5,
    basis: str | Path | None = None,
    *,
    plot: bool = False,
) -> Plan:
    """csc and JPEG always take part. Raises MissingExtraError only if that leaves no metric."""
    metrics, unavailable = [], list[CscError]()
    for name in dict.fromkeys(metric_names):
        try:
            METRICS[name].check_installed()
            metrics.append(METRICS[name])
        except MissingExtraError as error:
            unavailable.append(error)
    if unavailable and not metrics:
        raise unavailable[0]

    runs: dict[Codec, list[Metric]] = {}
    for metric in metrics:
        runs.setdefault(csc_codec(metric.tune, effort, basis), []).append(metric)
    for_the_eye = [csc_codec("perceptual", effort, basis)]
    for name in dict.fromkeys(["jpeg", *peer_names]):
        try:
            for_the_eye.append(PEERS[name]("perceptual"))
            for metric in metrics:
                runs.setdefault(PEERS[name](metric.tune), []).append(metric)
        except CscError as error:
            unavailable.append(error)
    return finish_plan(metrics, runs, for_the_eye, plot, unavailable)


def finish_plan(
    metrics: list[Metric],
    runs: dict[Codec, list[Metric]],
    for_the_eye: list[Codec],
    plot: bool,
    unavailable: list[CscError],
) -> Plan:
    """Leaves out the plot if its extra is missing."""
    if plot:
        try:
            import_figure()
        except MissingExtraError as error:
            plot, unavailable = False, [*unavailable, error]
    return Plan(metrics, runs, for_the_eye, plot, [str(error) for error in unavailable])
