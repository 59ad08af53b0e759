"""The small tables from which the report draws the data as they were given."""

from collections import defaultdict

import numpy as np
import pandas as pd

from pyblueprint_adapters.checks.sample import Sample

_MOST_POINTS, _MOST_IN_A_SAMPLE = 30_000, 600
_DOUBLINGS = 32


class Pictures:
    def __init__(self, n_samples: int, n_promoters: int) -> None:
        per_sample = min(_MOST_POINTS // max(n_samples, 1), _MOST_IN_A_SAMPLE)
        self._n_points = max(per_sample // max(n_promoters, 1), 1)
        self._points: list[tuple[str, str, str, np.ndarray]] = []
        self._reads: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros((2, _DOUBLINGS), int))
        self._mutations: dict[str, np.ndarray] = {}

    def add_points(
        self, promoter: str, samples: list[tuple[str, str]], measured: dict[str, np.ndarray]
    ) -> None:
        """An even spread of each library's variants, the same in its replicates. [samples, variants]."""
        conditions = defaultdict(list)
        for row, (condition, _) in enumerate(samples):
            conditions[condition].append(row)
        is_seen = np.isfinite(measured["value"])
        for condition, rows in conditions.items():
            if len(rows) == 1 and "dna" not in measured:
                continue
            seen = np.flatnonzero(is_seen[rows].any(axis=0))
            n_points = min(self._n_points, len(seen))
            chosen = seen[(2 * np.arange(n_points) + 1) * len(seen) // max(2 * n_points, 1)]
            for row in rows:
                points = np.full((4, n_points), np.nan)
                points[0] = np.arange(n_points)
                for i, key in enumerate(("value", "dna", "rna"), 1):
                    if key in measured:
                        points[i] = measured[key][row, chosen]
                self._points.append((promoter, condition, samples[row][1], points[:, is_seen[row, chosen]]))

    def add_reads(self, sample: Sample) -> None:
        """Counts the variants with no read, 1, 2 to 3, 4 to 7, and so on."""
        for row, role in enumerate(("dna", "rna") if "dna" in sample.values else ()):
            doublings = np.minimum(np.frexp(np.rint(sample.values[role]))[1], _DOUBLINGS - 1)
            self._reads[sample.condition, sample.replicate][row] += np.bincount(doublings, None, _DOUBLINGS)

    def add_mutations(self, promoter: str, rate: np.ndarray) -> None:
        self._mutations[promoter] = rate

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that have any rows."""
        tables = {}
        if self._points:
            *names, points = zip(*self._points, strict=True)
            sizes = [each.shape[1] for each in points]
            labels = zip(("promoter", "condition", "replicate"), names, strict=True)
            numbers = zip(
                ("point", "value", "dna", "rna"), np.concatenate(points, axis=1).round(3), strict=True
            )
            columns = {key: np.repeat(np.array(each, object), sizes) for key, each in labels}
            tables["check_points"] = pd.DataFrame(columns | dict(numbers))
        if self._reads:
            rows = [
                ("", *sample, 2**doubling // 2, *counts[:, doubling])
                for sample, counts in sorted(self._reads.items())
                for doubling in np.flatnonzero(counts.any(axis=0)).tolist()
            ]
            titles = ["promoter", "condition", "replicate", "reads", "n_dna", "n_rna"]
            tables["check_reads"] = pd.DataFrame(rows, columns=titles)
        if self._mutations:
            rates = list(self._mutations.values())
            tables["check_mutations"] = pd.DataFrame(
                {
                    "promoter": np.repeat(np.array(list(self._mutations), object), list(map(len, rates))),
                    "position": np.concatenate([np.arange(len(rate)) for rate in rates]),
                    "rate": np.concatenate(rates).astype(float).round(5),
                }
            )
        return tables
