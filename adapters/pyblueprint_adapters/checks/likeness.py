"""How alike the samples' effects are over all promoters, and whether two have each other's label."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from pyblueprint_adapters.checks.sample import Finding, sample_name

MOST_SAMPLES = 200
_BLOCKS = 64
_LEAST_R, _BEST_R = 0.05, 0.99
# Exchanging two labels must raise the agreement of replicates by a tenth, or half of the way to 1.
_GAIN = 1.1
_ERRORS, _CHANCE = 3.0, 0.05


class Likeness:
    """Correlations between samples, summed in blocks: leaving each out in turn gives their errors."""

    def __init__(self, samples: list[tuple[str, str]], n_promoters: int) -> None:
        """Each sample is a condition and a replicate. Too many to draw are not compared."""
        self.samples = sorted(samples) if len(samples) <= MOST_SAMPLES else []
        self._place = {sample: i for i, sample in enumerate(self.samples)}
        self._products = np.zeros((_BLOCKS, len(self.samples), len(self.samples)), np.float32)
        self._sizes = np.zeros_like(self._products)
        self._blocks_per_promoter = max(_BLOCKS // 2 // max(n_promoters, 1), 1)
        self._n_added = 0

    def add(self, samples: list[tuple[str, str]], effects: np.ndarray) -> None:
        """One promoter's effects, [samples, effects], centred, and 0 where there is none."""
        if not self.samples:
            return
        places = [self._place[sample] for sample in samples]
        cells = np.ix_(places, places)
        size = np.sqrt(np.mean(effects**2, axis=1, keepdims=True))
        effects = effects / np.where(size > 0, size, np.inf)
        for first in range(self._blocks_per_promoter):
            part, block = effects[:, first :: self._blocks_per_promoter], self._n_added % _BLOCKS
            self._products[block][cells] += part @ part.T
            self._sizes[block][cells] += part.shape[1] * ((size > 0) & (size.T > 0))
            self._n_added += 1

    def correlations(self) -> np.ndarray:
        sizes = self._sizes.sum(axis=0, dtype=float)
        return self._products.sum(axis=0, dtype=float) / np.where(sizes > 0, sizes, np.nan)

    def siblings(self, i: int) -> list[int]:
        return [j for j, sample in enumerate(self.samples) if j != i and sample[0] == self.samples[i][0]]

    def table(self) -> pd.DataFrame:
        r = self.correlations()
        rows = [("", *self.samples[i], *self.samples[j], r[i, j]) for i, j in combinations(range(len(r)), 2)]
        columns = ["promoter", "condition", "replicate", "other_condition", "other_replicate", "r"]
        return pd.DataFrame(rows, columns=columns).round({"r": 3})

    def exchanged_labels(self) -> Iterator[Finding]:
        """Pairs of samples that agree better with each other's replicates than with their own."""
        conditions = np.array([condition for condition, _ in self.samples], object)
        is_same = conditions[:, None] == conditions
        n_siblings = is_same.sum(axis=1) - 1
        if np.count_nonzero(n_siblings) < 4:
            return
        # x @ over_siblings is, at [a, b], the mean of x between a and the siblings of b.
        over_siblings = (is_same - np.eye(len(conditions))) / np.maximum(n_siblings, 1)
        r = self.correlations()
        mean, is_known = np.nan_to_num(r) @ over_siblings, np.isnan(r) @ over_siblings == 0
        is_known &= is_known.diagonal()[:, None] & (mean >= 2 * _LEAST_R) & ~is_same
        # With two replicates each, exchanging the first or the second ones is the same thing.
        tried: dict[object, tuple[int, int]] = {}
        for a, b in np.argwhere(np.triu(is_known & is_known.T)).tolist():
            if self._could_be_exchanged(a, b):
                is_ambiguous = n_siblings[a] + n_siblings[b] == 2
                tried.setdefault((conditions[a], conditions[b]) if is_ambiguous else (a, b), (a, b))
        pairs = tuple(np.array(list(tried.values()), int).reshape(-1, 2).T)
        gain, error = self._gains(over_siblings)
        least = np.minimum(np.log(_GAIN), -np.log(np.clip((mean + mean.T) / 2, _LEAST_R, _BEST_R)))
        scores, least_scores = gain[pairs] / error[pairs], least[pairs] / error[pairs]
        for (a, b), score, least_score in zip(tried.values(), scores, least_scores, strict=True):
            if score > max(least_score, _ERRORS) and self._by_chance(score, least_scores) < _CHANCE:
                means = [mean[a, b], mean[b, a], mean[a, a], mean[b, b]]
                yield self._exchanged(a, b, means, n_siblings[a] + n_siblings[b] == 2)

    def _gains(self, over_siblings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log of the factor by which exchanging each pair raises agreement, and its standard error.

        Noise lowers all of a sample's correlations by one factor, which cancels here.
        """
        n_blocks, size = min(self._n_added, _BLOCKS), np.maximum(self._sizes.sum(axis=0), 1)
        products, sizes = (each.sum(axis=0) - each[:n_blocks] for each in (self._products, self._sizes))
        r = np.concatenate([np.nan_to_num(self.correlations())[None], products / np.maximum(sizes, 1)])
        r = np.maximum(r, np.maximum(2 / np.sqrt(size), _LEAST_R))
        logs = np.log(r) @ over_siblings
        logs -= np.einsum("kaa->ka", logs)[:, :, None].copy()
        gain = (logs + logs.transpose(0, 2, 1)) / 2
        # A correlation at the floor is the same in all blocks, but no better known than its size allows.
        variance = (np.minimum(r[0] ** 2, _BEST_R) - 1) ** 2 / (size * r[0] ** 2) @ over_siblings**2
        variance += variance.diagonal()[:, None].copy()
        return gain[0], np.sqrt(
            np.maximum(gain[1:].var(axis=0) * (n_blocks - 1), (variance + variance.T) / 4)
        )

    def _by_chance(self, score: float, least_scores: np.ndarray) -> float:
        """How many of the pairs tried would gain enough, and as clearly, if all conditions were alike."""
        from scipy.special import stdtr

        return float(stdtr(min(self._n_added, _BLOCKS) - 1, -np.maximum(score, least_scores)).sum())

    def _could_be_exchanged(self, a: int, b: int) -> bool:
        """First replicates resemble each other for sharing a day, and must not be taken for one condition."""
        (condition, replicate), (other_condition, other_replicate) = self.samples[a], self.samples[b]
        crossed = (condition, other_replicate), (other_condition, replicate)
        return replicate == other_replicate or not any(sample in self._place for sample in crossed)

    def _exchanged(self, a: int, b: int, means: list[float], is_ambiguous: bool) -> Finding:
        return Finding(
            "replicate_label",
            "",
            *self.samples[a],
            f"it and {sample_name(*self.samples[b])} may have each other's label"
            f"{' (or else the other two replicates do)' if is_ambiguous else ''}. Their effects agree with "
            f"the other condition's replicates at r = {means[0]:.2f} and {means[1]:.2f}, and with their own "
            f"at {means[2]:.2f} and {means[3]:.2f}. Check the samples' labels.",
        )
