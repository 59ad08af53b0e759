import pickle
import subprocess
import sys

import pytest

import pyblueprint as bp

LIBRARIES = [("a", "LB"), ("a", "M9"), ("b", "LB")]


def test_a_blueprint_holds_its_own_rows(by_hand):
    result = by_hand(LIBRARIES)
    blueprint = result["a", "M9"]
    assert (blueprint.summary.condition, blueprint.summary.n_elements) == ("M9", 2)
    assert blueprint.sites[["condition", "start"]].to_numpy().tolist() == [["M9", 2], ["M9", 10]]
    assert blueprint.gains.empty and "position" in blueprint.gains
    assert [(each.promoter, each.condition) for each in result] == result.libraries == LIBRARIES
    assert result["b"].condition == "LB"
    assert ("a", "M9") in result and "b" in result and ("b", "M9") not in result
    assert len(pickle.loads(pickle.dumps(blueprint)).filters) == 40


def test_a_blueprint_follows_changes_to_the_tables(by_hand):
    result = by_hand(LIBRARIES)
    assert len(result["b"].sites) == 2
    result.sites = result.sites[result.sites.effect == "repressing"]
    assert result["b"].sites.start.tolist() == [10]
    result.sites.sort_values("promoter", ascending=False, inplace=True)
    assert result["b"].sites.promoter.tolist() == ["b"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("c", "no promoter 'c'. It has a, b."),
        ("a", "one of LB, M9"),
        (("b", "M9"), "b has no condition 'M9'"),
    ],
)
def test_an_unknown_library_lists_the_known(by_hand, key, message):
    with pytest.raises(KeyError, match=message):
        by_hand(LIBRARIES)[key]


def test_select_narrows_every_table(by_hand):
    result = by_hand(LIBRARIES)
    part = result.select(condition="M9")
    assert (part.libraries, list(part.wild_types), len(part.filters)) == ([("a", "M9")], ["a"], 40)
    assert result.select(["a", "b"], "LB").libraries == [("a", "LB"), ("b", "LB")]
    with pytest.raises(bp.InputError, match="b has no condition"):
        result.select("b", "M9")


def test_every_public_name_exists():
    assert all(callable(getattr(bp, name)) for name in bp.__all__)
    assert not hasattr(bp, "no_such_name")


@pytest.mark.parametrize("words", [["--help"], ["fit", "--help"], ["--version"]])
def test_help_waits_for_no_heavy_import(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pyblueprint", *words], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "pyblueprint" in done.stdout
    assert "typer" in imported and not imported & {"torch", "numpy", "pandas", "matplotlib", "scipy"}
