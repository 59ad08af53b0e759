"""Which sites are one element: those for which one summed score keeps the information of both."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import LARGEST_SHARED, Batch
from pyblueprint.core.search.graded import KNEE, Problem, solve
from pyblueprint.core.search.model import Model
from pyblueprint.core.sites import Element, Site

SAMPLE_SIZE = LARGEST_SHARED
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


class _Merging:
    """One library's sites on their way to being grouped. Parameters are scales, knees and the link."""

    def __init__(self, sites: list[Site], worth: list[float], start: NDArray[np.float32], inflation: float):
        self.sites, self.worth, self.start, self.inflation = sites, worth, start, inflation
        self.groups = {index: [index] for index in range(len(sites))}
        self.evidence: dict[frozenset[Site], float] = {}
        self.pairs = _neighbours(sites, self.groups)

    def candidates(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The members and starting parameters of the grouping as it is, then with each pair merged."""
        size = len(self.worth)
        members = np.zeros((1 + len(self.pairs), size, size), np.float32)
        for key, indices in self.groups.items():
            members[:, key, indices] = 1
        for merged, (a, b) in zip(members[1:], self.pairs, strict=True):
            merged[a], merged[b] = merged[a] + merged[b], 0
        return members, np.stack([self.start, *(self._merged_start(a, b) for a, b in self.pairs)])

    def merge(self, parameters: NDArray[np.float32], losses: NDArray[np.float32]) -> None:
        """Merge the pairs that the fitted candidates support, the best first."""
        sites, groups, ranked = self.sites, self.groups, []
        for (a, b), gain in zip(
            self.pairs, ((losses[0] - losses[1:]) / self.inflation**2).tolist(), strict=True
        ):
            for pair in (frozenset((sites[i], sites[j])) for i in groups[a] for j in groups[b]):
                self.evidence.setdefault(pair, gain)
            members = [sites[i] for i in groups[a] + groups[b]]
            span = max(site.end for site in members) - min(site.start for site in members)
            weaker = min(sum(self.worth[i] for i in groups[key]) for key in (a, b))
            near = span <= FOOTPRINT
            if gain + (NEAR_ODDS + NEAR_LOSS * weaker if near else min(FAR_ODDS, -FAR_GAIN * weaker)) > 0:
                ranked.append((not near, span / 2 - gain, a, b))
        self.start, merged = parameters[0], set[int]()
        for *_, a, b in sorted(ranked):
            if not merged & {a, b}:
                merged |= {a, b}
                groups[a] += groups.pop(b)
                self.start = self._merged_start(a, b)
        self.pairs = _neighbours(sites, groups) if ranked else []

    def grouping(self) -> Grouping:
        return Grouping(
            [tuple(sorted(self.sites[i] for i in own)) for own in self.groups.values()], self.evidence
        )

    def _merged_start(self, a: int, b: int) -> NDArray[np.float32]:
        """A summed score runs further before its element is empty, so its knee starts higher."""
        start = self.start.copy()
        knees = start[len(self.worth) :]
        knees[a] = max(knees[a], knees[b]) + 1
        return start


def group(batch: Batch, model: Model, inflation: Tensor) -> list[Grouping]:
    """Merge the best-supported pairs until none is left. `model` has each site as an element of its own."""
    groupings = [Grouping(elements, {}) for elements in model.elements]
    sites = [[element[0] for element in elements] for elements in model.elements]
    which = [k for k, own in enumerate(sites) if len({site.sign for site in own}) < len(own)]
    if not which:
        return groupings
    sample, model, inflations = batch.take(which).head(SAMPLE_SIZE), model.take(which), inflation.tolist()
    scores = sample.mutations.score(torch.cat([model.energies, model.background[:, None]], dim=1))
    knees = model.knees.where(model.signs != 0, KNEE)  # where an absent site adds nothing to the loss
    starts = torch.cat([torch.ones_like(knees), knees, model.link], dim=1).cpu().numpy()
    worths = _worth(model, scores[:, :-1]).tolist()
    states = [
        _Merging(sites[k], worth, start, inflations[k][0])
        for k, worth, start in zip(which, worths, starts, strict=True)
    ]
    while active := [k for k, state in enumerate(states) if state.pairs]:
        members, first = zip(*(states[k].candidates() for k in active), strict=True)
        sizes = [len(each) for each in members]
        fitted = _fit_merges(
            sample, model, scores, np.repeat(active, sizes), np.concatenate(members), np.concatenate(first)
        )
        for k, *own in zip(active, *(np.split(part, np.cumsum(sizes)[:-1]) for part in fitted), strict=True):
            states[k].merge(*own)
    for k, state in zip(which, states, strict=True):
        groupings[k] = state.grouping()
    return groupings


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


def _worth(model: Model, scores: Tensor) -> Tensor:
    """(libraries, sites) about how much log likelihood each site's score explains."""
    weight = model.weight[:, None, : scores.shape[2]]
    term = torch.nn.functional.softplus(model.knees[..., None] - scores)
    return dot((term - dot(term, weight) / weight.sum(dim=2, keepdim=True)).square(), weight)[..., 0] / 2


def _fit_merges(
    sample: Batch,
    model: Model,
    scores: Tensor,
    owners: NDArray[np.intp],
    members: NDArray[np.float32],
    starts: NDArray[np.float32],
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The parameters and loss of each candidate grouping, whose library is its owner."""
    size, most = max(1, sample.block_cells // (4 * starts.shape[1] * sample.n_variants)), members.shape[1]
    parameters, losses = starts.copy(), np.empty(len(starts), np.float32)
    n_sites = np.array([len(elements) for elements in model.elements])[owners]
    # Candidates of about as many sites go together, without the sites that all of them lack.
    for rows in np.array_split(np.argsort(n_sites, kind="stable"), -(-len(owners) // size)):
        n = int(n_sites[rows].max())
        cells = np.ix_(rows, np.r_[:n, most : most + n, -3:0])
        owner, member, start = (
            torch.from_numpy(values).to(scores.device)
            for values in (owners[rows], members[rows, :n, :n], starts[cells])
        )
        ones = torch.ones_like(member[:, 0])
        problem = Problem(
            features=scores[:, :n].index_select(0, owner),
            members=member,
            signs=model.signs[owner, :n],
            offsets=scores.new_zeros(1, 1, 1),
            background=scores[:, -1].index_select(0, owner),
            level=sample.level.index_select(0, owner),
            precision=model.precision[:, : sample.n_variants].index_select(0, owner),
            prior_mean=ones,
            prior_spread=ones / 2,
            lacking=[0] * len(rows),
        )
        parameters[cells], losses[rows] = (each.cpu().numpy() for each in solve(problem, start, STEPS))
    return parameters, losses
