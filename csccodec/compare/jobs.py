"""What differs between comparing pictures and comparing clips, behind one face."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from csccodec.compare.clips import make_clip_plan, make_clip_scene, sweep_clip, warm_up_on_clip
from csccodec.compare.codecs.codec import Codec
from csccodec.compare.measuring.equal_size import Scene, make_scene
from csccodec.compare.measuring.ladder import sweep, warm_up
from csccodec.compare.measuring.normalisation import read_pixels
from csccodec.compare.measuring.raw_clip import read_raw_clip
from csccodec.compare.plan import Plan, make_plan
from csccodec.compare.results import CLIPS, PICTURES, Medium, PictureResult


@dataclass(frozen=True)
class Job:
    """Its codecs are loaded and warm. An original is pixels or `RawClip`."""

    medium: Medium
    plan: Plan
    read: Callable[[Path], tuple[Any, list[str]]]  # the original, and notes on how it was changed
    sweep: Callable[..., PictureResult]
    make_scene: Callable[[str, Any, Sequence[Codec], int], Scene]


def picture_job(
    peers: Sequence[str], metrics: Sequence[str], effort: int, basis: str | None, *, plot: bool
) -> Job:
    plan = make_plan(peers, metrics, effort, basis, plot=plot)
    warm_up(plan)
    return Job(PICTURES, plan, read_pixels, sweep, make_scene)


def clip_job(peers: Sequence[str], frames: int, effort: int, basis: str | None, *, plot: bool) -> Job:
    plan = make_clip_plan(peers, effort, basis, plot=plot)
    warm_up_on_clip(plan)
    return Job(CLIPS, plan, partial(read_raw_clip, most_frames=frames), sweep_clip, make_clip_scene)
