"""Find a library's sites: scan, segment, model what was found, and scan again."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.search.discoveries import WEAKEST, discoveries, unflattered
from pyblueprint.core.search.model import Model, element_masks, fit_model, flat_model
from pyblueprint.core.search.scan import Scan, scan, scan_beneath, shuffled_scans
from pyblueprint.core.search.segments import (
    NullScan,
    base_evidence,
    best_evidence,
    segment,
    split_at_gap,
)
from pyblueprint.core.sites import Element, Site
from pyblueprint.run.options import FALSE_ALARM

REACH = 8  # bases by which a repressor may cover more than its visible site
LONE_Z = 3.5  # a substitution outside the sites that is this clear is modelled, to quieten the rest


@dataclass(frozen=True)
class Search:
    sites: list[Site]
    model: Model  # with each site as an element of its own
    scan: Scan
    null: NullScan
    inflation: Tensor
    widths: tuple[int, int]

    def candidates(self, losses: Tensor, doubt: Tensor, price: float) -> list[list[Site]]:
        """For each of (fits, length) losses, the stretches with more evidence than `price`."""
        evidence = base_evidence(losses, doubt.expand(2, -1))
        return segment(evidence, self.widths, [price] * len(losses), [self.null] * len(losses))


def search(library: Library, widths: tuple[int, int]) -> Search:
    widths = (min(widths[0], library.length), min(widths[1], library.length))
    model = flat_model(library)
    shuffled = shuffled_scans(library, model)
    effects = scan(library, model, shuffled.inflation)
    (null,) = NullScan.fit(best_evidence(shuffled.z.T[None], effects.error[None], widths[0]))
    found = Search([], model, effects, null, shuffled.inflation, widths)
    price = null.threshold(WEAKEST)

    sites = discoveries(found.candidates(effects.losses, effects.doubt, price)[0], FALSE_ALARM)
    if not sites:
        return found
    any_signal = min(site.p_value for site in sites)
    model = refit(library, effects, [(site,) for site in sites], model)
    effects = scan(library, model, shuffled.inflation)
    sites = found.candidates(effects.losses, effects.doubt, price)[0]
    sites = discoveries(
        sites + _hidden(library, replace(found, sites=sites, model=model, scan=effects)), WEAKEST
    )
    evidence, clear = base_evidence(effects.loss, effects.doubt), null.threshold(FALSE_ALARM)
    sites = sorted(part for site in sites for part in split_at_gap(site, evidence, widths[0], clear, null))
    sites = unflattered(sites, any_signal)
    model = refit(library, effects, [(site,) for site in sites], model)
    return replace(found, sites=sites, model=model, scan=effects)


def refit(library: Library, effects: Scan, elements: list[Element], earlier: Model) -> Model:
    """A model of these elements. Clear substitutions outside them are modelled too, to quieten the rest."""
    outside = element_masks(elements, library).sum(dim=0)[:, None] == 0
    lone = torch.where(outside & (effects.change.abs() > LONE_Z * effects.change_error), effects.change, 0)
    return fit_model(library, elements, effects.loss, lone, earlier)


def _hidden(library: Library, found: Search) -> list[Site]:
    """Activating sites that only show once a repressor that touches them is gone."""
    hidden: list[Site] = []
    for index, (cover,) in enumerate(found.model.elements):
        if cover.sign < 0:
            loss, error = scan_beneath(library, found.model, index, found.scan.noise)
            doubt = error.hypot(found.scan.immaterial)
            loss[: max(0, cover.start - REACH)] = loss[cover.end + REACH :] = 0
            for site in found.candidates(loss[None], doubt, found.null.threshold(FALSE_ALARM))[0]:
                known = any(site.overlap(other) for other in found.sites + hidden if other.sign > 0)
                if site.sign > 0 and not known:
                    hidden.append(site)
    return hidden
