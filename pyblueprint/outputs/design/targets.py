"""What a design aims at: a library's element, or a protein."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.run.data import LibraryRows
from pyblueprint.run.sequences import BASES, base_codes

MARGIN = 3  # bases by which the edge of a site is uncertain

Substitution = tuple[int, str]  # position, new base


@dataclass(frozen=True)
class Target:
    number: int
    sign: int  # +1 activating, -1 repressing
    damage: NDArray[np.float64]  # (length, 4): what each substitution adds towards the threshold
    threshold: float
    inside: NDArray[np.bool_]
    energies: dict[Substitution, float]

    def harm(self, variant: list[Substitution]) -> float:
        return float(sum(self.damage[at, BASES.index(base)] for at, base in variant))


def element_target(blueprint: LibraryRows, row: Any) -> Target:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[table.element == row.element]

    wild_type, sign = blueprint.wild_type, 1 if row.effect == "activating" else -1
    damage, inside = np.zeros((len(wild_type), 4)), np.zeros(len(wild_type), dtype=bool)
    weights = own(blueprint.filters)
    damage[weights.position] = sign * weights[list(BASES)].to_numpy()
    for site in own(blueprint.sites).itertuples():
        inside[site.start : site.end] = True
    # A substitution that creates activity of its own would confound the test of the site.
    gains = set(zip(blueprint.gains.position, blueprint.gains.alt, strict=True))
    energies = {
        (entry.position, base): getattr(entry, base)
        for entry in own(blueprint.energies).itertuples()
        for base in BASES
        if entry.n_variants > 0 and wild_type[entry.position] not in (base, "N")
    }
    energies = {key: energy for key, energy in energies.items() if key not in gains or sign * energy < 0}
    # A base that the wild type has wrong costs nothing to mutate, so the site may have been cut short of it.
    for gain in blueprint.gains.itertuples():
        if sign > 0 and inside[max(gain.position - MARGIN, 0) : gain.position + MARGIN + 1].any():
            energies.setdefault((gain.position, gain.alt), -gain.effect_size * math.log(2))
    return Target(row.element, sign, damage, row.threshold, inside, energies)


def spares(variant: list[Substitution], others: list[Target]) -> bool:
    return all(other.harm(variant) <= other.threshold for other in others)


def protein_target(blueprint: LibraryRows, row: Any) -> Target:
    """Its `damage` is the change in binding either way, by its known motif if it has one.

    Where two proteins overlap, each one's measured matrix holds some of the other's effects.
    """
    wild_type, sign = blueprint.wild_type, 1 if row.effect == "activating" else -1
    matrix = blueprint.matrices[blueprint.matrices.protein == row.protein]
    measured = np.nan_to_num(matrix[list(BASES)].to_numpy(float))
    damage, inside = np.zeros((len(wild_type), 4)), np.zeros(len(wild_type), dtype=bool)
    expected = _from_motif(matrix, measured, wild_type)
    damage[matrix.position] = abs(expected if expected.any() else measured)
    inside[row.start : row.end] = True
    # A substitution that creates activity in any condition would confound the test.
    gains = blueprint.result.gains[blueprint.result.gains.promoter == blueprint.promoter]
    confounded = set(zip(gains.position, gains.alt, strict=True))
    energies = {
        (position, base): energy
        for position, by_base in zip(matrix.position, measured.tolist(), strict=True)
        for base, energy in zip(BASES, by_base, strict=True)
        if wild_type[position] not in (base, "N")
        and ((position, base) not in confounded or sign * energy < 0)
    }
    return Target(row.protein, sign, damage, math.inf, inside, energies)


def _from_motif(matrix: pd.DataFrame, measured: NDArray[np.float64], wild_type: str) -> NDArray[np.float64]:
    """The motif's energies, scaled to the measured ones. Zero without a motif."""
    energies = -np.log(matrix[[f"motif_{base}" for base in BASES]].to_numpy(float) + 0.01)
    own = base_codes(wild_type)[matrix.position].clip(1) - 1
    energies = np.nan_to_num(energies - energies[np.arange(len(own)), own][:, None])
    return energies * (energies * measured).sum() / max((energies**2).sum(), 1e-12)
