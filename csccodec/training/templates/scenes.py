"""Which scenes a series of pictures shows, a template for each, and the stretches that are set aside.

Only thumbnails of a sample of the pictures are kept, and the views of one scene at a time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.coding.payloads.placement import write_placement
from csccodec.coding.search.source import eight_bit_level
from csccodec.coding.search.templates.fitting import LEAST_SIMILARITY, Fit, fit_templates
from csccodec.coding.search.templates.thumbnails import GreyLevels, Match, Thumbnail, could_match, top_level
from csccodec.media.files.numbering import natural_key
from csccodec.training.data.crops import Crop, spread
from csccodec.training.data.files import PictureFiles
from csccodec.training.data.near_copies import held_out_count
from csccodec.training.templates.averaging import average, registered
from csccodec.training.templates.storing import TemplateStore

PIXELS_READ = 6e8  # for the survey in a training of five minutes or more, and as many for the templates
_LEAST_SURVEYED, _MOST_SURVEYED, _MOST_UNMATCHED = 32, 256, 32
_MOST_SEEDS, _MOST_FAILURES = 64, 4
_LEAST_VIEWS, _LEAST_SHARE = 4, 0.02  # of the survey, for a scene
_FEWEST_AVERAGED, _MOST_AVERAGED, _VIEW_BYTES = 5, 40, 320 << 20
_LIKE_SIMILARITY = 0.55  # of the likeness between a seed and its nearest views
_MARGIN = 0.1  # by which a view must be more like a seed than like any template
_MOST_LEFT = 0.9  # of the cost of the views that were set aside, under a new template
_HELPFUL = 0.97  # likewise, of any one picture's
_VALIDATION_VIEWS = 2
_STEP, _STEPS_A_NOISE = 16.0, 10  # views are compared at a step that leaves their noise out, in 8-bit levels
_NO_MATCH = Match(0, 0, 0)


@dataclass
class Scenes:
    store: TemplateStore
    held_out: list[Path]
    training: list[Path]
    step: float

    def predicted(self, pixels: np.ndarray) -> Crop:
        whole = Crop.of(pixels)
        if (fit := _best_fit(pixels, self.store.pack, self.step)) is None:
            return whole
        bits = 8 * len(write_placement(fit.placement)) / pixels[..., 0].size
        return replace(whole, prediction=fit.prediction, placement_bits=bits)


@dataclass(frozen=True, eq=False)
class _View:
    place: int  # in the series
    shape: tuple[int, ...]
    like: tuple[int, ...]  # the shape of the first picture of about its size
    thumbnail: Thumbnail
    merit: float  # as a reference: well exposed, and not clipped

    def match(self, other: "_View") -> Match:
        return self.thumbnail.match(other.thumbnail) if self.like == other.like else _NO_MATCH


def find_scenes(files: PictureFiles, store: TemplateStore, seed: int, pixel_budget: float) -> Scenes | None:
    """Adds to the store. None if the pictures share nothing with each other, or with its templates."""
    return _Finder(files, store, np.random.default_rng(seed), pixel_budget).scenes()


class _Finder:
    def __init__(
        self, files: PictureFiles, store: TemplateStore, random: np.random.Generator, pixel_budget: float
    ) -> None:
        self._files, self._store, self._budget = files, store, pixel_budget
        self._paths = sorted(files.paths, key=lambda path: natural_key(str(path)))
        self._in_random_order = self._surveyed(random)
        self._views = sorted(self._in_random_order, key=lambda view: view.place)
        self._covered = dict.fromkeys(self._views, 0.0)  # how like its best template each view is
        self._step = _STEP
        self._averaged: set[_View] = set()
        self._stretches: list[list[_View]] = []

    def scenes(self) -> Scenes | None:
        untried, failures = list(self._in_random_order), 0
        least = min(max(_LEAST_VIEWS, _LEAST_SHARE * len(self._views)), max(len(self._views), 2))
        for _ in range(min(_MOST_SEEDS, len(untried))):
            if not untried or failures == _MOST_FAILURES:
                break
            untried.remove(seed := min(untried, key=self._covered.__getitem__))
            if len(members := self._members(seed)) >= least:
                failures = 0 if self._add_scene(members) else failures + 1
                untried = [view for view in untried if view not in members]
        return self._divided() if self._stretches else None

    def _read(self, view: _View) -> Iterator[np.ndarray]:
        """Nothing, if the file has changed since the survey."""
        return (
            pixels for _, pixels in self._files.read([self._paths[view.place]]) if pixels.shape == view.shape
        )

    def _surveyed(self, random: np.random.Generator) -> list[_View]:
        views: list[_View] = []
        pixels_read, is_repeated = 0, bool(self._store.pack.templates)
        for place in random.permutation(len(self._paths)).tolist():
            if len(views) >= (_MOST_SURVEYED if is_repeated else _MOST_UNMATCHED) or (
                pixels_read > self._budget and len(views) >= _LEAST_SURVEYED * self._budget / PIXELS_READ + 2
            ):
                break
            for _, pixels in self._files.read([self._paths[place]]):
                pixels_read += pixels[..., 0].size
                if could_match(pixels.shape, pixels.shape):
                    view = _view_of(pixels, place, views)
                    is_repeated = is_repeated or any(
                        view.match(each).similarity > LEAST_SIMILARITY for each in views
                    )
                    views.append(view)
        return views

    def _members(self, seed: _View) -> list[_View]:
        """The views that show what this one does, and that no template shows as well."""
        likeness = {view: seed.match(view).similarity for view in self._views}
        nearest = sorted(likeness.values())[-_LEAST_VIEWS:][0]
        return [
            view
            for view, similarity in likeness.items()
            if similarity >= max(LEAST_SIMILARITY, _LIKE_SIMILARITY * nearest, self._covered[view] + _MARGIN)
            and not any(view in stretch for stretch in self._stretches)
        ]

    def _add_scene(self, members: list[_View]) -> bool:
        """Its last views are set aside. Its template is kept if it predicts them better than others do."""
        unused = [view for view in members if view not in self._averaged]
        stretch = unused[-held_out_count(len(members), 32) :]
        # The view before a stretch is nearly a copy of its first.
        earlier = [view for view in members if view not in stretch][: -1 if len(members) >= 12 else None]
        if not stretch or not earlier:
            return False
        chosen = spread(earlier, self._affordable(members))
        reference = max(
            chosen,
            key=lambda view: (
                view.merit + np.mean([view.match(each).similarity for each in spread(chosen, 8)])
            ),
        )
        held_out = [pixels for view in spread(stretch, _VALIDATION_VIEWS) for pixels in self._read(view)]
        if not held_out or (pixels := next(self._read(reference), None)) is None:
            return False
        matched = ((each, reference.match(view)) for view in chosen for each in self._read(view))
        samples, noise = average(list(registered(pixels, matched)) or [pixels])
        step = max(_STEP, _STEPS_A_NOISE * noise)
        before, candidate = _share_left(held_out, self._store.pack, step), self._store.coded(samples, noise)
        after = _share_left(held_out, replace(self._store.pack, templates=(candidate.template,)), step)
        is_new = after < _MOST_LEFT * before and self._store.add(candidate)
        if is_new:
            self._averaged.update(chosen)
        elif before >= _MOST_LEFT:
            return False
        is_first_look = all(self._covered[view] < LEAST_SIMILARITY for view in members)
        if is_new or is_first_look:
            self._stretches.append(stretch)
            self._step = max(self._step, step)
        template = _view_of(samples, 0, [reference])
        for view in self._views:
            self._covered[view] = max(self._covered[view], template.match(view).similarity)
        return is_new or is_first_look

    def _affordable(self, members: Sequence[_View]) -> int:
        height, width, channels = members[0].shape
        by_time = self._budget * len(members) / len(self._views) / (height * width)
        return int(
            np.clip(min(by_time, _VIEW_BYTES / (height * width * channels)), _FEWEST_AVERAGED, _MOST_AVERAGED)
        )

    def _divided(self) -> Scenes:
        """Views of no scene are set aside in proportion. Each takes the unread pictures around it along."""
        others = [view for view in self._views if self._covered[view] < LEAST_SIMILARITY]
        held = {view for stretch in self._stretches for view in stretch}
        held.update(others[len(others) - round(len(others) / 8) :])
        places = [-1, *(view.place for view in self._views), len(self._paths)]
        unseen = set[int]()
        for before, view, after in zip(places, self._views, places[2:], strict=False):
            if view in held:
                unseen.update(range(before + 1, after))
        ordered = dict.fromkeys(
            view for group in (*self._stretches, others) for view in group if view in held
        )
        return Scenes(
            self._store,
            [self._paths[view.place] for view in ordered],
            [path for place, path in enumerate(self._paths) if place not in unseen],
            self._step,
        )


def _view_of(pixels: np.ndarray, place: int, others: Sequence[_View]) -> _View:
    like = next((view.like for view in others if could_match(view.like, pixels.shape)), pixels.shape)
    reduced, sparse = GreyLevels(pixels)[top_level(like)], pixels[::7, ::7]
    clipped = np.mean((sparse == 0) | (sparse == np.iinfo(pixels.dtype).max))
    merit = 0.1 * math.log2(reduced.std() / eight_bit_level(pixels) + 1) - 2 * float(clipped)
    return _View(place, pixels.shape, like, Thumbnail(reduced, like), merit)


def _best_fit(pixels: np.ndarray, pack: Pack, step: float) -> Fit | None:
    fits = fit_templates(pixels, pack, step * eight_bit_level(pixels), 1)
    return next((fit for fit in fits if fit.share < _HELPFUL), None)


def _share_left(pictures: Sequence[np.ndarray], pack: Pack, step: float) -> float:
    return fmean(fit.share if (fit := _best_fit(pixels, pack, step)) else 1 for pixels in pictures)
