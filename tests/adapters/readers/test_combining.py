"""Barcodes and replicates."""

import numpy as np
import pandas as pd
import pytest


def ratio_of_first(lab, barcodes):
    """Among variants whose RNA : DNA is about 1."""
    others = pd.DataFrame({"sequence": lab.sequences[1:] * 3, "dna": 50, "rna": 50})
    own = pd.DataFrame(barcodes, columns=["dna", "rna"]).assign(sequence=lab.sequences[0])
    row = lab.read(pd.concat([others, own])).table.iloc[0]
    return row.rna / row.dna


@pytest.mark.parametrize(
    "jackpots",
    [[(50, 500_000)], [(50_000, 5_000_000)], [(50_000, 0)], [(0, 9000)], [(50, 50_000), (50, 80_000)]],
    ids=["RNA", "abundant and high", "abundant and dead", "no DNA", "two"],
)
def test_no_jackpot_decides_a_variant(lab, jackpots):
    assert 0.5 < ratio_of_first(lab, [(50, 50)] * 12 + jackpots) < 2


def test_of_two_barcodes_neither_decides(lab):
    assert ratio_of_first(lab, [(50, 50), (50, 500_000)]) < 2.5
    assert ratio_of_first(lab, [(50, 50), (50, 0)]) == 0.5


def test_barcodes_that_agree_are_summed_however_strong(lab):
    assert ratio_of_first(lab, [(40, 4000), (60, 5000), (100, 11_000)]) == 100


def test_shallow_barcodes_keep_their_signal(lab):
    """Most have no RNA, so a median would give 0 for strong and weak variants alike."""
    sequences = lab.variants(lab.wild_type, 400)
    rate = np.repeat(np.where(np.arange(400) % 2, 0.15, 0.03), 20)
    dna = lab.rng.poisson(2, len(rate)) + 1
    rows = pd.DataFrame(
        {"sequence": np.repeat(sequences, 20), "dna": dna, "rna": lab.rng.poisson(rate * dna)}
    )
    assert (rows.rna == 0).mean() > 0.7
    table = lab.read(rows).table
    assert table.rna[1::2].sum() / table.dna[1::2].sum() == pytest.approx(0.15, rel=0.1)
    assert table.rna[::2].sum() / table.dna[::2].sum() == pytest.approx(0.03, rel=0.2)


def test_a_deeper_replicate_does_not_raise_the_variants_only_it_saw(lab):
    flat = pd.DataFrame({"sequence": lab.sequences, "dna": 100})
    table = lab.read(
        pd.concat([flat[:20].assign(rna=10, replicate=1), flat[10:].assign(rna=1000, replicate=2)])
    ).table
    assert (table.rna / table.dna).tolist() == pytest.approx([20_200 / 4000] * 30)
    # Each replicate keeps its precision, and they add up.
    precision = 1 / (1 / table.dna + 1 / table.rna)
    assert precision[[0, 15, 29]].tolist() == pytest.approx([100 / 11, 100 / 11 + 1000 / 11, 1000 / 11])


def test_a_replicate_without_rna_does_not_dilute_the_others(lab):
    failed = lab.counts[:10].assign(replicate="b", rna=0)
    experiment = lab.read(pd.concat([lab.counts.assign(replicate="a"), failed]))
    lab.assert_counts(experiment)
    assert experiment.libraries[["n_left_out", "n_replicates"]].values.tolist() == [[10, 1]]
    assert "left out of lac in default" in experiment.notes[1]


def test_a_jackpot_in_one_replicate_of_a_lone_barcode(lab):
    sequences = lab.variants(lab.wild_type, 1000)
    rows = pd.concat(pd.DataFrame({"sequence": sequences, "dna": 50, "rna": 50, "rep": i}) for i in range(3))
    rows.iloc[0, 2] = 5000
    table = lab.read(rows).table
    assert (table.rna / table.dna).max() < 2


def test_shared_dna_counts_once(lab):
    wide = lab.counts.rename(columns={"rna": "rna_rep1"}).assign(rna_rep2=lab.counts.rna)
    lab.assert_counts(lab.read(wide), lab.counts.assign(rna=2 * lab.counts.rna))


def test_replicate_agreement(lab):
    first, second = lab.rng.normal(size=(2, 30))
    scores = [first, first + second + 10]
    table = pd.concat(lab.counts[["sequence"]].assign(score=each, rep=i) for i, each in enumerate(scores))
    experiment = lab.read(table)
    assert experiment.libraries.replicate_r[0] == pytest.approx(np.corrcoef(scores)[0, 1])
    assert experiment.table.expression.tolist() == pytest.approx(np.mean(scores, axis=0))


def test_an_outlying_score_does_not_decide_a_variant(lab):
    table = pd.DataFrame({"sequence": lab.wild_type, "expression": [1, 2, 2, 3, 900]})
    assert lab.read(table).table.expression[0] == pytest.approx(2.4)


def test_values_depend_neither_on_row_order_nor_on_other_libraries(lab):
    n = 2000
    rows = pd.DataFrame({"sequence": lab.rng.choice(lab.sequences, n), "replicate": lab.rng.choice(3, n)})
    rows = rows.assign(condition="a", dna=lab.rng.lognormal(2, 1.5, n), rna=lab.rng.lognormal(2, 2, n))
    alone = lab.read(rows).table
    mixed = lab.read(
        pd.concat([rows, rows.assign(condition="b", rna=1e4)]).sample(frac=1, random_state=0)
    ).table
    columns = ["sequence", "dna", "rna", "n_barcodes"]
    pd.testing.assert_frame_equal(mixed[mixed.condition == "a"][columns], alone[columns], check_exact=True)


@pytest.mark.parametrize("total", [1, 100, 1e6])
def test_normalised_counts_become_the_reads_that_they_came_from(lab, total):
    counts = lab.counts.assign(dna=np.arange(30) + 12, rna=np.arange(30) // 2)
    shares = counts.assign(**{role: total * counts[role] / counts[role].sum() for role in ("dna", "rna")})
    experiment = lab.read(shares)
    lab.assert_counts(experiment, counts)
    assert "scaled back to reads" in " ".join(experiment.notes)


def test_frequencies_without_a_zero_become_reads(lab):
    counts = lab.counts.assign(dna=np.arange(30) + 12, rna=np.arange(30) + 5)
    lab.assert_counts(lab.read(counts.assign(dna=counts.dna / 7e5, rna=counts.rna / 3e5)), counts)


def test_deep_counts_per_million_stay_as_they_are(lab):
    normalised = lab.counts.assign(dna=lab.counts.dna * 21.7, rna=lab.counts.rna * 3.3)
    lab.assert_counts(lab.read(normalised), normalised)
