"""The one schema of results, for every codec and every report."""

from dataclasses import dataclass, field

from csccodec.compare.codecs.codec import CSC, Codec
from csccodec.compare.measuring.bdrate import Curve
from csccodec.compare.measuring.metrics import Metric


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


@dataclass(frozen=True)
class PictureResult:
    name: str
    width: int
    height: int
    points: list[Point]
    notes: list[str] = field(default_factory=list)  # how it was changed, and what could not be measured
    frames: int = 1  # more for a clip

    @property
    def area(self) -> int:
        return self.width * self.height * self.frames

    def curve(self, codec: str, metric: str) -> Curve:
        """(bpp, score), in the order of the codec's levels."""
        return [(p.bpp, p.scores[metric]) for p in self.points if p.codec == codec and metric in p.scores]


@dataclass(frozen=True)
class Results:
    codecs: list[Codec]
    metrics: list[Metric]
    pictures: list[PictureResult]
    missing: list[str] = field(default_factory=list)  # one line for each part that is not installed
    failures: list[str] = field(default_factory=list)  # one line for each file or codec that failed
    medium: Medium = PICTURES

    @property
    def labels(self) -> dict[str, str]:
        """By the codec's name, in the order of the sweep."""
        return {codec.name: codec.label for codec in self.codecs}

    @property
    def peers(self) -> dict[str, str]:
        return {name: label for name, label in self.labels.items() if name != CSC}
