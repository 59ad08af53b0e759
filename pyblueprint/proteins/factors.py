"""Find factors whose preferences are unknown, in what the polymerases leave unexplained."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins import evidence
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.evidence import SIGNS, log_mean_exp
from pyblueprint.proteins.protein import Floats, Protein, Stretch
from pyblueprint.proteins.shapes import shape_prior, shape_sums
from pyblueprint.proteins.tiling import SLACK, cut_into_sites
from pyblueprint.proteins.views import Views, keeps_its_sign

CALIBRATION = 0.08  # a p-value is this over the Bayes factor; benchmarks/proteins.py checks it
REMAINDER, NARROWEST = 2.0, 4  # log odds and bases that an unexplained part of an atlas site needs
MELTED = 3  # bases beside the -10 box that polymerase reads too
SEARCHED = 3  # views, in each round
MOST_ROUNDS = 8


def find_factors(
    effects: Effects,
    views: Views,
    polymerases: Sequence[Protein],
    sites: Sequence[Stretch],
    named: Sequence[Protein] = (),
) -> list[Protein]:
    """sites: what the libraries' information filters found. named: factors whose places are taken."""
    prior = shape_prior(effects.codes) - math.log(len(SIGNS))
    left = _Unexplained(views, polymerases, named)
    found: list[Protein] = []
    for _ in range(MOST_ROUNDS):
        view, cut = left.best_cut(prior)
        if not cut:
            break
        for at, log_odds in cut:
            # Each of a pair must show itself, once the pair has paid for the search.
            p_value = evidence.p_value(min(log_odds, float(left.odds_of(at)[view]) - 1), CALIBRATION)
            found.append(flat_factor(effects, at, p_value, views.alone_in[view]))
            left.take(at, view)
    # A site of the information filters that no protein accounts for is never dropped in silence.
    for site in sites:
        at = left.longest_part(site)
        if at.end - at.start >= NARROWEST and (odds := left.odds_of(at) + views.log_prior).max() >= REMAINDER:
            found.append(flat_factor(effects, at, 1.0, views.alone_in[odds.argmax()]))
            left.take(at, int(odds.argmax()))
    return found


def flat_factor(effects: Effects, at: Stretch, p_value: float, alone_in: int) -> Protein:
    """Every substitution counts alike: weights learned from these data would find their own noise again."""
    pattern = np.zeros((1, len(effects.codes), 4), np.float32)
    pattern[0, at.start : at.end] = -1.0 * (effects.codes[at.start : at.end, None] != np.arange(4))
    return Protein(*at, p_value, pattern, "effects", alone_in=int(alone_in))


def minus10_boxes(length: int, polymerases: Sequence[Protein]) -> Floats:
    """(length,) 1 where no activator can be: it would keep the polymerase from opening the DNA."""
    inside = np.zeros(length)
    for boxes in (each.boxes for each in polymerases if each.boxes and each.is_clear):
        inside[boxes.minus10 : boxes.minus10 + 6] = 1
    return inside


class _Unexplained:
    """The evidence for sites that no protein has claimed. The first axis of a mask is the sign."""

    def __init__(self, views: Views, polymerases: Sequence[Protein], named: Sequence[Protein]):
        self._views, self._plain, length = views, views.clipped()[1], len(views.sharpness)
        contact = evidence.contact_ratio(views.z, views.variance, views.sharpness)
        # (views, signs, strengths, length) log odds that each base lies in a site
        self._bases = np.moveaxis(evidence.site_ratio(contact), 2, 0)
        self._bases[:, 1] -= evidence.lone_gain_ratio(views.z, views.variance, views.sharpness)[:, None]
        self._keeps_sign: dict[int, NDArray[np.bool_]] = {}  # for the views that were searched
        self._free = np.ones((2, length), bool)
        self._barred = np.stack([minus10_boxes(length, polymerases), np.zeros(length)])
        for polymerase in polymerases:
            # Polymerase prefers other bases at each promoter, so losses at its boxes prove no activator.
            for part, margin in zip(polymerase.pattern, (MELTED, 0), strict=False):
                first, last = np.flatnonzero(part.any(axis=1))[[0, -1]]
                self._spend(0, slice(max(first - margin, 0), last + 1 + margin))
        for other in named:
            self._spend(slice(None), slice(other.start, other.end))
            self._barred[:, other.start + SLACK : other.end - SLACK] = 1

    def best_cut(self, prior: Floats) -> tuple[int, list[tuple[Stretch, float]]]:
        """The view that shows the surest site, and all that it shows."""
        log_prior, running = self._views.log_prior, self._bases.cumsum(axis=3)
        rough = (running - np.minimum.accumulate(running, axis=3).clip(None, 0)).max(axis=(1, 2, 3))
        allowed = np.where(shape_sums(self._barred) > 0, -np.inf, prior)
        cuts = []
        for view in np.argsort(-rough - log_prior, kind="stable")[:SEARCHED].tolist():
            odds = log_mean_exp(shape_sums(self._bases[view]), 1) + allowed + log_prior[view]
            if view not in self._keeps_sign:
                losses = _shape_z(self._plain[[view, 0]], self._views.sharpness)
                self._keeps_sign[view] = keeps_its_sign(*losses[:, None] * SIGNS[:, None, None])
            odds[~self._keeps_sign[view]] = -np.inf
            cuts.append((view, cut_into_sites(odds)))
        return max(cuts, key=lambda cut: max((log_odds for _, log_odds in cut[1]), default=-math.inf))

    def odds_of(self, at: Stretch) -> Floats:
        """(views,)"""
        return log_mean_exp(self._bases[:, int(at.sign < 0), :, at.start : at.end].sum(axis=2), 1)

    def longest_part(self, site: Stretch) -> Stretch:
        free = self._free[int(site.sign < 0), site.start : site.end]
        runs = site.start + np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2)
        start, end = max(runs.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
        return Stretch(start, end, site.sign)

    def take(self, at: Stretch, view: int) -> None:
        """A site does not account for bases that speak against it: a neighbour of the other sign may."""
        side, span = int(at.sign < 0), slice(at.start, at.end)
        by_sign = log_mean_exp(self._bases[view, ..., span], 1)
        own = at.start + np.flatnonzero(by_sign[side] >= by_sign[1 - side])
        # In the conditions that lack this factor, its own bases look like a site of the other sign.
        self._bases[:, 1 - side][..., own] = self._bases[:, 1 - side][..., own].clip(None, 0)
        self._free[1 - side, own] = False
        self._spend(side, span)
        self._barred[side, span] = self._barred[1 - side, at.start + SLACK : at.end - SLACK] = 1

    def _spend(self, side: int | slice, span: slice) -> None:
        self._bases[:, side, :, span], self._free[side, span] = 0, False


def _shape_z(plain: Floats, sharpness: Floats) -> Floats:
    """(views, length, 4) -> (views, starts, shapes) how far each stretch's substitutions lower expression."""
    return -shape_sums((plain * sharpness).sum(axis=2)) / np.sqrt(
        shape_sums((sharpness**2).sum(axis=1)).clip(1e-3)
    )
