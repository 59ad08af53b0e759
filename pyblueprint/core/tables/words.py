"""The information in an effect table's words. A row is one substitution, so a word has one letter at most."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pyblueprint.core.data.library import N_BINS
from pyblueprint.core.describe.summaries import Word
from pyblueprint.core.information.curves import BACK_OFF, N_SHUFFLES
from pyblueprint.core.sites import Curve, Site, covered
from pyblueprint.core.tables.table import EffectTable, Flags, Floats


def word_curve(
    table: EffectTable, sites: Sequence[Site], thresholds: Floats, letters: Flags, seed: int
) -> Curve:
    """Bits about the quartile of a substitution's effect. letters: (sites, measured substitutions).

    Held out, a substitution takes its letter from the others at its position, and no part in its critic.
    """
    if not sites:
        return Curve([0.0], [0.0], [0.0])
    weighted = table.weight * table.filled
    others_weight = (table.weight.sum(axis=1, keepdims=True) - table.weight).clip(1e-300)
    others = ((weighted.sum(axis=1, keepdims=True) - weighted) / others_weight)[table.seen]
    position = np.nonzero(table.seen)[0]
    unseen = np.array(
        [
            covered(table.length, [site])[position] & (-site.sign * others > threshold)
            for site, threshold in zip(sites, thresholds, strict=True)
        ]
    )
    held_out = _bits(unseen, table.bins[_orders(len(position), seed)], left_out=1)
    training = _bits(letters, table.bins[None], left_out=0)
    return Curve(held_out[0].tolist(), held_out[1:].max(axis=0).clip(0).tolist(), training[0].tolist())


@lru_cache(maxsize=4)
def _orders(size: int, seed: int) -> NDArray[np.intp]:
    """The rows as they are, then shuffled."""
    shuffles = np.random.default_rng([seed, 1]).random((N_SHUFFLES, size)).argsort(axis=1)
    return np.concatenate([np.arange(size)[None], shuffles])


def _bits(letters: Flags, bins: NDArray[np.intp], left_out: int) -> Floats:
    """(n, rows) letters and (draws, rows) bins -> (draws, n) bits of the first 1, 2, ... n letters."""
    n, draws = len(letters), np.arange(len(bins))[:, None]
    word = np.where(letters.any(axis=0), letters.argmax(axis=0), n)
    cells = ((draws * (n + 1) + word) * N_BINS + bins).ravel()
    counts = np.bincount(cells, minlength=len(bins) * (n + 1) * N_BINS).reshape(len(bins), n + 1, N_BINS)
    overall = counts.sum(axis=1, keepdims=True)
    shares = (overall + 0.5) / (overall + 0.5).sum(axis=2, keepdims=True)

    def score(table: NDArray[np.intp]) -> Floats:
        critic = (table - left_out).clip(0) + BACK_OFF * shares
        total = (table.sum(axis=2, keepdims=True) - left_out).clip(0) + BACK_OFF
        return (table * np.log2(critic / total)).sum(axis=2)

    intact = overall - counts[:, :n].cumsum(axis=1)
    return (score(counts[:, :n]).cumsum(axis=1) + score(intact) - score(overall)) / bins.shape[1]


def word_table(table: EffectTable, letters: Flags) -> list[Word]:
    if not len(letters):
        return []
    spelled = np.ascontiguousarray(letters.T + np.uint8(ord("0"))).view(f"S{len(letters)}")[:, 0]
    words, which, counts = np.unique(spelled, return_inverse=True, return_counts=True)
    weight = table.weight[table.seen]
    means = np.bincount(which, weight * table.change[table.seen]) / np.bincount(which, weight)
    return [
        Word(word.decode(), *rest) for word, *rest in zip(words, counts.tolist(), means.tolist(), strict=True)
    ]


def footprint_bits(table: EffectTable) -> Floats:
    """(length,) I(B_i; μ), counted on the few rows that a position has."""
    cells = np.nonzero(table.seen)[0] * N_BINS + table.bins
    mutants = np.bincount(cells, minlength=table.length * N_BINS).reshape(-1, N_BINS)
    joint = np.stack([mutants, mutants.sum(axis=0) - mutants]) / len(cells)
    independent = joint.sum(axis=0) * joint.sum(axis=2, keepdims=True)
    return (joint * np.log2((joint + 1e-12) / (independent + 1e-12))).sum(axis=(0, 2)).clip(0)
