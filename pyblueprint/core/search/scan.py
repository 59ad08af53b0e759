"""What mutations do at each position: the paper's Λ ∝ Σ⁻¹C, around a graded model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch, PerLibrary
from pyblueprint.core.search.model import Model
from pyblueprint.core.search.regression import Regression, misfit

CHI2_MEDIAN, CHANCE_DISAGREEMENT = 1.39, 5.0  # its median and 92nd centile, at two degrees of freedom
RESOLVED = 2.0  # times chance, above which the typical position's disagreement is taken as real
MATERIAL = 0.08  # effects below this share of the library's strongest are background
ODDS_REACH, ODDS_STEPS = 10, 2  # the grid of log odds on which variants of like occupancy are pooled


@dataclass(frozen=True)
class Scan(PerLibrary):
    """What mutations do to the drive (log expression). Errors are infinite where nothing was observed.

    Shapes follow the axis of libraries. The first of `fits` uses all variants; others each leave out a fold.
    """

    losses: Tensor  # (fits, length): the fall on mutation
    changes: Tensor  # (fits, length, 4): the rise by each substitution
    error: Tensor  # (length,)
    change_error: Tensor  # (length, 4)
    unexplained: Tensor  # (length, 4): the part of the change that is not the elements'
    noise: Tensor  # (1,), of a variant, in the model's standard deviations

    @property
    def loss(self) -> Tensor:
        return self.losses[:, 0]

    @property
    def change(self) -> Tensor:
        return self.changes[:, 0]

    @cached_property
    def immaterial(self) -> Tensor:
        """(1,) the size of effect that is background in this library.

        It is a share of the strongest effects or, in a library deep enough to show it, what an ordinary
        position gives when the wild-type base is just one of four that all differ a little.
        """
        clear = (self.loss.abs() - 2 * self._consistent_error).clamp(min=0)
        strongest = clear.topk(min(4, clear.shape[1])).values.mean(dim=1, keepdim=True)
        complete = self.change_error.isfinite().sum(dim=2) == 3
        excess = (self._disagreement / CHI2_MEDIAN - RESOLVED) * 3 * self.error**2
        typical = excess.where(complete, torch.nan).nanmedian(dim=1, keepdim=True).values
        return (MATERIAL * strongest).hypot((4 / 3 * typical.nan_to_num().clamp(min=0)).sqrt())

    @cached_property
    def doubt(self) -> Tensor:
        """(2 signs, length) errors, widened so that an immaterial effect proves nothing however deep the
        library, and neither does a rise that only some of the three substitutions give."""
        return torch.stack([self.error, self._consistent_error], dim=1).hypot(self.immaterial[:, None])

    @cached_property
    def _disagreement(self) -> Tensor:
        """(length,) χ² of a position's three substitutions about their mean."""
        weight = self.change_error**-2
        mean = dot(weight, self.change) / weight.sum(dim=2, keepdim=True).clamp(min=1e-12)
        return (weight * (self.change - mean) ** 2).sum(dim=2)

    @cached_property
    def _consistent_error(self) -> Tensor:
        return self.error * (1 + (self._disagreement - CHANCE_DISAGREEMENT).clamp(min=0) / 4).sqrt()


def scan(
    batch: Batch,
    model: Model,
    inflation: Tensor,
    regression: Regression | None = None,
    with_folds: bool = False,
) -> Scan:
    """Each variant counts by its precision and the model's slope there, so that a site is judged mostly
    on the variants whose other elements are intact. regression: this model's, if it is at hand."""
    regression = regression or Regression.of(batch, model.weight)
    steps = regression.steps(batch, model, with_folds)
    noise = inflation * misfit(batch, model.residual.square() * model.precision)
    error = noise * regression.error

    weight, fitted = model.weight[:, None], batch.mutations.project(steps[..., :-1]).add_(steps[..., -1:])
    sums = torch.stack(
        [weight.expand_as(fitted), model.push[:, None].addcmul(weight, fitted, value=-1)], dim=1
    )
    information, left = batch.mutations.total(
        sums.mul_(batch.training[:, None]) if with_folds else sums
    ).unbind(1)
    information, seen, any_seen = information.clamp(min=1e-12), batch.seen[:, None], batch.seen.any(dim=2)
    overall = information[:, :1]
    of_position = overall.sum(dim=3, keepdim=True)
    by_elements, background = _modelled_changes(model, model.weight)[:, None], model.background[:, None]
    rises = dot(by_elements + background, overall) / of_position + steps[..., :-1, None]
    shift = regression.baseline_unknown[:, None, None, None] * _commonest(rises[..., 0], any_seen)[..., None]
    rises, unexplained = (
        rises - shift,
        (background + steps[..., :-1, None] + left / information - shift) * seen,
    )
    within = (1 / overall - 1 / of_position).clamp(min=0)[:, 0]
    return Scan(
        losses=-rises[..., 0],
        # A fold that holds out most of a substitution's carriers knows little but its position.
        changes=rises.lerp(by_elements + unexplained, (2 * information / overall).clamp(max=1)) * seen,
        error=error.where(any_seen, torch.inf),
        change_error=(error[..., None] ** 2 + noise[..., None] ** 2 * within)
        .sqrt()
        .where(batch.seen, torch.inf),
        unexplained=unexplained[:, 0],
        noise=noise,
    )


def scan_beneath(batch: Batch, model: Model, elements: Sequence[int], noise: Tensor) -> tuple[Tensor, Tensor]:
    """(libraries, length) the loss and its error, among the variants from which an element is mostly gone.

    Where a repressor covers an activating site, a mutation harms both, and the two effects can cancel.
    """
    occupancy = torch.stack([own[element] for own, element in zip(model.occupancy, elements, strict=True)])
    thirds = [[np.sort(own)[len(own) // 3 - 1]] for own in batch.own(occupancy)]
    gone = occupancy < occupancy.new_tensor(thirds)
    weight, push = model.weight * gone, model.push * gone
    push = push - weight * push.sum(dim=1, keepdim=True) / weight.sum(dim=1, keepdim=True).clamp(min=1e-12)
    information, push = batch.mutations.total(torch.stack([weight, push], dim=1)).unbind(1)
    rise = (_modelled_changes(model, weight) + model.background) * information + push
    information = information.sum(dim=2)
    return -rise.sum(dim=2) / information.clamp(min=1e-12), noise / information.sqrt()


def _modelled_changes(model: Model, weight: Tensor) -> Tensor:
    """(libraries, length, 4) the mean rise in drive that the elements give each substitution.

    It is a finite difference: a substitution that empties a site leaves no slope to measure it by.
    """
    changes = torch.zeros_like(model.background)
    if not model.signs.shape[1]:
        return changes
    occupancy = model.occupancy
    weight = (weight / weight.sum(dim=1, keepdim=True).clamp(min=1e-12))[:, None].expand_as(occupancy)
    odds = (occupancy / (1 - occupancy)).log_().clamp_(-ODDS_REACH, ODDS_REACH)
    pool, empty = (
        odds.add_(ODDS_REACH).mul_(ODDS_STEPS).long(),
        weight.new_zeros(*weight.shape[:2], 2 * ODDS_REACH * ODDS_STEPS + 1),
    )
    shares = empty.scatter_add(2, pool, weight)
    bound = (empty.scatter_add(2, pool, weight * occupancy) / shares.clamp(min=1e-30)).clamp(max=1)
    library, owner, position, base = model.energies.nonzero(as_tuple=True)
    kept = model.energies[library, owner, position, base].neg().clamp(max=20).exp()[:, None]
    bound = bound[library, owner]
    rises = dot((1 - bound + bound * kept).clamp(min=1e-9).log(), shares[library, owner])[:, 0]
    return changes.index_put_((library, position, base), model.signs[library, owner] * rises, accumulate=True)


def _commonest(effects: Tensor, seen: Tensor) -> Tensor:
    """(libraries, fits, 1) the middle of the densest half of the (libraries, length) seen effects."""
    ranked = effects.where(seen[:, None], torch.inf).sort(dim=2).values
    half = (seen.sum(dim=1) // 2)[:, None, None]
    upper = torch.arange(effects.shape[2], device=seen.device) + half
    beyond = torch.nn.functional.pad(ranked, (0, effects.shape[2]), value=torch.inf).gather(
        2, upper.expand_as(ranked)
    )
    densest = (beyond - ranked).nan_to_num(torch.inf, torch.inf).argmin(dim=2, keepdim=True)
    return ranked.gather(2, densest + half // 2)
