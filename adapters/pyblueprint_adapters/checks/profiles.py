"""A rough effect of each position in each sample of a promoter: one matrix product, and no fit."""

from dataclasses import dataclass

import numpy as np

from pyblueprint_adapters.checks.sample import Sample

_MOST_CELLS = 8_000_000  # A larger library is thinned evenly.
_FEWEST_VARIANTS = 50
_TAMED = 4.0


@dataclass(frozen=True)
class Profiles:
    """measured: `value`, and `dna` and `rna` if there are counts, as [samples, variants].
    is_seen: [samples, variants].
    scores: for the same keys, [samples, positions]. How far variants mutated there differ, in standard
        errors, so that a sample without signal has a mean square of 1.
    mutation_rate: [positions].
    """

    measured: dict[str, np.ndarray]
    is_seen: np.ndarray
    scores: dict[str, np.ndarray]
    mutation_rate: np.ndarray

    def signal(self, key: str = "value") -> np.ndarray:
        """How far each sample's mean square exceeds that of noise."""
        return np.mean(self.scores[key] ** 2, axis=1) - 1

    @property
    def clear_signal(self) -> float:
        """Six standard deviations of the signal of noise."""
        return 6 * float(np.sqrt(2 / max(self.scores["value"].shape[1], 1)))


def profile(samples: list[Sample], wild_type: str, letters: np.ndarray) -> Profiles:
    """`letters` spells variants as bytes, [variants, positions]. Each sample has a variant at most once."""
    variants, measured = _side_by_side(samples, max(_MOST_CELLS // max(len(wild_type), len(samples)), 1))
    wild = np.frombuffer(wild_type.encode(), np.uint8)
    mutated = ((letters[variants] != wild) & (wild != ord("N"))).astype(np.float32)
    rate = mutated.mean(axis=0)
    if "dna" in measured:
        is_seen = measured["dna"] + measured["rna"] > 0
        series = {role: np.log(measured[role] + 1) for role in ("dna", "rna")}
        dna, rna = (measured[role].sum(axis=1, keepdims=True) + 1 for role in ("dna", "rna"))
        # One read of the shallower molecule is added to both.
        least = np.minimum(dna, rna)
        series["value"] = np.log2(
            (measured["rna"] * (least / rna) + 1) / (measured["dna"] * (least / dna) + 1)
        )
    else:
        is_seen = np.isfinite(scores_given := measured.pop("expression"))
        series = {"value": np.where(is_seen, scores_given, np.float32(0))}
    measured["value"] = series["value"]
    n_seen = is_seen.sum(axis=1, keepdims=True, dtype=np.float32)
    seen = is_seen.astype(np.float32)
    stacked = np.concatenate([seen, *(standardised(each, seen) for each in series.values())])
    n_mutated, *sums = np.split((stacked @ mutated)[:, (rate > 0) & (rate < 1)], len(series) + 1)
    error = np.sqrt(np.maximum(n_mutated * (1 - n_mutated / np.maximum(n_seen, 1)), 1))
    scores = {}
    for key, total in zip(series, sums, strict=True):
        score = np.where(n_seen >= _FEWEST_VARIANTS, total / error, 0)
        # What the number of mutations does, wherever they are, says nothing of sites.
        scores[key] = score - score.mean(axis=1, keepdims=True) if score.size else np.zeros((len(samples), 1))
    return Profiles(measured, is_seen, scores, np.where(wild == ord("N"), np.nan, rate))


def standardised(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and deviation 1 where `seen` is 1, after taming its tails; 0 elsewhere."""
    n_seen = np.maximum(seen.sum(axis=1, keepdims=True), 1)
    for is_tamed in (False, True):
        values = values - np.einsum("ij,ij->i", values, seen)[:, None] / n_seen
        values *= seen
        deviation = np.sqrt(np.einsum("ij,ij->i", values, values)[:, None] / n_seen)
        values *= 1 / np.where(deviation > 0, deviation, np.inf)
        if is_tamed or max(values.max(), -values.min()) <= _TAMED:
            break
        np.clip(values, -_TAMED, _TAMED, out=values)
    return values


def _side_by_side(samples: list[Sample], most: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    first = min(int(sample.variant[0]) for sample in samples)
    is_used = np.zeros(max(int(sample.variant[-1]) for sample in samples) - first + 1, bool)
    for sample in samples:
        is_used[sample.variant - first] = True
    used = np.flatnonzero(is_used)
    used = used[:: -(-len(used) // most)]
    # The others go to a spare column.
    column = np.full(len(is_used), len(used))
    column[used] = np.arange(len(used))
    blanks = {"dna": 0, "rna": 0} if "dna" in samples[0].values else {"expression": np.nan}
    shape = len(samples), len(used) + 1
    measured = {role: np.full(shape, blank, np.float32) for role, blank in blanks.items()}
    for row, sample in enumerate(samples):
        columns = column[sample.variant - first]
        for role, matrix in measured.items():
            matrix[row, columns] = sample.values[role]
    return used + first, {role: matrix[:, :-1] for role, matrix in measured.items()}
