"""Given curves, the plot's files, and drawing a report again."""

import csv
import json
import math
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

import csccodec
from csccodec.compare.given import with_given_curve
from csccodec.compare.measuring.metrics import MS_SSIM, PSNR
from csccodec.compare.report.loading import load_results
from csccodec.compare.results import Results
from csccodec.core.errors import CscWarning, InputError
from tests.cli.conftest import csc  # noqa: F401
from tests.compare.test_reports import CODECS, Page

# What release 1 printed for: csc compare photo.png --metric psnr,ssim --against avif --basis text -e 1 --json
RELEASE_1 = Path(__file__).with_name("release-1-results.json")
POINTS = [(0.25, 30.5), (0.5, 33.125), (1.146, 36), (2, 39.75)]
CLEAN = "bpp,psnr\n" + "".join(f"{bpp},{psnr}\n" for bpp, psnr in POINTS)


@pytest.fixture
def given(tmp_path):
    def read(content, name="theirs", results=None, **options):
        (tmp_path / "c.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        results = results or Results(CODECS, [PSNR, MS_SSIM], [])
        return with_given_curve(results, name, str(tmp_path / "c.csv"), **options)

    return read


@pytest.fixture
def redraw(csc, monkeypatch):  # noqa: F811
    """On release 1's results, with the encoder out of reach."""
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(csccodec, "encode", pytest.fail)
    os.mkdir("report")
    shutil.copy(RELEASE_1, "report/results.json")
    return lambda *more: csc("compare report/results.json", *more)


def texts_of(svg):
    return {"".join(text.itertext()) for text in ElementTree.parse(svg).findall(".//{*}text")}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Kodak, 2024\n\n" + CLEAN.replace("bpp,psnr", "Rate [bpp],PSNR-RGB (dB)"),
        "# " + CLEAN.replace(",", " "),
        ",PSNR,qp,BPP\n" + "".join(f"{n},{psnr},q{n},{bpp}\n" for n, (bpp, psnr) in enumerate(POINTS[::-1])),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_table_as_spreadsheets_pandas_and_numpy_save_it_gives_the_same_curve(given, content):
    assert given(content).given[0].points == {"psnr": POINTS}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("rate,psnr\n1,30\n", "no column named bpp; it has 'rate', 'psnr'"),
        ("bpp,psnr-y\n1,30\n", "no column named psnr or ms-ssim"),
        ("0.5,30.5\n1.5,35.5\n", "start it with a line such as 'bpp,psnr'"),
        ("bpp,psnr,PSNR\n1,30,31\n", "columns 2 and 3 are both psnr"),
        ("bpp,psnr\n1,30\n,31\n", "line 3: bpp must be above 0.* missing"),
        ("bpp,psnr\n0,30\n", "line 2: bpp must be above 0"),
        ("bpp,psnr\n0.5,30\n1,#DIV/0!\n", "line 3, column 2: '#DIV/0!' is not a number"),
        ("bpp,psnr\n0.5,30125\n", "line 2: 30125 is no score of PSNR"),
        ("bpp;psnr\n1,146;30,125\n", "decimals or thousands: pass --decimal"),
        (b"PK\3\4....", "workbook"),
    ],
)
def test_a_table_that_cannot_be_read_names_the_cause(given, content, cause):
    with pytest.raises(InputError, match=rf"c\.csv: .*{cause}"):
        given(content)


def test_an_index_may_be_given_as_it_is_or_in_decibels(given):
    for content in "bpp,MS_SSIM\n0.5,0.9\n1,0.99\n", "bpp,MS-SSIM (dB)\n0.5,10\n1,20\n":
        assert given(content).given[0].points == {
            "ms-ssim": [(0.5, pytest.approx(10)), (1, pytest.approx(20))]
        }


def test_points_that_are_left_out_are_named(given):
    with pytest.warns(CscWarning, match="line 6: left out of the PSNR curve"):
        assert given(CLEAN + "1.5,31\n").given[0].points == {"psnr": POINTS}
    with pytest.warns(CscWarning, match="line 6 has no PSNR"):
        assert given(CLEAN + "1.5,\n").given[0].points == {"psnr": POINTS}


def test_one_name_may_have_a_file_for_each_metric_and_never_hides_a_measured_curve(given):
    [curve] = given("bpp,ms-ssim\n1,15\n", "jpeg", given(CLEAN, "jpeg")).given
    assert (curve.curve, list(curve.points)) == ("jpeg (given)", ["psnr", "ms-ssim"])


def test_release_1s_results_are_drawn_again_with_the_figures_that_it_gave(redraw):
    outcome, before = redraw("--json"), json.loads(RELEASE_1.read_text())
    after = json.loads(outcome.out)
    for metric, rates in before["bd_rates"].items():
        assert after["bd_rates"][metric] == {peer: pytest.approx(rate) for peer, rate in rates.items()}
    for old, new in [*zip(before["pictures"][0]["points"], after["pictures"][0]["points"], strict=True)]:
        assert old.items() <= new.items()
    assert Path("report/results.json").read_bytes() == RELEASE_1.read_bytes()
    labels = {f"csc (tune={tune}, effort=1, basis=text)" for tune in ("psnr", "perceptual")}
    assert labels | {"JPEG", "AVIF (tune=psnr)", "0.5"} <= texts_of("report/rate-distortion.svg")
    pdf = Path("report/rate-distortion.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


def test_a_given_curve_of_twice_the_size_has_a_bd_rate_of_one_half_and_its_name_stays_text(redraw):
    ours = load_results(RELEASE_1).pictures[0].curve("csc (tune=psnr, effort=1, basis=text)", "psnr")
    Path("a=b.csv").write_text("bpp,psnr\n" + "".join(f"{2 * bpp},{psnr}\n" for bpp, psnr in ours))
    names = ["_hidden", r"$\nonsense{$ 5%", "=SUM(A1)", "<b>&amp;</b>"]
    curves = [word for name in [*names, "bell\a"] for word in ("--curve", f"{name}=a=b.csv")]
    outcome = redraw(*curves, "--metric", "psnr", "--against", "jpeg", "--rate-axis", "linear", "-o", "new")
    assert outcome.out.count("50.0% smaller") == 5
    assert "AVIF" not in outcome.out

    texts = texts_of("new/rate-distortion.svg")
    assert {*names, r"bell\x07"} <= texts
    assert texts & {"0", "0.0"}  # which a logarithmic axis cannot reach
    page = Page(Path("new/report.html").read_text())
    assert set(names) <= set(page.text)
    assert "b" not in [tag for tag, _ in page.tags]
    for name, column in ("bd-rates.csv", "against"), ("curves.csv", "curve"):
        with open(f"new/{name}", newline="") as file:
            assert {"'=SUM(A1)", "_hidden"} <= {row[column] for row in csv.DictReader(file)}
    assert r"\$\textbackslash{}nonsense\{\$ 5\% & $-50.0\%$" in Path("new/bd-rates.tex").read_text()
    kept = load_results(Path("new/results.json"))
    assert [curve.curve for curve in kept.given][:4] == names
    rates = json.loads(Path("new/results.json").read_text())["bd_rates"]
    assert rates["psnr"]["_hidden"]["percent"] == pytest.approx(-50)


def test_a_report_is_drawn_again_as_it_was_whatever_matplotlibs_settings(csc, photo, monkeypatch):  # noqa: F811
    matplotlib = pytest.importorskip("matplotlib")
    Image.fromarray(photo).save("photo.png")
    Path("theirs.csv").write_text(CLEAN)
    first = csc("compare photo.png -e 1 --against jpeg --curve theirs.csv -o report")
    before = {path.name: path.read_bytes() for path in Path("report").iterdir()}
    assert b'class="scene"' in before["report.html"]
    monkeypatch.setattr(csccodec, "encode", pytest.fail)
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert csc("compare report/results.json -o copy").out == first.out
    assert {path.name: path.read_bytes() for path in Path("copy").iterdir()} == before


def test_only_a_reports_own_drawings_are_replaced_without_force(redraw, csc):  # noqa: F811
    Path("report/curves.csv").write_text("old")
    shutil.copy(RELEASE_1, "report/other.json")
    assert "already exists" in csc("compare report/other.json").err
    assert redraw("--metric", "ssim").code == 0
    assert Path("report/curves.csv").read_text().startswith('"curve"')


@pytest.mark.parametrize(
    ("options", "change", "cause"),
    [
        (["--beta", "2"], {}, "--beta needs new encodes"),
        (["--metric", "ms-ssim"], {}, "holds no results for ms-ssim, only for psnr, ssim"),
        (["--against", "webp"], {}, "holds no results for webp"),
        ([], {"schema": 2}, "later release"),
        ([], {"codecs": []}, "is not the results of csc compare"),
        ([], {"pictures": [3]}, "is not the results of csc compare"),
        ([], {"schema": math.nan}, "is not the results of csc compare"),
        ([], {"given_curves": [{"curve": "a", "source": "", "points": {"psnr": [[0, 1]]}}]}, "a size is 0"),
    ],
)
def test_what_cannot_be_drawn_gets_one_line(redraw, options, change, cause):
    Path("report/results.json").write_text(json.dumps(json.loads(RELEASE_1.read_text()) | change))
    outcome = redraw(*options)
    [line] = outcome.err.splitlines()
    assert cause in line
    assert (outcome.code > 0, os.listdir("report")) == (True, ["results.json"])
