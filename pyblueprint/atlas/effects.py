"""What mutating each site does in one library, with errors that count families rather than variants."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyblueprint.core.data.library import capped_sum

Floats = NDArray[np.float64]

Z_95 = 1.959964
FEWEST_FAMILIES = 10  # on each side of a site's comparison
READ_CAP = 2.0  # in typical variants' reads: the most that a jackpot can count for
LEAST_CAP = 4.0  # in reads of the shallower sample, so that a lone read still counts nearly in full
STIFFNESS = 1e-3  # keeps an effect finite when one side has no RNA at all
NEWTON_STEPS = 25


@dataclass(frozen=True)
class Response:
    """Per variant: RNA's share of the reads if `counted`, or else log expression."""

    value: Floats
    weight: Floats
    counted: bool

    @classmethod
    def of_counts(cls, dna: Floats, rna: Floats, emphasis: Floats) -> "Response":
        """Weighting shares by their reads compares summed RNA with summed DNA, which depth does not bias.

        The cap on that weight scales with the library, so that it does the same at every depth.
        """
        dna_depth, rna_depth = capped_sum(dna) / len(dna), capped_sum(rna) / len(rna)
        reads = dna / dna_depth + rna / rna_depth
        cap = 2 * READ_CAP + LEAST_CAP / min(dna_depth, rna_depth)
        return cls(rna / rna_depth / reads, emphasis * reads / np.hypot(1, reads / cap), True)


@dataclass(frozen=True)
class Effects:
    """The log2 change per unit of each dose. NaN where the library cannot tell."""

    change: Floats  # (doses,)
    error: Floats  # (doses,), widened so that ±1.96 of it is a 95% interval in small libraries too
    families: NDArray[np.int64]  # (families,), rising
    influence: NDArray[np.float32]  # (doses, families), of unit length: products are correlations


def measure(doses: NDArray[np.float32], response: Response, family: NDArray[np.int64]) -> Effects:
    """Regress on all doses at once. doses: (doses, variants), 0 for an intact site."""
    families, member_of = np.unique(family, return_inverse=True)
    design = np.ones((len(doses) + 1, len(family)))
    design[1:] = doses
    design[1:] -= design[1:].mean(axis=1, keepdims=True)
    coefficients, inverse, residual, information = _regress(design, response)

    def by_family(values: Floats) -> Floats:
        return np.bincount(member_of, values).astype(float, copy=False)

    # A family pulls the fit towards itself, and so hides part of its own error.
    levers = inverse @ design
    leverage = by_family(information * np.einsum("kv,kv->v", levers, design))
    push = response.weight * residual / (1 - leverage.clip(max=0.9))[member_of]
    scale = 1 / math.log(2) if response.counted else 1.0
    change, error = np.full((2, len(doses)), np.nan)
    influence = np.zeros((len(doses), len(families)), np.float32)
    for k, dose in enumerate(doses):
        sides = (np.count_nonzero(by_family(side)) for side in (dose > dose.min(), dose < dose.max()))
        pulls = by_family(levers[k + 1] * push)
        squares = pulls**2
        variance = squares.sum()
        if min(sides) >= FEWEST_FAMILIES and variance > 0:
            freedom = 2 / np.square(squares / variance).sum()  # Satterthwaite's
            change[k] = scale * coefficients[k + 1]
            error[k] = scale * math.sqrt(variance) * _student_widening(freedom)
            influence[k] = pulls / math.sqrt(variance)
    return Effects(change, error, families, influence)


def _regress(design: Floats, response: Response) -> tuple[Floats, Floats, Floats, Floats]:
    """Logistic or linear: coefficients, inverse curvature, residuals and each variant's information."""
    coefficients = np.zeros(len(design))
    ridge = STIFFNESS * response.weight.mean() * np.eye(len(design))
    ridge[0, 0] = 0
    for _ in range(NEWTON_STEPS if response.counted else 2):
        fitted, information = coefficients @ design, response.weight
        if response.counted:
            fitted = 1 / (1 + np.exp(-fitted.clip(-30, 30)))
            information = response.weight * fitted * (1 - fitted)
        residual = response.value - fitted
        inverse = np.linalg.inv((design * information) @ design.T + ridge)
        step = inverse @ (design @ (response.weight * residual) - ridge @ coefficients)
        largest = np.abs(step).max()
        coefficients += step / max(1.0, largest / 2) if response.counted else step
        if response.counted and largest < 1e-3:
            break
    return coefficients, inverse, residual, information


def _student_widening(freedom: float) -> float:
    """Student's 97.5% point over the normal's, to 3% from two degrees of freedom up."""
    return 1 + 1.2104 / freedom + 1.44 / freedom**2 + 1.3 / freedom**3


def shared_errors(effects: list[Effects], dose: int) -> Floats:
    """(conditions,) the part of each error that the other conditions have too.

    Conditions share their variants, so their errors go together. The product of two of these numbers is
    at most the two conditions' covariance, so a test of their difference can only err on the safe side.
    """
    size = len(effects)
    correlation = np.zeros((size, size))
    step = max(1, 4_000_000 // size)
    for first in range(0, max(int(each.families[-1]) for each in effects) + 1, step):
        parts = [slice(*np.searchsorted(each.families, [first, first + step])) for each in effects]
        width = max(int(e.families[part].max(initial=first)) for e, part in zip(effects, parts, strict=True))
        block = np.zeros((size, width - first + 1), np.float32)
        for row, each, part in zip(block, effects, parts, strict=True):
            row[each.families[part] - first] = each.influence[dose, part]
        correlation += block @ block.T
    return shared_shares(correlation) * np.array([each.error[dose] for each in effects])


def shared_shares(correlation: Floats) -> Floats:
    """(conditions,) numbers whose products are at most the conditions' correlations, and near them."""
    correlation = correlation.clip(0, 0.99)
    np.fill_diagonal(correlation, 0)
    loading = np.sqrt(correlation.max(axis=1))
    order = np.argsort(-correlation.sum(axis=1), kind="stable")
    for rank, condition in enumerate(order):
        earlier = order[:rank][loading[order[:rank]] > 0]
        loading[condition] = (correlation[condition, earlier] / loading[earlier]).min(
            initial=loading[condition]
        )
    return loading
