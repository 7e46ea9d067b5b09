"""The one schema of results, for every codec and every report."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from csccodec.compare.codecs.codec import CSC, Setup
from csccodec.compare.measuring.bdrate import Curve
from csccodec.compare.measuring.metrics import Metric
from csccodec.core.errors import InputError


@dataclass(frozen=True)
class Medium:
    noun: str
    usual_bpp: float  # the size at which times are given


PICTURES, CLIPS = Medium("picture", 1.0), Medium("clip", 0.1)


@dataclass(frozen=True)
class Point:
    """One real file, and its real decode. Times are seconds of one core."""

    codec: str
    tune: str | None
    level: float
    bytes: int
    bpp: float
    scores: dict[str, float]  # by the metric's name
    encode_seconds: float | None = None
    decode_seconds: float | None = None
    curve: str = field(kw_only=True)  # the `Setup.curve` that made it


@dataclass(frozen=True)
class DefaultEncode:
    """A user's file as it is, and as a plain `csc encode` writes it."""

    source_format: str
    source_bytes: int
    bytes: int


@dataclass(frozen=True)
class PictureResult:
    name: str
    width: int
    height: int
    points: list[Point]
    notes: list[str] = field(default_factory=list)  # how it was changed, and what could not be measured
    frames: int = 1  # more for a clip
    default_encode: DefaultEncode | None = None

    @property
    def area(self) -> int:
        return self.width * self.height * self.frames

    def points_of(self, curve: str) -> list[Point]:
        """`curve` is a setup's, or the name of a codec that has only one."""
        points = [point for point in self.points if point.curve == curve]
        points = points or [point for point in self.points if point.codec == curve]
        if len({point.curve for point in points}) > 1:
            raise KeyError(f"{curve} has several curves")
        return points

    def curve(self, curve: str, metric: str) -> Curve:
        """(bpp, score), in the order of the codec's levels."""
        return [(p.bpp, p.scores[metric]) for p in self.points_of(curve) if metric in p.scores]


@dataclass(frozen=True)
class GivenCurve:
    """Points that were measured elsewhere, each a mean over the same pictures."""

    curve: str
    source: str  # the file that they were read from
    points: dict[str, Curve]  # by the metric's name


@dataclass(frozen=True)
class Results:
    codecs: list[Setup]  # csc's first
    metrics: list[Metric]
    pictures: list[PictureResult]
    missing: list[str] = field(default_factory=list)  # one line for each part that is not installed
    failures: list[str] = field(default_factory=list)  # one line for each file that failed
    medium: Medium = PICTURES
    given: list[GivenCurve] = field(default_factory=list)

    @property
    def ours(self) -> list[Setup]:
        return [setup for setup in self.codecs if setup.name == CSC]

    @property
    def peers(self) -> list[Setup]:
        return [setup for setup in self.codecs if setup.name != CSC]

    def tuned_for(self, metric: Metric) -> dict[str, Setup]:
        """By each codec's name, its first setup with the metric's tune, or else its first."""
        chosen: dict[str, Setup] = {}
        for setup in self.codecs:
            if setup.name not in chosen or setup.tune == metric.tune != chosen[setup.name].tune:
                chosen[setup.name] = setup
        return chosen

    def narrowed(self, peers: Sequence[str], metrics: Sequence[str]) -> "Results":
        """With only these peers and metrics, where any are named."""
        known_peers, known_metrics = [peer.name for peer in self.peers], {m.name: m for m in self.metrics}
        for names, known in ((peers, known_peers), (metrics, list(known_metrics))):
            if absent := [name for name in names if name not in known]:
                raise InputError(
                    f"holds no results for {absent[0]}, only for {', '.join(dict.fromkeys(known))}"
                )
        kept = {CSC, *(peers or known_peers)}
        return replace(
            self,
            codecs=[setup for setup in self.codecs if setup.name in kept],
            metrics=[known_metrics[name] for name in dict.fromkeys(metrics or known_metrics)],
            pictures=[
                replace(each, points=[p for p in each.points if p.codec in kept]) for each in self.pictures
            ],
        )

    def rivals_of(self, ours: Setup) -> list[Setup]:
        """The peers, and the csc curve that this one is a variation of."""
        first_alike = next(setup for setup in self.ours if setup.tune == ours.tune)
        anchor = self.ours[0] if ours == first_alike else first_alike
        return self.peers + [anchor] * (anchor != ours)


def plain_text(text: str) -> str:
    """With escapes for the characters that SVG cannot hold, or that would break a table's line."""
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cs") or letter in "\ufffe\uffff"
        else letter
        for letter in text
    )
