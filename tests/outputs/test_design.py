"""Designs aimed at a protein, and the HGVS that names every design."""

import re

import numpy as np
import pytest

from pyblueprint.outputs.design import DesignWarning, write_designs
from pyblueprint.run.schema import as_table
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import read_experiment


@pytest.fixture
def result(bound):
    """With a model in which nothing matters, so that only the proteins' matrices choose."""
    libraries = [{"promoter": promoter, "condition": condition} for promoter, condition in bound.libraries]
    response = [own | {"drive": at, "log2_change": at} for own in libraries for at in (-1.0, 1.0)]
    footprint = [own | {"position": at, "effect": 0.01} for own in libraries for at in range(160)]
    effects = [own | {"position": 0} for own in libraries]
    tables = {"response": response, "footprint": footprint, "effects": effects}
    return bound.changed({name: as_table(name, rows) for name, rows in tables.items()})


def changed(result, row):
    return [
        at
        for at, pair in enumerate(zip(result.wild_types[row.promoter], row.sequence, strict=True))
        if len(set(pair)) > 1
    ]


def test_a_protein_is_disrupted_where_it_does_not_overlap_another(result):
    """Bases 80 to 86 matter most to LexA, but as much to the polymerase."""
    disrupt, control = result.design(protein="lexa", promoter="p1").itertuples()
    assert (disrupt.protein, disrupt.protein_name, disrupt.condition) == (2, "LexA", "glucose")
    assert changed(result, disrupt) == [77, 78, 79] and disrupt.also_inside == ""
    assert len(changed(result, control)) == 3
    assert not any(40 <= at < 63 or 67 <= at < 112 for at in changed(result, control))


def test_inside_another_protein_it_takes_the_bases_that_the_other_ignores(result):
    matrices, proteins = result.matrices, result.proteins
    proteins.loc[proteins.protein == 2, "start"] = 80
    matrices.drop(matrices.query("protein == 2 and position < 80").index, inplace=True)
    matrices.loc[(matrices.protein == 3) & matrices.position.between(87, 89), list("ACGT")] = 0.0
    disrupt = next(result.design(protein=2, promoter="p1").itertuples())
    assert changed(result, disrupt) == [87, 88, 89] and disrupt.also_inside == "3 (RNAP)"


def test_a_motif_protects_bases_whose_measurement_missed_it(result):
    matrices, bases = result.matrices, result.wild_types["p1"]
    own = (matrices.promoter == "p1") & (matrices.protein == 3)
    matrices.loc[own & (matrices.position == 80), list("ACGT")] = 0.0
    result.proteins.loc[result.proteins.protein == 2, "start"] = 80
    matrices.drop(matrices.query("protein == 2 and position < 80").index, inplace=True)
    own = own[matrices.index]
    matrices.loc[(matrices.protein == 2) & (matrices.position == 80), list("ACGT")] *= 0.9
    assert 80 in changed(result, next(result.design(protein=2, promoter="p1").itertuples()))
    for base in "ACGT":
        matrices.loc[own, f"motif_{base}"] = [0.85 if bases[at] == base else 0.05 for at in range(80, 109)]
    assert 80 not in changed(result, next(result.design(protein=2, promoter="p1").itertuples()))


def test_proteins_are_chosen_by_name_number_or_all(result):
    assert set(result.design(protein=["polymerase", 1]).protein) == {1, 3}
    assert result.design(protein="all").name.is_unique
    with pytest.raises(InputError, match=r"Fis: there is none here.*LexA, RNAP"):
        result.design(protein="Fis")
    with pytest.warns(DesignWarning, match="not active in any chosen condition"):
        assert result.design(protein="LexA", condition="xylose").empty


def test_hgvs_counts_from_1_and_reads_back_in(result, tmp_path):
    designs = result.design(protein="all")
    for row in designs.itertuples():
        for number, old, new in re.findall(r"(\d+)(\w)>(\w)", row.hgvs):
            assert (result.wild_types[row.promoter][int(number) - 1], row.sequence[int(number) - 1]) == (
                old,
                new,
            )
    named = designs[["promoter", "hgvs"]].assign(dna=10, rna=np.arange(len(designs)))
    assert set(read_experiment(named, result.wild_types).table.sequence) == set(designs.sequence)
    write_designs(designs, tmp_path / "a.fasta")
    assert (tmp_path / "a.fasta").read_text().split()[1] == designs.hgvs[0]


def test_designs_are_encoded_from_their_hgvs_alone(unbroken):
    designs = unbroken.design()
    assert designs.hgvs.str.fullmatch(r"n\.(\d+\w>\w|\[\d+\w>\w(;\d+\w>\w)+\])").all()
    assert unbroken.encode(designs.drop(columns="sequence")).word.tolist() == designs.design_word.tolist()
