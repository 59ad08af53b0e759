"""Sequences find their wild type; those that are not substitution variants are counted."""

import pandas as pd
import pytest

from pyblueprint_adapters.readers import assign_promoters, trim_to_wild_type


def with_counts(sequences, **labels):
    return pd.DataFrame({"sequence": sequences, "dna": 5, "rna": 7, **labels})


def test_lower_case_u_and_ambiguity_codes(lab):
    lab.assert_counts(
        lab.read(lab.counts.assign(sequence=[s.lower().replace("t", "u") for s in lab.sequences]))
    )
    unsure = lab.read(with_counts(["nR" + lab.wild_type[2:]]))
    assert unsure.table.sequence.tolist() == ["NN" + lab.wild_type[2:]]
    lab.assert_counts(lab.read(lab.counts, {"lac": "N" * 35 + lab.wild_type[35:]}))


def test_each_sequence_goes_to_the_nearest_wild_type(lab):
    allele = lab.mutated(lab.wild_type, range(0, 60, 6))
    wild_types = {"lac": lab.wild_type, "allele": allele, "long": lab.bases(90), "absent": lab.bases(60)}
    truth = {s: name for name in ("lac", "allele", "long") for s in lab.variants(wild_types[name], 25)}
    for flanked in (list(truth), [f"GATC{s}{lab.bases(12)}" for s in truth]):
        experiment = lab.read(with_counts(flanked), wild_types)
        assert dict(experiment.table[["sequence", "promoter"]].values) == truth
        assert assign_promoters(flanked, wild_types) == list(truth.values())
    assert "trimmed 4 bases before and 12 bases after" in experiment.notes[0]
    assert "absent" not in experiment.wild_types


def test_identical_wild_types_need_a_promoter_column(lab):
    twins = {"a": lab.wild_type, "b": lab.wild_type}
    assert "equally close" in lab.refusal(lab.counts, twins)
    both = pd.concat(lab.counts.assign(promoter=name) for name in twins)
    assert lab.read(both, twins).table.promoter.value_counts().tolist() == [30, 30]


def test_giving_one_wild_type_of_several_fits_that_one(lab):
    others = [s for _ in range(3) for s in lab.variants(lab.bases(60), 30)]
    experiment = lab.read(pd.concat([lab.counts, with_counts(others)]))
    lab.assert_counts(experiment)
    assert "90 unlike the wild type" in experiment.notes[0]


@pytest.mark.parametrize("labels", [{}, {"promoter": "lac"}])
def test_indels_shifts_and_strangers_are_left_out_and_counted(lab, labels):
    w = lab.wild_type
    inverted = w[:20] + w[20:45].translate(str.maketrans("ACGT", "TGCA"))[::-1] + w[45:]
    odd = [w[:30] + w[31:], w[:58] + "A" + w[58:], w[:9] + "-" + w[10:], w[:35] + w[37:] + "CA", inverted]
    odd += [lab.bases(60), "N" * 50 + w[50:]]
    experiment = lab.read(pd.concat([lab.counts, with_counts(odd)], ignore_index=True).assign(**labels))
    lab.assert_counts(experiment)
    assert experiment.libraries.n_left_out.tolist() == [7]
    for reason in ("3 with an insertion or deletion", "2 with a shifted", "1 unlike", "1 with mostly N"):
        assert reason in experiment.notes[0]


def test_heavily_mutated_variants_and_block_scans_are_kept(lab):
    heavy = lab.variants(lab.wild_type, 300, mutations=33)
    blocks = [lab.mutated(lab.wild_type, range(i, i + 15)) for i in range(46)]
    assert len(lab.read(with_counts(heavy + blocks, promoter="lac")).table) == 346


def test_very_short_sequences_are_all_variants(lab):
    assert len(lab.read(with_counts(["AAAA", "CCCC", "ACGT"]), {"box": "AAAA"}).table) == 3


def test_a_library_with_nothing_usable_is_still_listed(lab):
    empty = with_counts([lab.wild_type[1:], lab.wild_type], condition=["short", "unread"], dna=[5, 0], rna=0)
    experiment = lab.read(pd.concat([lab.counts.assign(condition="LB", rna=0), empty]))
    assert experiment.libraries[["condition", "n_left_out"]].values.tolist() == [
        ["LB", 0],
        ["short", 1],
        ["unread", 1],
    ]
    lab.assert_counts(experiment, lab.counts.assign(rna=0))


def test_the_consensus_stands_in_for_the_wild_type(lab):
    experiment = lab.read(lab.counts.assign(sequence=[s + lab.bases(20) for s in lab.sequences]), None)
    assert experiment.wild_types == {"consensus": lab.wild_type}
    assert any("consensus is used" in note for note in experiment.notes)
    lab.assert_counts(experiment)


def test_one_consensus_per_promoter(lab):
    other = lab.bases(60)
    tables = [lab.counts, with_counts(lab.variants(other, 20))]
    expected = {"lac": lab.wild_type, "gal": other}
    named = pd.concat(table.assign(promoter=name) for table, name in zip(tables, expected, strict=True))
    assert lab.read(named, None).wild_types == expected
    assert lab.read(pd.concat(tables), None).wild_types == {
        "consensus_1": lab.wild_type,
        "consensus_2": other,
    }
    files = [lab.write(f"{name}.tsv", table) for table, name in zip(tables, expected, strict=True)]
    assert lab.read(files, None).wild_types == expected


def test_changes_give_the_bases_they_replace(lab):
    table = pd.DataFrame({"hgvs_nt": ["n.1A>G", "n.[2C>T;4T>A]"], "score": [1, 2]})
    assert lab.read(table, None).wild_types == {"consensus": "ACNT"}


def test_trimming_a_list_keeps_every_place(lab):
    given = [s.lower() + lab.bases(10) for s in lab.sequences[:2]] + ["", "not DNA", lab.bases(70)]
    assert trim_to_wild_type(given, lab.wild_type) == [*lab.sequences[:2], None, None, None]
    assert trim_to_wild_type([], lab.wild_type) == []


def test_a_wild_type_takes_the_base_that_nearly_all_variants_have(lab):
    counts = pd.DataFrame({"sequence": lab.variants(lab.wild_type, 80), "dna": 5, "rna": 7})
    reference = "N" + lab.mutated(lab.wild_type, [17])[1:]
    experiment = lab.read(counts, {"lac": reference})
    assert experiment.wild_types == lab.wild_types
    assert f"{reference[17]} to {lab.wild_type[17]} at 17 " in " ".join(experiment.notes)


def test_a_wild_type_stays_when_half_of_the_variants_share_a_change(lab):
    sequences = lab.variants(lab.wild_type, 40) + lab.variants(lab.mutated(lab.wild_type, [17]), 40)
    assert lab.read(pd.DataFrame({"sequence": sequences, "dna": 5, "rna": 7})).wild_types == lab.wild_types
