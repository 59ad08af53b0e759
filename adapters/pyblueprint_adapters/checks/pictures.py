"""The small tables from which the report draws the data as they were given."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from pyblueprint_adapters.checks.sample import Sample

_MOST_POINTS, _MOST_IN_A_SAMPLE = 30_000, 600
_DOUBLINGS = 32


class Pictures:
    def __init__(self, n_samples: int, n_promoters: int) -> None:
        per_sample = min(_MOST_POINTS // max(n_samples, 1), _MOST_IN_A_SAMPLE)
        self._n_points = max(per_sample // max(n_promoters, 1), 1)
        self._points: list[dict[str, np.ndarray]] = []
        self._reads: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros((2, _DOUBLINGS), int))
        self._mutations: dict[str, np.ndarray] = {}

    def add_points(
        self,
        promoter: str,
        samples: list[tuple[str, str]],
        measured: dict[str, np.ndarray],
        is_seen: np.ndarray,
    ) -> None:
        """An even spread of the variants that many samples have. Arrays are [samples, variants]."""
        n_samples = is_seen.sum(axis=0)
        common = np.flatnonzero(2 * n_samples >= n_samples.max())
        n_points = min(self._n_points, len(common))
        chosen = common[(2 * np.arange(n_points) + 1) * len(common) // (2 * n_points)]
        n_replicates = Counter(condition for condition, _ in samples)
        is_drawn = np.array([n_replicates[condition] > 1 or "dna" in measured for condition, _ in samples])
        row, point = np.nonzero(is_seen[:, chosen] & is_drawn[:, None])
        names = np.array(samples, object)[row]
        self._points.append(
            {
                "promoter": np.full(len(row), promoter, object),
                "condition": names[:, 0],
                "replicate": names[:, 1],
            }
            | {"point": point}
            | {key: values[row, chosen[point]].astype(float) for key, values in measured.items()}
        )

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
            columns = {key: np.concatenate([each[key] for each in self._points]) for key in self._points[0]}
            tables["check_points"] = pd.DataFrame(columns)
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
