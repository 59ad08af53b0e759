"""Graded models of a batch of libraries: base-resolved energies for their elements, and their noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch, PerLibrary
from pyblueprint.core.search.graded import KNEE, Problem, respond, solve
from pyblueprint.core.sites import Element

FIT_SIZE = 60_000  # variants enough for the few hundred numbers of a model
STEPS = 4
TYPICAL_OCCUPANCY = 0.7  # turns an average effect into a first guess at an energy
BASE_SPREAD = 0.5  # of a position's three substitutions, relative to its energy


@dataclass(frozen=True)
class Model(PerLibrary):
    """Shapes follow the axis of libraries. One with fewer elements than the rest has zeros for the others."""

    elements: list[list[Element]]
    signs: Tensor  # (elements,)
    energies: Tensor  # (elements, length, 4); 0 for the wild-type base and outside the sites
    knees: Tensor  # (elements,)
    link: Tensor  # baseline, low, high
    background: Tensor  # (length, 4), lone substitutions that shift the drive
    level: Tensor  # (variants,), as predicted
    slope: Tensor  # (variants,)
    drive: Tensor  # (variants,)
    occupancy: Tensor  # (elements, variants)
    residual: Tensor  # (variants,)
    precision: Tensor  # (variants,)

    @cached_property
    def weight(self) -> Tensor:
        """(variants,) how much each tells about the drive."""
        return self.slope**2 * self.precision

    @cached_property
    def push(self) -> Tensor:
        """(variants,) how hard each pulls on the drive."""
        return self.slope * self.precision * self.residual

    def take(self, which: Sequence[int]) -> "Model":
        model = super().take(which)
        most = max(map(len, model.elements))
        if most == model.signs.shape[1]:
            return model
        padded = ("signs", "energies", "knees", "occupancy")
        return replace(model, **{name: getattr(model, name)[:, :most] for name in padded})


def element_masks(elements: Sequence[Sequence[Element]], batch: Batch) -> Tensor:
    """(lists of elements, elements, length): 1 inside an element's sites."""
    return torch.from_numpy(_masks(elements, batch.length)).to(batch.level.device)


def _masks(elements: Sequence[Sequence[Element]], length: int) -> NDArray[np.float32]:
    masks = np.zeros((len(elements), max(map(len, elements)), length), np.float32)
    for library, own in enumerate(elements):
        for index, element in enumerate(own):
            for site in element:
                masks[library, index, site.start : site.end] = 1
    return masks


def _signs(elements: Sequence[Sequence[Element]], like: Tensor) -> Tensor:
    most = max(map(len, elements))
    return like.new_tensor(
        [[element[0].sign for element in own] + [0] * (most - len(own)) for own in elements]
    )


def flat_model(batch: Batch) -> Model:
    """The model in which sequence does not matter."""
    baseline = dot(batch.weight, batch.level).logit(eps=1e-3)
    link = torch.cat([baseline, torch.zeros_like(baseline), torch.ones_like(baseline)], dim=1)
    background = torch.zeros_like(batch.counts)
    return _evaluate(
        batch, [[] for _ in batch.libraries], background[:, None][:, :0], link[:, :0], link, background
    )


def fit_model(
    batch: Batch, elements: list[list[Element]], loss: Tensor, background: Tensor, earlier: Model
) -> Model:
    """Fit each library's elements, of which it has some, starting from an earlier model where that had them.

    loss: (libraries, length), the average fall in drive on mutation, for positions that are new.
    """
    masks, signs, seen = element_masks(elements, batch), _signs(elements, loss), batch.seen[:, None].float()
    alike = (signs[..., None] == earlier.signs[:, None]).float()
    inherited = (alike @ earlier.energies.flatten(2)).unflatten(2, (-1, 4))
    known = inherited.abs().sum(dim=3) > 0
    guess = signs[..., None] * loss[:, None] / TYPICAL_OCCUPANCY
    mean = torch.where(known, inherited.sum(dim=3) / seen.sum(dim=3).clamp(min=1), guess)
    deviations = (inherited - mean[..., None]) * seen * (known * masks)[..., None]
    typical = (dot(mean, masks) / masks.sum(dim=2, keepdim=True).clamp(min=1)).clamp(0.05, 3)

    sample = batch.head(FIT_SIZE)
    rows = slice(sample.n_variants)
    members, positions, lacking = _features(elements, batch)
    cells = positions[:, None].expand_as(members)
    scores = sample.mutations.score(torch.cat([deviations, background[:, None]], dim=1))
    prior = (members * typical).sum(dim=1)
    problem = Problem(
        features=sample.mutations.columns(positions),
        members=members,
        signs=signs,
        offsets=scores[:, :-1],
        background=scores[:, -1],
        level=sample.level,
        precision=earlier.precision[:, rows],
        prior_mean=prior,
        prior_spread=prior + 0.05,
        lacking=lacking,
    )
    weights = (mean.gather(2, cells) * members).sum(dim=1)
    start = torch.cat([weights, _inherit_knees(elements, earlier), earlier.link], dim=1)
    # Start at the earlier model's average drive, whatever the new elements take away from it.
    start[:, -3:-2] += dot(earlier.drive[:, rows] - problem.respond(start).drive, sample.share)
    weights, knees, *parts = problem.split(solve(problem, start, STEPS)[0])
    mean, link = (
        torch.zeros_like(masks).scatter_add_(2, cells, members * weights[:, None]),
        torch.cat(parts, dim=1),
    )
    model = _evaluate(batch, elements, (mean[..., None] + deviations) * seen, knees, link, background)
    energies = _resolve_bases(batch, model, mean, deviations, typical) * seen * masks[..., None]
    return _evaluate(batch, elements, energies, knees, link, background)


def with_energies(
    batch: Batch, model: Model, elements: list[list[Element]], energies: Tensor, order: Tensor
) -> Model:
    """The same model with refined energies, and its elements in this (libraries, elements) order."""
    energies = energies * element_masks(elements, batch)[..., None]
    return _evaluate(batch, elements, energies, model.knees.gather(1, order), model.link, model.background)


def _features(elements: list[list[Element]], batch: Batch) -> tuple[Tensor, Tensor, list[int]]:
    """One for each position of each element: (libraries, elements, features) members, their positions, and
    how many each library lacks."""
    masks, device = _masks(elements, batch.length), batch.level.device
    library, owner, position = masks.nonzero()
    counts = np.bincount(library, minlength=len(masks))
    feature = np.arange(len(library)) - counts.cumsum()[library] + counts.max()
    members = np.zeros((*masks.shape[:2], counts.max()), np.float32)
    positions = np.zeros((len(masks), counts.max()), np.int64)
    members[library, owner, feature], positions[library, feature] = 1, position
    lacking = (counts.max() - counts).tolist()
    return torch.from_numpy(members).to(device), torch.from_numpy(positions).to(device), lacking


def _inherit_knees(elements: list[list[Element]], earlier: Model) -> Tensor:
    knees = [[KNEE] * max(map(len, elements)) for _ in elements]
    for own, new, old, old_knees in zip(
        knees, elements, earlier.elements, earlier.knees.tolist(), strict=True
    ):
        for index, element in enumerate(new):
            for other, knee in zip(old, old_knees, strict=False):
                if any(a.sign == b.sign and a.overlap(b) for a in element for b in other):
                    own[index] = knee
    return earlier.link.new_tensor(knees)


def _resolve_bases(batch: Batch, model: Model, mean: Tensor, deviations: Tensor, typical: Tensor) -> Tensor:
    """One Newton step for how each substitution differs from its position, shrunk where data are thin.

    Substitutions are spread over the variants almost independently, so each can be solved alone.
    """
    pull = -model.signs[..., None] * model.occupancy
    push, stiffness = batch.mutations.total(
        torch.stack([pull * model.push[:, None], pull.square() * model.weight[:, None]], dim=1)
    ).unbind(1)
    prior = (BASE_SPREAD**2 * (mean**2 + typical**2) / 2)[..., None]
    return mean[..., None] + (push + stiffness * deviations) / (stiffness + 1 / prior)


def _evaluate(
    batch: Batch,
    elements: list[list[Element]],
    energies: Tensor,
    knees: Tensor,
    link: Tensor,
    background: Tensor,
) -> Model:
    scores = batch.mutations.score(torch.cat([energies, background[:, None]], dim=1))
    (baseline, low, high), signs = link.split(1, dim=1), _signs(elements, link)
    response = respond(scores[:, :-1], signs, knees, baseline + scores[:, -1], low, high)
    residual = batch.level - response.level
    precision = _precision(batch, response.level, residual.square())
    return Model(elements, signs, energies, knees, link, background, *response, residual, precision)


def _precision(batch: Batch, level: Tensor, squares: Tensor) -> Tensor:
    """1 / variance of each variant's level: counting noise, noise in log expression, and a floor."""
    spread = (level * (1 - level)).clamp_(min=0.01)
    sources = torch.stack([spread / batch.reads, spread.square(), torch.ones_like(spread)], dim=1)
    emphasis, squares, tiny = batch.emphasis[:, None], squares[:, None], level.new_full((1, 1, 1), 1e-12)
    weighted = sources * emphasis
    shares = (dot(emphasis, squares) / weighted.sum(dim=2, keepdim=True) / 3).mT
    for _ in range(6):  # multiplicative steps keep every share positive
        inverse = torch.baddbmm(tiny, shares, sources).reciprocal_()
        part = weighted * inverse
        shares = shares * (dot(part, inverse.mul_(squares)) / part.sum(dim=2, keepdim=True)).mT
    variance = (shares @ sources)[:, 0]
    return batch.emphasis / (variance + (0.1 * dot(variance, batch.share) + 1e-8))
