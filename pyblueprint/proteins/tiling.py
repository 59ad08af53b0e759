"""Cut a promoter into sites, given the evidence for every shape at every start."""

import math

import numpy as np

from pyblueprint.proteins.evidence import SIGNS
from pyblueprint.proteins.protein import Floats, Stretch
from pyblueprint.proteins.shapes import PERIOD, SPAN, WIDTH

LISTED = math.log(0.1)  # the least Bayes factor of a tentative site
VAGUENESS = 4.0  # log of how many shapes and starts usually fit one site about equally well
SPLITTING = 2.0  # log odds
SLACK = 3  # bases to which a site's ends are known


def cut_into_sites(odds: Floats) -> list[tuple[Stretch, float]]:
    """Each site and its log Bayes factor, from (2 signs, starts, shapes) log odds.

    The two signs compete for the bases. A site's ends are averages over the shapes that fit.
    """
    either = odds.max(axis=0)
    # Strong sites first, at a price that keeps one from being cut in two for a slightly better fit.
    chosen = _best_tiling(either - SPLITTING) or _best_tiling(either + VAGUENESS - LISTED)
    starts = np.arange(len(either))[:, None]
    lows = [0, *(start + SPAN[shape] for start, shape in chosen)]
    highs = [*(start for start, _ in chosen[1:]), len(either)]
    sites: list[tuple[Stretch, float]] = []
    for (start, shape), low, high in zip(chosen, lows, highs, strict=False):
        side = odds[:, start, shape].argmax()
        shared = np.minimum(starts + SPAN, start + SPAN[shape]) - np.maximum(starts, start)
        alike = (
            (2 * shared >= np.minimum(SPAN, SPAN[shape]))
            & (starts >= low - SLACK)
            & (starts + SPAN <= high + SLACK)
        )
        log_odds = float(np.logaddexp.reduce(odds[side, alike]))
        if log_odds <= LISTED:
            continue
        first, kind = np.nonzero(alike & ((PERIOD > 0) == (PERIOD[shape] > 0)))
        weight = np.exp(odds[side, first, kind] - odds[side, first, kind].max())
        for offset in (0, PERIOD[kind]) if PERIOD[shape] else (0,):
            left, right = (
                round(np.average(first + offset + each, weights=weight)) for each in (0, WIDTH[kind])
            )
            sites.append(
                (Stretch(max(left, sites[-1][0].end if sites else 0), right, int(SIGNS[side])), log_odds)
            )
    return sites


def _best_tiling(scores: Floats) -> list[tuple[int, int]]:
    """Starts and shapes. All are chosen at once, lest two neighbours be lost to one between them."""
    best, shapes = np.zeros(len(scores) + SPAN.max() + 1), {}
    for start in np.flatnonzero(scores.max(axis=1) > 0)[::-1].tolist():
        totals = scores[start] + best[start + SPAN]
        shape = int(totals.argmax())
        if totals[shape] > best[start]:
            best[: start + 1], shapes[start] = totals[shape], shape
    chosen: list[tuple[int, int]] = []
    for start, shape in reversed(shapes.items()):
        if not chosen or start >= chosen[-1][0] + SPAN[chosen[-1][1]]:
            chosen.append((start, shape))
    return chosen
