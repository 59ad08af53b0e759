"""How well each match of a known motif predicts the measured effects."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins import evidence
from pyblueprint.proteins.collection import Collection, Matches
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.evidence import SIGNS, log_mean_exp
from pyblueprint.proteins.protein import Floats
from pyblueprint.proteins.views import Views, keeps_its_sign

LARGE_LOSS = 3.0  # log odds
WORTH_WEIGHING = 0.5  # rough log odds


@dataclass(frozen=True)
class Weighed:
    """Matches with the evidence for each. Arrays are (matches,)."""

    matches: Matches
    view: NDArray[np.int64]
    sign: Floats
    against_noise: Floats
    score: Floats  # log odds against noise and an unknown factor alike, with the sequence's


def motif_pattern(probabilities: Floats, codes: NDArray[np.int64]) -> Floats:
    return evidence.pattern_of(np.log(probabilities), codes) / LARGE_LOSS


def weigh(effects: Effects, views: Views, collection: Collection, matches: Matches) -> Weighed:
    """The matches whose pattern shows in the effects at all, each in its best view."""
    if not len(matches.row):
        return Weighed(matches, matches.row, *np.zeros((3, 0)))
    view, sign, rough = best_views(effects, views, collection, matches)
    kept = rough > WORTH_WEIGHING
    matches, view, sign = matches[kept], view[kept], sign[kept]
    if not kept.any():
        return Weighed(matches, view, sign, rough[kept], rough[kept])
    widths = collection.widths[matches.row]
    firsts, owner = np.cumsum(widths) - widths, np.repeat(np.arange(len(widths)), widths)
    column = np.arange(len(owner)) - firsts[owner]
    at, seen_in = matches.start[owner] + column, view[owner]
    pattern = (
        motif_pattern(collection.probabilities[matches.row[owner], column], effects.codes[at])
        * sign[owner, None]
    )
    for other in views.subtracted:
        # Fitting the polymerase has taken with it the part of an overlapping site that looked like it.
        pattern -= np.add.reduceat((pattern * other[at]).sum(axis=1), firsts)[owner, None] * other[at]
    contact = evidence.contact_ratio(views.z, views.variance, views.sharpness)
    measured = views.z[seen_in, at], views.variance[seen_in, at], views.sharpness[at]
    fits = evidence.pattern_ratio(*measured, pattern, contact[:, :, seen_in, at])
    own = log_mean_exp(np.add.reduceat(fits, firsts, axis=1), 0)
    unknown = np.add.reduceat(evidence.unknown_sites_ratio(evidence.site_ratio(contact))[seen_in, at], firsts)
    own = own + views.log_prior[view]
    advantage = own - np.logaddexp(0, unknown + views.log_prior[view])
    return Weighed(matches, view, sign, own, advantage + matches.log_odds)


def best_views(
    effects: Effects, views: Views, collection: Collection, matches: Matches
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Each match's view, sign and rough log odds, from how far the effects lie along its pattern."""
    both = np.concatenate(views.clipped())
    along = np.zeros((len(matches.row), len(both)), np.float32)
    positions, firsts = np.unique(matches.start, return_index=True)
    for start, own in zip(positions, np.split(np.arange(len(along)), firsts[1:]), strict=False):
        width = collection.widths[matches.row[own]].max()
        span = slice(start, start + width)
        logs = np.log(collection.probabilities[matches.row[own], :width])
        expected = (logs - logs[:, np.arange(width), effects.codes[span], None]) * views.sharpness[span]
        expected = expected.reshape(len(own), -1)
        along[own] = (
            expected
            @ both[:, span].reshape(len(both), -1).T
            / np.linalg.norm(expected, axis=1, keepdims=True).clip(1e-6)
        )
    z, plain = np.split(along, 2, axis=1)
    rough = (
        np.where(keeps_its_sign(plain * np.sign(z), plain[:, :1] * np.sign(z)), z**2 / 2, -np.inf)
        + views.log_prior
    )
    view, rows = rough.argmax(axis=1), np.arange(len(z))
    return view, SIGNS[(z[rows, view] < 0).astype(int)], rough[rows, view]
