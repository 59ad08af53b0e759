"""A promoter's substitution effects in all its conditions, in units of their noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.protein import Floats, Stretch
from pyblueprint.run.sequences import BASES, base_codes

MEDIAN_OF_NORMAL = 0.6745  # of the absolute value
ERROR_FLOOR = 0.5  # of the typical error: any base does a little, however well it was measured
LEAST_BACKGROUND = 0.25  # of the promoter
ORDINARY = 2.5  # in errors: larger effects are signal, and are left out of the noise's correlation


@dataclass(frozen=True)
class Effects:
    """Arrays are (conditions, length, 4). Where nothing was measured, `z` is 0 and `error` infinite."""

    wild_type: str
    conditions: list[str]
    z: Floats
    error: Floats
    marginal: bool  # marginal means, whose upper tail is mostly noise and has been made normal
    background: NDArray[np.bool_]  # (length, 1)

    @classmethod
    def of(
        cls,
        wild_type: str,
        conditions: list[str],
        effect: Floats,
        error: Floats,
        marginal: bool,
        sites: Sequence[Stretch],
    ) -> "Effects":
        """Substitutions outside the libraries' sites give the baseline, and their spread the noise."""
        seen = np.isfinite(effect) & np.isfinite(error) & (error > 0)
        background = np.ones((len(wild_type), 1), bool)
        for site in sites:
            background[site.start : site.end] = False
        if background.mean() < LEAST_BACKGROUND:
            background[:] = True
        error = np.where(seen, error, np.inf)
        error = np.hypot(error, ERROR_FLOOR * median_where(error, seen)[:, None, None])
        z = np.where(seen, effect - median_where(effect, seen & background)[:, None, None], 0) / error
        noise = spread(z, seen & background)[:, None, None]
        z, error = (z / noise).astype(np.float32), (error * noise).astype(np.float32)
        if marginal:
            lower = z / spread(z, (z < 0) & background)[:, None, None]
            z = np.where(z > 0, np.minimum(lower, normal_scores(z, seen).clip(0)), lower)
        z = np.where(seen, z - middle(z, seen & background)[:, None, None], 0).astype(np.float32)
        return cls(wild_type, conditions, z, error, marginal, background)

    @classmethod
    def from_table(
        cls, wild_type: str, table: Mapping[str, Any], marginal: bool, sites: Sequence[Stretch]
    ) -> "Effects":
        """From one promoter's rows of the `effects` table."""
        names = np.asarray(table["condition"]).tolist()
        number = {name: k for k, name in enumerate(dict.fromkeys(names))}
        values = np.full((2, len(number), len(wild_type), 4), np.nan)
        rows, positions = np.array([number[name] for name in names], int), np.asarray(table["position"], int)
        for kind, prefix in enumerate(("", "error_")):
            values[kind, rows, positions] = np.column_stack([table[prefix + base] for base in BASES])
        return cls.of(wild_type, list(number), values[0], values[1], marginal, sites)

    @cached_property
    def codes(self) -> NDArray[np.int64]:
        """(length,) 0 to 3 for the wild type's bases, and -1 where it is unknown."""
        return base_codes(self.wild_type).astype(np.int64) - 1

    @cached_property
    def seen(self) -> NDArray[np.bool_]:
        return np.isfinite(self.error)

    @cached_property
    def sharpness(self) -> Floats:
        """(length, 4) how well each substitution was measured, 1 being typical and 0 not at all."""
        return (
            (median_where(self.error, self.seen)[:, None, None] / self.error).mean(axis=0).astype(np.float32)
        )

    @cached_property
    def correlation(self) -> Floats:
        """(conditions, conditions) of the noise. Conditions share their variants, so it can be high."""
        tamed = self.z.clip(-ORDINARY, ORDINARY).reshape(len(self.z), -1).astype(float)
        tamed /= np.linalg.norm(tamed, axis=1, keepdims=True).clip(1e-9)
        return tamed @ tamed.T


def median_where(values: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """(rows, ...) -> (rows,). A row with nothing chosen gives 1."""
    ranked = np.sort(np.where(chosen, values, np.inf).reshape(len(values), -1), axis=1)
    counts = np.broadcast_to(chosen, values.shape).reshape(len(values), -1).sum(axis=1)
    return np.where(counts > 0, ranked[np.arange(len(ranked)), counts // 2], 1)


def normal_scores(values: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """(rows, ...) what each value would be if its row were normal, in the same order."""
    flat, counts = (
        np.where(chosen, values, np.inf).reshape(len(values), -1),
        chosen.reshape(len(values), -1).sum(axis=1),
    )
    ranks = np.empty(flat.shape, np.float32)
    np.put_along_axis(ranks, flat.argsort(axis=1), np.arange(flat.shape[1]) + 0.5, axis=1)
    shares = (ranks / counts.clip(1)[:, None].astype(np.float32)).clip(None, 1).reshape(values.shape)
    return np.where(chosen, 4.91 * (shares**0.14 - (1 - shares) ** 0.14), 0)  # Tukey's approximation


def middle(z: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """(rows, ...) -> (rows,) the mean of all but the outliers. A sum over a site feels it, not the median."""
    ordinary = (chosen & (np.abs(z) < ORDINARY + 1)).reshape(len(z), -1)
    return (z.reshape(len(z), -1) * ordinary).sum(axis=1) / ordinary.sum(axis=1).clip(1)


def spread(values: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """(rows, ...) -> (rows,) the standard deviation about 0 of all but the outliers."""
    rough = median_where(np.abs(values), chosen) / MEDIAN_OF_NORMAL
    return np.where(rough > 0, rough, np.abs(values).reshape(len(values), -1).max(axis=1) / 100 + 1e-9)
