"""Find a library's sites: scan, segment, model what was found, and scan again."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.search.model import Model, element_masks, fit_model, flat_model
from pyblueprint.core.search.scan import Scan, scan, scan_beneath, shuffled_scans
from pyblueprint.core.search.segments import (
    NullScan,
    base_evidence,
    best_evidence,
    segment,
    split_at_gap,
    window_evidence,
)
from pyblueprint.core.sites import Element, Site
from pyblueprint.run.options import FALSE_ALARM

FALSE_DISCOVERIES = 0.1  # among a library's sites, once one of them is clear
WEAKEST = 0.2  # p-value
FLATTERY = 2.0  # how much too small the second scan's p-values are; benchmarks/p_values.py checks it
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
        windows = window_evidence(base_evidence(losses, doubt), self.widths)
        return [segment(each, self.widths[0], price, self.null) for each in windows]


def search(library: Library, widths: tuple[int, int]) -> Search:
    widths = (min(widths[0], library.length), min(widths[1], library.length))
    model = flat_model(library)
    shuffled = shuffled_scans(library, model)
    effects = scan(library, model, shuffled.inflation)
    finite = effects.error.nan_to_num(posinf=0)
    null = NullScan.fit(best_evidence(base_evidence(shuffled.z * finite, effects.error), widths))
    found = Search([], model, effects, null, shuffled.inflation, widths)
    price = null.threshold(WEAKEST)

    sites = _discoveries(found.candidates(effects.losses, effects.doubt, price)[0], FALSE_ALARM)
    if not sites:
        return found
    any_signal = min(site.p_value for site in sites)
    model = refit(library, effects, [(site,) for site in sites], model)
    effects = scan(library, model, shuffled.inflation)
    sites = found.candidates(effects.losses, effects.doubt, price)[0]
    sites = _discoveries(
        sites + _hidden(library, replace(found, sites=sites, model=model, scan=effects)), WEAKEST
    )
    evidence, clear = base_evidence(effects.loss, effects.doubt), null.threshold(FALSE_ALARM)
    sites = sorted(part for site in sites for part in split_at_gap(site, evidence, widths[0], clear, null))
    sites = _unflattered(sites, any_signal)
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


def _unflattered(sites: list[Site], any_signal: float) -> list[Site]:
    """The shuffles calibrate the first scan. The second sees these sites through a model of them.

    So none may be surer than the first scan was of any signal at all. That settles the best site. The
    others are flattered as well, by a factor that fades towards the weakest p-value that is kept.
    """
    best = min((site.p_value for site in sites), default=1)

    def corrected(p: float) -> float:
        return p if p == best else FLATTERY * p / (1 + (FLATTERY - 1) * p / WEAKEST)

    return [site._replace(p_value=max(any_signal, corrected(site.p_value))) for site in sites]


def _discoveries(sites: list[Site], first: float) -> list[Site]:
    """Nothing, unless one site is clear; then as many as keep the expected share of false ones low."""
    p_values = sorted(site.p_value for site in sites)
    if not sites or p_values[0] > first:
        return []
    weakest = max(p for rank, p in enumerate(p_values, start=1) if rank == 1 or p <= FALSE_DISCOVERIES * rank)
    return sorted(site for site in sites if site.p_value <= weakest)
