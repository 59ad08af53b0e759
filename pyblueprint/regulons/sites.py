"""A run's factors as regulons compare them: preferences, profiles across conditions, and loci."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.proteins.protein import Floats
from pyblueprint.run.data import Run
from pyblueprint.run.sequences import BASES, base_codes

FRAME = 32  # bases; each site lies in the middle of one
SHARED_BASES = 25  # in a row, by which two promoters are one locus
FEWEST_CONDITIONS = 6  # for a profile to say anything
SOFTEN = 0.3
_AXES = np.eye(2 * FRAME - 1, dtype=np.float32)[np.add.outer(range(FRAME), range(FRAME)).ravel()]
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


@dataclass(frozen=True)
class Sites:
    """Arrays have a row for each factor."""

    table: pd.DataFrame  # its row of `proteins`
    origin: NDArray[np.int64]  # where its frame starts on the wild type
    codes: NDArray[np.int64]  # (sites, frame) of the wild type, and -1 outside the site
    energies: Floats  # (sites, frame, 4) as measured
    noise: Floats  # the error of one of those
    preferences: (
        Floats  # (sites, frame, 4) shrunk, centred at each position and of length 1; higher binds better
    )
    locus: NDArray[np.int64]
    names: dict[int, set[str]]  # of the named sites, with their relatives
    conditions: list[str]
    departures: Floats  # (sites, conditions) from a steady protein's effect, in errors; 0 if unknown

    @classmethod
    def of(cls, run: Run) -> "Sites":
        table = run.proteins[run.proteins["kind"] == "factor"].reset_index(drop=True)
        origin = (table["start"] + table["end"] - FRAME).to_numpy() // 2
        rows = run.matrices.merge(table[["promoter", "protein"]].reset_index(names="site"))
        site = rows["site"].to_numpy()
        column = rows["position"].to_numpy() - origin[site]
        rows, site, column = (each[(column >= 0) & (column < FRAME)] for each in (rows, site, column))
        energies, noise = np.zeros((len(table), FRAME, 4), np.float32), np.ones(len(table), np.float32)
        energies[site, column], noise[site] = rows[list(BASES)].to_numpy(), rows["error"].to_numpy()
        codes = np.full((len(table), FRAME), -1)
        letters = (
            run.wild_types[name][at] for name, at in zip(rows["promoter"], rows["position"], strict=True)
        )
        codes[site, column] = base_codes("".join(letters)).astype(int) - 1
        loci = find_loci({name: run.wild_types[name] for name in table["promoter"].unique()})
        locus = np.array([loci[name] for name in table["promoter"]], int)
        names = {
            k: {row.name, *row.relatives.split(", ")} - {""}
            for k, row in enumerate(table.itertuples())
            if row.name
        }
        return cls(
            table,
            origin,
            codes,
            energies,
            noise,
            _preferences(energies, noise, codes),
            locus,
            names,
            *_departures(run, table),
        )

    def __len__(self) -> int:
        return len(self.locus)

    @cached_property
    def symmetry(self) -> tuple[Floats, NDArray[np.int64]]:
        return symmetry(self.preferences)

    def at_odds(self, site: int) -> NDArray[np.bool_]:
        """(sites,) which have been given another factor's name than this one."""
        differs = np.zeros(len(self), bool)
        if own := self.names.get(site):
            differs[[other for other, names in self.names.items() if not own & names]] = True
        return differs

    def shuffled(self, rng: np.random.Generator) -> "Sites":
        """Each site with its positions, and its conditions, in an order of its own.

        Mirror images move together: two inverted repeats match by chance more easily than other sites do.
        """
        preferences = self.preferences.copy()
        for own, codes, axis in zip(preferences, self.codes, self.symmetry[1].tolist(), strict=True):
            inside = np.flatnonzero(codes >= 0)
            paired = (axis - inside >= inside[0]) & (axis - inside <= inside[-1])
            left, single = inside[paired & (2 * inside < axis)], inside[~paired]
            moved = rng.permutation(left)
            moved = np.where(rng.random(len(left)) < 0.5, moved, axis - moved)
            own[[*left, *(axis - left), *single]] = own[[*moved, *(axis - moved), *rng.permutation(single)]]
        return replace(self, preferences=preferences, departures=rng.permuted(self.departures, axis=1))


def symmetry(matrices: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """How like its other strand each (frame, 4) matrix of length 1 is, and the sum of mirrored positions."""
    products = (matrices @ matrices[..., ::-1].transpose(0, 2, 1)).reshape(len(matrices), -1)
    by_axis = products @ _AXES
    return by_axis.max(axis=1), by_axis.argmax(axis=1)


def find_loci(wild_types: Mapping[str, str]) -> dict[str, int]:
    """Number the promoters, alike for those that share a stretch of DNA on either strand."""
    return dict(zip(wild_types, _loci(tuple(wild_types.values())), strict=True))


@lru_cache(maxsize=1)  # the stage asks twice
def _loci(wild_types: tuple[str, ...]) -> tuple[int, ...]:
    parent = list(range(len(wild_types)))

    def root(number: int) -> int:
        while parent[number] != number:
            parent[number] = parent[parent[number]]
            number = parent[number]
        return number

    first_seen: dict[str, int] = {}
    for number, bases in enumerate(wild_types):
        for strand in (bases, bases.translate(_COMPLEMENT)[::-1]):
            words = (strand[at : at + SHARED_BASES] for at in range(len(strand) - SHARED_BASES + 1))
            for other in {first_seen.setdefault(word, number) for word in words if "N" not in word}:
                parent[root(number)] = root(other)
    return tuple(map(root, range(len(wild_types))))


def _preferences(energies: Floats, noise: Floats, codes: NDArray[np.int64]) -> Floats:
    """Where the data are thin this tends to the sequence itself: any change to a site probably harms it."""
    inside = codes >= 0
    changed = inside[..., None] & (codes[..., None] != np.arange(4))
    width = inside.sum(axis=1).clip(1)[:, None]
    by_position = energies.sum(axis=2) / 3
    overall = by_position.sum(axis=1, keepdims=True) / width
    noise = noise[:, None].clip(1e-9) ** 2

    def kept(variance: Floats, of_noise: Floats) -> Floats:
        signal = np.maximum(variance - of_noise, (overall / 2) ** 2)
        return signal / (signal + of_noise)

    between, within = (by_position - overall) * inside, (energies - by_position[..., None]) * changed
    between *= kept((between**2).sum(axis=1, keepdims=True) / width, noise / 3)
    within *= kept((within**2).sum(axis=(1, 2))[:, None] / (2 * width), noise)[..., None]
    preferences = -((overall + between)[..., None] + within) * changed
    preferences -= preferences.mean(axis=2, keepdims=True)
    # One very strong base must not be the whole likeness.
    preferences /= np.linalg.norm(preferences, axis=2, keepdims=True).clip(1e-12) ** SOFTEN
    return (preferences / np.linalg.norm(preferences, axis=(1, 2), keepdims=True).clip(1e-12)).astype(
        np.float32
    )


def _departures(run: Run, table: pd.DataFrame) -> tuple[list[str], Floats]:
    """Some conditions show every site more faintly. What all the run's proteins do alike is taken out."""
    keys, activity = ["promoter", "protein"], run.activity
    proteins = pd.MultiIndex.from_frame(run.proteins[keys])
    column, conditions = pd.factorize(activity["condition"])
    size, error = np.zeros((2, len(proteins), len(conditions)))
    row = proteins.get_indexer(pd.MultiIndex.from_frame(activity[keys]))
    size[row, column] = activity["effect_size"].fillna(0)
    error[row, column] = np.sqrt((activity["error"] ** 2 - activity["shared_error"] ** 2).fillna(0))
    weight = np.where(error > 0, error.clip(1e-12) ** -2, 0)
    strength = (weight * size).sum(axis=1, keepdims=True) / weight.sum(axis=1, keepdims=True).clip(1e-12)
    steady = (error > 0) & (strength * np.sqrt(weight) > 1)
    usual = pd.DataFrame(np.where(steady, size / strength.clip(1e-12), np.nan))
    usual = usual.median().where(usual.count() >= FEWEST_CONDITIONS, 1.0).to_numpy().clip(0.1)
    strength = (weight * size) @ usual / (weight @ usual**2).clip(1e-12)
    departures = (size - strength[:, None] * usual) * np.sqrt(weight)
    return list(conditions), departures[proteins.get_indexer(pd.MultiIndex.from_frame(table[keys]))].astype(
        np.float32
    )
