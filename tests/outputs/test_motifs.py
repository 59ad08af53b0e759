import numpy as np
import pandas as pd
import pytest
from Bio import motifs as bio

from pyblueprint.outputs.export import export
from pyblueprint.outputs.motifs import motif_scale, motifs
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database import read_collection

BASES = list("ACGT")
BIOPYTHON_NAMES = {"meme": "minimal", "jaspar": "jaspar", "transfac": "transfac"}


def parse(path, format):
    with path.open() as file:
        return bio.parse(file, BIOPYTHON_NAMES[format])


def test_probabilities_are_boltzmann_weights_at_a_given_scale(small):
    row = (small.energies.position == 43).idxmax()
    small.energies.loc[row, BASES] = np.log([1, 2, 4, 4])
    assert motifs(small, scale=1)[0].probabilities[0] == pytest.approx([1 / 2, 1 / 4, 1 / 8, 1 / 8])
    assert motifs(small, scale=2)[0].probabilities[0] == pytest.approx(np.array([16, 4, 1, 1]) / 22)
    assert motifs(small, scale=1)[0].information[0].sum() == pytest.approx(0.25)


def test_the_default_scale_ignores_the_assays_units_but_not_shrinkage():
    energies = np.array([[0, 2, 2, 2], [1, 0, 0.5, 0.2]])
    for unit in 0.5, 1, 30:
        assert np.exp(motif_scale(unit * energies) * unit * 2) == pytest.approx(100)
    assert motif_scale(energies / 100) == motif_scale(0 * energies) == pytest.approx(5)


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf")])
def test_a_scale_must_be_positive(small, scale):
    with pytest.raises(InputError, match="positive"):
        motifs(small, scale=scale)


def test_spacers_and_unobserved_positions_are_background(small):
    small.energies.loc[small.energies.position == 50, [*BASES, "n_variants"]] = 0
    activator, _ = motifs(small["p1", "xylose"])
    assert (activator.name, activator.start, activator.end) == ("p1_xylose_e1", 43, 81)
    flat = activator.to_frame().eq(0.25).all(axis=1)
    assert flat[flat].index.tolist() == [50, 60, 61, 62, 63]
    assert activator.consensus[17:21] == "NNNN"
    spans = [(motif.start, motif.end) for motif in motifs(small["p1", "xylose"], per_site=True)]
    assert spans == [(43, 60), (64, 81), (110, 128)]


def test_the_consensus_is_the_lowest_energy_not_the_wild_type(small):
    bases = small.wild_types["p1"]
    best = bases[110:112] + ("G" if bases[112] != "G" else "T") + bases[113:128]
    repressor = motifs(small)[1]
    assert repressor.consensus == str(repressor.to_biopython().consensus) == best


def test_logomaker_takes_the_frames(small):
    import logomaker
    from matplotlib.figure import Figure

    motif = motifs(small)[1]
    expected = logomaker.transform_matrix(motif.to_frame(), from_type="probability", to_type="information")
    assert motif.to_frame("information").to_numpy() == pytest.approx(expected.to_numpy())
    logo = logomaker.Logo(motif.to_frame("information").loc[110:112], ax=Figure().subplots())
    assert logo.ax.get_xlim() == pytest.approx((109.5, 112.5), abs=0.1)


@pytest.mark.parametrize("format", BIOPYTHON_NAMES)
def test_biopython_reads_back_the_same_matrices(build, random_dna, tmp_path, format):
    result = build({"a b;=/..é": random_dna(160, 1), "a": random_dna(160, 2)}, ["c", "b_e_c", "x y"])
    (path,) = export(result, format, tmp_path / "motifs")
    parsed = parse(path, format)
    names = [back["ID"] if format == "transfac" else back.name for back in parsed]
    assert len(set(names)) == 12
    for motif, name, back in zip(motifs(result), names, parsed, strict=True):
        counts = np.array([back.counts[base] for base in BASES]).T
        assert name == motif.name and len(name.split()) == 1
        assert (counts == motif.counts).all() and set(counts.sum(axis=1)) == {10_000}
        assert counts / 10_000 == pytest.approx(motif.probabilities, abs=5e-4)


def test_libraries_whose_names_join_alike_get_distinct_motifs(build, random_dna):
    found = motifs(build({"a": random_dna(160, 1), "a_b": random_dna(160, 2)}, ["c", "b_c"]))
    assert len({motif.name for motif in found}) == 8


def test_homer_threshold_finds_the_measured_site_and_little_else(small, random_dna, tmp_path):
    (path,) = export(small, "homer", tmp_path / "a.motif", promoter="p1", condition="xylose")
    header, *body = path.read_text().split(">")[2].splitlines()
    _, name, threshold = header.split("\t")
    odds = np.log(np.loadtxt(body) / 0.25)

    def hits(bases):
        windows = np.lib.stride_tricks.sliding_window_view([BASES.index(base) for base in bases], 18)
        return np.flatnonzero(odds[np.arange(18), windows].sum(axis=1) >= float(threshold)).tolist()

    assert name == "p1_xylose_e2"
    assert hits(small.wild_types["p1"]) == [110]
    assert hits(random_dna(20_000, 9)) == []


def test_energy_and_count_tables(small, tmp_path):
    energies = pd.read_table(export(small, "energy", tmp_path / "e.tsv")[0])
    assert list(energies)[:8] == ["promoter", "condition", "element", "position", *BASES]
    pd.testing.assert_frame_equal(energies, small.energies)
    counts = pd.read_table(export(small, "counts", tmp_path / "c.tsv")[0]).query("motif == 'p1_glucose_e1'")
    assert counts.position.tolist() == list(range(43, 81))
    assert (counts[BASES].to_numpy() == motifs(small)[0].counts).all()


@pytest.mark.parametrize("format", ["meme", "jaspar", "transfac", "homer"])
def test_our_own_exports_are_collections(small, tmp_path, format):
    known = read_collection(export(small, format, tmp_path / "motifs")[0])
    assert [motif.name for motif in known] == [motif.name for motif in motifs(small)]
    for read, written in zip(known, motifs(small), strict=True):
        assert read.probabilities == pytest.approx(written.probabilities, abs=1e-3)
