import sys

import numpy as np
import pytest
from Bio.Seq import reverse_complement

from pyblueprint.outputs.match import match
from pyblueprint_adapters.errors import InputError


@pytest.fixture
def collection(small, random_dna, tmp_path):
    """Sixty decoys, p1's first site as it stands and its repressor site reversed."""
    bases = small.wild_types["p1"]
    known = {f"D{seed} decoy": random_dna(14, 100 + seed) for seed in range(60)}
    known |= {"K1 Act": bases[44:58], "K2 Rep": reverse_complement(bases[113:127])}
    with (tmp_path / "known.jaspar").open("w") as file:
        for title, consensus in known.items():
            file.write(f">{title}\n")
            for base in "ACGT":
                print(base, "[", *(17 if own == base else 1 for own in consensus), "]", file=file)
    return tmp_path / "known.jaspar"


def test_planted_motifs_rank_first_on_their_strands(small, collection):
    table = match(small, collection, top=62, promoter="p1", condition="xylose")
    columns = ["promoter", "condition", "element", "start", "end", "match", "p_value", "q_value"]
    assert list(table)[:8] == columns
    best = table[table["rank"] == 1].set_index("start")
    assert best.loc[43, ["match", "match_id", "strand", "overlap"]].tolist() == ["Act", "K1", "+", 14]
    assert best.loc[110, ["match", "match_id", "strand", "overlap"]].tolist() == ["Rep", "K2", "-", 14]
    assert best.q_value[[43, 110]].max() < 1e-4 and best.q_value[64] > 0.05
    site = table[table.start == 43]
    assert site.p_value.is_monotonic_increasing
    step_up = np.minimum.accumulate((site.p_value * 62 / site["rank"]).to_numpy()[::-1])[::-1]
    assert site.q_value.to_numpy() == pytest.approx(step_up)


def test_weak_random_sites_seldom_get_a_significant_match(build, random_dna):
    result = build({f"p{seed}": random_dna(160, seed) for seed in range(40)})
    result.energies[list("ACGT")] = np.random.default_rng(0).normal(0, 0.1, (len(result.energies), 4))
    best = match(result, "jaspar", top=1)
    print(f"{(best.q_value < 0.05).sum()} of {len(best)} random sites have q < 0.05")
    assert len(best) == 120
    assert (best.q_value < 0.05).mean() <= 0.1


def test_a_site_without_preferences_is_named_and_not_matched(small, collection, caplog):
    small.energies[list("ACGT")] = 0.0
    table = match(small, collection, promoter="p1", condition="xylose")
    assert table.empty and "q_value" in table
    assert "p1_xylose_e2_110-128" in caplog.text


@pytest.mark.parametrize("package", ["memelite", "pyjaspar"])
def test_a_missing_extra_says_how_to_install_it(small, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"needs {package}.*pip install '\.\[motifs\]'"):
        match(small, "jaspar")


@pytest.mark.parametrize(("database", "message"), [("jaspar:bacteria", "no group"), ("jasper", "no such")])
def test_unknown_databases(small, database, message):
    with pytest.raises(InputError, match=message):
        match(small, database)
