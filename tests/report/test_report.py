"""report.html in headless Chromium. Every test also fails on a console message or a request."""

import shlex
import subprocess
import sys
from urllib.parse import urlencode

import pandas as pd
import pytest
from needs import require_program

import pyblueprint as bp
from pyblueprint.report import write_report
from pyblueprint.report.data import report_data
from pyblueprint.run.schema import as_table

BLUE, VERMILION = "rgb(0, 114, 178)", "rgb(213, 94, 0)"
NAMES = [
    "</script><b>x",
    "<!--<script>",
    "$data ${x} \\u003c",
    "__proto__",
    'it\'s  "a" & #1=50%+',
    "Δcrp\u2028=1",
]


@pytest.fixture(scope="module")
def browser():
    path = require_program("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Open a result's report, or a written one, at a view such as promoter="lac"."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def show(source, **view):
        if isinstance(source, bp.Result):
            write_report(source, tmp_path / "report.html")
            source = tmp_path / "report.html"
        page.goto(f"{source.as_uri()}#{urlencode(view)}")
        return page

    yield show
    page.close()
    assert not faults


def click(page, selector, **options):
    """Click, and wait for the page that follows."""
    heading = page.query_selector("h1")
    page.locator(selector).first.click(**options)
    heading.wait_for_element_state("hidden")


def rows(page, selector):
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim().replace(/\\s+/g, ' ')))"
    return page.locator(f"{selector} tbody tr").evaluate_all(read)


def fills(page, selector):
    return page.locator(selector).evaluate_all("nodes => nodes.map(node => getComputedStyle(node).fill)")


def test_overview_shows_statuses_quality_and_the_map(show, build):
    page = show(build("lac", "ara"))
    assert page.inner_text("h1") == "2 promoters in 3 conditions"
    assert "Fit again to get them" in page.inner_text("main")
    assert page.locator(".tile b").all_inner_texts() == ["2", "2", "2"]
    assert "1,000 variants, with about 20 DNA and 12 RNA reads" in page.inner_text(".quality")
    assert rows(page, ".grid") == [["lac", "–", "3", "?"], ["ara", "–", "3", "?"]]
    assert rows(page, ".map")[:3] == [
        ["glucose", "2", *["4.0× 3.2 to 4.9"] * 3, "3 sites", "0.400", "1,000", "20 / 12", ""],
        ["dark", "1", *["inactive 0.81 to 1.2"] * 3, "no clear site", "–", "1,000", "20 / 0", "little RNA"],
        ["thin", "–", *["could not tell"] * 3, "could not tell: too few variants", "–", "17", "20 / 12", ""],
    ]


def test_clicks_lead_to_a_library_and_back(show, build):
    page = show(build("lac", "ara"))
    click(page, ".grid tbody tr:nth-child(2) a.ok")
    assert page.inner_text("h1") == "ara in glucose"
    page.select_option("#condition", label="thin (could not tell: too few variants)")
    page.wait_for_selector("h1:has-text('thin')")
    assert "17 variants with reads; a fit needs 50. This is no evidence" in page.inner_text(".verdict")
    click(page, "text=All about ara")
    assert page.inner_text("h1") == "ara"
    click(page, ".map .inactive")
    assert page.inner_text(".verdict strong") == "No clear site."
    page.go_back()
    page.wait_for_selector(".map")
    click(page, "text=Overview")
    click(page, ".tile:has(.unfitted)")
    assert [row[0] for row in rows(page, ".map")] == ["thin", "thin"]


def test_a_library_is_told_in_plain_words(show, build):
    page = show(build("lac"), promoter="lac", condition="glucose")
    verdict = page.inner_text(".verdict")
    assert "Found 1 activating element and 1 repressing element, in 3 sites." in verdict
    assert "(0.400 bits, against 0.020 for shuffled data). 1 site is tentative." in verdict
    first, _, second, disrupted = page.locator(".element p").all_inner_texts()
    assert "With 30–36 mutated, expression is 4.0-fold lower. Very strong evidence" in first
    assert "With 40–48 mutated, expression is 4.0-fold higher. Tentative" in second
    assert disrupted.startswith("In the variants that the fit counts as disrupted")
    assert disrupted.endswith("2.0-fold higher.")
    assert "p-value sets the number of elements" in page.inner_text(".columns")
    assert "levels off" not in page.inner_text("main")
    assert page.locator(".element code").all_inner_texts() == ["TTGACA", "TATAAT", "AATTGTGA"]
    assert [row[:4] for row in rows(page, ".words")] == [
        ["00", "none", "500", "reference"],
        ["10", "1", "295", "8.0-fold lower"],
        ["01", "2", "200", "2.0-fold higher"],
        ["11", "1, 2", "5", "4.0-fold lower (few variants)"],
    ]
    assert rows(page, ".gains") == [["22", "G → A", "8.0-fold higher", "31", "q = 0.004"]]
    assert page.locator(".logic b").all_text_contents() == [
        "Work as one unit. ",
        "Act independently. ",
        "Could not tell. ",
    ]
    assert page.locator(".pairs").all_inner_texts()[0] == "1 10–16 with 1 30–36"


def test_a_library_is_drawn_where_its_tables_say(show, build):
    page = show(build("lac"), promoter="lac", condition="glucose")
    letters = page.locator("svg .base")
    assert "".join(letters.all_text_contents()) == build("lac").wild_types["lac"]
    cell, letter = page.locator(".strip rect[style]").first.bounding_box(), letters.nth(10).bounding_box()
    assert cell["x"] + cell["width"] / 2 == pytest.approx(letter["x"] + letter["width"] / 2, abs=1)
    assert fills(page, "rect.box") == [BLUE, BLUE, "rgb(255, 255, 255)"]
    assert fills(page, ".logo path.repressing") == [VERMILION] * 8
    assert page.locator(".logo .neutral", has_text="C at 11: 1.").count() == 1
    chosen = page.locator("circle.ink", has_text="2 elements: 0.400 bits; shuffled 0.020")
    assert page.get_attribute("circle.chosen", "cx") == chosen.get_attribute("cx")


def test_doubts_are_said(show, build):
    result = build("lac")
    result.summary = result.summary.assign(bits=0.01, median_dna=float("nan"), median_rna=float("nan"))
    result.sites = result.sites.iloc[:2]
    page = show(result, promoter="lac", condition="glucose")
    assert "predicts no better than chance" in page.inner_text(".verdict")
    assert "the map finds more at work here: 40–48 (repressing)" in page.inner_text(".verdict")
    assert "-fold" not in page.inner_text("main")  # Without counts, the scale is the user's own.


def test_a_start_site_renumbers_every_page(show, build):
    page = show(build("lac"))
    page.fill("#tss", "43")
    assert page.locator("th.cell span").all_inner_texts() == ["−33 to −28", "−13 to −8", "−3 to +5"]
    click(page, ".map .active")
    assert rows(page, ".gains")[0][0] == "−21"
    tick = page.locator(".blueprint text", has_text="+10").get_attribute("x")
    assert tick == page.locator("svg .base").nth(52).get_attribute("x")


def test_search_finds_names_statuses_and_either_strand(show, build):
    page = show(build("lacZ", "araB", rename={"dark": "Fe"}))
    for typed, found in {
        "ARA": ["glucose", "Fe", "thin"],
        "lac gluc": ["glucose"],
        "fe": ["Fe", "Fe"],
        "too few": ["thin", "thin"],
        "attata": ["glucose", "glucose"],
        ".*": [],
    }.items():
        page.fill("#search", typed)
        assert [row[0] for row in rows(page, ".map")] == found
    assert "No library matches" in page.inner_text("main")


def test_names_are_shown_as_typed(show, build):
    page = show(build(*NAMES, rename={"glucose": NAMES[0]}, notes=NAMES, checksums={NAMES[0]: "0"}))
    assert page.locator("h3 .name").all_text_contents() == NAMES
    assert page.locator("details li .name").all_text_contents() == [*NAMES, NAMES[0]]
    for row, name in enumerate(NAMES, 1):
        click(page, f".grid tbody tr:nth-child({row}) a.ok")
        assert page.text_content("h1") == f"{name} in {NAMES[0]}"
        flags = shlex.split(page.text_content(".command"))[3:5]
        assert flags == [f"--promoter={name}", f"--condition={NAMES[0]}"]
        assert page.locator("b:text-is('x')").count() == 0
        click(page, "text=Overview")


def test_rows_reach_their_library_in_any_order(show, build):
    result = build("a", "b")
    result.gains = result.gains.assign(position=[5, 7]).iloc[::-1]
    result.summary = result.summary.iloc[1:]  # Other tables keep rows of the library that is gone.
    assert rows(show(result, promoter="b", condition="glucose"), ".gains")[0][0] == "7"


def test_a_large_run_is_drawn_a_part_at_a_time(show, build):
    small = build("p")
    names = [f"p{k:03}" for k in range(150)]
    tables = {
        name: table.loc[table.index.repeat(len(names))].assign(promoter=names * len(table))
        for name, table in small.tables.items()
    }
    page = show(bp.Result(tables, dict.fromkeys(names, small.wild_types["p"])))
    first = page.locator(".card").count()
    assert first < 100
    page.click("text=Show more promoters >> visible=true")
    assert page.locator(".card").count() == 2 * first
    page.fill("#search", "p149")
    click(page, ".map .active")
    assert page.inner_text("h1") == "p149 in glucose"


def test_one_condition_is_one_table_and_an_empty_run_opens(show, build):
    page = show(build("a", "b").select(condition="glucose"))
    assert [row[:2] for row in rows(page, ".map")] == [["a", "3 sites"], ["b", "3 sites"]]
    page.goto("about:blank")
    assert show(bp.Result({}, {})).inner_text("h1") == "0 promoters in 0 conditions"


@pytest.mark.parametrize("width", [360, 1280])
def test_each_kind_of_page_of_a_real_run_fits_the_window(show, arabinose, width):
    result = bp.load(arabinose)
    page = show(arabinose / "report.html")
    page.set_viewport_size({"width": width, "height": 800})
    views = [{"promoter": "araAB", "condition": condition} for condition in ("xylara", "LB", "hdfR")]
    for view in [{"promoter": "araAB"}, {}, {"page": "libraries"}, {"page": "data"}, *views]:
        heading = page.query_selector("h1")
        show(arabinose / "report.html", **view)
        heading.wait_for_element_state("hidden")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert not any(word in page.text_content("main") for word in ("NaN", "undefined", "null", "false"))
    page = show(arabinose / "report.html", promoter="araAB", condition="xylara")
    page.wait_for_selector("h1:has-text('xylara')")
    assert sorted(page.locator(".element code").all_inner_texts()) == sorted(
        result["araAB", "xylara"].sites.sequence
    )
    if width == 360:
        page.click("text=Zoom in to the bases")
    assert page.locator("svg .base").count() == 160


def test_logos_are_those_of_the_exported_motifs(arabinose):
    result = bp.load(arabinose).select(condition="xylara")
    logos = report_data(result)["tables"]["logos"]["columns"]
    heights = {motif.element: motif.to_frame("information") for motif in result.motifs()}
    expected = [heights[k].loc[at, "T"] for k, at in zip(logos["element"], logos["position"], strict=True)]
    assert max(expected) > 1
    assert [height / 100 for height in logos["T"]] == pytest.approx(expected, abs=0.005)


def test_writing_imports_nothing_heavy(build, tmp_path):
    build("lac").save(tmp_path / "run")
    code = "import sys, pyblueprint as bp; bp.load('run').save('again'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "torch", "scipy", "logomaker"} & set(done.stdout.split())
    assert (tmp_path / "again" / "report.html").read_bytes() == (
        tmp_path / "run" / "report.html"
    ).read_bytes()


def test_the_first_screen_says_who_binds_where_and_when(show, bound):
    page = show(bound())
    assert page.locator(".answer h3").all_inner_texts() == ["lac", "ara", "quiet"]  # what is new comes first
    when = "in glucose, but not in dark (could not tell in 1 more)."
    assert page.locator(".claim").all_inner_texts() == [
        f"RNA polymerase works at −33 to −8 {when}",
        f"LacI represses at −3 to +5 {when}",
        f"RNA polymerase works at 10–36 {when}",
        f"LacI represses at 40–48 {when}",
    ]
    assert page.locator(".answer .tag").all_inner_texts() == ["new", "known"]
    assert page.locator(".rest").all_inner_texts() == ["and 1 tentative"] * 2
    page.fill("#tss", "40")
    assert page.locator(".claim .unbroken").all_inner_texts() == ["−30 to −5", "+1 to +8"] * 2


def test_promoters_are_searched_filtered_and_sorted(show, bound):
    page = show(bound())
    names = page.locator(".answer h3").all_inner_texts
    for typed, found in {
        "laci repress": ["lac", "ara"],
        "fis": ["ara"],
        "tcacaatt": ["lac", "ara"],
        "dark": [],
    }.items():
        page.fill("#search", typed)
        assert names() == found
    click(page, "text=Show all")
    click(page, ".chip:has-text('new factor')")
    assert names() == ["lac"]
    click(page, ".chip[aria-current]")
    page.select_option("#sort", label="name")
    page.wait_for_selector(".answer:first-child h3:has-text('ara')")
    assert names() == ["ara", "lac", "quiet"]


def test_a_claim_is_one_click_from_the_measurements(show, bound):
    page = show(bound())
    click(page, ".claim:has-text('40–48')")
    card = page.locator(".chosen-protein")
    assert 0 <= card.bounding_box()["y"] < 200
    where_active, where_not = (
        heat.locator("title").all_text_contents() for heat in card.locator(".heat").all()
    )
    assert len(where_active) == 8 * 3
    assert where_active[0] == "A to C at 40: 1.00 ± 0.10 (log2 fold change)"
    assert where_not[0] == "A to C at 40: 0.00 ± 0.20 (log2 fold change)"
    assert card.locator(".condition > title").all_text_contents() == [
        "dark: inactive, 0.00 (95% interval −0.10 to 0.10)",
        "glucose: active, 0.50 (95% interval 0.40 to 0.60)",
        "thin: could not tell",
    ]
    assert "No effect was seen at the known site of Fis (50–58)" in page.inner_text(".verdict")
    assert not page.locator(".tentative .protein").is_visible()
    page.select_option("#measured", label="mean of all 2")
    cells = page.locator(".measured .heat title").all_text_contents()
    assert "T to A at 30: −1.60 (log2 fold change)" in cells  # -2 and 0, weighted 4 to 1
    assert cells[0] == "G to A at 0: not measured"


def test_a_regulon_is_aligned_and_names_from_files_stay_text(show, bound):
    page = show(bound(NAMES[0]))
    assert page.locator(".claim b").all_text_contents() == ["RNA polymerase", NAMES[0]] * 2
    click(page, "a.regulon")
    assert page.text_content("h1") == f"Regulon R1: {NAMES[0]}"
    assert "They are weaker in dark." in page.inner_text(".verdict")
    assert [row[:8] for row in page.locator(".aligned").all_text_contents()] == ["AATTGTGA", "  CCGGCC"]
    click(page, "a:has(.member)")
    assert page.text_content(".known-site text") == NAMES[0]
    assert page.locator("b:text-is('x')").count() == 0


def test_an_effect_table_gets_its_own_unit_and_words(show, bound):
    result = bound()
    table = {"measure": "marginal", "unit": "robust SDs of the sample", "n_families": 180}
    result.summary = result.summary.assign(median_dna=float("nan"), median_rna=float("nan"), **table)
    page = show(result, promoter="lac", condition="glucose")
    said = page.inner_text("main")
    assert "substitutions that were kept out of the fit" in said
    assert "none has lost two sites" in said
    assert "small library" not in said
    click(page, "text=All about lac")
    assert "The average substitution raises expression by 0.50 robust SDs." in page.inner_text(".verdict")
    assert "-fold" not in said + page.inner_text("main")


def test_a_warning_is_on_every_page(show, bound):
    result = bound()
    result.checks = as_table("checks", [{"check": "dna_rna_swapped", "detail": "RNA varies less than DNA."}])
    page = show(result)
    for link in ".claim", "a.condition", "text=Overview", "text=Data quality":
        assert "DNA and RNA may be swapped" in page.inner_text(".banner")
        click(page, link)
    assert "RNA varies less than DNA." in page.inner_text(".checks")


def test_one_fold_change_leads_everywhere_and_is_near_the_raw_sums(show, arabinose, shared_data):
    result = bp.load(arabinose)
    (site,) = result["araAB", "xylara"].atlas.query("start <= 103 < end").itertuples()
    counts = pd.read_csv(shared_data / "regseq" / "variants" / "araAB.tsv.gz", sep="\t")
    is_intact = counts.sequence.str[site.start : site.end] == site.sequence
    sums = counts.groupby(is_intact)[["rna_xylara", "dna_xylara"]].sum()
    mutated, intact = sums.rna_xylara / sums.dna_xylara
    assert 2**site.effect_size == pytest.approx(intact / mutated, rel=0.25)

    fold, place = f"{2**site.effect_size:.1f}", f"{site.start}–{site.end}"
    page = show(arabinose / "report.html")
    assert f"Mutating {place} lowers expression {fold}-fold" in page.inner_text(".answer")
    click(page, ".subject")
    assert page.locator(f".map .active[title^='{place}'] b").first.inner_text() == f"{fold}×"
    click(page, ".map .active")
    assert f"With {place} mutated, expression is {fold}-fold lower" in page.inner_text("main")
