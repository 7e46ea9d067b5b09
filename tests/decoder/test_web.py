"""The WebAssembly module, under Node and in a headless Chromium."""

import base64
import gzip
import io
import json
import subprocess
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

import csccodec
from csccodec.basis.file import write_pack
from csccodec.basis.lookup import load_pack
from csccodec.container.fields import pack_sized
from csccodec.core.picture import Metadata, Picture
from csccodec.media.metadata.orientation import upright
from tests.decoder.expected import NAMES, assert_as_recorded, exif_of, file_of, noise
from tools.golden.manifest import FOLDER
from tools.web_browser import chromium

MARKUP = "</script><img src=x onerror='document.title=1'><!--"
SHOW = """async (attributes) => {
    await import("./csc.js");
    const image = document.body.appendChild(document.createElement("csc-image"));
    for (const name in attributes) image.setAttribute(name, attributes[name]);
    const events = [];
    await new Promise((done) => {
        for (const name of ["preview", "load", "error"]) image.addEventListener(name, () => {
            events.push(name === "error" ? image.error.code : `${name} ${image.shadowRoot.firstChild.width}`);
            if (name !== "preview") done();
        });
    });
    return events;
}"""


@pytest.fixture(scope="module")
def browser(build):
    with chromium() as started:
        yield started


@pytest.fixture
def server(site):
    """Plain static files. `fetched` lists those that were asked for."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            started.fetched.append(self.path[1:])

    class Server(ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), partial(Handler, directory=site)) as started:
        started.fetched, started.url = [], f"http://127.0.0.1:{started.server_port}/"
        threading.Thread(target=started.serve_forever, args=[0.01]).start()
        yield started
        started.shutdown()


@pytest.fixture
def page(browser, server):
    """The viewer, with nothing cached."""
    with browser.new_context(viewport={"width": 900, "height": 600}) as context:
        opened, errors, urls = context.new_page(), [], []
        opened.on("pageerror", lambda error: errors.append(error))
        context.on("request", lambda request: urls.append(request.url))
        opened.goto(server.url)
        yield opened
        assert errors == []
        assert [url for url in urls if not url.startswith((server.url, "blob:", "data:", "file:"))] == []


@pytest.fixture(scope="module")
def photograph(site, astronaut):
    (site / "photo.csc").write_bytes(data := csccodec.encode(astronaut[:150, 130:330]))
    return data


def canvas_of(page):
    """The last one's samples, as RGBA."""
    url = page.locator("csc-image canvas").last.evaluate("canvas => canvas.toDataURL()")
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))).convert("RGBA"))


def facts_of(page):
    page.locator("dd").first.wait_for()
    return dict(zip(*(page.locator(tag).all_text_contents() for tag in ("dt", "dd")), strict=True))


def drop(page, **files):
    script = """(files) => {
        const dataTransfer = new DataTransfer();
        for (const name in files) dataTransfer.items.add(new File([new Uint8Array(files[name])], name));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(script, {name: list(data) for name, data in files.items()})


def test_golden_files_under_node(site):
    script = """import { summariseAll } from "./summarise.js";
        console.log(JSON.stringify(await summariseAll(process.argv.slice(1))));"""
    command = ["node", "--input-type=module", "-e", script, *NAMES]
    assert_as_recorded(json.loads(subprocess.check_output(command, cwd=site)))


def test_golden_files_in_chromium(page, site):
    assert len(gzip.compress((site / "csc.wasm").read_bytes())) <= 150_000
    assert_as_recorded(
        page.evaluate('async (names) => (await import("./summarise.js")).summariseAll(names)', NAMES)
    )


def test_the_element_shows_a_preview_and_fetches_only_what_it_needs(page, server, site, photograph):
    assert page.evaluate(SHOW, {"src": "photo.csc", "alt": "An astronaut"}) == ["preview 200", "load 200"]
    np.testing.assert_array_equal(canvas_of(page)[..., :3], csccodec.decode(photograph))
    assert len(page.workers) == 1
    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    assert ("image", "An astronaut") in [
        (node["role"]["value"], node.get("name", {}).get("value")) for node in tree
    ]

    page.evaluate(SHOW, {"src": "photo.csc", "width": "100"})
    assert page.locator("csc-image").last.bounding_box().items() >= {"width": 100, "height": 75}.items()
    _, *sections = (name for name in server.fetched if name.startswith("packs/"))
    tags = [load_pack("photo").sections()[int(name.rpartition(".")[2])].tag for name in sections]
    assert tags == [2, 3]  # one model, and after the preview one filter
    fetched = [(site / (name or "index.html")).read_bytes() for name in server.fetched]
    assert sum(len(gzip.compress(data)) for data in fetched) <= 600_000


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda section: pack_sized(bytes(section.size)), "does not match its hash"),
        (lambda section: section.stored[:-1], "does not match its hash"),
        (lambda _: b"", "is empty"),
    ],
)
def test_a_damaged_section_is_refused_and_fetched_again(page, site, photograph, damage, words):
    sections = sorted(site.glob(f"packs/{load_pack('photo').id.hex()}.cscb.*"))
    saved = {path: path.read_bytes() for path in sections}
    try:
        for path, section in zip(
            sections, (each for each in load_pack("photo").sections() if each.tag in (2, 3)), strict=True
        ):
            path.write_bytes(damage(section))
        assert page.evaluate(SHOW, {"src": "photo.csc"}) == ["damaged"]
        assert words in page.locator("csc-image").evaluate("image => image.error.message")
    finally:
        for path, data in saved.items():
            path.write_bytes(data)
    assert page.evaluate(SHOW, {"src": "photo.csc"})[-1] == "load 200"


def test_a_failure_shows_the_alternative_text(page):
    for src, code in (
        ("golden/damaged/empty.csc", "damaged"),
        ("golden/clips/animation.csc", "is-clip"),
        ("no", "network"),
    ):
        assert page.evaluate(SHOW, {"src": src, "alt": MARKUP}) == [code]
        assert page.locator("csc-image").last.evaluate("image => image.shadowRoot.textContent") == MARKUP


def test_the_last_source_wins_and_a_lazy_one_waits(page, server, photograph):
    page.evaluate("""async () => {
        document.body.innerHTML = `<csc-image src="photo.csc"></csc-image>
            <div style="height: 5000px"></div><csc-image src="photo.csc?lazy" loading="lazy"></csc-image>`;
        const image = document.querySelector("csc-image");
        await new Promise((done) => setTimeout(done));
        image.src = "golden/pictures/lossy-one-pixel.csc";
        await new Promise((done) => image.addEventListener("load", done));
        await (await import("./csc.js")).decode("photo.csc");
    }""")
    assert (canvas_of(page).shape, "photo.csc?lazy" in server.fetched) == ((1, 1, 4), False)
    page.evaluate("scrollTo(0, 9999)")
    page.locator("canvas").nth(1).wait_for()


def test_every_layout_and_orientation_reaches_the_canvas(page, site):
    for orientation in range(1, 9):
        channels, dtype = orientation % 4 + 1, np.uint16 if orientation > 4 else np.uint8
        pixels, peak, exif = noise((6, 11, channels), dtype), np.iinfo(dtype).max, exif_of({274: orientation})
        if channels % 2 == 0:  # a canvas premultiplies, and so keeps other alphas only roughly
            pixels[..., -1] = peak
            pixels[::2, ::3] = 0
        turned = np.rint(upright(Picture(pixels, Metadata(exif=exif))).pixels * (255 / peak)).astype(np.uint8)
        expected = np.asarray(Image.fromarray(turned.squeeze()).convert("RGBA"), int)
        for tolerance, colour in enumerate(({}, {"srgb_intent": b"\0"})):  # the second goes by way of PNG
            (site / (name := f"{orientation}-{tolerance}.csc")).write_bytes(
                file_of(pixels, exif=exif, **colour)
            )
            page.evaluate(SHOW, {"src": name})
            assert np.abs(canvas_of(page) - expected).max() <= tolerance * (dtype == np.uint16), name


def test_a_colour_profile_is_applied(page, site):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"....").replace(b"bXYZ", b"rXYZ").replace(b"....", b"bXYZ")
    pixels = noise((160, 160, 3))
    (site / "swapped.csc").write_bytes(file_of(pixels, icc=swapped))
    page.evaluate(SHOW, {"src": "swapped.csc"})
    assert np.abs(canvas_of(page)[..., 2::-1].astype(int) - pixels).max() <= 2


def test_the_viewer_shows_a_dropped_file_and_its_metadata_as_text(page, astronaut):
    exif, text = exif_of({271: MARKUP, 274: 6}), pack_sized(b"iTXtTitle\0\0\0en\0\0\xc3\x89t\xc3\xa9")
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    data = file_of(
        astronaut[:60, :90], False, exif=exif, xmp=MARKUP.encode(), png_text=text, icc=profile, dpi=(72, 96)
    )
    drop(page, **{f"{MARKUP}.csc": data})
    assert facts_of(page) == {
        "Size": "60 × 90",
        "Samples": "RGB, 8 bits, lossy",
        "File": f"{len(data):,} bytes, {8 * len(data) / 5400:.2f} bits a pixel",
        "Colour profile": "sRGB built-in",
        **{"Make": MARKUP, "Orientation": "6", "XMP": MARKUP, "Resolution": "72 × 96 dpi", "Title": "Été"},
    }
    assert (page.locator("h2").text_content(), page.locator("img").count()) == (f"{MARKUP}.csc", 0)
    with page.expect_download() as saving:
        page.locator("button").click()
    np.testing.assert_array_equal(Image.open(saving.value.path()).convert("RGBA"), canvas_of(page))


def test_the_viewer_counts_metadata_that_does_not_parse(page):
    junk = dict.fromkeys(("icc", "exif", "gamma", "png_text"), b"\xff\xff\xff")
    page.locator("input").set_input_files(
        {"name": "a.csc", "mimeType": "", "buffer": file_of(noise((3, 3)), **junk)}
    )
    assert list(facts_of(page).values())[3:] == 4 * ["3 bytes"]


def test_the_viewer_asks_for_a_pack_that_it_lacks(page, astronaut):
    pack = replace(load_pack("photo"), notes="Not published")
    data = csccodec.encode(astronaut[:40, :40], basis=pack)
    drop(page, **{"own.csc": data, "cut.csc": data[:-1]})
    page.locator(".error").nth(1).wait_for()
    own, cut = page.locator(".error").all_text_contents()
    assert (f"needs the basis pack {pack.id.hex()}" in own, "cut short" in cut) == (True, True)
    page.locator("input").set_input_files({"name": "own.cscb", "mimeType": "", "buffer": write_pack(pack)})
    assert facts_of(page)["Size"] == "40 × 40"
    np.testing.assert_array_equal(canvas_of(page)[..., :3], csccodec.decode(data, basis=pack))


@pytest.mark.parametrize("kind", ["photograph", "lossless", "format 1", "template", "embedded"])
def test_a_page_opens_from_a_disk_with_nothing_beside_it(page, csc, photograph, monkeypatch, kind):
    monkeypatch.setenv("CSC_BASIS_PATH", str(FOLDER / "packs"))
    golden = {
        "format 1": "lossy-rgb-8",
        "template": "template-placed",
        "embedded": "model-2-embedded",
        "lossless": "lossless-rgb-8",
    }
    data = (FOLDER / f"pictures/{golden[kind]}.csc").read_bytes() if kind in golden else photograph
    Path(name := "<!--<script>'self'&amp;.csc").write_bytes(data)
    assert csc("decode -o a.html", name).code == 0
    assert Path("a.html").stat().st_size < 700_000
    page.context.set_offline(True)
    page.goto(Path("a.html").resolve().as_uri())
    assert facts_of(page)["File"].startswith(f"{len(data):,} bytes")
    assert page.title() == name
    np.testing.assert_array_equal(
        canvas_of(page)[..., :3], np.asarray(Image.fromarray(csccodec.decode(data)).convert("RGB"))
    )


def test_a_stripped_page_keeps_only_the_orientation(page, csc):
    Path("a.csc").write_bytes(
        file_of(noise((4, 9, 3)), exif=exif_of({315: "Someone", 274: 8}), comment=b"Home")
    )
    assert csc("decode --strip --format html a.csc").code == 0
    page.goto(Path("a.html").resolve().as_uri())
    assert list(facts_of(page).items())[3:] == [("Orientation", "8")]
    np.testing.assert_array_equal(canvas_of(page)[..., :3], np.rot90(noise((4, 9, 3))))
