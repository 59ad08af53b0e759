"""compare and the h5ad file."""

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pyblueprint as bp
from pyblueprint.cli import app
from pyblueprint.run.schema import as_table
from pyblueprint_adapters.errors import InputError


@pytest.fixture
def by_hand():
    """Two promoters that share one condition."""
    rows = [
        ("Δp", 1, "a", "active", 1.0, 0.3, 0.2),
        ("Δp", 1, "b/c", "inactive", 0.0, 0.4, 0.2),
        ("q", 1, "a", "active", 2.0, 0.1, 0.0),
        ("q", 1, "d", "undetermined", np.nan, np.nan, np.nan),
    ]
    names = ["promoter", "site", "condition", "state", "effect_size", "error", "shared_error"]
    atlas = pd.DataFrame(rows, columns=names).assign(start=0, end=4, effect="activating", group=1)
    summary = atlas[["promoter", "condition"]].assign(
        **dict.fromkeys(["n_variants", "n_elements", "n_families", "n_left_out", "n_replicates"], 1)
    )
    tables = {"atlas": as_table("atlas", dict(atlas.items())), "summary": summary}
    return bp.Result(tables, {"Δp": "ACGT", "q": "ACGT"})


def test_the_test_uses_the_covariance(by_hand):
    (row,) = by_hand.compare("a", "b/c").itertuples()
    # The variance is 0.09 + 0.16 - 2 * 0.04, so z is 2.4254.
    assert (row.promoter, row.difference, row.verdict) == ("Δp", 1.0, "stronger")
    assert (row.p_value, row.low) == pytest.approx((0.015293, 0.191886), rel=1e-4)
    assert by_hand.compare("b/c", "a")["verdict"].item() == "weaker"
    assert by_hand.compare("a", "b/c", fdr=0.01)["verdict"].item() == "not_shown"
    assert by_hand.compare("a", "d")["verdict"].item() == "untested"


@pytest.mark.parametrize(
    ("a", "b", "fdr", "message"),
    [
        ("a", "a", 0.05, "two different"),
        ("a", "x", 0.05, "no condition 'x'"),
        ("b/c", "d", 0.05, "No promoter was measured in both"),
        ("a", "d", 5, "between 0 and 1"),
    ],
)
def test_senseless_comparisons_are_refused(by_hand, a, b, fdr, message):
    with pytest.raises(InputError, match=message):
        by_hand.compare(a, b, fdr=fdr)


def test_only_the_repressor_differs(result):
    assert set(result.compare("on", "on again")["verdict"]) == {"not_shown"}
    table = result.compare("on", "off")
    assert table["verdict"].tolist() == ["stronger", "not_shown", "not_shown"]
    assert table["effect"][0] == "repressing"


def test_the_command_gives_the_same_table_and_spares_the_run(result, tmp_path):
    run, out = tmp_path / "run", tmp_path / "differences.tsv"
    result.save(run)
    done = CliRunner().invoke(app, ["compare", str(run), "on", "off", "--out", str(out)])
    assert done.exit_code == 0, done.output
    assert "1 stronger, 0 weaker, 2 not shown to differ" in done.output
    columns = ["site", "difference", "low", "high", "verdict"]
    written = pd.read_csv(out, sep="\t")[columns]
    pd.testing.assert_frame_equal(written, result.compare("on", "off")[columns], atol=1e-3)
    before = (run / "atlas.tsv").read_bytes()
    refused = CliRunner().invoke(app, ["compare", str(run), "on", "off", "--out", str(run / "atlas.tsv")])
    assert refused.exit_code == 1
    assert (run / "atlas.tsv").read_bytes() == before


def test_h5ad_is_sites_by_conditions(by_hand, tmp_path):
    (path,) = by_hand.export("h5ad", tmp_path / "atlas.h5ad")
    data = anndata.read_h5ad(path)
    assert data.obs_names.tolist() == ["Δp:1", "q:1"]
    assert data.var["n_promoters"].to_dict() == {"a": 2, "b/c": 1, "d": 1}
    np.testing.assert_array_equal(data.X, [[1, 0, np.nan], [2, np.nan, np.nan]])
    assert data.layers["state"].tolist() == [[1, -1, 0], [1, 0, 0]]
    assert data.uns["state_codes"] == {"active": 1, "inactive": -1, "undetermined": 0}
    with h5py.File(path) as file:  # categorical and nullable columns would be groups
        assert all(
            isinstance(column, h5py.Dataset) for axis in ("obs", "var") for column in file[axis].values()
        )


def test_h5ad_holds_the_intervals(result, tmp_path):
    data = anndata.read_h5ad(*result.export("h5ad", tmp_path / "atlas.h5ad"))
    for name in ("effect_size", "low", "high"):
        expected = result.atlas.pivot(index="site", columns="condition", values=name)[data.var_names]
        np.testing.assert_array_equal(data.layers[name], expected)


def test_an_empty_atlas_can_be_compared_and_exported(by_hand, tmp_path):
    by_hand.atlas = as_table("atlas")
    assert by_hand.compare("a", "d").empty
    assert anndata.read_h5ad(*by_hand.export("h5ad", tmp_path / "empty.h5ad")).shape == (0, 3)
