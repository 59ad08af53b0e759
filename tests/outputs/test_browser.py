"""The exported files, opened by igv.js in Chromium. Run `npm ci` in tests/outputs/browser first."""

import io
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from matplotlib.image import imread
from needs import require, require_program

from pyblueprint.outputs.export import export

IGV = Path(__file__).parent / "browser" / "node_modules" / "igv" / "dist" / "igv.min.js"
ORIGIN = "http://localhost"  # never contacted: the test answers every request itself
BLUE, ORANGE = (0, 114, 178), (213, 94, 0)

OPEN = """async config => {
    document.body.innerHTML = "<div></div>"
    const browser = await igv.createBrowser(document.body.firstChild, {...config, loadDefaultGenomes: false})
    const shown = {}
    for (const {track, viewports} of browser.trackViews) {
        if (!track.config?.url) continue
        const features = await track.getFeatures("K-12-MG1655", 70030, 70190, 1, viewports[0])
        viewports[0].viewportElement.dataset.track = track.name
        shown[track.name] = features.filter(f => f.end > 70030 && f.start < 70190).map(f => ({
            span: [f.start, f.end], name: f.name, strand: f.strand, value: f.value, type: f.type,
            effect: f.effect, blocks: f.exons?.map(block => [block.start, block.end]),
        }))
    }
    return {shown, bases: await browser.genome.getSequence("K-12-MG1655", 70030, 70190)}
}"""


@pytest.fixture(scope="module")
def folder(build, regseq_wild_types, ecoli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    result = build({"araAB": regseq_wild_types["araAB"]}, ["xylara"])
    for format, name in {
        "igv": ".",
        "hub": "hub",
        "bed": "a.bed",
        "gff3": "a.gff3",
        "bigwig": "a.bw",
    }.items():
        export(result, format, folder / name, genome=ecoli)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    require(IGV.is_file(), "igv.js: run `npm ci` in tests/outputs/browser")
    from playwright.sync_api import sync_playwright

    def answer(route):
        path = folder / unquote(urlsplit(route.request.url).path).lstrip("/")
        if not route.request.url.startswith(ORIGIN + "/") or not path.exists():
            return route.fulfill(status=404)
        if path == folder:
            return route.fulfill(body="<!doctype html><body></body>", content_type="text/html")
        data = path.read_bytes()
        if part := re.fullmatch(r"bytes=(\d+)-(\d+)", route.request.headers.get("range", "")):
            return route.fulfill(status=206, body=data[int(part[1]) : int(part[2]) + 1])
        return route.fulfill(body=data)

    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=require_program("chromium"), args=offline)
        page = browser.new_page(viewport={"width": 1200, "height": 620})
        page.route("**/*", answer)
        page.goto(ORIGIN)
        page.add_script_tag(path=IGV)
        yield page
        browser.close()


def painted(page, track, colour):
    """The mean x of a track's pixels of one colour, or None if there are hardly any."""
    picture = imread(io.BytesIO(page.locator(f'[data-track="{track}"]').screenshot()))[..., :3] * 255
    columns = np.nonzero(np.abs(picture - colour).max(axis=2) < 8)[1]
    return columns.mean() if len(columns) > 200 else None


def assert_drawn_mirrored(page, *tracks):
    for track in tracks:
        repressor, activator = painted(page, track, ORANGE), painted(page, track, BLUE)
        assert repressor and activator and repressor < activator, track


def assert_arabad(features, weights):
    (activator,) = (feature for feature in features if feature["span"] == [70109, 70147])
    assert (activator["blocks"], activator["strand"]) == ([[70109, 70126], [70130, 70147]], "-")
    assert activator["name"].startswith("araAB|xylara|e1")
    values = {feature["span"][0]: feature["value"] for feature in weights}
    assert [values[70146], values[70079]] == pytest.approx([0.44, -1.11])


def test_bed_gff3_and_bigwig_show_arabad(page, folder):
    colours = {"color": f"rgb{BLUE}", "altColor": f"rgb{ORANGE}"}
    tracks = [{"name": "BED", "url": "a.bed"}, {"name": "GFF3", "url": "a.gff3", "height": 130}]
    config = {
        "reference": {"fastaURL": "genome.fa", "indexURL": "genome.fa.fai"},
        "locus": "K-12-MG1655:70011-70210",
        "tracks": [*tracks, {"name": "bigWig", "url": "a.bw"} | colours],
    }
    shown = page.evaluate(OPEN, config)["shown"]
    page.screenshot(path=folder / "tracks.png")
    assert_arabad(shown["BED"], shown["bigWig"])
    sites = sorted(feature["span"] for feature in shown["GFF3"] if feature["type"] == "TF_binding_site")
    assert sites == [[70062, 70080], [70109, 70126], [70130, 70147]]
    assert_drawn_mirrored(page, "BED", "GFF3", "bigWig")


@pytest.mark.parametrize("entry", ["igv_session.xml", "hub/hub.txt"])
def test_the_session_and_the_hub_open_at_arabad(page, folder, regseq_wild_types, entry):
    from Bio.Seq import reverse_complement

    opened = page.evaluate(OPEN, {"sessionURL": f"{ORIGIN}/{entry}"})
    page.screenshot(path=folder / f"{Path(entry).stem}.png")
    assert reverse_complement(opened["bases"]) == regseq_wild_types["araAB"]
    assert_arabad(opened["shown"]["xylara sites"], opened["shown"]["xylara weights"])
    assert_drawn_mirrored(page, "xylara sites", "xylara weights")
