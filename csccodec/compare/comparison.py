"""Chooses the codecs and their options, and runs them on one file after another."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import Any, ClassVar

from csccodec.archive.records import fingerprint_of, provenance_of
from csccodec.basis.lookup import SUFFIX
from csccodec.coding.rate.settings import Settings
from csccodec.compare.codecs.codec import CSC, CSC_QUALITIES, Codec, curve_label
from csccodec.compare.codecs.peers import single_threaded
from csccodec.compare.measuring.equal_size import Scene
from csccodec.compare.measuring.ladder import Measure, measure_ladders
from csccodec.compare.measuring.metrics import Metric
from csccodec.compare.results import DefaultEncode, Medium, PictureResult, Point, Results, plain_text
from csccodec.container.limits import DEFAULT_MAX_PIXELS, memory_limit
from csccodec.core.errors import CscError
from csccodec.core.notices import collected_warnings
from csccodec.core.picture import Picture
from csccodec.media.clips.reading import open_media
from csccodec.runtime import Executor, SchedulerError
from csccodec.still.encoder import encode_picture
from csccodec.video.encoder.clip import encode_clip
from csccodec.video.encoder.settings import ClipSettings

_WARM_UP_BYTES = 1 << 28


@dataclass(frozen=True)
class Choices:
    """csc gets one curve for each combination of a tune, a basis and a beta."""

    peers: Sequence[str] = ()  # all, if there are none
    metrics: Sequence[str] = ("psnr",)
    effort: int = Settings.effort
    tunes: Sequence[str] = ()  # each metric's own, if there are none
    bases: Sequence[str] = ()
    betas: Sequence[float] = ()
    qualities: Sequence[float] = CSC_QUALITIES
    frames: int | None = None  # the most of a clip
    max_pixels: int = DEFAULT_MAX_PIXELS


class Comparison(ABC):
    """An original is what the codecs encode: pixels, or a `RawClip`.

    A peer or a metric that is not installed is left out, and listed in `missing`. That is an error only if
    none remains.
    """

    medium: ClassVar[Medium]
    known_metrics: ClassVar[Mapping[str, Metric]]
    known_peers: ClassVar[Mapping[str, Callable[[str], Codec]]]  # each takes a tune
    constant_peers: ClassVar[Sequence[str]] = ()  # take part whichever are chosen
    tune_for_the_eye: ClassVar[str]

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.missing: list[str] = []
        self.metrics = [
            self.known_metrics[name]
            for name in self._installed(choices.metrics, lambda m: self.known_metrics[m].check_installed())
        ]
        tunes = list(dict.fromkeys(choices.tunes or [metric.tune for metric in self.metrics]))
        wanted = [*self.constant_peers, *(choices.peers or self.known_peers)]
        peers = self._installed(wanted, lambda name: self.known_peers[name](tunes[0]))
        self.codecs = self._codecs(peers, tunes)
        is_free = not choices.tunes or self.tune_for_the_eye in tunes
        self.for_the_eye = self._codecs(peers, [self.tune_for_the_eye] if is_free else tunes)
        # A limit that is too low is better reported for the user's own file than for the warm-up.
        with single_threaded(), memory_limit(_WARM_UP_BYTES):
            for codec in self.codecs:
                self._warm_up(codec)

    @property
    def point_count(self) -> int:
        """For each file."""
        return sum(len(codec.ladder_levels) for codec in self.codecs)

    def results(self, pictures: Sequence[PictureResult] = ()) -> Results:
        return Results([*self.codecs], self.metrics, [*pictures], self.missing, medium=self.medium)

    @abstractmethod
    def read(self, path: Path) -> tuple[Any, list[str]]:
        """The original, and a note for each way in which it differs from the file."""

    @abstractmethod
    def measure(
        self, name: str, original: Any, executor: Executor, after_point: Callable[[], object]
    ) -> PictureResult:
        """Every curve's points. What a peer or a metric cannot do with the original becomes a note."""

    @abstractmethod
    def make_scene(self, name: str, original: Any, threads: int) -> Scene: ...

    def with_default_encode(self, result: PictureResult, path: Path, executor: Executor) -> PictureResult:
        """BD-rates compare with fresh encodes of the pixels, and say little of the file that a user has."""
        try:
            with collected_warnings():  # what an encode would not keep is no concern of a comparison
                return replace(result, default_encode=self._default_encode(path, executor))
        except SchedulerError:
            raise
        except CscError as error:
            cause = str(error).removeprefix(f"{path}: ")
            return replace(result, notes=[*result.notes, f"has no default encode: {cause}"])

    def _default_encode(self, path: Path, executor: Executor) -> DefaultEncode | None:
        """None for a pipe, and for a clip longer than the part compared, which might take hours."""
        if not (fingerprint := fingerprint_of(str(path))):
            return None
        threads, most = 1 if executor.is_remote else executor.slots, self.choices.frames
        with open_media(path, max_pixels=self.choices.max_pixels) as media:
            record = provenance_of(str(path), media, fingerprint)
            if isinstance(media, Picture):
                job = partial(encode_picture, media, Settings(), threads=threads, provenance=record)
                size = len(executor.run(job))
            elif most and next(islice(media.frames(), most, None), None):
                return None
            else:
                pieces = encode_clip(
                    media, ClipSettings(), threads=threads, executor=executor, provenance=record
                )
                size = sum(map(len, pieces))
        return DefaultEncode(record.format, fingerprint.size, size)

    @staticmethod
    @abstractmethod
    def _csc(tune: str, effort: int, basis: str | None, beta: float | None) -> Codec: ...

    @staticmethod
    @abstractmethod
    def _measure_point(original: Any, codec: Codec, level: float, metrics: Sequence[Metric], /) -> Point: ...

    @staticmethod
    @abstractmethod
    def _warm_up(codec: Codec) -> None:
        """Load its libraries and its pack, so that no timed point pays for that."""

    def _ladders(
        self, original: Any, metrics: Sequence[Metric], executor: Executor, after_point: Callable[[], object]
    ) -> tuple[list[Point], list[str]]:
        measure_point: Measure = self._measure_point
        if executor.is_remote:
            measure_point = partial(_measure_on_worker, self._warm_up, measure_point)
        with single_threaded():
            return measure_ladders(original, self.codecs, metrics, measure_point, executor, after_point)

    def _installed(self, names: Sequence[str], check: Callable[[str], object]) -> list[str]:
        installed, errors = [], []
        for name in dict.fromkeys(names):
            try:
                check(name)
                installed.append(name)
            except CscError as error:
                errors.append(error)
        if not installed:
            raise errors[0]
        self.missing += map(str, errors)
        return installed

    def _codecs(self, peers: Sequence[str], tunes: Sequence[str]) -> list[Codec]:
        choices, codecs = self.choices, []
        bases, betas = _short_names(choices.bases), dict.fromkeys(choices.betas)
        for tune, basis, beta in product(tunes, bases or [None], betas or [None]):
            codec = self._csc(tune, choices.effort, basis, beta)
            curve = curve_label(CSC, tune, choices.effort, basis and bases[basis], beta)
            ladder = sorted(set(choices.qualities))
            codecs.append(
                replace(codec, curve=curve, basis=basis and plain_text(basis), ladder_levels=ladder)
            )
        return [*codecs, *dict.fromkeys(self.known_peers[name](tune) for name in peers for tune in tunes)]


def _short_names(bases: Sequence[str]) -> dict[str, str]:
    """For the labels: a pack's file goes by its stem, unless two share one."""
    stems = {basis: Path(basis).name.removesuffix(SUFFIX) for basis in bases}
    are_distinct = len(set(stems.values())) == len(stems)
    return {basis: plain_text(stem if are_distinct else basis) for basis, stem in stems.items()}


def _measure_on_worker(
    warm_up: Callable[[Codec], None],
    measure_point: Measure,
    original: Any,
    codec: Codec,
    level: float,
    metrics: Sequence[Metric],
) -> Point:
    """A worker may be new, with nothing loaded yet."""
    with single_threaded():
        warm_up(codec)
        return measure_point(original, codec, level, metrics)
