import math

import numpy as np
import pandas as pd
import pytest

from pyblueprint.simulation import ARCHITECTURES, architecture, simulate
from pyblueprint_adapters.errors import InputError

OWN = """
wild_type = "ACGTACGTACGT"

[[binder]]
name = "rnap"
start = 1
costs = [1, 0, 2]
energy = -5
copies = 4600

[[binder]]
name = "blocker"
start = 8
matrix = [[1, 4, 2, 2], [3, 0, 3, 3]]
energy = -15
copies = 46

[[interaction]]
binders = ["rnap", "blocker"]
energy = inf
"""


def weights(model):
    return [binder.copies / 4.6e6 * math.exp(-binder.energy) for binder in model.binders]


@pytest.mark.parametrize(
    ("name", "occupancy"),
    [
        ("constitutive", lambda p: p / (1 + p)),
        ("repression", lambda p, r: p / (1 + p + r)),
        ("overlap", lambda p, r: p / (1 + p + r)),
        ("activation", lambda p, a: (p + p * a * math.e**3) / (1 + a + p + p * a * math.e**3)),
        ("double-repression-or", lambda p, r, s: p / (1 + p + r + s + r * s)),
        ("looping", lambda p, r, s: p / (1 + p + r + s + r * s * math.e**5)),
        ("double-repression-and", lambda p, r, s: 1 / (1 + 1 / p + r * s * math.e**5 / (p * (1 + r + s)))),
    ],
)
def test_wild_type_follows_the_closed_form(name, occupancy):
    model = architecture(name)
    assert model.expression([model.wild_type])[0] == pytest.approx(occupancy(*weights(model)))


def test_own_architecture_from_a_file(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(OWN)
    made = simulate(path, variants=10)
    p, r = 1e-3 * math.exp(5 - 2), 1e-5 * math.exp(15 - 3)
    assert made.expression(["ACGAACGTCCGT"])[0] == pytest.approx(p / (1 + p + r))
    assert made.truth[["promoter", "element", "start", "end", "effect"]].to_numpy().tolist() == [
        ["mine", 1, 1, 2, "activating"],
        ["mine", 1, 3, 4, "activating"],
        ["mine", 2, 8, 10, "repressing"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start = 8", "start = 11", "do not fit"),
        ("start = 1\n", "start = -1\n", "do not fit"),
        ("copies = 46\n", "", "'copies' is missing"),
        ("copies = 46\n", "copy = 46\n", "unknown key 'copy'"),
        ("copies = 46\n", "copies = -1\n", "0 or more"),
        ("[3, 0, 3, 3]", "[3, 0]", "four numbers"),
        ("[1, 0, 2]", '["a"]', "four numbers"),
        ('name = "rnap"', 'name = "pol"', "one of them 'rnap'"),
        ('"rnap", "blocker"', '"rnap", "other"', "no binder 'other'"),
        ("energy = -5", "energy = ", "not TOML"),
        ("ACGTACGTACGT", "ACGTACGTACGN", "A, C, G and T"),
    ],
)
def test_faults_in_an_architecture_file_are_named(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=message):
        architecture(path)


@pytest.mark.parametrize("name", ARCHITECTURES)
def test_exactly_the_true_sites_move_expression(name):
    made = simulate(name, variants=1)
    wild_type = made.wild_types[name]
    singles = [
        wild_type[:i] + ("C" if b == "A" else "A") + wild_type[i + 1 :] for i, b in enumerate(wild_type)
    ]
    change = np.log2(made.expression(singles) / made.expression([wild_type]))
    up, down = np.zeros((2, len(wild_type)), dtype=bool)
    for site in made.truth.itertuples():
        (down if site.effect == "activating" else up)[site.start : site.end] = True
        assert site.effect_size > 2
    assert (change[up & ~down] > 0).all()
    assert (change[down & ~up] < 0).all()
    assert change[~up & ~down] == pytest.approx(0)


@pytest.mark.parametrize("shared", range(2, 12))
def test_overlap_is_the_number_of_shared_contacts(shared):
    model = architecture("overlap", overlap=shared)
    assert (model.energy_matrix("rnap").any(1) & model.energy_matrix("repressor").any(1)).sum() == shared


def test_truth_follows_the_condition():
    conditions = {"both": {}, "one": {"repressor1": 0}}
    elements = {
        name: simulate(name, variants=1, conditions=conditions)
        .truth.groupby("condition")
        .element.max()
        .tolist()
        for name in ("double-repression-or", "double-repression-and")
    }
    assert elements == {"double-repression-or": [3, 2], "double-repression-and": [2, 1]}


def test_library_has_the_statistics_asked_for():
    made = simulate("constitutive", variants=4000, mutation_rate=0.05, barcodes=4, noise=0.6, reads=1e6)
    counts, model = made.counts, made.models["default"]
    per_variant = counts.groupby("sequence").size()
    assert per_variant.mean() == pytest.approx(4, rel=0.05)
    assert per_variant.var() == pytest.approx(3 + 0.5 * 3**2, rel=0.15)
    assert counts.barcode.is_unique
    assert counts.dna.sum() == pytest.approx(4000 * 1e6, rel=1e-3)
    mutated = model.encode(per_variant.index) != model.encode([model.wild_type])
    assert mutated.mean() == pytest.approx(0.05, rel=0.03)
    counts = counts[counts.rna > 100]
    assert np.log(counts.rna / counts.dna / made.expression(counts.sequence)).std() == pytest.approx(
        0.6, rel=0.03
    )


def test_the_seed_decides_the_library():
    first, again, other = (simulate("looping", variants=20, seed=seed).counts for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert set(first.sequence).isdisjoint(other.sequence)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate("loop"), "constitutive, repression, activation"),
        (lambda: simulate("looping", mutation_rate=1.5), "--mutation-rate is 1.5"),
        (lambda: simulate("looping", noise=math.nan), "--noise is nan"),
        (lambda: simulate("looping", variants=0), "--variants is 0"),
        (lambda: simulate("looping", conditions={"a": {"lacI": 0}}), "rnap, repressor1, repressor2"),
        (lambda: simulate("looping", variants=1).expression(["ACGT"]), "needs 160 bases"),
        (lambda: architecture("overlap", overlap=12), "2 to 11"),
        (lambda: architecture("repression", loop_energy=-3), "belongs to the architecture 'looping'"),
        (lambda: architecture("looping", loop_energy=3), "negative"),
    ],
)
def test_senseless_options_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
