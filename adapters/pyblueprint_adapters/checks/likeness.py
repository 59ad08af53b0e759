"""How alike the samples' effects are over all promoters, and whether two have each other's label."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from pyblueprint_adapters.checks.sample import Finding, sample_name

MOST_SAMPLES = 200
_BLOCKS = 64
_LEAST_R = 0.05
# Exchanging two labels must raise the agreement of replicates by three standard errors, and by a tenth
# or half of the way to 1.
_GAIN, _ERRORS = 1.1, 3.0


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
        rows = [
            ("", *self.samples[i], *self.samples[j], round(r[i, j], 3))
            for i, j in combinations(range(len(r)), 2)
        ]
        columns = ["promoter", "condition", "replicate", "other_condition", "other_replicate", "r"]
        return pd.DataFrame(rows, columns=columns)

    def exchanged_labels(self) -> Iterator[Finding]:
        """Noise lowers all of a sample's correlations by one factor, which cancels in the ratio used here."""
        siblings = {i: own for i in range(len(self.samples)) if (own := self.siblings(i))}
        if len(siblings) < 4:
            return
        n_blocks, r = min(self._n_added, _BLOCKS), np.nan_to_num(self.correlations())
        products, sizes = (each.sum(axis=0) - each[:n_blocks] for each in (self._products, self._sizes))
        logs = np.log(np.maximum(np.concatenate([r[None], products / np.maximum(sizes, 1)]), _LEAST_R))
        said = set()
        for a, b in combinations(siblings, 2):
            conditions = self.samples[a][0], self.samples[b][0]
            if b in siblings[a] or conditions in said or not self._could_be_exchanged(a, b):
                continue
            pairs = [(a, siblings[b]), (b, siblings[a]), (a, siblings[a]), (b, siblings[b])]
            means = [r[i, others].mean() for i, others in pairs]
            if min(means[:2]) < 2 * _LEAST_R or not np.all([r[i, others].all() for i, others in pairs]):
                continue
            gain = np.array([0.5, 0.5, -0.5, -0.5]) @ [logs[:, i, others].mean(axis=1) for i, others in pairs]
            least = min(np.log(_GAIN), -np.log(np.mean(means[:2])))
            if gain[0] > max(least, _ERRORS * gain[1:].std() * np.sqrt(n_blocks - 1)):
                said.add(conditions)
                yield self._exchanged(a, b, means, len(siblings[a]) + len(siblings[b]) == 2)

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
