"""Puts one replicate's effects on the scale that the fit expects."""

import numpy as np

_Values = dict[str, np.ndarray]
_MAD_TO_SD = 1.4826
_FEWEST_TO_JUDGE = 20


def in_spreads(values: _Values) -> _Values:
    """Marginal means in units of their robust spread. Zero stays where it is."""
    effects = values["expression"]
    if not len(effects):
        return values
    spread = _spread(effects, _median(effects)) or float(np.abs(effects).mean())
    scaled = values | {"expression": effects / spread}
    return scaled | ({"weight": values["weight"] / values["weight"].mean()} if "weight" in values else {})


def from_baseline(values: _Values, wild_type: np.ndarray) -> tuple[_Values, str | None]:
    """Effects that are 0 for no change, and a remark if they were not so already.

    Most substitutions do little, so values that lie on one side of 0 are levels, not differences.
    """
    effects = values["expression"]
    if len(effects) < _FEWEST_TO_JUDGE:
        return values, None
    middle = _median(effects)
    if effects.min() < 0 < effects.max() and abs(middle) <= 3 * _spread(effects, middle):
        return values, None
    if middle == 0:
        return values, None
    wild_type = wild_type[np.isfinite(wild_type)]
    if len(wild_type) and not wild_type.any():
        return values, None
    baseline, source = (_median(wild_type), "the wild type's") if len(wild_type) else (middle, "the median")
    moved = values | {"expression": effects - baseline}
    return moved, f"the values are not centred on 0, so effects are differences from {source} value"


def _median(values: np.ndarray) -> float:
    ordered = np.sort(values)  # many times quicker than np.median on a few hundred values
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _spread(values: np.ndarray, middle: float) -> float:
    return _MAD_TO_SD * _median(np.abs(values - middle))
