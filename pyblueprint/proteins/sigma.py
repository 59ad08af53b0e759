"""What bacterial RNA polymerase prefers with each σ factor, and every way that it can sit on a sequence.

σ70's base frequencies and spacers follow the 263 E. coli promoters of Harley and Reynolds (1987, Nucleic
Acids Research 15:2343), rounded. The other σ factors are given by their textbook consensus alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.evidence import pattern_of
from pyblueprint.proteins.protein import Floats

# Columns: the -35 hexamer, then three bases, the -10 hexamer and two more.
MINUS_35, CORE, EXTENSION, MINUS_10 = slice(0, 6), slice(6, 17), slice(6, 8), slice(9, 15)
LARGE_LOSS = 2.5  # in log odds: what losing a conserved base costs
OTHER_STRAND = 0.05  # prior: the reporter reads only one way
POOREST_CORE = -2.0  # log odds


def _consensus(letters: str) -> list[list[int]]:
    """Percent of A, C, G and T. Capitals are conserved, small letters preferred, and a dot is any base."""
    shares = {True: (82, 6), False: (49, 17)}
    return [[25] * 4 if x == "." else [shares[x.isupper()][b != x.upper()] for b in "ACGT"] for x in letters]


class Sigma(NamedTuple):
    name: str
    prior: float
    percent: list[list[int]]
    spacers: dict[int, float]
    no_minus_35: float  # prior: an activator or an extended -10 box can stand in for it


_TTGACA = [
    [3, 9, 10, 78],
    [10, 3, 5, 82],
    [3, 14, 68, 15],
    [58, 13, 10, 19],
    [32, 51, 7, 10],
    [55, 5, 16, 24],
]
_TATAAT = [[3, 8, 7, 82], [90, 3, 1, 6], [26, 10, 12, 52], [59, 12, 15, 14], [49, 21, 11, 19], [3, 6, 2, 89]]
_SPACERS = {15: 0.04, 16: 0.19, 17: 0.54, 18: 0.19, 19: 0.04}
SIGMAS = (
    Sigma("sigma70", 0.8, _TTGACA + _consensus("tg.") + _TATAAT + _consensus(".."), _SPACERS, 0.2),
    Sigma("sigma38", 0.1, _consensus("ttgaca" + "tgC" + "TAtacT" + "ta"), _SPACERS, 0.7),
    Sigma(
        "sigma32",
        0.03,
        _consensus("cTTGAA" + "..." + "CCCCAT" + ".t"),
        {12: 0.15, 13: 0.35, 14: 0.35, 15: 0.15},
        0.01,
    ),
    Sigma("sigma24", 0.03, _consensus("GAACtt" + "..." + "TCaaA." + ".."), {16: 0.6, 17: 0.4}, 0.01),
    Sigma("sigma28", 0.02, _consensus("TAAAgt" + "..t" + "GCCGAT" + "AA"), {12: 0.2, 13: 0.6, 14: 0.2}, 0.01),
    Sigma("sigma54", 0.02, _consensus("TGGCAc" + "..." + "TTGCa." + ".."), {5: 1.0}, 0.01),
)
WEIGHTS = np.log(np.array([sigma.percent for sigma in SIGMAS], np.float32) / 25)


@dataclass(frozen=True)
class Placements:
    """Arrays have a row for each σ factor, spacer, strand and position that the sequence allows."""

    sigma: NDArray[np.int64]
    spacer: NDArray[np.int64]
    forward: NDArray[np.bool_]
    positions: NDArray[np.int64]  # (rows, columns), clipped to the sequence
    used: NDArray[np.bool_]  # (rows, columns): on the sequence, and with a preference
    log_odds: Floats  # (rows, columns) of the wild type's base
    pattern: Floats  # (rows, columns, 4), on the wild type's strand
    log_prior: Floats  # (2, rows) without and with the -35 box, given the sequence

    @classmethod
    def on(cls, codes: NDArray[np.int64], poorest: float = POOREST_CORE, n_strands: int = 2) -> "Placements":
        length = len(codes)
        kinds = np.array([(k, *each) for k, sigma in enumerate(SIGMAS) for each in sigma.spacers.items()])
        kind, strand, first = np.nonzero(_core_odds(codes)[kinds[:, 0].astype(int), :n_strands] > poorest)
        forward, (sigma, spacer) = np.asarray(strand == 0), kinds[kind, :2].astype(int).T
        offsets = np.tile([*range(-6, 0), *range(-3, 8)], (len(first), 1))
        offsets[:, MINUS_35] -= spacer[:, None]
        positions = first[:, None] + np.where(forward[:, None], offsets, 5 - offsets)
        used = (positions >= 0) & (positions < length) & (np.count_nonzero(WEIGHTS, axis=2) > 0)[sigma]
        positions = positions.clip(0, length - 1)
        bases = np.where(used, codes[positions], -1)
        as_read = np.where(forward[:, None], bases, 3 - bases).clip(0, 3)
        log_odds = WEIGHTS[sigma[:, None], np.arange(WEIGHTS.shape[1]), as_read] * (bases >= 0)

        share, bare = np.array([(each.prior, each.no_minus_35) for each in SIGMAS])[sigma].T
        share = share * kinds[kind, 2] * np.where(forward, 1, OTHER_STRAND) / length
        core, upstream = log_odds[:, CORE].sum(axis=1), log_odds[:, MINUS_35].sum(axis=1)
        log_prior = np.log(share) + core + np.array([np.log(bare), np.log(1 - bare) + upstream])
        weights = np.array([WEIGHTS, WEIGHTS[..., ::-1]])[strand, sigma]
        return cls(
            sigma,
            spacer,
            forward,
            positions,
            used,
            log_odds,
            pattern_of(weights, bases) / LARGE_LOSS,
            log_prior,
        )

    @cached_property
    def minus10(self) -> NDArray[np.int64]:
        return self.positions[:, MINUS_10].min(axis=1)


def _core_odds(codes: NDArray[np.int64]) -> Floats:
    """(σ factors, 2 strands, starts) log odds of a -10 box at each start, with each σ factor's prior."""
    reach = MINUS_10.start - CORE.start
    one_hot = np.pad(codes, reach, constant_values=-1)[:, None] == np.arange(4)
    starts = np.arange(max(len(codes) - 5, 0))[:, None] + reach
    offsets = np.arange(CORE.stop - CORE.start) - reach
    windows = np.stack([one_hot[starts + offsets], one_hot[starts + 5 - offsets][..., ::-1]])
    odds = np.tensordot(WEIGHTS[:, CORE], windows.astype(np.float32), ((1, 2), (2, 3)))
    return odds + np.log([each.prior for each in SIGMAS])[:, None, None]
