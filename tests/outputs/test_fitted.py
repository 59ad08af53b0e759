"""From real and simulated counts to motifs and tracks, against what is known independently."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from Bio import SeqIO
from Bio import motifs as bio
from Bio.Seq import reverse_complement

import pyblueprint as bp
from pyblueprint import simulation
from pyblueprint.outputs.export import export
from pyblueprint.outputs.match import match

BASES = list("ACGT")
CRE_SITES = [(11, 19), (37, 42), (47, 52), (69, 77)]
CREB_ATF_OR_AP1 = re.compile("CREB|CREM|ATF|JUN|FOS", re.IGNORECASE)


@pytest.fixture(scope="module")
def lac_energies(shared_data, tmp_path_factory):
    folder = shared_data / "sortseq_lac"
    result = bp.fit(folder / "sortseq_data.csv.gz", folder / "wild_type.fasta", jobs=1)
    return pd.read_table(export(result, "energy", tmp_path_factory.mktemp("lac") / "energy.tsv")[0])


@pytest.mark.parametrize("factor", ["crp", "rnap"])
def test_lac_matrices_agree_with_the_published_ones(shared_data, lac_energies, factor):
    published = pd.read_csv(shared_data / "sortseq_lac" / f"{factor}_model.txt", sep=r"\s+", index_col="pos")
    shared = lac_energies[lac_energies.position.isin(published.index)]
    shared = shared[shared.element == shared.element.mode()[0]]
    pair = shared[BASES].to_numpy(), published.loc[shared.position].to_numpy()
    r = np.corrcoef(*((matrix - matrix.mean(axis=1, keepdims=True)).ravel() for matrix in pair))[0, 1]
    print(f"{factor}: r = {r:.3f} over {len(shared)} positions")
    assert len(shared) >= 10
    assert r >= 0.96


def test_a_simulated_repressors_consensus_is_its_best_binder(tmp_path):
    model = simulation.architecture("repression")
    polymerase, repressor = model.binders
    # Make the wild type a worse binder at two positions, so that copying it cannot pass.
    matrix = np.array(repressor.matrix)
    for row in 4, 13:
        matrix[row, matrix[row].argmax()] = -0.8
    model = replace(model, binders=(polymerase, replace(repressor, matrix=matrix)))
    best = "".join(BASES[base] for base in model.energy_matrix("repressor").argmin(axis=1))
    made = simulation.simulate(model, seed=0)

    result = bp.fit(made.counts, made.wild_types, jobs=1)
    sites = result.sites.query("effect == 'repressing'")
    (element,) = set(sites.element)
    start, end = sites.start.min(), sites.end.max()
    with export(result, "meme", tmp_path / "motifs.meme")[0].open() as file:
        (motif,) = (motif for motif in bio.parse(file, "minimal") if motif.name.endswith(f"_e{element}"))
    first, last = max(start, repressor.start), min(end, repressor.start + len(matrix))
    print(f"{last - first} of the operator's {len(matrix)} positions")
    assert last - first >= len(matrix) - 2
    assert motif.consensus[first - start : last - start] == best[first:last] != model.wild_type[first:last]


def test_each_cre_site_matches_creb_atf_or_ap1(shared_data):
    folder = shared_data / "melnikov"
    dna, rna = (next(folder.glob(f"*Multi_100uM_Rep1_{kind}*")) for kind in ("Plasmid", "mRNA"))
    matches = match(bp.fit(None, folder / "wild_type.fasta", dna=dna, rna=rna, jobs=1), "jaspar", top=3)
    print(matches[["start", "end", "consensus", "match", "q_value"]])
    spans = matches[["start", "end"]].drop_duplicates()
    matched = set()
    for start, end in CRE_SITES:
        overlap = spans.end.clip(upper=end) - spans.start.clip(lower=start)
        assert overlap.max() >= (end - start) / 2, f"no site at {start}"
        own = matches[matches.start == spans.start[overlap.idxmax()]]
        assert any(CREB_ATF_OR_AP1.search(name) for name in own.match), f"{start}: {own.match.tolist()}"
        matched.add(overlap.idxmax())
    assert len(matched) == len(CRE_SITES), "two sites were called as one"


def test_fitted_arabad_sites_land_on_their_own_bases(shared_data, ecoli, tmp_path):
    folder = shared_data / "regseq"
    counts = folder / "as_published" / "araABxylaradataset_alldone_with_large"
    result = bp.fit(counts, folder / "wild_types.fasta", jobs=1)
    sites = pd.read_table(export(result, "tsv", tmp_path / "sites.tsv", genome=ecoli)[0])
    genome = str(SeqIO.read(ecoli, "fasta").seq)
    assert len(sites) == len(result.sites) > 0
    assert [
        reverse_complement(genome[s.start : s.end]) for s in sites.itertuples()
    ] == sites.sequence.tolist()
