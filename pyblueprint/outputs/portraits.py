"""The numbers behind the pictures of proteins and regulons, for the plots and the report alike."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyblueprint.outputs.motifs import Motif, motif_scale
from pyblueprint.run.data import Run
from pyblueprint.run.sequences import BASES

_COMPLEMENT = str.maketrans("ACGT", "TGCA")


class Logos(NamedTuple):
    """Letter heights in bits, (width, 4), on the wild type's strand."""

    measured: np.ndarray
    known: np.ndarray | None  # of the motif that gave the protein its name


class Member(NamedTuple):
    promoter: str
    protein: int
    start: int
    strand: str
    bases: str  # as the regulon's filter reads them, with a blank where it overhangs the wild type


def letter_heights(energies: np.ndarray, scale: float | None = None) -> np.ndarray:
    """Those of `motifs`, which itself takes too long for hundreds of proteins."""
    return Motif(
        "", "", "", 0, 0, len(energies), "", "", energies, scale or motif_scale(energies)
    ).information


def protein_logos(run: Run) -> dict[tuple[str, int], Logos]:
    matrices = run.matrices
    rows_of = matrices.groupby(["promoter", "protein"], sort=False).indices
    positions = matrices["position"].to_numpy(int)
    values = matrices[[*BASES, *(f"motif_{base}" for base in BASES)]].to_numpy(float)
    logos = {}
    for protein in run.proteins.itertuples():
        rows = rows_of.get((protein.promoter, protein.protein), [])
        own = np.full((protein.end - protein.start, 2 * len(BASES)), np.nan)
        own[positions[rows] - protein.start] = values[rows]
        energies, shares = np.hsplit(own, 2)
        known = None
        if np.isfinite(shares).any():
            known = letter_heights(-np.log(np.nan_to_num(shares, nan=0.25).clip(1e-9)), scale=1)
        logos[protein.promoter, protein.protein] = Logos(letter_heights(np.nan_to_num(energies)), known)
    return logos


def regulon_portrait(run: Run, regulon: str) -> tuple[np.ndarray, list[Member]]:
    """The joint logo's letter heights, and the members aligned to it, the clear ones first."""
    matrix = run.regulon_matrices[run.regulon_matrices["regulon"] == regulon].sort_values("position")
    rows = run.regulon_members[run.regulon_members["regulon"] == regulon]
    rows = rows.merge(run.proteins[["promoter", "protein", "p_value"]]).sort_values("p_value", kind="stable")
    members = [_aligned(row, run.wild_types[row.promoter], len(matrix)) for row in rows.itertuples()]
    return letter_heights(matrix[list(BASES)].fillna(0).to_numpy(float)), members


def _aligned(row: Any, wild_type: str, width: int) -> Member:
    bases = "".join(
        wild_type[at] if 0 <= at < len(wild_type) else " " for at in range(row.start, row.start + width)
    )
    if row.strand == "-":
        bases = bases[::-1].translate(_COMPLEMENT)
    return Member(row.promoter, row.protein, row.start, row.strand, bases)


def mean_effects(effects: pd.DataFrame, length: int) -> tuple[np.ndarray, np.ndarray]:
    """One promoter's (length, 4) effects, averaged over its conditions by precision, and their weights.

    An effect is NaN for the wild type's own base, and where nothing was measured.
    """
    values = effects[list(BASES)].to_numpy(float)
    errors = effects[[f"error_{base}" for base in BASES]].to_numpy(float)
    seen = np.isfinite(values) & (errors > 0)
    weights = np.where(seen, errors, np.inf) ** -2.0
    total, weight = np.zeros((2, length, len(BASES)))
    positions = effects["position"].to_numpy(int)
    np.add.at(total, positions, weights * np.where(seen, values, 0))
    np.add.at(weight, positions, weights)
    return total / np.where(weight > 0, weight, np.nan), weight
