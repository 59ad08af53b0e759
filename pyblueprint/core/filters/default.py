"""The default fit: propose sites, group them, and let the information decide filters, extents and words."""

from dataclasses import replace

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.filters.letters import SAMPLE_SIZE, AnchoredFilters, MaskedFilters, learn
from pyblueprint.core.filters.seeds import seed_filters
from pyblueprint.core.information.shapes import cut_sites, start_family
from pyblueprint.core.information.words import one_hot_bins, word_curves, word_information
from pyblueprint.core.search.model import Model, element_masks
from pyblueprint.core.search.propose import Search
from pyblueprint.core.search.scan import Scan
from pyblueprint.core.sites import Curve, Element, Filters, Site

STEPS, FAMILY_STEPS = 15, 60
EDGE = 0.1  # a site ends where its filter falls below this share of the site's mean weight


def learn_filters(
    library: Library, found: Search, model: Model, effects: Scan, family_name: str | None, steps: int | None
) -> tuple[Filters, list[int]]:
    """Filters for the model's elements, most informative first, and which element each was.

    One more letter, for the best stretch that was not accepted, shows that the curve has levelled off.
    """
    elements, n = model.elements, len(model.elements)
    sample, seen = library.head(SAMPLE_SIZE), library.mutations.counts > 0
    weights, error = seed_filters(library, found, model, effects)
    thresholds = weights.new_zeros(weights.shape[:2])
    weights[:, n:], thresholds[:, n:] = _learn_anchored(sample, weights[:, n:], error[:, n:], 0)
    extents, geometry = elements, None
    if n and family_name:
        start = _position_means(weights[:, :n], seen).clamp(min=0)
        chosen = start_family(family_name, start / start.amax(dim=-1, keepdim=True).clamp(min=1e-12))
        # The information would rather mix all sites in every filter, so each is kept off the others' sites.
        own = element_masks(elements, library)
        family = MaskedFilters(chosen, (own > 0) | (own.sum(dim=0) == 0))
        thresholds[:, :n] = learn(sample, family, sample.mutations.mutated.T.float(), steps or FAMILY_STEPS)
        weights[:, :n], geometry = family.weights()[..., None] * seen, chosen.geometry()
        cut = [cut_sites(row) for row in family.weights()[0] * model.signs[:, None]]
        extents = [_tested(new, old) for new, old in zip(cut, elements, strict=True)]
    elif n:
        weights[:, :n], thresholds[:, :n] = _learn_anchored(
            sample, weights[:, :n], error[:, :n], steps or STEPS
        )
        means = _position_means(weights[0], seen)
        extents = [tuple(_trim(site, means[k], found.widths[0]) for site in elements[k]) for k in range(n)]

    letters = library.mutations.score(weights.flatten(0, 1)).unflatten(0, (-1, n + 1)) > thresholds[..., None]
    alone = word_information(
        torch.stack([letters[0, :n], ~letters[0, :n]], dim=1).float(), one_hot_bins(library)
    )
    order = alone.argsort(descending=True, stable=True).tolist()
    signed = weights[0, order] * model.signs[order, None, None]
    filters = Filters(
        elements=[extents[k] for k in order],
        weights=_position_means(signed, seen),
        signs=model.signs[order],
        thresholds=thresholds[0, order],
        p_values=[min(site.p_value for site in elements[k]) for k in order],
        curve=Curve(*(bits.tolist() for bits in word_curves(library, letters[:, [*order, n]]))),
        by_base=None if family_name else signed,
    )
    if geometry is not None:
        filters = replace(
            filters, centres=geometry[0][0, order].tolist(), widths=geometry[1][0, order].tolist()
        )
    return filters, order


def _learn_anchored(sample: Library, start: Tensor, error: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """(fits, n, length, 4) weights and (fits, n) thresholds. A weight with no error stays 0."""
    used = (error.amax(dim=(0, 1)).flatten() > 0).nonzero()[:, 0]
    family = AnchoredFilters(start.flatten(2)[..., used], error.flatten(2)[..., used])
    thresholds = learn(sample, family, sample.mutations.carriers(used), steps)
    weights = torch.zeros_like(start).flatten(2).index_copy_(2, used, family.weights())
    return weights.view_as(start), thresholds


def _position_means(weights: Tensor, seen: Tensor) -> Tensor:
    return weights.sum(dim=-1) / seen.sum(dim=-1).clamp(min=1)


def _trim(site: Site, weights: Tensor, narrowest: int) -> Site:
    inside = weights[site.start : site.end].tolist()
    floor, start, end = EDGE * sum(inside) / len(inside), 0, len(inside)
    while end - start > narrowest and min(inside[start], inside[end - 1]) < floor:
        start, end = (start + 1, end) if inside[start] < inside[end - 1] else (start, end - 1)
    return site._replace(start=site.start + start, end=site.start + end)


def _tested(cut: Element, proposed: Element) -> Element:
    """The filter's own extent around each proposed site. Stretches elsewhere were never tested."""
    sites: list[Site] = []
    for site in proposed:
        parts = [part for part in cut if part.sign == site.sign and part.overlap(site)] or [site]
        extent = site._replace(start=min(part.start for part in parts), end=max(part.end for part in parts))
        if sites and sites[-1].overlap(extent):
            last = sites.pop()
            extent = Site(last.start, extent.end, site.sign, min(last.p_value, site.p_value))
        sites.append(extent)
    return tuple(sites)
