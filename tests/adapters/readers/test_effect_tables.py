"""One effect for each substitution: every layout and numbering must give the effects that were written."""

import numpy as np
import pandas as pd
import pytest
from Bio.Seq import reverse_complement
from scipy.stats import norm

from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers import read_experiment
from pyblueprint_adapters.readers.effects.scales import from_baseline


@pytest.fixture
def effects(lab):
    rows = [(i, ref, alt) for i, ref in enumerate(lab.wild_type, 1) for alt in "ACGT" if alt != ref]
    table = pd.DataFrame(rows, columns=["pos", "ref", "alt"])
    return table.assign(effect=lab.rng.normal(size=len(table)).round(4))


def assert_effects(lab, experiment, effects, measure="single", condition=None, **more):
    wild_type = lab.wild_type
    sequences = [
        wild_type[: at - 1] + alt + wild_type[at:] for at, alt in zip(effects.pos, effects.alt, strict=True)
    ]
    expected = pd.DataFrame({"sequence": sequences, "expression": effects.effect, **more})
    lab.assert_counts(experiment, expected, condition)
    assert set(experiment.libraries.measure) == {measure}
    assert set(experiment.wild_types.values()) == {wild_type}


def other_strand(effects):
    flipped = {side: effects[side].map(reverse_complement) for side in ("ref", "alt")}
    return effects.assign(pos=5061 - effects.pos, **flipped)


def matrix(effects, fill):
    return effects.pivot(index="pos", columns="alt", values="effect").fillna(fill)


@pytest.mark.parametrize(
    "number, tss",
    [
        (lambda at: at, None),
        (lambda at: at - 1, None),
        (lambda at: at + 1_295_000, None),
        (lambda at: at - 41, 40),
        (lambda at: at - 41 + (at > 40), 40),  # -1, then +1
    ],
)
@pytest.mark.parametrize("wild_type", ["lac", None])
def test_the_reference_bases_settle_the_numbering(lab, effects, number, tss, wild_type):
    experiment = lab.read(lab.write("e.tsv", effects.assign(pos=number(effects.pos))), wild_type)
    assert_effects(lab, experiment, effects)
    assert list(experiment.tss.values()) == ([] if tss is None else [tss])
    assert f"position {number(np.array(1))} is the wild type's first base" in experiment.notes[0]
    assert not experiment.warnings


def test_genome_positions_on_either_strand(lab, effects):
    place = {"chrom": "chr5", "start": 5000, "end": 5060, "assembly": "hg38"}
    for strand, table in (("+", effects.assign(pos=effects.pos + 5000)), ("-", other_strand(effects))):
        experiment = lab.read(lab.write("hg38_lac.tsv", table.assign(chrom="chr5")))
        assert_effects(lab, experiment, effects)
        assert experiment.regions == {"lac": place | {"strand": strand}}
    assert "other strand" in experiment.notes[0]


def test_a_table_may_cover_more_or_less_than_the_wild_type(lab, effects):
    inner = effects[effects.pos.between(11, 45)]
    assert_effects(lab, lab.read(inner.assign(pos=inner.pos + 700)), inner)
    shorter = lab.read(effects, {"part": lab.wild_type[10:45]})
    assert shorter.libraries.n_left_out.tolist() == [75]
    assert sorted(shorter.table.expression) == sorted(inner.effect)


def test_unnamed_rows_find_their_wild_type_and_fill_its_gaps(lab, effects):
    wild_types = {"other": lab.bases(60), "lac": lab.wild_type[:20] + "NNNN" + lab.wild_type[24:]}
    assert_effects(lab, lab.read(effects, wild_types), effects)


@pytest.mark.parametrize(
    "name, tss",
    [
        (lambda at, ref, alt: f"n.{at}{ref}>{alt}", []),
        (lambda at, ref, alt: f"{ref}{at + 120}{alt}", []),
        (lambda at, ref, alt: f"{ref}{at - 61}{alt}", [60]),
        (lambda at, ref, alt: f"NM_198253.3:c.{at - 51 + (at > 50)}{ref}>{alt}", []),
        (lambda at, ref, alt: f"NC_000005.10:g.{at + 50_000}{ref}>{alt}", []),
        (lambda at, ref, alt: f"chr5:{at + 50_000}:{ref}:{alt}", []),
        (lambda at, ref, alt: f"5-{at + 50_000}-{ref}-{alt}", []),
        (lambda at, ref, alt: f"chr5_{at + 50_000}_{ref}_{alt}", []),
        (lambda at, ref, alt: f"NC_000005.10:{at + 49_999}:{ref}:{alt}", []),
    ],
)
def test_substitutions_by_name(lab, effects, name, tss):
    names = [name(*row) for row in effects[["pos", "ref", "alt"]].to_numpy()]
    experiment = lab.read(lab.write("e.csv", pd.DataFrame({"variant": names, "score": effects.effect})))
    assert_effects(lab, experiment, effects)
    assert list(experiment.tss.values()) == tss
    assert [place["start"] for place in experiment.regions.values()] == [50_000] * ("5000" in names[0])


def test_named_deletions_and_the_wild_type_are_not_effects(lab, effects):
    names = [f"c.{at - 61}{ref}>{alt}" for at, ref, alt, _ in effects.to_numpy()]
    others = ["c.-5del", "c.-7_-6insA", "_wt", "c.-3G>X".replace("G", lab.wild_type[-3])]
    table = pd.DataFrame({"hgvs_nt": names + others, "score": [*effects.effect, 1, 1, 0, 1]})
    experiment = lab.read(table)
    assert_effects(lab, experiment, effects)
    assert experiment.libraries.n_left_out.tolist() == [3]
    table.loc[3, "hgvs_nt"] = "c.[-3G>A;-9T>C]"
    assert "row 3: 'c.[-3G>A;-9T>C]' is not one substitution" in lab.refusal(table)


def test_single_substitutions_beside_other_variants_stay_variants(lab, effects):
    names = [f"n.{at}{ref}>{alt}" for at, ref, alt, _ in effects.to_numpy()]
    lab.write("a.csv", pd.DataFrame({"hgvs_nt": names, "score": effects.effect}))
    lab.write("b.csv", pd.DataFrame({"sequence": lab.sequences, "score": np.arange(30)}))
    assert_effects(lab, lab.read(["a.csv", "b.csv"]), effects, "variants", "a")


@pytest.mark.parametrize("fill", [0, np.nan])
@pytest.mark.parametrize("wild_type", ["lac", None])
def test_a_matrix_of_positions_and_bases(lab, effects, fill, wild_type):
    wide = matrix(effects, fill)
    for table in (wide, wide.rename_axis(None), wide.T, wide.T.rename_axis(None)):
        assert_effects(lab, lab.read(lab.write("m.csv", table, index=True), wild_type), effects)


def test_a_matrix_that_is_centred_row_by_row(lab, effects):
    wide = matrix(effects, 0)
    assert_effects(lab, lab.read(wide.sub(wide.mean(axis=1), axis=0)), effects)


def test_levels_become_differences(lab, effects):
    experiment = lab.read(effects.assign(effect=effects.effect + 10))
    assert_effects(lab, experiment, effects.assign(effect=effects.effect - effects.effect.median()))
    assert "differences from the median" in experiment.notes[0]


def test_vcf(lab, effects):
    lines = ["##fileformat=VCFv4.2", "##reference=GRCh38.fa"]
    lines += [f"##contig=<ID=scaffold{i},length=9>" for i in range(400)]
    lines.append("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO")
    for (at, ref), own in effects.groupby(["pos", "ref"]):
        info = f"DB;SE=0.5;LOG2FC={','.join(map(str, own.effect))}"
        lines.append(f"5\t{at + 900}\t.\t{ref}\t{','.join(own.alt)}\t.\tPASS\t{info}")
    lines += ["5\t903\t.\tAC\tA\t.\t.\tLOG2FC=1", "5\t904\t.\tA\tC\t.\tlowq\tLOG2FC=1"]
    experiment = lab.read(lab.write("e.vcf", "\n".join(lines) + "\n"))
    assert_effects(lab, experiment, effects, weight=4)
    assert experiment.regions["lac"] == {
        "chrom": "5",
        "start": 900,
        "end": 960,
        "strand": "+",
        "assembly": "GRCh38",
    }
    lines[410] = lines[410].rpartition(",")[0]
    assert "e.vcf, line 411: LOG2FC has 2 values for 3" in lab.refusal(lab.write("e.vcf", "\n".join(lines)))


def test_intervals_and_an_effect_under_its_own_name(lab, effects):
    table = effects.assign(start=effects.pos - 1, gc=0.5).rename(columns={"pos": "end", "effect": "skew"})
    assert_effects(lab, lab.read(table), effects)


def test_counts_of_substitutions_are_variants(lab, effects):
    counts = effects.drop(columns="effect").assign(dna=effects.index + 1, rna=7)
    experiment = lab.read(counts)
    assert experiment.libraries.measure.tolist() == ["variants"]
    first = experiment.table.set_index("sequence").loc[effects.alt[0] + lab.wild_type[1:]]
    assert (first.dna, first.rna, len(experiment.table)) == (1, 7, 180)


def test_precision_is_weight(lab, effects):
    error = lab.rng.uniform(0.3, 0.6, len(effects))
    p = 2 * norm.sf(effects.effect.abs() / error)
    assert_effects(lab, lab.read(effects.assign(p=p, Tags=9, SE=error)), effects, weight=error**-2)
    assert_effects(lab, lab.read(effects.assign(p=p, Tags=9, DNA=5, RNA=6)), effects, weight=9)
    table = lab.read(effects.assign(pvalue=p.round(4), effect=effects.effect.round(2))).table
    assert table.weight.between(0.5 / 0.6**2, 2 / 0.3**2).all()  # even where the effect rounds to 0
    true = lab.read(effects.assign(se=error)).table.weight
    assert np.median(np.abs(np.log(table.weight / true))) < 0.03


@pytest.mark.parametrize("check", ["replicate_dead", "replicate_inverted"])
def test_a_broken_replicate_does_not_drown_the_others(lab, effects, check):
    good = [effects.effect + lab.rng.normal(0, 0.3, len(effects)).round(4) for _ in range(2)]
    broken = lab.rng.normal(0, 20, len(effects)) if check == "replicate_dead" else -effects.effect
    tables = [effects.assign(rep=rep, effect=own) for rep, own in zip("abc", [broken, *good], strict=True)]
    experiment = lab.read(pd.concat(tables))
    assert_effects(lab, experiment, effects.assign(effect=(good[0] + good[1]) / 2))
    assert experiment.libraries[["n_replicates", "n_left_out"]].values.tolist() == [[2, len(effects)]]
    (finding,) = experiment.findings["checks"].itertuples()
    assert (finding.check, finding.replicate) == (check, "a") and "was left out" in finding.detail


def test_a_file_that_lacks_a_promoter_does_not_renumber_its_replicates(lab, effects):
    both = pd.concat(effects.assign(promoter=name, condition="c") for name in "pq")
    noise = both.assign(effect=lab.rng.normal(size=len(both)))
    again = both.assign(effect=both.effect + lab.rng.normal(0, 0.3, len(both)))
    experiment = read_experiment(
        [both[both.promoter == "p"], noise, again], dict.fromkeys("pq", lab.wild_type)
    )
    assert experiment.findings["checks"][["check", "replicate"]].values.tolist() == [["replicate_dead", "2"]]
    kept = experiment.table.query("promoter == 'q'").expression
    assert sorted(kept) == pytest.approx(sorted(again[again.promoter == "q"].effect))


def test_replicates_are_averaged_by_precision(lab, effects):
    both = pd.concat(
        [effects.assign(rep="a", se=1.0), effects.assign(rep="b", se=0.5, effect=2 * effects.effect)]
    )
    experiment = lab.read(both)
    assert_effects(lab, experiment, effects.assign(effect=1.8 * effects.effect), weight=5)
    assert experiment.libraries.replicate_r.tolist() == [1]


def shifts(lab, effects, scale=1.0, promoter="lac"):
    table = matrix(effects, 0).set_axis([1, 2, 3, 4], axis=1).stack().rename_axis(["pos", "base"]) * scale
    table = table.rename("expression_shift").reset_index()
    return table.assign(
        promoter=promoter, wt_base=[lab.wild_type[at - 1] for at in table.pos], pos=table.pos - 41
    )


def test_expression_shifts(lab, effects):
    files = []
    for name, scale in (("25-1", 1), ("25-2", 100), ("3-1", 7)):
        table = pd.concat([shifts(lab, effects, scale), shifts(lab, effects, 0, "twin")], ignore_index=True)
        files.append(lab.write(f"{name}_exshifts.csv", table, index=True))
    spread = 1.4826 * (effects.effect - effects.effect.median()).abs().median()
    for wild_types in ({"twin": lab.wild_type, "lac": lab.wild_type}, None):
        experiment = lab.read(files, wild_types)
        assert_effects(lab, experiment, effects.assign(effect=effects.effect / spread), "marginal", "25")
        assert experiment.tss == {"lac": 40, "twin": 40}
        assert experiment.libraries.iloc[:, :4].values.tolist() == [
            ["lac", "25", 0, 2],
            ["lac", "3", 0, 1],
            ["twin", "25", 360, 0],
            ["twin", "3", 180, 0],
        ]
    copy = lab.write("25-1.csv", shifts(lab, effects))
    assert "same condition and replicate" in lab.refusal([*files, copy], None)


@pytest.fixture
def releases(effects):
    parts = [
        effects.assign(Chrom="X", pos=effects.pos + start + 1000 * i, Element=name, Release=release)
        for release, start in (("GRCh38", 20_000), ("hg19", 90_000))
        for i, name in enumerate(("TERT-GBM", "TERT-HEK", "F9"))
    ]
    return pd.concat(parts, ignore_index=True)


def test_releases_and_chosen_promoters(lab, effects, releases):
    releases.loc[0, "pos"] = None
    newest = lab.read(lab.write("k.tsv", releases), None)
    assert [place["start"] for place in newest.regions.values()] == [20_000, 21_000, 22_000]
    assert "release GRCh38, not hg19" in newest.notes[0]
    assert "1 with no position" in newest.notes[0]
    older = lab.read("k.tsv", None, release="GRCh37", promoter="F9")
    assert_effects(lab, older, effects)
    assert older.regions == {
        "F9": {"chrom": "X", "start": 92_000, "end": 92_060, "strand": "+", "assembly": "hg19"}
    }
    assert "The nearest: TERT-GBM, TERT-HEK" in lab.refusal("k.tsv", None, promoter=["F9", "tert"])
    assert "Choose from GRCh38, hg19" in lab.refusal("k.tsv", None, release="mm10")


def test_mixed_releases(lab, releases):
    assert "releases are mixed" in lab.refusal(releases[100:], None)
    assert "genome releases" in lab.refusal(releases.drop(columns="Release"), None)
    unnamed = releases[releases.Element == "F9"].drop(columns=["Release", "Element"])
    assert "genome releases" in lab.refusal(unnamed, None)
    assert "genome releases" in lab.refusal(unnamed)


def test_bad_effect_tables(lab, effects, monkeypatch):
    def refusal(table, wild_type="lac"):
        return lab.refusal(lab.write("e.tsv", table), wild_type)

    wrong = effects.assign(ref=effects.ref.mask(effects.pos == 10, effects.alt[27]))
    assert refusal(wrong).startswith("e.tsv, line 29: the reference base at position 10")
    wrong.loc[27, "ref"] = effects.ref[27]
    assert refusal(wrong, None).startswith("e.tsv, line 30: the reference base at position 10")
    assert "line 182: this substitution has a row already, at line 7" in refusal(
        pd.concat([effects, effects[5:6]])
    )
    assert "settle on no place" in refusal(effects, {"other": lab.bases(60)})
    assert "settle on several places" in refusal(
        effects.assign(pos=effects.pos + 500), {"2": 2 * lab.wild_type}
    )
    assert "Add a `ref` column" in refusal(effects[30:90].drop(columns="ref"))
    assert "is not a base" in refusal(effects.assign(alt="Leu"))
    assert "is not a position" in refusal(effects.assign(pos=effects.pos / 2))
    assert "is not a p-value" in refusal(effects.assign(pvalue=3))
    monkeypatch.setattr(limits, "SEQUENCE_LENGTH", 59)
    assert "limit of 59 bases" in refusal(effects, None)


@pytest.mark.parametrize("n_rows, wild_type", [(100, None), (99, "lac")])
def test_a_file_cut_between_two_rows(lab, effects, n_rows, wild_type):
    (warning,) = lab.read(lab.write("e.tsv", effects[:n_rows]), wild_type).warnings
    assert warning[0] == "cut_short"
    assert warning[4].startswith(f"e.tsv, line {n_rows + 1}: ")


def test_effects_keep_their_zero_when_most_substitutions_do_harm():
    rng = np.random.default_rng(0)
    effects = np.concatenate([rng.normal(-2, 0.1, 90), rng.normal(0, 0.1, 30)])
    values, remark = from_baseline(
        {"expression": effects}, np.arange(120) // 3, np.zeros(0), np.zeros(0, int)
    )
    assert remark is None and np.array_equal(values["expression"], effects)
