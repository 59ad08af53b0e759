import itertools

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import pyblueprint as bp
from pyblueprint import plots
from pyblueprint.plots.positions import number, span
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.palette import PALETTE, rgb
from pyblueprint_adapters.writers.tracks import COLOURS

BLUE, VERMILION, WHITE = (0, 114, 178), (213, 94, 0), (255, 255, 255)


@pytest.fixture(scope="module")
def result(build):
    return build("lac")


def drawn(source, kind, width=9, **options):
    ax = Figure((width, 3), layout="constrained").add_subplot()
    assert source.plot(kind, ax=ax, **options) is ax
    FigureCanvasAgg(ax.figure).draw()
    return ax


def colour_at(ax, x, y):
    """The colour that a reader sees there."""
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y))
    return pytest.approx(tuple(map(int, pixels[len(pixels) - 1 - int(row), int(column), :3])), abs=3)


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_strips_are_signed_and_lie_under_their_bases(result):
    ax = drawn(result["lac", "glucose"], "blueprint")
    assert colour_at(ax, 10, 1) == BLUE
    assert colour_at(ax, 32, 1) == (128, 184, 217)  # half the largest weight
    assert colour_at(ax, 43, 2) == VERMILION
    assert (colour_at(ax, 9, 1), colour_at(ax, 16, 1)) == (WHITE, WHITE)
    assert colour_at(ax, 43, 1) == WHITE
    letters = {text.get_position()[0]: text.get_text() for text in ax.texts}
    assert "".join(letters[at] for at in range(60)) == result.wild_types["lac"]


def test_letters_shrink_with_the_axes_and_grow_on_zooming(result):
    ax = drawn(result["lac", "glucose"], "blueprint", width=4)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert ax.texts[0].get_fontsize() < 7
    assert all(left.x1 <= right.x0 + 1 for left, right in itertools.pairwise(boxes))
    ax.set_xlim(0, 15)
    ax.figure.canvas.draw()
    assert ax.texts[0].get_fontsize() == 10


def test_numbering_from_a_start_site_has_no_zero():
    assert [number(at, 115) for at in (105, 114, 115, 124)] == ["−10", "−1", "+1", "+10"]
    assert span(101, 107, 115) == "−14 to −9"
    assert span(101, 107, None) == "101–107"


@pytest.mark.parametrize("kind", ["architecture", "blueprint", "footprint"])
def test_ticks_count_from_the_start_site(result, kind):
    ax = drawn(result["lac", "glucose"], kind, tss=43)
    ticks = {label.get_text(): label.get_position()[0] for label in ax.get_xticklabels()}
    assert (ticks["−10"], ticks["+1"], ticks["+10"]) == (33, 43, 52)


def test_curve_has_its_null_band_and_chosen_length(result):
    ax = drawn(result["lac", "glucose"], "curve")
    line, ring = ax.lines
    assert line.get_xydata().tolist() == [[0, 0], [1, 0.3], [2, 0.4], [3, 0.39]]
    assert ring.get_xydata().tolist() == [[2, 0.4]]
    assert ax.collections[0].get_paths()[0].vertices.max(axis=0).tolist() == [3, 0.03]
    assert drawn(result["lac", "dark"], "curve").lines[1].get_xydata().tolist() == [[0, 0]]


def test_footprint_is_coloured_by_what_mutations_do(result):
    ax = drawn(result["lac", "glucose"], "footprint")
    assert [bar.get_height() for bar in ax.containers[0]] == [at / 1000 for at in range(60)]
    assert colour_at(ax, 33, 0.01) == BLUE
    assert colour_at(ax, 44, 0.01) == VERMILION


def test_cartoon_puts_repressors_below_and_draws_tentative_sites_hollow(result):
    ax = drawn(result["lac", "glucose"], "architecture", tss=43)
    boxes = [(box.get_x(), box.get_width(), box.get_y() > 0) for box in ax.patches]
    assert boxes == [(9.5, 6, True), (29.5, 6, True), (39.5, 8, False)]
    assert colour_at(ax, 10.5, 0.3) == BLUE
    assert colour_at(ax, 41, -0.3) == WHITE
    assert colour_at(ax, 22, 0) == (0, 158, 115)
    assert {"−33 to −28", "−13 to −8", "−3 to +5"} <= set(texts(ax))


def test_logos_spell_the_best_binder_and_grey_what_is_not_wild_type(result):
    ax = drawn(result["lac", "glucose"], "logos")
    tall = [patch for patch in ax.patches if np.ptp(patch.get_path().vertices[:, 1]) > 0.5]
    assert "".join(patch.get_label() for patch in tall) == "TCGACA" + "TATAAT" + "AATTGTGA"
    colours = [patch.get_facecolor()[:3] for patch in (tall[0], tall[1], tall[-1])]
    assert colours == [to_rgb(PALETTE[name]) for name in ("activating", "neutral", "repressing")]


def test_map_tells_the_three_states_apart(result):
    ax = drawn(result, None)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["glucose", "dark", "thin"]
    assert ax.get_yticklabels()[2].get_text() == "40–48\nrepressing"
    assert (colour_at(ax, 0.3, 0), colour_at(ax, 0.3, 2), colour_at(ax, 1, 0)) == (BLUE, VERMILION, WHITE)
    assert {cell.get_center()[0].round() for cell in ax.patches if cell.get_hatch()} == {2}
    assert texts(ax).count("4.0×") == 3


def test_map_of_several_promoters_names_those_without_sites(build):
    result = build("a", "b", "silent")
    result.atlas = result.atlas[result.atlas.promoter != "silent"]
    ax = drawn(result, "map")
    assert [label.get_text()[0] for label in ax.get_yticklabels()] == list("aaabbb")
    assert ax.get_xlabel() == "No site on the map: silent"


@pytest.mark.parametrize("kind", ["architecture", "blueprint", "footprint", "curve", "logos"])
def test_an_unfitted_library_says_why_it_is_empty(result, kind):
    (said,) = texts(drawn(result["lac", "thin"], kind))
    assert said == "Could not tell, too few variants: 17 variants with reads; a fit needs 50."


def test_plot_makes_its_own_figure_and_leaves_settings_alone(result):
    pyplot.close(pyplot.figure())  # This settles the backend, which is a setting too.
    before = dict(matplotlib.rcParams)
    ax = result["lac", "glucose"].plot()
    assert ax is pyplot.gca()
    assert ax.get_title("left") == "lac in glucose"
    assert dict(matplotlib.rcParams) == before
    pyplot.close(ax.figure)


def test_senseless_requests_are_refused(result):
    with pytest.raises(InputError, match="shows one library, and there are 3"):
        result.plot("blueprint")
    with pytest.raises(InputError, match="Choose one of architecture, blueprint"):
        result.plot("heatmap")
    with pytest.raises(InputError, match="give a whole number"):
        result.plot(tss=1.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("width", [3.5, 11])
def test_nothing_is_cut_off_in_a_real_figure(arabinose, width):
    made = plots.figure(bp.load(arabinose)["araAB", "xylara"], ["summary", "map"], tss=115, width=width)
    FigureCanvasAgg(made).draw()
    assert len(made.axes) == 6
    inked = made.get_tightbbox()
    assert inked.min.min() >= 0
    assert (inked.max <= made.get_size_inches()).all()


@pytest.mark.filterwarnings("error")
def test_long_names_stay_apart_and_leave_room_for_the_plots(build):
    long = {
        old: f"grown in minimal medium with {old} at 37 degrees to late exponential phase"
        for old in ("dark", "glucose")
    }
    result = build("enhancer_" * 9, rename=long)
    made = plots.figure(result["enhancer_" * 9, long["glucose"]], ["curve", "logos", "map"], width=9)
    FigureCanvasAgg(made).draw()
    assert len({label.get_text() for label in made.axes[-1].get_xticklabels()}) == 3
    assert made.get_tightbbox().min.min() >= 0


def test_tracks_use_the_same_colours():
    assert all(COLOURS[name] == rgb(name) for name in ("activating", "repressing", "gain"))
