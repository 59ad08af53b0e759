"""Each mistake is made on purpose, in a library whose sites are known."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp
from pyblueprint.pipeline import checks
from pyblueprint.run.check_schema import DataWarning
from pyblueprint.run.schema import as_table
from pyblueprint_adapters.checks import Inspection, Sample
from pyblueprint_adapters.readers import read_experiment

RNG = np.random.default_rng(0)
WILD = RNG.integers(0, 4, 100)
MUTATED = RNG.random((800, 100)) < 0.1
SEQUENCES = [
    "".join(row) for row in np.array(list("ACGT"))[(WILD + MUTATED * RNG.integers(1, 4, (800, 100))) % 4]
]
WILD_TYPES = {"p": "".join(np.array(list("ACGT"))[WILD])}
POLYMERASE, OPERATOR = MUTATED[:, 30:42].sum(axis=1), MUTATED[:, 60:76].sum(axis=1)


def sample(seed, condition="a", replicate=1, depth=100, repression=0.7):
    rng = np.random.default_rng(seed)
    abundance, level = depth * rng.lognormal(0, 0.5, 800), np.exp(repression * OPERATOR - POLYMERASE)
    counts = {"dna": rng.poisson(abundance), "rna": rng.poisson(abundance * level / level.mean())}
    return pd.DataFrame({"sequence": SEQUENCES, "condition": condition, "replicate": replicate} | counts)


def swapped(table):
    return table.rename(columns={"dna": "rna", "rna": "dna"})


def unlinked(table):
    return table.assign(sequence=SEQUENCES[::-1])


def scores(table, sign=1):
    return table.assign(score=sign * np.log((table.rna + 1) / (table.dna + 1))).drop(columns=["dna", "rna"])


def read(*tables):
    return read_experiment(pd.concat(tables), WILD_TYPES)


def found(experiment):
    table = checks.before_fit(experiment)["checks"]
    return list(zip(table.check, table.condition, table.replicate, strict=True))


@pytest.mark.parametrize("depth", [0.5, 5, 1000])
def test_sound_data_draw_no_warning(depth):
    tables = [
        sample([i, replicate], f"c{i}", replicate, depth, repression=0.7 * (i % 2))
        for i in range(8)
        for replicate in (1, 2)
    ]
    assert found(read(*tables)) == []


@pytest.mark.parametrize(
    "order",
    [
        lambda t: t.sort_values("rna", ascending=False),
        lambda t: t.sort_values("dna", ascending=False),
        lambda t: t.iloc[np.argsort(t.rna == 0, kind="stable")],
    ],
)
def test_true_zeros_that_a_sort_puts_last_are_no_cut(order):
    assert found(read(order(sample(1, depth=4)))) == []


@pytest.mark.parametrize(
    ("check", "mistake"),
    [
        ("dna_rna_swapped", swapped),
        ("logged_counts", lambda t: t.assign(dna=np.log2(t.dna + 1), rna=np.log2(t.rna + 1))),
        ("logged_counts", lambda t: t.assign(dna=np.log10(t.dna + 1), rna=np.log10(t.rna + 1)).round(2)),
        ("logged_counts", lambda t: t.assign(dna=np.log2(t.dna + 1), rna=np.log2(t.rna + 1)).round()),
        (
            "normalised_counts",
            lambda t: t.assign(dna=1e6 * t.dna / t.dna.sum(), rna=1e6 * t.rna / t.rna.sum()),
        ),
        ("normalised_counts", lambda t: t.assign(dna=t.dna / t.dna.sum(), rna=t.rna / t.rna.sum())),
        ("cut_short", lambda t: t.assign(rna=t.rna * (t.index < 760))),
        ("cut_short", lambda t: t.assign(rna=t.rna * (t.sequence.rank() < 700))),
        ("cut_short", lambda t: t.assign(rna=t.rna * (t.rna >= 10))),
        ("cut_short", lambda t: t.assign(dna=t.dna * (t.index % 5 > 0))),
    ],
)
def test_a_mistake_in_one_sample(check, mistake):
    assert found(read(mistake(sample(1)))) == [(check, "a", "1")]


@pytest.mark.parametrize("n_good", [1, 2])
@pytest.mark.parametrize(
    ("mistake", "check"),
    [
        (unlinked, "replicate_dead"),
        (swapped, "replicate_inverted"),
        (lambda t: t.assign(rna=0), "replicate_dead"),
    ],
)
def test_a_bad_replicate_is_named_and_does_not_drown_the_good_ones(n_good, mistake, check):
    good = [sample(i, replicate=i) for i in range(n_good)]
    experiment = read(*good, mistake(sample(9, replicate=9, depth=1000)))
    assert (check, "a", "9") in found(experiment) and {each[2] for each in found(experiment)} == {"9"}
    pd.testing.assert_frame_equal(experiment.table, read(*good).table)
    assert experiment.libraries[["n_left_out", "n_replicates"]].values.tolist() == [[800, n_good]]


def test_of_two_opposite_scores_neither_is_chosen_but_of_three_the_odd_one_is():
    first, odd, third = (scores(sample(i, replicate=i), sign) for i, sign in ((1, 1), (2, -1), (3, 1)))
    two, three = read(first, odd), read(first, odd, third)
    assert [each[0] for each in found(two)] == ["replicate_inverted"] and two.libraries.n_replicates[0] == 2
    assert found(three) == [("replicate_inverted", "a", "2")] and three.libraries.n_replicates[0] == 2


def test_exchanged_labels():
    tables = [
        sample([i, replicate], condition, replicate, repression=0.3 * (i != (replicate == 2)))
        for i, condition in enumerate("ab")
        for replicate in (1, 2, 3)
    ]
    table = checks.before_fit(read(*tables))["checks"]
    assert set(zip(table.check, table.replicate, strict=True)) == {("replicate_label", "2")}
    assert "it and condition b, replicate 2 may have each other's label." in table.detail[0]


def test_one_sample_under_another_conditions_label():
    tables = sample(1, repression=1.2), sample(2, "a", 2, repression=0), sample(3, "b", repression=0)
    assert found(read(*tables)) == [("replicate_label", "a", "2")]


def test_a_copy_and_numbered_conditions():
    assert found(read(sample(1), sample(1, "b")[::-1])) == [("copy", "b", "1")]
    assert found(read(sample(1, "1"), sample(2, "2"))) == [("numbered_conditions", "", "")]
    assert found(read(sample(1, "1"), sample(2, "2"), sample(3, "2", 2))) == []


def test_effect_tables_are_judged_over_all_promoters():
    rng = np.random.default_rng(1)
    common, own = rng.normal(size=3000), rng.normal(size=(6, 3000))
    effects = {(c, r): common + own[c] + rng.normal(size=3000) for c in range(6) for r in range(3)}
    effects[0, 1], effects[1, 1] = effects[1, 1], effects[0, 1]
    effects[2, 2], effects[3, 0], effects[4, 1] = rng.normal(size=3000), -effects[3, 0], effects[4, 0]
    inspection = Inspection({(str(c), str(r)) for c, r in effects}, 10)
    for promoter, own in zip("pqrstuvwxy", np.split(np.arange(3000), 10), strict=True):
        inspection.check_effects(
            [
                Sample(promoter, str(c), str(r), own % 300, {"expression": e[own]})
                for (c, r), e in effects.items()
            ]
        )
    inspection.judge_effects()
    assert inspection.tables()["checks"][["check", "condition", "replicate"]].values.tolist() == [
        ["replicate_label", "0", "1"],
        ["replicate_dead", "2", "2"],
        ["replicate_inverted", "3", "0"],
        ["copy", "4", "1"],
    ]


def test_weak_libraries_and_how_many_lines_they_take():
    sound = {"promoter": "p", "status": "no_signal", "mutation_rate": 0.1, "median_dna": 9, "median_rna": 5}
    sound |= dict.fromkeys(["n_variants", "n_elements", "n_families", "n_left_out", "n_replicates"], 1)
    changes = [{}, {"median_rna": 0, "status": "ok"}, {"mutation_rate": 0.3}, {"status": "no_rna"}]
    changes += [{"median_rna": 0}] * 30
    table = checks.after_fit(
        as_table("summary", [sound | {"condition": f"c{i}"} | c for i, c in enumerate(changes)])
    )
    assert table.check.tolist() == ["mutation_rate"] + ["too_few_reads"] * 31 and table.condition[0] == "c2"
    with pytest.warns(DataWarning) as said:
        checks.warn(table)
    assert len(said) == 2 and "2.8% of the variants" in str(said[0].message)
    assert str(said[1].message).endswith("Likewise p in c4, p in c5, p in c6 and 27 more: see checks.tsv.")


def test_the_pictures_show_the_data():
    first = sample(1)
    tables = checks.before_fit(read(first, sample(2, replicate=2)))
    assert tables["check_mutations"].rate.tolist() == pytest.approx(MUTATED.mean(axis=0), abs=1e-5)
    reads = tables["check_reads"].query("replicate == '1'").set_index("reads")
    assert (reads.n_rna[0], reads.n_dna[64]) == ((first.rna == 0).sum(), first.dna.between(64, 127).sum())
    points = tables["check_points"].query("replicate == '1'")
    assert len(points) == 600
    assert set(zip(points.dna, points.rna, strict=True)) <= set(zip(first.dna, first.rna, strict=True))
    assert tables["check_likeness"].r.item() > 0.95


def test_a_finding_is_a_warning_a_row_and_is_not_repaired(command, tmp_path):
    swapped(sample(1)).to_csv(tmp_path / "counts.tsv", sep="\t", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        done = command("fit", tmp_path / "counts.tsv", "--out", tmp_path / "run", "--jobs", 1, "--quiet")
    result = bp.load(tmp_path / "run")
    (line,) = done.stderr.splitlines()
    assert line.startswith("Warning: ") and line.endswith(result.checks.detail.item()) and "swapped" in line
    assert set(result.sites.query("25 < start < 42").effect) == {"repressing"}


def test_published_libraries_draw_no_false_alarm_and_their_swap_is_seen(shared_data):
    folder = shared_data / "regseq"
    experiment = read_experiment(sorted(folder.glob("variants/[a-d]*")), folder / "wild_types.fasta")
    assert len(experiment.libraries) > 100 and found(experiment) == []
    ara = experiment.table.query("promoter == 'araAB' and condition == 'xylara'")
    ara = swapped(ara[["sequence", "dna", "rna"]])
    assert [each[0] for each in found(read_experiment(ara, folder / "wild_types.fasta"))] == [
        "dna_rna_swapped"
    ]
