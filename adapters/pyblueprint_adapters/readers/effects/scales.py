"""Puts one replicate's effects on the scale that the fit expects."""

import numpy as np
import pandas as pd

_Values = dict[str, np.ndarray]
_MAD_TO_SD = 1.4826
_FEWEST_TO_JUDGE = 20
_OTHER_SIDE = 0.05  # the share of effects beyond 0 that shows 0 to be no change
_MOVED = "no change is not 0 here, so effects are differences from {} value"


def in_spreads(values: _Values) -> _Values:
    """Marginal means in units of their robust spread. Zero stays where it is."""
    effects = values["expression"]
    if not len(effects):
        return values
    spread = _spread(effects, _median(effects)) or float(np.abs(effects).mean())
    scaled = values | {"expression": effects / spread}
    return scaled | ({"weight": values["weight"] / values["weight"].mean()} if "weight" in values else {})


def from_baseline(
    values: _Values, at: np.ndarray, unchanged: np.ndarray, unchanged_at: np.ndarray
) -> tuple[_Values, str | None]:
    """Effects that are 0 for no change, and a remark if they were not so already.

    `at` has the effects' positions; `unchanged` and `unchanged_at` are those of the wild type's own rows.
    """
    effects, given = values["expression"], np.isfinite(unchanged)
    unchanged, unchanged_at = unchanged[given], unchanged_at[given]
    if len(effects) < _FEWEST_TO_JUDGE or (len(unchanged) and not unchanged.any()):
        return values, None
    if len(np.unique(unchanged_at)) >= _FEWEST_TO_JUDGE:  # as in a matrix that is centred row by row
        own = pd.Series(unchanged).groupby(unchanged_at).mean().reindex(at).fillna(_median(unchanged))
        return values | {"expression": effects - own.to_numpy()}, _MOVED.format("the wild-type base's")
    # Most substitutions do little, so values that lie on one side of 0 are levels, not differences.
    middle = _median(effects)
    straddles = np.mean(effects * middle < 0) >= _OTHER_SIDE  # as when a short sequence is mostly sites
    if (
        middle == 0
        or straddles
        or (effects.min() < 0 < effects.max() and abs(middle) <= 3 * _spread(effects, middle))
    ):
        return values, None
    baseline, source = (_median(unchanged), "the wild type's") if len(unchanged) else (middle, "the median")
    return values | {"expression": effects - baseline}, _MOVED.format(source)


def _median(values: np.ndarray) -> float:
    ordered = np.sort(values)  # many times quicker than np.median on a few hundred values
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _spread(values: np.ndarray, middle: float) -> float:
    return _MAD_TO_SD * _median(np.abs(values - middle))
