"""A graded model of one library: base-resolved energies for its elements, and its noise."""

from dataclasses import dataclass

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.search.graded import KNEE, Problem, Response, respond, solve
from pyblueprint.core.sites import Element

FIT_SIZE = 60_000  # variants enough for the few hundred numbers of a model
TYPICAL_OCCUPANCY = 0.7  # turns an average effect into a first guess at an energy
BASE_SPREAD = 0.5  # of a position's three substitutions, relative to its energy


@dataclass(frozen=True)
class Model:
    elements: list[Element]
    energies: Tensor  # (elements, length, 4); 0 for the wild-type base and outside the sites
    knees: Tensor  # (elements,)
    link: Tensor  # baseline, low, high
    background: Tensor  # (length, 4), lone substitutions that shift the drive
    level: Tensor  # (variants,), as predicted
    slope: Tensor  # (variants,)
    drive: Tensor  # (variants,)
    occupancy: Tensor  # (elements, variants)
    precision: Tensor  # (variants,)

    @property
    def signs(self) -> Tensor:
        return element_signs(self.elements, self.level)


def element_signs(elements: list[Element], like: Tensor) -> Tensor:
    return like.new_tensor([element[0].sign for element in elements])


def element_masks(elements: list[Element], library: Library) -> Tensor:
    """(elements, length): 1 inside an element's sites."""
    masks = library.level.new_zeros(len(elements), library.length)
    for mask, element in zip(masks, elements, strict=True):
        for site in element:
            mask[site.start : site.end] = 1
    return masks


def flat_model(library: Library) -> Model:
    """The model in which sequence does not matter."""
    baseline = (library.weight @ library.level / library.weight.sum()).logit(eps=1e-3)
    link = torch.cat([baseline[None], baseline.new_tensor([0, 1])])
    zeros = baseline.new_zeros
    return _evaluate(library, [], zeros(0, library.length, 4), zeros(0), link, zeros(library.length, 4))


def fit_model(
    library: Library,
    elements: list[Element],
    loss: Tensor,
    background: Tensor,
    earlier: Model,
    steps: int = 4,
) -> Model:
    """Fit these elements, starting from an earlier model where it had them.

    loss: (length,), the average fall in drive on mutation, for positions that the earlier model lacks.
    """
    if not elements:
        return flat_model(library)
    masks, signs = element_masks(elements, library), element_signs(elements, loss)
    seen = (library.mutations.counts > 0).float()
    inherited = torch.einsum("ek,klb->elb", (signs[:, None] == earlier.signs).float(), earlier.energies)
    known = inherited.abs().sum(dim=2) > 0
    mean = torch.where(
        known, inherited.sum(dim=2) / seen.sum(dim=1).clamp(min=1), signs[:, None] * loss / TYPICAL_OCCUPANCY
    )
    deviations = (inherited - mean[..., None]) * seen * (known * masks)[..., None]
    owner, positions = masks.nonzero(as_tuple=True)
    typical = ((mean * masks).sum(dim=1) / masks.sum(dim=1)).clamp(0.05, 3)

    sample = library.head(FIT_SIZE)
    problem = Problem(
        features=sample.mutations.columns(positions),
        members=(owner == torch.arange(len(elements), device=owner.device)[:, None]).float()[None],
        signs=signs[None],
        offsets=sample.mutations.score(deviations),
        background=sample.mutations.score(background[None])[0],
        level=sample.level,
        precision=earlier.precision[: len(sample)],
        prior_mean=typical[owner],
        prior_spread=typical[owner] + 0.05,
    )
    weights, link = mean[owner, positions], earlier.link.clone()
    start = torch.cat([weights, _inherit_knees(elements, earlier), link])[None]
    # Start at the earlier model's average drive, whatever the new elements take away from it.
    start[0, -3] += earlier.drive[: len(sample)].mean() - problem.respond(start).drive.mean()
    weights, knees, *link_parts = problem.split(solve(problem, start, steps)[0])
    mean = torch.zeros_like(masks).index_put_((owner, positions), weights[0])
    energies = (mean[..., None] + deviations) * seen
    link = torch.cat(link_parts, dim=1)[0]
    model = _evaluate(library, elements, energies, knees[0], link, background)
    energies = _resolve_bases(library, model, mean, deviations, typical) * seen * masks[..., None]
    return _evaluate(library, elements, energies, knees[0], link, background)


def with_energies(
    library: Library, model: Model, elements: list[Element], energies: Tensor, order: list[int]
) -> Model:
    """The same model with refined energies, and its elements reordered."""
    energies = energies * element_masks(elements, library)[..., None]
    return _evaluate(library, elements, energies, model.knees[order], model.link, model.background)


def _inherit_knees(elements: list[Element], earlier: Model) -> Tensor:
    knees = earlier.link.new_full((len(elements),), KNEE)
    for index, element in enumerate(elements):
        for old, other in enumerate(earlier.elements):
            if any(a.sign == b.sign and a.overlap(b) for a in element for b in other):
                knees[index] = earlier.knees[old]
    return knees


def _resolve_bases(
    library: Library, model: Model, mean: Tensor, deviations: Tensor, typical: Tensor
) -> Tensor:
    """One Newton step for how each substitution differs from its position, shrunk where data are thin.

    Substitutions are spread over the variants almost independently, so each can be solved alone.
    """
    pull = -model.signs[:, None] * model.occupancy * model.slope
    weighted = pull * model.precision
    push, stiffness = library.mutations.total(
        torch.cat([weighted * (library.level - model.level), weighted * pull])
    ).chunk(2)
    prior = (BASE_SPREAD**2 * (mean**2 + typical[:, None] ** 2) / 2)[..., None]
    return mean[..., None] + (push + stiffness * deviations) / (stiffness + 1 / prior)


def _evaluate(
    library: Library,
    elements: list[Element],
    energies: Tensor,
    knees: Tensor,
    link: Tensor,
    background: Tensor,
) -> Model:
    scores = library.mutations.score(torch.cat([energies, background[None]]))
    baseline, low, high = link
    signs = element_signs(elements, link)
    batch = respond(scores[None, :-1], signs[None], knees[None], (baseline + scores[-1])[None], low, high)
    response = Response(*(part[0] for part in batch))
    return Model(elements, energies, knees, link, background, *response, _precision(library, response.level))


def _precision(library: Library, level: Tensor) -> Tensor:
    """1 / variance of each variant's level: counting noise, noise in log expression, and a floor."""
    spread = (level * (1 - level)).clamp(min=0.01)
    sources = torch.stack([spread / library.reads, spread**2, torch.ones_like(spread)])
    squares = (library.level - level) ** 2
    emphasis = library.emphasis
    shares = (emphasis @ squares) / (sources @ emphasis) / 3
    for _ in range(6):  # multiplicative steps keep every share positive
        variance = shares @ sources + 1e-12
        shares = shares * (sources @ (emphasis * squares / variance**2)) / (sources @ (emphasis / variance))
    variance = shares @ sources
    return emphasis / (variance + 0.1 * variance.mean() + 1e-8)
