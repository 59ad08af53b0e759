"""A rough effect of each position in each sample of a promoter: one matrix product, and no fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyblueprint_adapters.checks.sample import Sample

_MOST_CELLS = 8_000_000  # A larger library is thinned evenly.
_FEWEST_VARIANTS = 50
_TAMED = 4.0


@dataclass(frozen=True)
class Profiles:
    """measured: `value`, and `dna` and `rna` if there are counts, as [samples, variants]; NaN where unseen.
    scores: for the same keys, [samples, positions]. How far variants mutated there differ, in standard
        errors, so that a sample without signal has a mean square of 1.
    mutation_rate: [positions].
    """

    measured: dict[str, np.ndarray]
    scores: dict[str, np.ndarray]
    mutation_rate: np.ndarray

    def signal(self, key: str = "value") -> np.ndarray:
        """How far each sample's mean square exceeds that of noise."""
        return np.mean(self.scores[key] ** 2, axis=1) - 1

    @property
    def clear_signal(self) -> float:
        """Six standard deviations of the signal of noise."""
        return 6 * float(np.sqrt(2 / max(self.scores["value"].shape[1], 1)))


def profile(samples: list[Sample], wild_type: str, letters: Callable[[np.ndarray], np.ndarray]) -> Profiles:
    """`letters` spells variants as bytes, [variants, positions]. Each sample has a variant at most once."""
    variants, measured = _side_by_side(samples, max(_MOST_CELLS // max(len(wild_type), len(samples)), 1))
    wild = np.frombuffer(wild_type.encode(), np.uint8)
    mutated = ((letters(variants) != wild) & (wild != ord("N"))).astype(np.float32)
    rate = mutated.mean(axis=0)
    if "dna" in measured:
        is_seen = measured["dna"] + measured["rna"] > 0
        series = {role: np.log1p(measured[role]) for role in ("dna", "rna")}
        dna, rna = (np.nansum(measured[role], axis=1, keepdims=True) + 1 for role in ("dna", "rna"))
        # One read of the shallower molecule is added to both.
        least = np.minimum(dna, rna)
        series["value"] = np.log2(
            (measured["rna"] * (least / rna) + 1) / (measured["dna"] * (least / dna) + 1)
        )
    else:
        series = {"value": measured.pop("expression")}
        is_seen = np.isfinite(series["value"])
    measured["value"] = np.where(is_seen, series["value"], np.nan)
    n_seen = is_seen.sum(axis=1, keepdims=True, dtype=np.float32)
    stacked = np.concatenate([is_seen, *(standardised(each, is_seen) for each in series.values())])
    n_mutated, *sums = np.split((stacked @ mutated)[:, (rate > 0) & (rate < 1)], len(series) + 1)
    error = np.sqrt(np.maximum(n_mutated * (1 - n_mutated / np.maximum(n_seen, 1)), 1))
    scores = {}
    for key, total in zip(series, sums, strict=True):
        score = np.where(n_seen >= _FEWEST_VARIANTS, total / error, 0)
        # What the number of mutations does, wherever they are, says nothing of sites.
        scores[key] = score - score.mean(axis=1, keepdims=True) if score.size else np.zeros((len(samples), 1))
    return Profiles(measured, scores, np.where(wild == ord("N"), np.nan, rate))


def standardised(values: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and deviation 1 over what was seen, after taming its tails; 0 elsewhere."""
    n_seen = np.maximum(is_seen.sum(axis=1, keepdims=True, dtype=np.float32), 1)
    values = np.where(is_seen, values, np.float32(0))
    for limit in (_TAMED, None):
        values -= values.sum(axis=1, keepdims=True) / n_seen
        values *= is_seen
        deviation = np.sqrt(np.einsum("ij,ij->i", values, values)[:, None] / n_seen)
        values /= np.where(deviation > 0, deviation, np.inf)
        if limit:
            np.clip(values, -limit, limit, out=values)
    return values


def _side_by_side(samples: list[Sample], most: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    first = min(int(sample.variant[0]) for sample in samples)
    is_used = np.zeros(max(int(sample.variant[-1]) for sample in samples) - first + 1, bool)
    for sample in samples:
        is_used[sample.variant - first] = True
    used = np.flatnonzero(is_used)
    used = used[:: -(-len(used) // most)]
    # The others go to a spare column.
    column = np.full(len(is_used), len(used), np.int32)
    column[used] = np.arange(len(used))
    roles = ("dna", "rna") if "dna" in samples[0].values else ("expression",)
    measured = {role: np.full((len(samples), len(used) + 1), np.nan, np.float32) for role in roles}
    for row, sample in enumerate(samples):
        columns = column[sample.variant - first]
        for role, matrix in measured.items():
            matrix[row, columns] = sample.values[role]
    return used + first, {role: matrix[:, :-1] for role, matrix in measured.items()}
