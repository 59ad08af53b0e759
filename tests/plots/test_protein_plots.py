"""The figures of a promoter, a regulon and the measurements."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from typer.testing import CliRunner

from pyblueprint import plots
from pyblueprint.cli import app
from pyblueprint.outputs.portraits import protein_logos, regulon_portrait
from pyblueprint_adapters.errors import InputError

NAME = r"$\frac{a$<b>"


@pytest.fixture(scope="module")
def result(bound):
    return bound(NAME)


@pytest.fixture(scope="module")
def run(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plot") / "run"
    result.save(folder)
    return folder


def plot(run, out, *flags):
    return CliRunner().invoke(app, ["plot", str(run), "--out", str(out), *flags])


def texts(path):
    return [node.text for node in ElementTree.parse(path).iter() if node.tag.endswith("}text")]


def tall_letters(ax):
    return "".join(each.get_label() for each in ax.patches if np.ptp(each.get_path().vertices[:, 1]) > 1)


@pytest.mark.filterwarnings("error")
def test_a_promoter_has_its_proteins_their_activity_and_their_logos(result):
    made = plots.figure(result.select("lac"), "promoter", width=6)
    FigureCanvasAgg(made).draw()
    dna, _, polymerase, activity, logos, _ = made.axes[0].child_axes
    boxes = [(box.get_x() + 0.5, box.get_width(), box.get_y() > 0) for box in dna.patches[1:]]
    assert boxes == [(10, 26, True), (10, 6, True), (30, 6, True), (0, 8, True), (40, 8, False)]
    assert [label.get_text() for label in activity.get_xticklabels()] == ["dark", "glucose", "thin"]
    assert [bar.get_height() for bar in activity.patches] == pytest.approx([0, 0.5, np.nan], nan_ok=True)
    assert tall_letters(polymerase) == result.wild_types["lac"][10:36]
    assert tall_letters(logos) == "AATTGTGA" + "G" * 8
    inked = made.get_tightbbox()
    assert inked.min.min() >= 0
    assert (inked.max <= made.get_size_inches()).all()


def test_logos_are_those_of_the_exported_motifs(result):
    logos = protein_logos(result)
    for motif in result.motifs(level="protein"):
        assert logos[motif.promoter, motif.protein].measured == pytest.approx(motif.information)
    assert regulon_portrait(result, "R1")[0] == pytest.approx(result.motifs(level="regulon")[0].information)


@pytest.mark.parametrize(("condition", "effect"), [("glucose", -2), ("dark", 0), (None, -2)])
def test_evidence_is_the_measurements_where_a_protein_works(result, condition, effect):
    cells, unmeasured = plots.figure(result.select("lac", condition), "evidence").axes[0].collections
    squares = np.array([path.vertices[:4] for path in cells.get_paths()])
    at = {tuple(centre): k for k, centre in enumerate(squares.mean(axis=1).tolist())}
    assert cells.get_array()[at[30, 0]] == pytest.approx(effect)
    assert (30, 3) not in at  # the wild type's T
    assert [np.ptp(squares[at[position, 0], :, 0]) for position in (19, 20)] == [1, 0.5]
    assert len(unmeasured.get_paths()) == 3


def test_each_promoter_counts_from_its_own_start_site_unless_one_is_given(result):
    def first_sites(**options):
        labels = plots.figure(result.select(["ara", "lac"]), "map", **options).axes[0].get_yticklabels()
        return [label.get_text().splitlines()[0] for label in labels[::3]]

    assert first_sites() == ["ara  10–16", "lac  −33 to −28"]
    assert first_sites(tss=10) == ["ara  +1 to +6", "lac  +1 to +6"]
    assert "transcription start" in plots.figure(result["lac", "glucose"], "footprint").axes[0].get_xlabel()


def test_the_command_draws_a_regulon_by_name_and_known_sites(run, tmp_path):
    assert plot(run, tmp_path / "r.svg", "--regulon", NAME.upper()).exit_code == 0
    assert {f"Regulon R1: {NAME}", "ara  40–48 →", "lac  −3 to +5 ←", "▽"} <= set(texts(tmp_path / "r.svg"))
    assert plot(run, tmp_path / "p.svg", "--kind", "promoter", "--promoter", "ara").exit_code == 0
    assert {NAME, "Fis", "1?", "known site, no effect seen"} <= set(texts(tmp_path / "p.svg"))


def test_a_pdf_has_a_page_for_each_promoter_even_an_empty_one(run, tmp_path):
    flags = "--kind", "promoter", "--kind", "evidence", "--condition", "dark"
    assert plot(run, tmp_path / "a.pdf", *flags).exit_code == 0
    assert re.findall(rb"/Count (\d+)", (tmp_path / "a.pdf").read_bytes()) == [b"3"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--kind", "promoter"], "there are 3. Choose a --promoter (quiet, ara, lac)"),
        (["--regulon", "R9"], "no such regulon. Choose one of R1"),
        (["--regulon", "R1", "--kind", "map"], "A regulon is a figure of its own"),
        (["--kind", "regulon", "--promoter", "quiet"], "No regulon was found"),
    ],
)
def test_bad_requests_say_what_to_do(run, tmp_path, flags, said):
    done = plot(run, tmp_path / "a.png", *flags)
    assert (done.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert said in done.stderr


@pytest.mark.parametrize("kind", ["promoter", "evidence", "regulon"])
def test_a_run_from_before_proteins_is_told_to_fit_again(build, kind):
    with pytest.raises(InputError, match="Fit again"):
        plots.figure(build("lac"), kind)


def test_an_effect_table_has_its_effects_as_a_footprint(build):
    result = build("lac")
    result.summary = result.summary.assign(measure="single", unit="as given")
    ax = plots.figure(result["lac", "glucose"], "footprint").axes[0]
    assert [ax.containers[0][at].get_height() for at in (33, 44)] == [-1, 1]
    assert ax.get_ylabel() == "mean effect\n(input units)"
