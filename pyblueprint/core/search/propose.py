"""Find the sites of a batch of libraries: scan, segment, model what was found, and scan again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from pyblueprint.core.data.batch import Batch, PerLibrary
from pyblueprint.core.search.discoveries import FALSE_DISCOVERIES, WEAKEST, discoveries, unflattered
from pyblueprint.core.search.model import Model, element_masks, fit_model, flat_model
from pyblueprint.core.search.regression import Regression, shuffled_scans
from pyblueprint.core.search.scan import Scan, scan, scan_beneath
from pyblueprint.core.search.segments import NullScan, base_evidence, best_evidence, segment, split_at_gap
from pyblueprint.core.sites import Element, Site
from pyblueprint.run.options import FALSE_ALARM

MODELLED = 0.3  # p-value; the first scan's stretches are modelled up to here, to quieten the second
REACH = 8  # bases by which a repressor may cover more than its visible site
LONE_Z = 3.5  # a substitution outside the sites that is this clear is modelled, to quieten the rest


@dataclass(frozen=True)
class Search(PerLibrary):
    sites: list[list[Site]]
    model: Model  # the one around which the scan was made
    scan: Scan
    nulls: list[NullScan]
    inflation: Tensor  # (libraries, 1): how much wider the families make the noise
    widths: tuple[int, int]

    def candidates(self, losses: Tensor, doubt: Tensor, prices: Sequence[float]) -> list[list[Site]]:
        """For each of (libraries, fits, length) losses in turn, the stretches above its library's price."""
        owners = [library for library in range(len(losses)) for _ in range(losses.shape[1])]
        evidence = base_evidence(losses, doubt[:, None]).flatten(0, 1)
        return segment(evidence, self.widths, [prices[k] for k in owners], [self.nulls[k] for k in owners])

    def thresholds(self, p_value: float) -> list[float]:
        return [null.threshold(p_value) for null in self.nulls]


def search(batch: Batch, widths: tuple[int, int]) -> tuple[Search, Regression]:
    """What was found, and the regression around the flat model."""
    widths = (min(widths[0], batch.length), min(widths[1], batch.length))
    model = flat_model(batch)
    regression = Regression.of(batch, model.weight)
    shuffled, inflation = shuffled_scans(batch, model, regression)
    effects = scan(batch, model, inflation, regression)
    nulls = NullScan.fit(best_evidence(shuffled, effects.error, widths[0]))
    found = Search([], model, effects, nulls, inflation, widths)
    stretches = found.candidates(effects.losses, effects.doubt, found.thresholds(MODELLED))
    found = replace(found, sites=[discoveries(sites, FALSE_ALARM) for sites in stretches])
    if which := [k for k, sites in enumerate(found.sites) if sites]:
        found = found.put(which, _look_again(batch.take(which), found.take(which)))
    return found, regression


def _look_again(batch: Batch, first: Search) -> Search:
    # Two opposite elements on the same bases would flatter each other.
    modelled = [_without_poor_matches(sites, FALSE_ALARM) for sites in first.sites]
    model = refit(batch, first.scan, apart(modelled), first.model)
    effects = scan(batch, model, first.inflation)
    stretches = first.candidates(effects.losses, effects.doubt, first.thresholds(WEAKEST))
    found = replace(first, sites=stretches, model=model, scan=effects)
    evidence, sites = base_evidence(effects.loss, effects.doubt).cpu(), []
    for k, (hidden, null) in enumerate(zip(_hidden(batch, found), found.nulls, strict=True)):
        parts = [
            part
            for site in discoveries(stretches[k] + hidden, WEAKEST)
            for part in split_at_gap(site, evidence[k], found.widths[0], null.threshold(FALSE_ALARM), null)
        ]
        kept = unflattered(sorted(parts), min(site.p_value for site in first.sites[k]))
        sites.append(_without_poor_matches(kept, FALSE_DISCOVERIES))
    return replace(found, sites=sites)


def _without_poor_matches(sites: Sequence[Site], p_value: float) -> list[Site]:
    """Where the wild type matches an activating site poorly, substitutions help. So a repressor that lies
    mostly on a clear one needs this p-value."""
    clear = [site for site in sites if site.sign > 0 and site.p_value <= FALSE_ALARM]
    return [
        site
        for site in sites
        if site.sign > 0
        or site.p_value <= p_value
        or all(2 * site.overlap(other) < site.end - site.start for other in clear)
    ]


def apart(sites: Sequence[Sequence[Site]]) -> list[list[Element]]:
    """Each site as an element of its own."""
    return [[(site,) for site in own] for own in sites]


def refit(
    batch: Batch, effects: Scan, elements: list[list[Element]], earlier: Model, only_new: bool = False
) -> Model:
    """A model of these elements. Clear substitutions outside them are modelled too, to quieten the rest.

    With `only_new`, a library that has the same elements as before keeps its model.
    """
    model, new = earlier, [own != old for own, old in zip(elements, earlier.elements, strict=True)]
    if emptied := [k for k, own in enumerate(elements) if new[k] and not own]:
        model = model.put(emptied, flat_model(batch.take(emptied)))
    if which := [k for k, own in enumerate(elements) if own and (new[k] or not only_new)]:
        batch, effects, elements = batch.take(which), effects.take(which), [elements[k] for k in which]
        outside = element_masks(elements, batch).sum(dim=1)[..., None] == 0
        lone = effects.change * (outside & (effects.change.abs() > LONE_Z * effects.change_error))
        model = model.put(which, fit_model(batch, elements, effects.loss, lone, earlier.take(which)))
    return model


def _hidden(batch: Batch, found: Search) -> list[list[Site]]:
    """Activating sites that only show once a repressor that touches them is gone."""
    hidden: list[list[Site]] = [[] for _ in found.sites]
    covers = [
        (k, index, cover)
        for k, elements in enumerate(found.model.elements)
        for index, (cover,) in enumerate(elements)
        if cover.sign < 0
    ]
    at_once = max(1, batch.block_cells // (32 * batch.n_variants))
    for first in range(0, len(covers), at_once):
        which, indices, sites = zip(*covers[first : first + at_once], strict=True)
        own = found.take(which)
        loss, error = scan_beneath(batch.take(which), own.model, indices, own.scan.noise)
        near = element_masks(apart([[Site(max(0, s.start - REACH), s.end + REACH, 1)] for s in sites]), batch)
        doubt = error.hypot(own.scan.immaterial)[:, None]
        stretches = own.candidates(
            torch.where(near > 0, loss[:, None], 0), doubt, own.thresholds(FALSE_ALARM)
        )
        for k, candidates in zip(which, stretches, strict=True):
            for site in candidates:
                known = any(site.overlap(other) for other in found.sites[k] + hidden[k] if other.sign > 0)
                if site.sign > 0 and not known:
                    hidden[k].append(site)
    return hidden
