import csv
import io
import json
import math
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from csccodec.compare.codecs.codec import csc_codec
from csccodec.compare.codecs.peers import jpeg, webp
from csccodec.compare.measuring.equal_size import Gallery, Scene, View, views_at_equal_size
from csccodec.compare.measuring.metrics import PSNR
from csccodec.compare.report.export import as_json, points_csv
from csccodec.compare.report.page import as_html, slide_of
from csccodec.compare.report.plot import panels_of
from csccodec.compare.report.tables import as_text, picture_notes
from csccodec.compare.results import PictureResult, Point, Results
from csccodec.compare.summary import mean_curve

CODECS = [csc_codec("psnr"), jpeg()]


def planted(name, *, ratio=0.5, csc_lowest=30.0):
    """A megapixel on which csc's files are `ratio` of JPEG's, and a codec takes a second for each bpp."""
    points = []
    for codec, scale, lowest in zip(CODECS, (ratio, 1), (csc_lowest, 30), strict=True):
        for level in range(4):
            bpp, scores = scale * 2**level / 2, {"psnr": lowest + 3 * level}
            points.append(
                Point(
                    codec.name,
                    codec.tune,
                    level,
                    int(bpp * 125_000),
                    bpp,
                    scores,
                    bpp,
                    bpp / 10,
                    curve=codec.curve,
                )
            )
    return PictureResult(name, 1000, 1000, points)


def results_of(*pictures):
    return Results(CODECS, [PSNR], list(pictures))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


def test_the_mean_leaves_out_pictures_without_a_rate_and_says_so():
    results = results_of(planted("a"), planted("b", ratio=0.7), planted("apart", csc_lowest=50))
    assert "40.0% smaller (2 of 3)" in as_text(results)
    assert picture_notes(results, results.pictures[2]) == [
        "apart: no PSNR BD-rate against JPEG: curves do not overlap"
    ]


def test_a_loss_and_a_missing_overlap_are_said_in_words():
    assert "25.0% larger" in as_text(results_of(planted("a", ratio=1.25)))
    assert "curves do not overlap" in as_text(results_of(planted("a", csc_lowest=50)))


def test_a_rate_that_rests_on_a_thin_overlap_is_noted():
    results = results_of(planted("a", csc_lowest=36))
    assert picture_notes(results, results.pictures[0]) == [
        "a: the PSNR curve of JPEG spans only 33% of that of csc (tune=psnr)"
    ]


def test_times_are_taken_at_one_bit_per_pixel():
    ours = json.loads(as_json(results_of(planted("a", ratio=0.7))))["codecs"][0]
    assert ours["encode_seconds_per_megapixel"] == pytest.approx(1)
    assert ours["decode_seconds_per_megapixel"] == pytest.approx(0.1)


def test_an_exact_decode_is_null_in_json_and_stays_out_of_the_plot():
    results = results_of(planted("flat", csc_lowest=math.inf), planted("a"))
    flat = json.loads(as_json(results), parse_constant=pytest.fail)["pictures"][0]
    assert flat["points"][0]["scores"] == {"psnr": None}
    assert flat["bd_rates"]["psnr"]["jpeg"]["reason"] == "too few distinct points"
    [panel] = panels_of(results)
    assert (panel.title, panel.curves["csc (tune=psnr)"][0]) == ("PSNR, 1 picture", (0.25, 30))


@pytest.mark.parametrize("name", ["=1+1.png", "+1.png", "-1.png", "@SUM(A1).png", " =1.png"])
def test_a_name_is_never_a_spreadsheet_formula(name):
    rows = list(csv.DictReader(io.StringIO(points_csv(results_of(planted(name))).decode())))
    assert {row["picture"] for row in rows} == {f"'{name}"}


def test_an_ordinary_name_is_unchanged_in_the_csv():
    name = 'a,"b";=c é.png'
    first = next(csv.DictReader(io.StringIO(points_csv(results_of(planted(name))).decode())))
    assert (first["picture"], first["bytes"], first["psnr"]) == (name, "31250", "30.0")


def test_a_name_stays_text_everywhere_in_the_page(photo):
    def page_for(name):
        results = replace(results_of(planted(name, csc_lowest=50)), failures=[f"{name}: damaged"])
        return Page(as_html(results, [slide_of(Scene(name, photo, False, [View(name, 100, photo)]))], None))

    name = "\"'><b>bold</b></script>&amp; $script.png"
    page, plain = page_for(name), page_for("plain.png")
    assert [tag for tag, _ in page.tags] == [tag for tag, _ in plain.tags]
    assert {name, f"{name}: damaged"} <= set(page.text)
    assert ("div", {"class": "scene", "data-name": name}) in page.tags
    assert all(a[key].startswith("data:") for _, a in page.tags for key in ("src", "href") if key in a)


def test_an_index_is_averaged_before_it_is_turned_into_decibels():
    pictures = [
        PictureResult(
            "a", 9, 9, [Point("csc", None, 50, 10, 1.0, {"ms-ssim": score, "psnr": score}, curve="csc")]
        )
        for score in (10, 20)  # 0.9 and 0.99
    ]
    assert mean_curve(pictures, "csc", "psnr") == [(1, 15)]
    assert mean_curve(pictures, "csc", "ms-ssim") == [(1, pytest.approx(-10 * math.log10(1 - 0.945)))]


def test_the_gallery_spreads_its_scenes_and_passes_over_icons(photo):
    gallery = Gallery(
        lambda name, pixels, threads: Scene(name, pixels, False, []), picture_count=9, threads=1
    )
    for index in range(9):
        gallery.offer(index, str(index), photo[:8] if index == 3 else photo)
    assert [scene.name for scene in gallery.scenes] == ["0", "4", "6"]


def test_the_views_of_a_scene_have_about_one_size(photo):
    first, second = views_at_equal_size(photo, [jpeg(), webp()], np.asarray, threads=1)
    assert second.bytes == pytest.approx(first.bytes, rel=0.05)
