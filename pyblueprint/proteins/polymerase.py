"""Find RNA polymerase: where the sequence suits it, and substitutions do what its preferences predict."""

import math

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins import evidence
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.evidence import log_mean_exp
from pyblueprint.proteins.protein import FALSE_ALARM, Boxes, Floats, Protein
from pyblueprint.proteins.sigma import CORE, EXTENSION, MINUS_10, MINUS_35, SIGMAS, Placements
from pyblueprint.proteins.views import Views

SHORTLIST = 40
MOST = 5
WEAKEST = 0.5  # p-value, for the first; a further polymerase is listed only if it is clear
CALIBRATION = 0.1  # a p-value is this over the Bayes factor; benchmarks/proteins.py checks it
CLEAR_ODDS = 2.0  # log odds against other proteins that a clear polymerase needs
FOOTPRINT_MISFIT, FOOTPRINT_MARGIN = 0.15, 6
LARGE_GAINS = 4.0  # errors
SAME_BOX = 3  # bases


def find_polymerases(effects: Effects, views: Views) -> tuple[list[Protein], Views]:
    """The polymerases, best first, and what they leave unexplained."""
    places = Placements.on(effects.codes)
    prior = np.logaddexp(*places.log_prior)
    free = np.ones(len(prior), bool)
    found: list[Protein] = []
    while free.any() and len(found) < MOST:
        rough = np.where(free, _projections(views, places) + prior, -np.inf).ravel()
        top = np.argpartition(-rough, min(SHORTLIST, len(rough) - 1))[:SHORTLIST]
        view, row = np.divmod(np.sort(top[np.isfinite(rough[top])]), len(prior))
        if not len(row):
            break
        log_prior = places.log_prior[:, row] + views.log_prior[view]
        against_noise, against_rivals = (each + log_prior for each in _weigh(views, places, view, row))
        best = int(np.logaddexp(*against_rivals).argmax())
        same = (places.minus10[row] == places.minus10[row[best]]) & (
            places.forward[row] == places.forward[row[best]]
        )
        # Each is a reason for doubt: it may be noise, or another protein, or only a promoter in waiting.
        p_value = max(
            evidence.p_value(
                np.logaddexp.reduce(against_noise[:, same], None) - np.logaddexp.reduce(prior), CALIBRATION
            ),
            evidence.p_value(np.logaddexp.reduce(against_rivals[:, same], None) - CLEAR_ODDS, FALSE_ALARM),
            _chance_of_no_losses(views, view[best], places, row[best]) * MOST,
        )
        if (
            p_value > (FALSE_ALARM if found else WEAKEST)
            or np.logaddexp.reduce(against_rivals[:, same], None) < 0
        ):
            break
        with_35 = against_noise[1, best] > against_noise[0, best]
        found.append(_protein(effects, places, row[best], with_35, p_value, views.alone_in[view[best]]))
        views = subtract(views, found[-1])
        free &= np.abs(places.minus10 - places.minus10[row[best]]) > SAME_BOX
    return found, views


def subtract(views: Views, polymerase: Protein) -> Views:
    """Bases between and beside the boxes touch the polymerase too, so small effects there prove little."""
    for number, part in enumerate(polymerase.pattern):
        misfit = (evidence.misfit(part) + part.clip(0) ** 2) * part.any(axis=1, keepdims=True)
        if number == 0:
            around = slice(max(polymerase.start - FOOTPRINT_MARGIN, 0), polymerase.end + FOOTPRINT_MARGIN)
            misfit[around] += FOOTPRINT_MISFIT**2
        views = views.without(part, misfit)
    # A weak -10 box has little to lose and much to gain, so large gains have a strength of their own.
    gains = polymerase.pattern[0].clip(0)
    return views.without(gains, evidence.misfit(gains) * gains.any(axis=1, keepdims=True), LARGE_GAINS)


def _projections(views: Views, places: Placements) -> Floats:
    """(views, placements) rough log odds, from how far the effects lie along each pattern."""
    expected = (places.pattern * views.sharpness[places.positions]).reshape(len(places.positions), 1, -1)
    expected /= np.linalg.norm(expected, axis=2, keepdims=True).clip(1e-6)
    by_position = np.ascontiguousarray(np.concatenate(views.clipped()).transpose(1, 2, 0))
    measured = by_position[places.positions].reshape(len(expected), expected.shape[2], -1)
    z, plain = np.split((expected @ measured)[:, 0].T, 2)
    return np.where(plain > 1, z.clip(0) ** 2 / 2, -np.inf) + views.log_prior[:, None]


def _weigh(
    views: Views, places: Placements, view: NDArray[np.int64], row: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """(2, candidates) without and with the -35 box: log odds against noise, and against other proteins."""
    at = places.positions[row]
    measured = (
        views.z[view[:, None], at],
        views.variance[view[:, None], at],
        views.sharpness[at] * places.used[row, :, None],
    )
    distinct, among = np.unique(view, return_inverse=True)
    contact = evidence.contact_ratio(views.z[distinct], views.variance[distinct], views.sharpness)
    fits = evidence.pattern_ratio(
        *measured, places.pattern[row], contact[:, :, among[:, None], at] * places.used[row]
    )
    core, upstream = fits[..., CORE].sum(axis=2), fits[..., MINUS_35].sum(axis=2)
    steps = np.arange(len(fits))
    near = np.abs(steps - steps[:, None] + 0.5) < 2  # the -35 box may be weaker, or a little stronger
    both = (
        core
        + np.logaddexp.reduce(np.where(near[..., None], upstream, -np.inf), axis=1)
        - np.log(near.sum(axis=1))[:, None]
    )
    against_noise = np.array([log_mean_exp(core, 0), log_mean_exp(both, 0)])
    unknown = (
        evidence.unknown_sites_ratio(evidence.site_ratio(contact))[among[:, None], at] * places.used[row]
    )
    return against_noise, against_noise - np.array([unknown[:, CORE].sum(axis=1), unknown.sum(axis=1)])


def _chance_of_no_losses(views: Views, view: int, places: Placements, row: int) -> float:
    """Gains alone show a promoter that one substitution would create, not one that is there."""
    at = places.positions[row, MINUS_10]
    losses = places.pattern[row, MINUS_10].clip(None, 0) * views.sharpness[at]
    z = (losses * views.z[view, at] / np.sqrt(views.variance[view, at])).sum() / max(
        np.linalg.norm(losses), 1e-6
    )
    return math.erfc(z / math.sqrt(2)) / 2


def _protein(
    effects: Effects, places: Placements, row: int, with_35: bool, p_value: float, alone_in: int
) -> Protein:
    positions, sigma = places.positions[row], SIGMAS[places.sigma[row]]
    with_35 = bool(with_35 and places.used[row, MINUS_35].all())
    extended = bool((places.log_odds[row, EXTENSION] > 0).all())
    parts = [CORE, MINUS_35][: 1 + with_35]
    pattern = np.zeros((len(parts), len(effects.codes), 4), np.float32)
    for own, columns in zip(pattern, parts, strict=True):
        np.add.at(own, positions[columns], places.pattern[row, columns])
    span = positions[0 if with_35 else EXTENSION.start if extended else MINUS_10.start : MINUS_10.stop]
    minus35, spacer = (int(positions[MINUS_35].min()), int(places.spacer[row])) if with_35 else (None, None)
    boxes = Boxes(sigma.name, int(places.minus10[row]), minus35, spacer, extended)
    strand = "+" if places.forward[row] else "-"
    return Protein(
        int(span.min()), int(span.max()) + 1, 1, p_value, pattern, "motif", strand, boxes, alone_in=alone_in
    )
