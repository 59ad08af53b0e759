"""The regression of level on mutations, linearised around a graded model: the paper's Σ⁻¹."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from pyblueprint.core.algebra import dot, invert_positive, solve_near
from pyblueprint.core.data.batch import LARGEST_SHARED, Batch, PerLibrary
from pyblueprint.core.data.library import N_FOLDS
from pyblueprint.core.search.model import Model

N_SHUFFLES = 336
NULL_SIZE = LARGEST_SHARED  # variants enough to know how shuffled effects are distributed
RIDGE = 0.03  # of a typical position's information
FOLD_STEPS = 3  # a fold's covariance is so like the whole library's that this solves it to a percent


@dataclass(frozen=True)
class Regression(PerLibrary):
    """Shapes follow the axis of libraries. The last of length + 1 terms is the constant."""

    inverse: Tensor  # (length + 1, length + 1)
    ridge: Tensor  # (length + 1,)
    error: Tensor  # (length,), if the model's noise is right
    # When every variant has about as many mutations as the next, as in single-hit and block libraries, the
    # data cannot tell an effect of every base from the baseline. This is 1 then, and otherwise 0.
    baseline_unknown: Tensor

    @classmethod
    def of(cls, batch: Batch, weight: Tensor) -> "Regression":
        gram = batch.mutations.gram(weight)
        information, total = gram[:, -1, :-1], gram[:, -1, -1:].clamp(min=1e-12)
        variances = (information - information**2 / total).sum(dim=1).clamp(min=1e-12)
        of_their_sum = gram[:, :-1, :-1].sum(dim=(1, 2)) - information.sum(dim=1) ** 2 / total[:, 0]
        together = gram.diagonal(1, 1, 2)[:, :-1] - information[:, 1:] * information[:, :-1] / total
        # Where neighbours change together, as in a block scan, only their joint effect can be known: the
        # ridge grows with the blocks' width, and shares that effect among them.
        linkage = (together.sum(dim=1) / variances).clamp(0, 0.95)[:, None]
        crowding = (batch.length / batch.n_families) ** 2  # as many unknowns as variants would fit any noise
        typical = information.sum(dim=1, keepdim=True) / (information > 0).sum(dim=1, keepdim=True).clamp(
            min=1
        )
        ridge = (RIDGE + crowding + linkage**2 / (1 - linkage)) * typical
        ridge = torch.cat([ridge.expand_as(information), typical * 1e-4], dim=1) + 1e-9
        gram.diagonal(dim1=1, dim2=2).add_(ridge)
        inverse = invert_positive(gram)
        own = inverse.diagonal(dim1=1, dim2=2)
        variance = torch.maximum(own - (ridge[:, None] @ inverse.square())[:, 0], 1e-4 * own)
        return cls(inverse, ridge, variance[:, :-1].sqrt(), (1 - 2 * of_their_sum / variances).clamp(0, 1))

    def steps(self, batch: Batch, model: Model, with_folds: bool) -> Tensor:
        """(libraries, fits, length + 1) what residuals add to the drive. Further fits leave out a fold."""
        mutations = batch.mutations
        if not with_folds:
            return mutations.gather(model.push[:, None]) @ self.inverse
        pushes = mutations.gather(model.push[:, None] * batch.training)
        weight, ridge = model.weight[:, None] * batch.training[:, 1:], self.ridge[:, None] * (1 - 1 / N_FOLDS)

        def product(terms: Tensor) -> Tensor:
            drive = mutations.project(terms[..., :-1]).add_(terms[..., -1:])
            return mutations.gather(drive.mul_(weight)).addcmul_(ridge, terms)

        folds = solve_near(product, self.inverse, pushes[:, 1:], FOLD_STEPS)
        return torch.cat([pushes[:, :1] @ self.inverse, folds], dim=1)


def shuffled_scans(batch: Batch, model: Model, regression: Regression) -> tuple[Tensor, Tensor]:
    """(libraries, length, shuffles) standardised losses when families swap their expression, and
    (libraries, 1) how much wider they spread than independent variants would make them."""
    sample = batch.head(NULL_SIZE)
    rows, device = slice(sample.n_variants), batch.level.device
    if sample is not batch:
        regression = Regression.of(sample, model.weight[:, rows])
    root = model.precision[:, rows].sqrt()
    standardised = model.residual[:, rows] * root
    # Emphasis makes a variant count for less without making it noisier, so it stays with the variant.
    scale = sample.emphasis.sqrt()
    residuals, levers = standardised / scale.clamp(min=1e-12), model.slope[:, rows] * root * scale
    residuals = residuals - dot(residuals, sample.share)
    pushes = []
    for library, design, own, residual, lever in zip(
        sample.libraries, sample.designs, sample.places, residuals, levers, strict=True
    ):
        stand_ins, first = library.stand_ins(N_SHUFFLES, exact=False)
        row_of = np.full(sample.n_variants, -1, np.int32)
        row_of[own] = np.arange(len(own))
        listed, starts, places, table_row = (
            torch.from_numpy(a).to(device) for a in (own[stand_ins], first, own, row_of)
        )
        shuffled = residual.index_select(0, listed).unfold(0, N_SHUFFLES, 1).index_select(0, starts)
        pushes += [design.gather_rows(shuffled, table_row, lever), lever[places][None] @ shuffled]
    seen = sample.seen.any(dim=2)
    to_z = regression.inverse[:, :-1] * (seen / -regression.error)[..., None]
    z = to_z @ torch.cat(pushes).view(len(batch), -1, N_SHUFFLES)
    inflation = (z.square().sum(dim=(1, 2)) / (N_SHUFFLES * seen.sum(dim=1))).sqrt().clamp(min=1e-6)[:, None]
    return z.div_(inflation[..., None]), inflation / misfit(sample, standardised.square())


def misfit(batch: Batch, squares: Tensor) -> Tensor:
    """(libraries, 1) a variant's noise, in the model's standard deviations."""
    return (squares.sum(dim=1, keepdim=True) / batch.emphasis.sum(dim=1, keepdim=True)).sqrt().clamp(min=1e-6)
