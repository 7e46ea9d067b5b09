"""A clip as a format can hold it, with a notice of each thing that is changed or lost."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from csccodec.core.clip import Clip, Frame
from csccodec.core.errors import InputError
from csccodec.core.notices import notify, report_loss
from csccodec.media.clips import display_matrix as turning
from csccodec.media.clips.conversion import convert_frame, is_full_range, with_sampling
from csccodec.media.clips.formats import y4m
from csccodec.media.pictures.writing import fit_metadata

Numbered = Iterable[tuple[int, Frame]]

_LAYOUT_NAMES = {"mono": "grey", "rgb": "RGB"}


@dataclass(frozen=True)
class ClipFormat:
    name: str
    nearest_held: Callable[[Clip], Clip]
    holds: tuple[str, ...] = ()  # of Clip's fields, and "timing" for frames that depart from the rate
    metadata: tuple[str, ...] = ()


def fitted(clip: Clip, frames: Numbered, target: ClipFormat) -> tuple[Clip, Numbered]:
    matrix = None if "display_matrix" in target.holds else turning.square_turn(clip)
    held = target.nearest_held(clip)
    if matrix and turning.swaps_axes(clip) and held.sampling.layout == "422":
        held = with_sampling(held, "444", held.sampling.bit_depth)
    held = replace(held, coarse_layout="") if matrix else held
    _report_conversion(clip, held, target.name)
    _report_losses(replace(clip, display_matrix=None) if matrix else clip, held, target)
    if matrix:
        notify(f"the frames were turned upright, because {target.name} cannot state a rotation")

    def fitted_frames() -> Iterator[tuple[int, Frame]]:
        for number, frame in frames:
            if frame.alpha is not None and not held.alpha:
                if frame.alpha.min() < clip.peak:
                    raise InputError(
                        f"{target.name} cannot hold this transparency; use MKV, MOV, WebM or PNG"
                    )
                notify(f"the alpha channel, which is opaque, was dropped: {target.name} has none")
            if "timing" not in target.holds and _has_own_duration(frame, clip, number):
                report_loss(f"not kept in {target.name}: the frames' own durations")
            frame = convert_frame(frame, clip, held)
            yield number, turning.turned_frame(frame, matrix) if matrix else frame

    written = turning.turned_clip(held) if matrix else held
    metadata = fit_metadata(held.metadata, target.name, target.metadata)
    return replace(written, metadata=metadata), fitted_frames()


def _has_own_duration(frame: Frame, clip: Clip, number: int) -> bool:
    rounding = 1 if frame.duration > 10 else 0  # in ticks
    return abs(frame.duration - clip.regular_timing(number)[1]) > rounding


def _report_conversion(before: Clip, after: Clip, format_name: str) -> None:
    def words(clip: Clip) -> str:
        layout = clip.coarse_layout or clip.sampling.layout
        return f"{clip.sampling.bit_depth}-bit {_LAYOUT_NAMES.get(layout, 'YUV ' + ':'.join(layout))}"

    if words(before) != words(after):
        is_widened = before.sampling.layout in (after.sampling.layout, "mono") and after.peak >= before.peak
        (notify if is_widened else report_loss)(
            f"{words(before)} was converted to {words(after)} for {format_name}"
        )
    elif is_full_range(after) and not is_full_range(before):
        notify(f"the limited range was stretched to the full one for {format_name}")
    elif is_full_range(before) and not is_full_range(after):
        report_loss(f"the full range was narrowed to the limited one for {format_name}")


def _report_losses(clip: Clip, held: Clip, target: ClipFormat) -> None:
    present = {
        "audio": clip.audio and "the audio (MP4 and MKV hold it)",
        "plays": clip.plays != 1 and "the number of plays",
        "aspect": all(clip.aspect) and len(set(clip.aspect)) > 1 and "the pixels' aspect ratio",
        "interlacing": clip.interlacing not in ("progressive", "unknown") and "the interlacing",
        "siting": not y4m.holds_siting(held) and "the chroma siting",
        "tags": (clip.tags or clip.video_tags)
        and f"the tags ({', '.join(repr(name) for name, _ in clip.tags + clip.video_tags)})",
        "chapters": clip.chapters and "the chapters",
        "colour": clip.colour != Clip.colour and "the colour tags",
        "display_matrix": clip.display_matrix and "the rotation",
        "y4m_tags": clip.y4m_tags not in (b"", y4m.REPEATED_COLOUR_SPACE) and "Y4M's own tags",
    }
    if lost := [str(words) for name, words in present.items() if words and name not in target.holds]:
        report_loss(f"not kept in {target.name}: {', '.join(lost)}")
