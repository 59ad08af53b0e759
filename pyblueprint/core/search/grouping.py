"""Which sites are one element: those for which one summed score keeps the information of both."""

from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.search.graded import Problem, solve
from pyblueprint.core.search.model import Model
from pyblueprint.core.sites import Element, Site

SAMPLE_SIZE = 10_000
FOOTPRINT = 36  # bases that one protein covers; RNA polymerase's two boxes span about 30
# Log odds that sites within one footprint are one element, and that distant ones are, before the data.
NEAR_ODDS, FAR_ODDS = 4.0, -6.0
# Shares of the weaker part's information. No model is exact, and a deep library would show it: near sites
# may lose this much by merging, and distant ones must gain this much.
NEAR_LOSS, FAR_GAIN = 0.05, 0.015
STEPS = 8  # a merge starts far from its optimum, and an unfinished fit would count against it
NEIGHBOURS = 4
WIDEST_GAP = 7  # inside one site


@dataclass(frozen=True)
class Grouping:
    elements: list[Element]
    # Log odds, from the data alone, of one summed score against two separate ones.
    unit_evidence: dict[frozenset[Site], float]


def group(library: Library, model: Model, inflation: Tensor) -> Grouping:
    """Merge the best-supported pairs until none is left. `model` has each site as an element of its own."""
    sites = [element[0] for element in model.elements]
    if len({site.sign for site in sites}) == len(sites):
        return Grouping(model.elements, {})
    sample = library.head(SAMPLE_SIZE)
    scores = sample.mutations.score(torch.cat([model.energies, model.background[None]]))
    worth = _worth(model, scores[:-1]).tolist()
    groups = {index: [index] for index in range(len(sites))}
    start = torch.cat([torch.ones_like(model.knees), model.knees, model.link])
    evidence: dict[frozenset[Site], float] = {}
    while pairs := _neighbours(sites, groups):
        parameters, losses = _fit_merges(sample, model, scores, groups, pairs, start)
        gains = ((losses[0] - losses[1:]) / inflation**2).tolist()
        ranked = []
        for (a, b), gain in zip(pairs, gains, strict=True):
            for pair in (frozenset((sites[i], sites[j])) for i in groups[a] for j in groups[b]):
                evidence.setdefault(pair, gain)
            members = [sites[i] for i in groups[a] + groups[b]]
            span = max(site.end for site in members) - min(site.start for site in members)
            weaker = min(sum(worth[i] for i in groups[key]) for key in (a, b))
            near = span <= FOOTPRINT
            odds = gain + (NEAR_ODDS + NEAR_LOSS * weaker if near else min(FAR_ODDS, -FAR_GAIN * weaker))
            if odds > 0:
                ranked.append((not near, span / 2 - gain, a, b))
        if not ranked:
            break
        start, merged = parameters[0], set[int]()
        for *_, a, b in sorted(ranked):
            if not merged & {a, b}:
                merged |= {a, b}
                groups[a] += groups.pop(b)
                start = _merged_start(start, len(sites), a, b)
    return Grouping([tuple(sorted(sites[i] for i in members)) for members in groups.values()], evidence)


def join_parts(grouping: Grouping, widest: int) -> list[Element]:
    """Parts of one element that nearly touch are one site, like a dimer's halves, unless the data object."""
    elements = []
    for element in grouping.elements:
        joined = [element[0]]
        for before, site in pairwise(element):
            last = joined[-1]
            touching = site.start - last.end <= WIDEST_GAP and site.end - last.start <= widest
            if touching and grouping.unit_evidence.get(frozenset((before, site)), 0) > -NEAR_ODDS:
                joined[-1] = last._replace(end=site.end, p_value=min(last.p_value, site.p_value))
            else:
                joined.append(site)
        elements.append(tuple(joined))
    return elements


def _neighbours(sites: list[Site], groups: dict[int, list[int]]) -> list[tuple[int, int]]:
    """The pairs of groups worth trying: of one sign, and among each other's next few along the promoter."""
    by_sign = ([key for key in groups if sites[key].sign == sign] for sign in (1, -1))
    return [(a, b) for keys in by_sign for i, a in enumerate(keys) for b in keys[i + 1 : i + 1 + NEIGHBOURS]]


def _merged_start(start: Tensor, n_sites: int, a: int, b: int) -> Tensor:
    """A summed score runs further before its element is empty, so its knee starts higher."""
    start = start.clone()
    start[n_sites + a] = torch.maximum(start[n_sites + a], start[n_sites + b]) + 1
    return start


def _worth(model: Model, scores: Tensor) -> Tensor:
    """(sites,) about how much log likelihood each site's score explains."""
    rows = slice(scores.shape[1])
    weight = (model.slope**2 * model.precision)[rows]
    term = torch.nn.functional.softplus(model.knees[:, None] - scores)
    return (term - (term @ weight / weight.sum())[:, None]).square() @ weight / 2


def _fit_merges(
    sample: Library,
    model: Model,
    scores: Tensor,
    groups: dict[int, list[int]],
    pairs: list[tuple[int, int]],
    start: Tensor,
) -> tuple[Tensor, Tensor]:
    """Fit the grouping as it is, then with each pair merged. Only scales, knees and the link are free."""
    n_sites = len(scores) - 1
    members = torch.zeros(1 + len(pairs), n_sites, n_sites, device="cpu")
    for key, indices in groups.items():
        members[:, key, indices] = 1
    starts = torch.stack([start] + [_merged_start(start, n_sites, a, b) for a, b in pairs])
    for candidate, (a, b) in enumerate(pairs, start=1):
        members[candidate, a] += members[candidate, b]
        members[candidate, b] = 0
    ones = torch.ones_like(model.knees)
    problem = Problem(
        features=scores[:-1],
        members=members.to(scores.device),
        signs=model.signs.expand(len(members), -1),
        offsets=scores.new_zeros(1, 1),
        background=scores[-1],
        level=sample.level,
        precision=model.precision[: len(sample)],
        prior_mean=ones,
        prior_spread=ones / 2,
    )
    size = max(1, sample.mutations.block_cells // (len(start) * len(sample)))
    batches = (slice(first, first + size) for first in range(0, len(members), size))
    parameters, losses = zip(*(solve(problem.candidates(b), starts[b], STEPS) for b in batches), strict=True)
    return torch.cat(parameters), torch.cat(losses)
