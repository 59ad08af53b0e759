import re
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from pyblueprint.cli import app

PROMOTER, CONDITION = r"$\frac{a$ <b>&", "$5_$ IPTG"


@pytest.fixture(scope="module")
def run(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plot") / "run"
    build("lac", PROMOTER, "遺伝子", rename={"glucose": CONDITION}).save(folder)
    return folder


def plot(run, out, *flags):
    return CliRunner().invoke(app, ["plot", str(run), "--out", str(out), *flags])


def texts(path):
    return [node.text for node in ElementTree.parse(path).iter() if node.tag.endswith("}text")]


def test_names_are_drawn_as_typed(run, tmp_path):
    flags = "--promoter", PROMOTER, "--condition", CONDITION, "--kind", "blueprint", "--kind", "map"
    assert plot(run, tmp_path / "a.svg", *flags, "--tss", "43", "--width", "9").exit_code == 0
    found = texts(tmp_path / "a.svg")
    assert {f"{PROMOTER} in {CONDITION}", CONDITION, "+1"} <= set(found)
    assert {"dark", "thin"} <= set(found)  # The map beside a library keeps the other conditions.


def test_several_libraries_give_their_map(run, tmp_path):
    assert plot(run, tmp_path / "a.svg", "--promoter", "lac", "--promoter", PROMOTER).exit_code == 0
    assert {"2 promoters", f"{PROMOTER}  10–16"} <= set(texts(tmp_path / "a.svg"))


def test_png_has_the_size_asked_for(run, tmp_path):
    assert plot(run, tmp_path / "a.PNG", "--promoter", "lac", "--width", "5", "--dpi", "80").exit_code == 0
    assert imread(tmp_path / "a.PNG").shape[1] == 400


def test_pdf_has_a_page_for_each_library(run, tmp_path):
    assert plot(run, tmp_path / "a.pdf", "--promoter", "lac", "--kind", "curve").exit_code == 0
    assert re.findall(rb"/Count (\d+)", (tmp_path / "a.pdf").read_bytes()) == [b"3"]


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_the_same_run_gives_the_same_bytes(run, tmp_path, suffix):
    for name in "ab":
        plot(run, tmp_path / f"{name}.{suffix}", "--promoter", "lac")
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


def test_missing_letters_are_one_plain_warning(run, tmp_path):
    done = plot(run, tmp_path / "a.png", "--promoter", "遺伝子")
    assert done.exit_code == 0
    assert done.stderr.count("Warning: the font lacks") == 1
    assert "Glyph" not in done.stderr


@pytest.mark.parametrize(
    ("name", "flags", "said"),
    [
        ("a.jpg", [], "must end in .png, .svg or .pdf"),
        ("a.png", ["--kind", "logos", "--promoter", "lac"], "there are 3. Choose a --condition (dark, thin"),
        ("a.png", ["--kind", "pie"], "--kind pie: not known"),
        ("a.png", ["--promoter", "lacZ"], "no promoter 'lacZ'"),
        ("a.pdf", ["--width", "nan"], "--width nan"),
        ("a.png", ["--dpi", "0"], "--dpi 0"),
        ("a.png", ["--promoter", "lac", "--width", "100", "--dpi", "2400"], "Lower --dpi"),
    ],
)
def test_bad_requests_get_one_line_and_keep_the_old_file(run, tmp_path, name, flags, said):
    (tmp_path / name).write_text("old")
    done = plot(run, tmp_path / name, *flags)
    assert done.exit_code == 1
    assert said in done.stderr
    assert done.stderr.count("\n") == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
