"""Every layout ends in the same tidy table."""

import gzip
import hashlib
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from pyblueprint_adapters.readers import find_column, read_table


def test_tidy_table(lab):
    experiment = lab.read(lab.write("counts.tsv", lab.counts))
    lab.assert_counts(experiment)
    assert experiment.libraries.iloc[:, :4].values.tolist() == [["lac", "default", 0, 1]]
    assert experiment.checksums == {"counts.tsv": hashlib.sha256(Path("counts.tsv").read_bytes()).hexdigest()}
    assert "DNA from dna; RNA from rna" in experiment.notes[0]


def test_data_frames_with_categories_nullable_numbers_or_an_index(lab):
    lab.assert_counts(lab.read(lab.counts.astype({"sequence": "category", "dna": "Int64", "rna": str})))
    lab.assert_counts(lab.read(lab.counts.set_index("sequence")))


def test_scores_may_be_negative_and_missing_ones_are_counted(lab):
    scores = pd.DataFrame({"sequence": lab.sequences, "expression": np.linspace(-3, 3, 30)})
    scores.loc[4, "expression"] = np.nan
    experiment = lab.read(lab.write("scores.csv", scores))
    lab.assert_counts(experiment, scores.dropna())
    assert "1 with no value (first at line 6)" in experiment.notes[0]


@pytest.mark.parametrize(
    "dna, rna",
    [("dna_{}", "rna_{}"), ("{}_DNA", "{}_RNA"), ("DNA count {}", "RNA count {}"), ("plasmid.{}", "mRNA.{}")],
)
def test_wide_table(lab, dna, rna):
    wide = lab.counts.set_axis(["sequence", dna.format("LB"), rna.format("LB")], axis=1)
    wide[[dna.format("42 °C"), rna.format("42 °C")]] = lab.counts[["rna", "dna"]][10:]
    experiment = lab.read(lab.write("wide.tsv", wide))
    lab.assert_counts(experiment, condition="LB")
    lab.assert_counts(experiment, lab.counts.set_axis(["sequence", "rna", "dna"], axis=1)[10:], "42 °C")
    assert experiment.libraries.n_left_out.tolist() == [0, 0]


def test_one_dna_column_serves_several_conditions(lab):
    experiment = lab.read(lab.counts.rename(columns={"rna": "rna_0"}).assign(rna_500=7))
    lab.assert_counts(experiment, condition="0")
    lab.assert_counts(experiment, lab.counts.assign(rna=7), "500")


def test_replicates_in_column_names(lab):
    wide = lab.counts[["sequence"]].assign(
        **{f"{role}_LB_rep{i}": lab.counts[role] for i in (1, 2) for role in ("dna", "rna")}, dna_LB_norm=0.5
    )
    experiment = lab.read(wide)
    lab.assert_counts(experiment, lab.counts.assign(dna=2 * lab.counts.dna, rna=2 * lab.counts.rna), "LB")
    assert "not used: dna_LB_norm" in experiment.notes[0]


def test_regseq_files_lose_their_barcodes_and_are_named_by_condition(lab):
    rows = [f"{d + r:12f} {d:12f} {r:12f}  {s}{lab.bases(20)}  \n" for s, d, r in lab.counts.values]
    text = "ct      ct_0      ct_1      seq      \n" + "".join(rows)
    files = [lab.write(f"araAB{name}dataset_alldone_with_large", text) for name in ("heat", "hdfR")]
    table = lab.write(
        "wt.csv", f",name,rev,geneseq\n0,other,fwd,{lab.bases(60)}\n3,araAB,rev,{lab.wild_type}\n"
    )
    experiment = lab.read(files, table)
    assert experiment.wild_types == {"araAB": lab.wild_type}
    lab.assert_counts(experiment, condition="heat")
    lab.assert_counts(experiment, condition="hdfR")


def test_sort_seq_is_the_mean_bin_without_the_unsorted_library(lab):
    a, b, c = lab.sequences[:3]
    text = f"seq ct_0 ct_1 ct_2 ct_3\n{a} 9 1 0 3\n{b} 0 0 2 0\n{c} 5 0 0 0\n"
    experiment = lab.read(lab.write("bins.txt", text))
    lab.assert_counts(
        experiment, pd.DataFrame({"sequence": [a, b], "expression": [2.5, 2], "weight": [4, 2]})
    )
    assert "1 seen in no sorted bin" in experiment.notes[0]


def test_format_and_columns_override_detection(lab):
    a = lab.sequences[0]
    lab.write("bins.txt", f"seq ct_0 ct_1 ct_2\n{a} 9 1 3\n")
    assert lab.read("bins.txt", format="regseq").table[["dna", "rna"]].values.tolist() == [[9, 1]]
    assert lab.read("bins.txt", columns={"bins": "ct_2,ct_1"}).table.expression.tolist() == [1.25]
    odd = lab.counts.set_axis(["construct", "before", "after"], axis=1).assign(dna=1, rna=1, gene="x")
    chosen = {"sequence": "construct", "dna": "before", "rna": "After", "promoter": ""}
    lab.assert_counts(lab.read(lab.write("odd.tsv", odd), columns=chosen))
    lab.write("bare.tsv", lab.counts, header=False)
    lab.assert_counts(lab.read("bare.tsv", columns={"sequence": "1", "dna": "2", "rna": "3"}))


def test_separate_files_are_joined_whatever_their_order(lab):
    lab.write("plasmid.tsv", lab.counts[["sequence", "dna"]].rename(columns={"dna": "Counts"}))
    lab.write("mrna.tsv", lab.counts[["sequence", "rna"]].rename(columns={"rna": "Counts"})[:0:-1])
    expected = lab.counts.assign(rna=[0, *lab.counts.rna[1:]])
    lab.assert_counts(lab.read(dna="plasmid.tsv", rna="mrna.tsv"), expected)


def test_comma_lists_are_barcodes_even_when_they_look_like_thousands(lab):
    header, sequence = "ID\tSequence\tTags\tCounts\n", lab.sequences[0]
    lab.write("dna.txt", gzip.compress(f"{header}x\t{sequence}\tAAAA,CCCC\t120,130\n".encode()) + b"\n")
    lab.write("rna.txt", f"{header}x\t{sequence}\tCCCC,AAAA\t200,210\n")
    table = lab.read(dna="dna.txt", rna="rna.txt").table
    assert table[["dna", "rna", "n_barcodes"]].values.tolist() == [[250, 410, 2]]


def test_dna_and_rna_files_pair_by_name_and_one_may_lack_the_sequences(lab):
    named = lab.counts.assign(name=range(30))
    for condition, factor in (("LB", 1), ("M9", 2)):
        lab.write(f"{condition}_DNA.tsv", named[["name", "sequence"]].assign(count=factor * named.dna))
        lab.write(f"{condition}_RNA.tsv", named[["name"]].assign(count=named.rna))
    experiment = lab.read(dna=["M9_DNA.tsv", "LB_DNA.tsv"], rna="*_RNA.tsv")
    lab.assert_counts(experiment, condition="LB")
    lab.assert_counts(experiment, lab.counts.assign(dna=2 * named.dna), "M9")


def test_barcode_counts_with_a_list_of_changes(lab):
    barcodes = [lab.bases(15) for _ in range(35)]
    lists = [" ".join(f"lac:{i}:{ref}>{alt}" for i, ref, alt in lab.changes(s)) for s in lab.sequences]
    lists += ["", f"lac:5:{lab.wild_type[4:6]}>{lab.wild_type[4]}", f"lac:9:{lab.wild_type[8]}>."]
    listed = [f"{barcodes[0]},{lab.bases(15)}", *barcodes[1:]]
    lab.write("variants.txt", "".join(f"{b} {changes}\n" for b, changes in zip(listed, lists, strict=False)))
    counts = [*lab.counts[["dna", "rna"]].values, *[(8, 9)] * 5]
    lab.write("counts.tsv", "".join(f"{b}\t{d}\t{r}\n" for b, (d, r) in zip(barcodes, counts, strict=True)))
    experiment = lab.read("counts.tsv", variants="variants.txt")
    wild_type = pd.DataFrame({"sequence": [lab.wild_type], "dna": 8, "rna": 9})
    lab.assert_counts(experiment, pd.concat([lab.counts, wild_type]))
    assert (
        "2 with an insertion or deletion (first at line 32), 2 with no known sequence" in experiment.notes[0]
    )
    assert experiment.libraries.n_left_out.tolist() == [4]


@pytest.mark.parametrize("design", ["design.fa", "design.tsv"])
def test_igvf_tables_with_a_design(lab, design):
    names = [f"oligo {i} (chr1)" for i in range(30)]
    lab.write(
        "design.fa", "".join(f">{n}\nAGGACC{s}CATT\n" for n, s in zip(names, lab.sequences, strict=True))
    )
    lab.write("design.tsv", pd.DataFrame({"name": names, "sequence": lab.sequences, "category": "variant"}))
    barcodes = pd.DataFrame({"barcode": [lab.bases(15) for _ in names], "oligo_name": names})
    barcodes[["dna_count_A", "rna_count_A"]] = barcodes[["dna_count_B", "rna_count_B"]] = lab.counts[
        ["dna", "rna"]
    ]
    oligos = pd.DataFrame({"oligo_name": names, "dna_counts": lab.counts.dna, "rna_counts": lab.counts.rna})
    oligos = pd.concat(oligos.assign(replicate=i, dna_normalized=0.1, log2FoldChange=-1) for i in (1, 2))
    for table in (barcodes, oligos):
        experiment = lab.read(lab.write("counts.tsv", table), design=design)
        lab.assert_counts(experiment, lab.counts.assign(dna=2 * lab.counts.dna, rna=2 * lab.counts.rna))
        assert experiment.libraries.values.tolist() == [["lac", "default", 0, 2, 1.0, "variants"]]


@pytest.mark.parametrize("has_design", [False, True])
def test_mpraflow_table_without_its_unassigned_barcodes(lab, has_design):
    names = [f"v{i}" for i in range(30)]
    table = pd.DataFrame(
        {"label": [*names, "no_BC"], "Sequence": [*lab.sequences, "no_BC"], "Barcode": "ACGTAC"}
    )
    for role in ("DNA", "RNA"):
        table[f"{role} 1 (condition HepG2, replicate 1)"] = [*lab.counts[role.lower()], 5]
    design = dict(zip(names, lab.sequences, strict=True)) if has_design else None
    experiment = lab.read(lab.write("counts.txt", table), design=design)
    lab.assert_counts(experiment, condition="HepG2")
    assert "1 with no known sequence (first at line 32)" in experiment.notes[0]


def test_hgvs_as_mavedb_and_enrich2_write_it(lab):
    wild_type = "ACGTACGTTGCA"
    cases = {
        "n.1A>G": "GCGTACGTTGCA",
        "c.[2C>T;12A>C]": "ATGTACGTTGCC",
        "c.3G>A (p.Met1Ile), c.4T>C (p.=)": "ACACACGTTGCA",
        "NM_1.2:c.5_7delinsTTT": "ACGTTTTTTGCA",
        "r.8u>a": "ACGTACGATGCA",
        "_wt": wild_type,
    }
    names = [*cases, "n.3del", "n.3_4insA", "n.[1A>T;5dup]", "NA"]
    table = pd.DataFrame(
        {"accession": "urn:1", "hgvs_nt": names, "hgvs_pro": "NA", "score": np.arange(10) - 4.5}
    )
    experiment = lab.read(lab.write("scores.csv", table), {"p": wild_type})
    lab.assert_counts(
        experiment, pd.DataFrame({"sequence": list(cases.values()), "expression": table.score[:6]})
    )
    assert "3 with an insertion or deletion" in experiment.notes[0]


def test_the_same_change_in_two_promoters(lab):
    table = pd.DataFrame({"promoter": ["a", "b"], "hgvs_nt": "n.1A>G", "score": [1, 2]})
    assert lab.read(table, {"a": "AAAA", "b": "ACCC"}).table.sequence.tolist() == ["GAAA", "GCCC"]


def test_dimsum_fitness_and_counts(lab):
    counts = pd.DataFrame({"nt_seq": [s.lower() for s in lab.sequences], "aa_seq": "MK", "WT": None})
    counts[["input1_e1_s0_bNA_count", "output1_e1_s1_b1_count"]] = lab.counts[["dna", "rna"]]
    lab.assert_counts(lab.read(lab.write("merge.tsv", counts)))
    fitness = lab.read(
        lab.write("fitness.txt", counts.assign(fitness=-0.25, sigma=0.1), sep=" ", na_rep="NA")
    )
    lab.assert_counts(fitness, lab.counts[["sequence"]].assign(expression=-0.25, weight=100))


@pytest.mark.parametrize("matrix", [np.asarray, scipy.sparse.csr_matrix])
def test_anndata_in_both_orientations(lab, matrix):
    names = [f"v{i}" for i in range(30)]
    layers = {role: np.column_stack([lab.counts[role], lab.counts[role]]) for role in ("dna", "rna")}
    for layer in layers.values():
        layer[:10, 1] = 0
    data = anndata.AnnData(
        obs=pd.DataFrame({"sequence": lab.sequences}, names),
        var=pd.DataFrame(index=["LB", "001"]),
        layers={role: matrix(layer) for role, layer in layers.items()},
    )
    data.write_h5ad("counts.h5ad")
    for given in (data, "counts.h5ad", data.T):
        lab.assert_counts(lab.read(given), condition="LB")
        lab.assert_counts(lab.read(given), lab.counts[10:], "001")

    scores = anndata.AnnData(matrix(np.arange(-5.0, 25)[:, None]), data.obs, pd.DataFrame(index=["LB"]))
    lab.assert_counts(lab.read(scores), lab.counts[["sequence"]].assign(expression=range(-5, 25)), "LB")

    anndata.AnnData(
        obs=pd.DataFrame(index=["1", "2"]),
        var=pd.DataFrame({"oligo": names}, [lab.bases(15) for _ in names]),
        layers={role: matrix(np.stack([lab.counts[role]] * 2)) for role in layers},
    ).write_h5ad("mpralib.h5ad")
    experiment = lab.read("mpralib.h5ad", design=dict(zip(names, lab.sequences, strict=True)))
    lab.assert_counts(experiment, lab.counts.assign(dna=2 * lab.counts.dna, rna=2 * lab.counts.rna))
    assert experiment.libraries.n_replicates.tolist() == [2]


def test_sample_sheet_with_paths_from_its_own_folder(lab):
    Path("data").mkdir()
    for name in "abc":
        lab.write(f"data/{name}.tsv", lab.counts)
    lab.write(
        "data/sheet.csv",
        "File,Condition,Replicate,Promoter\na.tsv,001,1,lac\nb.tsv,001,2,lac\nc.tsv,NA,1,lac\n",
    )
    experiment = lab.read(samples="data/sheet.csv")
    assert experiment.libraries[["condition", "n_replicates"]].values.tolist() == [["001", 2], ["NA", 1]]
    lab.assert_counts(experiment, condition="NA")


@pytest.mark.parametrize(
    "sheet", ["dna,rna,condition\nd.tsv,r.tsv,LB\n", "file,type,condition\nd.tsv,DNA,LB\nr.tsv,RNA,LB\n"]
)
def test_sample_sheet_of_separate_files(lab, sheet):
    lab.write("d.tsv", lab.counts[["sequence", "dna"]], header=False)
    lab.write("r.tsv", lab.counts[["sequence", "rna"]], header=False)
    lab.assert_counts(lab.read(samples=lab.write("sheet.csv", sheet)), condition="LB")


def test_the_long_table_of_an_mpraset(lab):
    rows = lab.counts.rename(columns={"sequence": "eseq"}).assign(eid=range(30))
    long = pd.concat(rows.assign(replicate=r, barcode=b) for r in ("s1", "s2") for b in ("AACC", "GGTT"))
    experiment = lab.read(lab.write("from_r.tsv", long))
    lab.assert_counts(experiment, lab.counts.assign(dna=4 * rows.dna, rna=4 * rows.rna, n_barcodes=2))


@pytest.mark.parametrize(
    "files, conditions",
    [
        (["full-0.txt", "full-500.txt"], ["0", "500"]),
        (["t100.tsv", "t110.tsv"], ["100", "110"]),
        (["iptg_0.25mM.csv", "iptg_0.5mM.csv"], ["0.25", "0.5"]),
        (["run_galactose.tsv", "run_glucose.csv"], ["galactose", "glucose"]),
        (["treated.tsv", "untreated.tsv"], ["treated", "untreated"]),
        (["sampleLBcounts.tsv", "samplexylaracounts.tsv"], ["LB", "xylara"]),
        (["lac_glycerol.tsv", "lactose.tsv"], ["glycerol", "lactose"]),
        (["GSM1_LB_DNA.tsv", "GSM22_M9_DNA.tsv"], ["LB", "M9"]),
        (["LB/counts.tsv", "M9/counts.tsv"], ["LB", "M9"]),
        (["wt.tsv", "wt_heat.tsv"], ["wt", "wt_heat"]),
    ],
)
def test_files_name_conditions(lab, files, conditions):
    for name in files:
        Path(name).parent.mkdir(exist_ok=True)
        lab.write(name, lab.counts)
    assert lab.read(files).libraries.condition.tolist() == conditions


def test_files_of_different_promoters_share_conditions(lab):
    wild_types = {"lac": lab.wild_type, "gal": lab.bases(60)}
    for name, sequence in wild_types.items():
        for condition in ("LB", "M9"):
            lab.write(f"{name}_{condition}.tsv", lab.counts.assign(sequence=lab.variants(sequence, 30)))
    assert lab.read("*.tsv", wild_types).libraries.condition.tolist() == ["LB", "M9", "LB", "M9"]
    assert lab.read("*_LB.tsv", wild_types).libraries.condition.tolist() == ["default", "default"]


def test_read_table_keeps_every_row_as_text(lab):
    lab.write("new.csv", "title\nID;Seq\n001;acgtacgt\nNA;\n001;acgtacgt\n".encode("utf-16"))
    table = read_table("new.csv")
    assert table.values.tolist() == [["001", "acgtacgt"], ["NA", ""], ["001", "acgtacgt"]]
    assert find_column(table, "sequence") == 1
    assert read_table(lab.write("one.txt", "sequence\nACGT\n\nTTTT\n")).sequence.tolist() == ["ACGT", "TTTT"]
