"""The default fit: propose sites, group them, and let the information decide filters, extents and words."""

from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.filters.letters import SAMPLE_SIZE, AnchoredFilters, MaskedFilters, learn
from pyblueprint.core.filters.seeds import seed_filters
from pyblueprint.core.information.curves import word_curves
from pyblueprint.core.information.shapes import cut_sites, start_family
from pyblueprint.core.information.words import table_information
from pyblueprint.core.search.model import Model, element_masks
from pyblueprint.core.search.propose import Search
from pyblueprint.core.search.scan import Scan
from pyblueprint.core.sites import Element, Filters, Site

STEPS, RATE = 8, 0.055  # twice as many steps, at half the rate, add nothing to the held-out bits
FAMILY_STEPS, FAMILY_RATE = 60, 0.03
EDGE = 0.1  # a site ends where its filter falls below this share of the site's mean weight


def learn_filters(
    batch: Batch, found: Search, model: Model, effects: Scan, family_name: str | None, steps: int | None
) -> tuple[list[Filters], Tensor]:
    """Filters for the model's elements, most informative first, and (libraries, elements) which each was.

    One more letter, for the best stretch that was not accepted, shows that the curve has levelled off.
    """
    n, sample, seen = model.signs.shape[1], batch.head(SAMPLE_SIZE), batch.seen[:, None, None]
    weights, error = seed_filters(batch, found, model, effects)
    thresholds = weights.new_zeros(weights.shape[:3])
    thresholds[..., n:] = learn(sample, AnchoredFilters(weights[:, :, n:], error[:, :, n:]))
    extents, geometry = model.elements, None
    if n and family_name:
        start = _position_means(weights[:, :, :n], seen).clamp(min=0).flatten(0, 1)
        chosen = start_family(family_name, start / start.amax(dim=-1, keepdim=True).clamp(min=1e-12))
        # The information would rather mix all sites in every filter, so each is kept off the others' sites.
        own = element_masks(model.elements, batch)
        family = MaskedFilters(chosen, (own > 0) | (own.sum(dim=1, keepdim=True) == 0))
        thresholds[..., :n] = learn(sample, family, steps or FAMILY_STEPS, FAMILY_RATE)
        weights[:, :, :n], geometry = family.weights() * seen, chosen.geometry()
        rows = family.weights()[:, 0, :, :, 0] * model.signs[..., None]
        extents = [
            list(map(_tested, map(cut_sites, new), old)) for new, old in zip(rows, extents, strict=True)
        ]
    elif n:
        anchored = AnchoredFilters(weights[:, :, :n], error[:, :, :n])
        thresholds[..., :n] = learn(sample, anchored, steps or STEPS, RATE)
        weights[:, :, :n] = anchored.weights()
        means = _position_means(weights[:, 0], seen[:, 0]).cpu().numpy()
        extents = [
            [
                tuple(_trim(site, row, found.widths[0]) for site in element)
                for element, row in zip(*own, strict=False)
            ]
            for own in zip(extents, means, strict=True)
        ]

    letters = batch.mutations.score(weights) > thresholds[..., None]
    ones = letters[:, 0, :n].float() @ batch.bins.mT
    alone = table_information(
        torch.stack([ones, (batch.bins.sum(dim=2)[:, None] - ones).clamp(min=0)], dim=2)
    )
    order = alone.masked_fill(model.signs == 0, -1).argsort(dim=1, descending=True, stable=True)
    library = torch.arange(len(batch), device=order.device)[:, None]
    signs, cuts = model.signs[library, order], thresholds[library, 0, order]
    signed = weights[library, 0, order] * signs[..., None, None]
    by_position = _position_means(signed, seen[:, 0])
    shapes = [part[library * weights.shape[1], order].tolist() for part in geometry or ()]
    filters = []
    for k, (padded, spelled) in enumerate(zip(order.tolist(), batch.own(letters), strict=True)):
        ranked = padded[: len(extents[k])]
        real = k, slice(len(ranked))
        filters.append(
            Filters(
                elements=[extents[k][i] for i in ranked],
                weights=by_position[real],
                signs=signs[real],
                thresholds=cuts[real],
                p_values=[min(site.p_value for site in model.elements[k][i]) for i in ranked],
                curve=word_curves(batch.libraries[k], spelled[:, [*ranked, n]]),
                centres=shapes[0][k] if shapes else None,
                widths=shapes[1][k] if shapes else None,
                by_base=None if family_name else signed[real],
            )
        )
    return filters, order


def _position_means(weights: Tensor, seen: Tensor) -> Tensor:
    return weights.sum(dim=-1) / seen.sum(dim=-1).clamp(min=1)


def _trim(site: Site, weights: NDArray[Any], narrowest: int) -> Site:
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
