"""The files of public pipelines, as they write them."""

import anndata
import numpy as np
import pandas as pd
import pytest

from pyblueprint_adapters.readers import read_wild_types
from pyblueprint_adapters.readers.file_names import conditions_from_names


@pytest.fixture
def oligos(lab):
    names = [f"v{i}" for i in range(30)]
    lab.write("design.fa", "".join(f">{n}\n{s}\n" for n, s in zip(names, lab.sequences, strict=True)))
    return lab.counts.assign(name=names, barcode=[lab.bases(15) for _ in names])


def times(counts, factor):
    return counts.assign(dna=factor * counts.dna, rna=factor * counts.rna)


@pytest.mark.parametrize(
    "values, errors, conditions",
    [
        (["activity"], ["activity_sd", "activity_pvalue"], ["default"]),
        (["mean_activity"], ["sd_activity"], ["default"]),
        (["score_mean"], ["score_sd", "score_ci_low"], ["default"]),
        (["score_rep1", "score_rep2"], ["score_mean", "score_sd", "score_rep1_sd"], ["default"]),
        (["score_LB", "score_M9_mean"], ["score_LB_sd", "score_std_M9"], ["LB", "M9"]),
        (["expression_SD", "expression_YPD"], [], ["SD", "YPD"]),
    ],
)
def test_an_error_is_no_measurement_and_no_condition(lab, values, errors, conditions):
    scores = lab.counts[["sequence"]].assign(expression=lab.rng.normal(size=30))
    columns = dict.fromkeys(errors, 0.25) | dict.fromkeys(values, scores.expression)
    experiment = lab.read(scores[["sequence"]].assign(**columns))
    assert experiment.libraries.condition.tolist() == conditions
    lab.assert_counts(experiment, scores, conditions[-1])


def test_each_condition_has_its_own_standard_error(lab):
    table = lab.counts[["sequence"]].assign(score_LB=1, score_LB_se=0.5, score_M9=2, se_M9=0.1)
    lab.assert_counts(lab.read(table), table[["sequence"]].assign(expression=1, weight=4), "LB")
    lab.assert_counts(lab.read(table), table[["sequence"]].assign(expression=2, weight=100), "M9")


def test_a_barcode_map_whose_promoter_is_the_sequence(lab, oligos):
    lab.write(
        "map.csv", pd.DataFrame({"promoter": oligos.sequence, "barcode": oligos.barcode, "name": "lac"})
    )
    for role in ("dna", "rna"):
        lab.write(role, "".join(f"{n:7} {b}\n" for n, b in zip(oligos[role], oligos.barcode, strict=True)))
    twins = {"twin": lab.wild_type, "lac": lab.wild_type}
    experiment = lab.read(None, twins, dna="dna", rna="rna", design="map.csv")
    lab.assert_counts(experiment)
    assert list(experiment.wild_types) == ["lac"]
    lab.write("map.csv", oligos[["name", "barcode", "sequence"]])
    lab.assert_counts(lab.read(dna="dna", rna="rna", design="map.csv"))


@pytest.mark.parametrize(
    "titles, bins",
    [
        (["x", "y", "ct"], [0, 1, 2]),
        (["x", "y", "ct"], ["1E+00", "2.0", "3"]),
        (["seq", "bin", "reads"], ["bin2", "bin9", "bin10"]),
    ],
)
def test_a_row_for_each_bin(lab, titles, bins):
    reads = lab.rng.integers(1, 9, (30, 3))
    reads[0, 1] = 0
    rows = [(lab.sequences[i], bins[j], reads[i, j]) for j in (2, 0, 1) for i in np.flatnonzero(reads[:, j])]
    expected = lab.counts[["sequence"]].assign(
        expression=reads @ [1, 2, 3] / reads.sum(1), weight=reads.sum(1)
    )
    lab.assert_counts(lab.read(lab.write("d.csv", pd.DataFrame(rows, columns=titles))), expected)


@pytest.mark.parametrize("titles", [["rep1", "rep2"], ["1", "2"], ["{}_1", "{}_2"], ["LB_{}_r1", "LB_{}_r2"]])
def test_dna_and_rna_matrices(lab, titles):
    for role, order in (("dna", 1), ("rna", -1)):
        columns = {title.format(role): lab.counts[role] for title in titles}
        lab.write(
            f"{role}.csv", pd.DataFrame(columns).set_index(lab.counts.sequence.values)[::order], index=True
        )
    experiment = lab.read(dna="dna.csv", rna="rna.csv")
    lab.assert_counts(experiment, times(lab.counts, 2))
    assert experiment.libraries.n_replicates.tolist() == [2]


def test_one_dna_sample_for_a_matrix_of_conditions(lab):
    lab.write("dna.tsv", lab.counts[["sequence", "dna"]])
    lab.write("rna.tsv", lab.counts[["sequence"]].assign(LB=lab.counts.rna, M9=5))
    lab.assert_counts(lab.read(dna="dna.tsv", rna="rna.tsv"), condition="LB")


def test_mpranalyze(lab, oligos):
    for role in ("dna", "rna"):
        columns = {
            f"{role.upper()}_HEK_293_{replicate}_{barcode}": oligos[role] * (barcode < 3)
            for replicate in (1, 2)
            for barcode in (1, 2, 3)
        }
        lab.write(f"{role}.tsv", pd.DataFrame({"seq_id": oligos.name} | columns))
    experiment = lab.read(dna="dna.tsv", rna="rna.tsv", design="design.fa")
    lab.assert_counts(experiment, times(lab.counts, 4).assign(n_barcodes=2), "HEK_293")
    assert experiment.libraries.n_left_out.tolist() == [0]


@pytest.mark.parametrize("n_dna, n_rna", [(2, 3), (3, 2)])
def test_unequal_numbers_of_dna_and_rna_samples(lab, n_dna, n_rna):
    columns = {f"dna_rep{i + 1}": lab.counts.dna for i in range(n_dna)}
    columns |= {f"rna_rep{i + 1}": lab.counts.rna for i in range(n_rna)}
    expected = lab.counts.assign(dna=n_dna * lab.counts.dna, rna=n_rna * lab.counts.rna)
    lab.assert_counts(lab.read(lab.counts[["sequence"]].assign(**columns)), expected)


@pytest.mark.parametrize("title", ["{}_count_1", "{}(condition X, replicate 1)"])
def test_a_blank_is_no_reads_in_mpralib_and_mpraflow(lab, oligos, title):
    oligos.loc[3, "rna"] = 0
    counts = {title.format(role): oligos[role].replace(0, np.nan) for role in ("dna", "rna")}
    table = pd.DataFrame({"barcode": oligos.barcode, "oligo_name": oligos.name} | counts)
    lab.assert_counts(
        lab.read(lab.write("c.tsv", table), design="design.fa"), oligos[["sequence", "dna", "rna"]]
    )


def test_barcodes_that_mpralib_filtered_out(lab, oligos):
    data = anndata.AnnData(
        obs=pd.DataFrame(index=["1", "2"]),
        var=pd.DataFrame({"oligo": oligos.name.values}, oligos.barcode.values),
        layers={role: np.tile(oligos[role], (2, 1)) for role in ("dna", "rna")},
    )
    data.varm["var_filter"] = np.tile(np.arange(30)[:, None] < 4, 2)
    data.write_h5ad("c.h5ad")
    experiment = lab.read("c.h5ad", design="design.fa")
    lab.assert_counts(experiment, times(lab.counts[4:], 2))
    assert experiment.notes[0].count("8 counts that var_filter marks") == 1


def changes(lab, sequence):
    return ", ".join(f"n.{at}{ref}>{alt}" for at, ref, alt in lab.changes(sequence))


def test_enrich2_experiment_with_two_conditions(lab):
    lines = ["condition\tglc\tglc\txyl\txyl", "value\tSE\tscore\tSE\tscore"]
    lines += [f"{changes(lab, s)}\t0.5\t{i}\t0.1\t{-i}" for i, s in enumerate(lab.sequences)]
    lines.append(f"n.1{lab.wild_type[0]}>X\t1\t1\t1\t1")
    experiment = lab.read(lab.write("scores.tsv", "\n".join(lines)))
    lab.assert_counts(experiment, lab.counts[["sequence"]].assign(expression=range(30), weight=4), "glc")
    lab.assert_counts(
        experiment, lab.counts[["sequence"]].assign(expression=-np.arange(30), weight=100), "xyl"
    )
    assert "1 with a change to an unknown base" in experiment.notes[0]


def test_mavedb_bulk_download(lab):
    names = [changes(lab, sequence) for sequence in lab.sequences]
    table = pd.DataFrame({"hgvs_nt": names, "scores.score": range(30), "scores.sd": 3, "scores.se": 0.5})
    lab.assert_counts(lab.read(table), lab.counts[["sequence"]].assign(expression=range(30), weight=4))


def test_mprasnakeflow_variants_count_their_reference_once(lab, oligos):
    alt = {"ALT": oligos.name, "dna_counts_ALT": oligos.dna, "rna_counts_ALT": oligos.rna}
    ref = {"REF": "v0", "dna_counts_REF": oligos.dna[0], "rna_counts_REF": oligos.rna[0]}
    lab.assert_counts(lab.read(lab.write("v.tsv", pd.DataFrame(ref | alt)[1:]), design="design.fa"))


def test_mprasnakeflow_assignment(lab, oligos):
    lab.write("counts.tsv", oligos[["barcode", "dna", "rna"]], header=False)
    oligos.loc[0, "name"] = "ambiguous"
    lab.write("assignment.tsv", oligos[["barcode", "name"]].assign(a="60M;MD:Z:60", n="7/7"), header=False)
    lab.assert_counts(lab.read("counts.tsv", design="design.fa", variants="assignment.tsv"), lab.counts[1:])
    lab.write("changes.txt", f"{oligos.barcode[0]} lac:1:A>C\n")
    assert "needs no --design" in lab.refusal("counts.tsv", design="design.fa", variants="changes.txt")


@pytest.mark.parametrize("name", ["lac::chr:700-760(-)", "lac(-)", "lac::chr:700-760"])
def test_names_from_bedtools(lab, name):
    fasta = lab.write("wt.fa", f">{name}\n{lab.wild_type}\n")
    experiment = lab.read(lab.counts.assign(promoter="lac"), fasta)
    lab.assert_counts(experiment)
    places = [(place["start"], place["end"], place["strand"]) for place in experiment.regions.values()]
    assert places == [(700, 760, "-" if "(-)" in name else "+")] * ("::" in name)
    lab.assert_counts(lab.read(lab.counts.assign(promoter=name), fasta))
    assert list(read_wild_types({"a(+)": "ACGT", "a(-)": "ACGA"})) == ["a(+)", "a(-)"]


@pytest.mark.parametrize(
    "files, conditions",
    [
        (["lac_-IPTG", "lac_+IPTG"], ["-IPTG", "+IPTG"]),
        (["lac-IPTG", "lac+IPTG"], ["-IPTG", "+IPTG"]),
        (["x_IPTG-", "x_IPTG+"], ["IPTG-", "IPTG+"]),
        (["x_-O2", "x_heat"], ["-O2", "heat"]),
        (["lac-LB", "lac-M9"], ["LB", "M9"]),
    ],
)
def test_a_minus_in_a_file_name(files, conditions):
    assert conditions_from_names([f"{name}.tsv" for name in files], [{"lac"}] * 2) == conditions


def test_only_the_chosen_promoters(lab):
    other = lab.bases(60)
    both = pd.concat(
        [
            lab.counts.assign(promoter="lac"),
            lab.counts.assign(promoter="ara", sequence=lab.variants(other, 30)),
        ]
    )
    lab.assert_counts(lab.read(both, promoter="lac"))  # needs no wild type for the other
    unnamed, wild_types = both.drop(columns="promoter"), lab.wild_types | {"ara": other}
    lab.assert_counts(lab.read(unnamed, wild_types, promoter=["lac"]))
    assert "The nearest: lac." in lab.refusal(unnamed, wild_types, promoter="lacZ")


def test_a_column_that_splits_the_rows(lab):
    both = pd.concat([lab.counts.assign(strain="WT"), lab.counts.assign(strain="dlacI")])
    for role in ("dna", "rna"):
        lab.write(role, both[["strain", "sequence", role]])
    for given in ({"inputs": both}, {"dna": "dna", "rna": "rna"}):
        (warning,) = lab.read(**given).warnings
        assert "--column condition=strain" in warning[4]
        named = lab.read(**given, columns={"condition": "strain"})
        assert not named.warnings
        lab.assert_counts(named, condition="WT")
    assert not lab.read(lab.counts.assign(kind=["a", "b"] * 15)).warnings


def test_a_wild_type_that_lacks_a_base(lab):
    counts = pd.DataFrame({"sequence": lab.variants(lab.wild_type, 200), "dna": 5, "rna": 5})
    assert not lab.read(counts).warnings
    experiment = lab.read(counts, {"lac": lab.wild_type[:9] + lab.wild_type[10:]})
    assert {warning[:2] for warning in experiment.warnings} == {("wild_type", "lac")}


def test_quotes_that_join_rows_in_pairs(lab):
    rows = "".join(f'"a\t{sequence}\t1\t2\n' for sequence in lab.sequences)
    assert "line 2: a quotation mark" in lab.refusal(
        lab.write("c.tsv", "condition\tsequence\tdna\trna\n" + rows)
    )
