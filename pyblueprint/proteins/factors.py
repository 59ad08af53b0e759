"""Find factors whose preferences are unknown, in what the polymerases leave unexplained."""

import math
from collections.abc import Sequence

import numpy as np

from pyblueprint.proteins import evidence
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.evidence import SIGNS, log_mean_exp
from pyblueprint.proteins.protein import Floats, Protein, Stretch
from pyblueprint.proteins.shapes import PERIOD, SPAN, WIDTH, shape_prior, shape_sums
from pyblueprint.proteins.views import Views, keeps_its_sign

CALIBRATION = 0.08  # a p-value is this over the Bayes factor; benchmarks/proteins.py checks it
LISTED = math.log(0.1)  # the least Bayes factor of a tentative site
REMAINDER, NARROWEST = 2.0, 4  # log odds and bases that an unexplained part of an atlas site needs
VAGUENESS = 4.0  # log of how many shapes and starts usually fit one site about equally well
SPLITTING = 2.0  # log odds
MELTED = 3  # bases beside the -10 box that polymerase reads too
SEARCHED = 4  # views and signs, in each round
MOST_ROUNDS = 8
SLACK = 3  # bases


def find_factors(
    effects: Effects,
    views: Views,
    polymerases: Sequence[Protein],
    sites: Sequence[Stretch],
    named: Sequence[Protein] = (),
) -> list[Protein]:
    """sites: what the libraries' information filters found. named: factors whose places are taken."""
    prior = shape_prior(effects.codes)
    bases = _base_evidence(views, polymerases)
    plain = views.clipped()[1]
    taken = np.stack([minus10_boxes(len(prior), polymerases), np.zeros(len(prior))])  # by sign
    for other in named:
        bases[..., other.start : other.end], taken[:, other.start + SLACK : other.end - SLACK] = 0, 1
    found: list[Protein] = []
    for _ in range(MOST_ROUNDS):
        running = bases.cumsum(axis=3)
        rough = (running - np.minimum.accumulate(running, axis=3).clip(None, 0)).max(axis=(2, 3))
        rough += views.log_prior[:, None]
        allowed = np.where(shape_sums(taken) > 0, -np.inf, prior)
        options = []
        for view, side in zip(
            *np.divmod(np.argsort(-rough.ravel(), kind="stable")[:SEARCHED], 2), strict=True
        ):
            odds = (
                log_mean_exp(shape_sums(bases[view, side]), 0)
                + allowed[side]
                + views.log_prior[view]
                - math.log(2)
            )
            odds[~keeps_its_sign(*SIGNS[side] * _shape_z(plain[[view, 0]], views.sharpness))] = -np.inf
            if cut := _cut(odds):
                options.append((max(each[2] for each in cut), int(view), int(side), cut))
        if not options:
            break
        _, view, side, cut = max(options)
        sign = int(SIGNS[side])
        for start, end, log_odds in cut:
            # Each of a pair must show itself, once the pair has paid for the search.
            log_odds = min(log_odds, float(log_mean_exp(bases[view, side, :, start:end].sum(axis=1), 0)) - 1)
            found.append(
                flat_factor(
                    effects,
                    Stretch(start, end, sign),
                    evidence.p_value(log_odds, CALIBRATION),
                    views.alone_in[view],
                )
            )
            bases[..., start:end], taken[:, start:end] = 0, 1
    # A site of the information filters that no protein accounts for is never dropped in silence.
    for site in sites:
        if left := _remainder(site, bases, views.log_prior):
            found.append(flat_factor(effects, left[0], 1.0, views.alone_in[left[1]]))
            bases[..., left[0].start : left[0].end] = 0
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


def _base_evidence(views: Views, polymerases: Sequence[Protein]) -> Floats:
    """(views, signs, strengths, length) log odds that each base lies in a site."""
    bases = np.moveaxis(
        evidence.site_ratio(evidence.contact_ratio(views.z, views.variance, views.sharpness)), 2, 0
    )
    for polymerase in polymerases:
        # Promoters differ in what their polymerase prefers. Losses at its boxes are no sign of an activator.
        for part, margin in zip(polymerase.pattern, (MELTED, 0), strict=False):
            first, last = np.flatnonzero(part.any(axis=1))[[0, -1]]
            bases[:, 0, :, max(first - margin, 0) : last + 1 + margin] = 0
    return bases


def _remainder(site: Stretch, bases: Floats, log_prior: Floats) -> tuple[Stretch, int] | None:
    """The longest part of a site that no protein has, and its best view, if the effects there still show."""
    side = int(site.sign < 0)
    free = bases[0, side, 0, site.start : site.end] != 0
    runs = site.start + np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2)
    start, end = max(runs.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    odds = log_mean_exp(bases[:, side, :, start:end].sum(axis=2), 1) + log_prior
    if end - start < NARROWEST or odds.max() < REMAINDER:
        return None
    return Stretch(start, end, site.sign), int(odds.argmax())


def _shape_z(plain: Floats, sharpness: Floats) -> Floats:
    """(views, length, 4) -> (views, starts, shapes) how far each stretch's substitutions lower expression."""
    return -shape_sums((plain * sharpness).sum(axis=2)) / np.sqrt(
        shape_sums((sharpness**2).sum(axis=1)).clip(1e-3)
    )


def _cut(odds: Floats) -> list[tuple[int, int, float]]:
    """The start, end and log Bayes factor of each site. Its ends are averages over the shapes that fit."""
    # Strong sites first, at a price that keeps one from being cut in two for a slightly better fit.
    chosen = _best_tiling(odds - SPLITTING) or _best_tiling(odds + VAGUENESS - LISTED)
    starts = np.arange(len(odds))[:, None]
    lows = [0, *(start + SPAN[shape] for start, shape in chosen)]
    highs = [*(start for start, _ in chosen[1:]), len(odds)]
    sites: list[tuple[int, int, float]] = []
    for (start, shape), low, high in zip(chosen, lows, highs, strict=False):
        shared = np.minimum(starts + SPAN, start + SPAN[shape]) - np.maximum(starts, start)
        alike = (
            (2 * shared >= np.minimum(SPAN, SPAN[shape]))
            & (starts >= low - SLACK)
            & (starts + SPAN <= high + SLACK)
        )
        log_odds = float(np.logaddexp.reduce(odds[alike]))
        if log_odds <= LISTED:
            continue
        first, kind = np.nonzero(alike & ((PERIOD > 0) == (PERIOD[shape] > 0)))
        weight = np.exp(odds[first, kind] - odds[first, kind].max())
        for offset in (0, PERIOD[kind]) if PERIOD[shape] else (0,):
            left, right = (
                round(np.average(first + offset + each, weights=weight)) for each in (0, WIDTH[kind])
            )
            sites.append((max(left, sites[-1][1] if sites else 0), right, log_odds))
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
