"""What each substitution does to expression, in the unit of the library's effect sizes."""

import math

import torch
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.search.scan import Scan


def log2_changes(batch: Batch) -> tuple[Tensor, Tensor]:
    """The mean log2 expression of carriers over that of the rest: (libraries, length, 4) by substitution,
    and (libraries, length) by position, which is NaN if it is never mutated."""
    centred = batch.log2 - dot(batch.weight, batch.log2)
    total, share = batch.mutations.total(torch.stack([batch.weight * centred, batch.weight], dim=1)).unbind(1)
    mutants = share.sum(dim=2)
    return total / (share * (1 - share)).clamp(min=1e-12), total.sum(dim=2) / (mutants * (1 - mutants))


def substitution_effects(batch: Batch, effects: Scan, plain: Tensor) -> tuple[Tensor, Tensor]:
    """(libraries, length, 4) changes and their errors, NaN where nothing was observed.

    With counts the drive is log expression. Scores were ranked, so there it is scaled to the `plain` changes.
    """
    weighted = (effects.change / effects.change_error**2).flatten(1)
    slope = (
        dot(weighted, plain.flatten(1)) / dot(weighted, effects.change.flatten(1)).clamp(min=1e-12)
    ).abs()
    counted = torch.tensor([[library.counted] for library in batch.libraries], device=slope.device)
    scale = torch.where(batch.seen, slope.masked_fill(counted, 1 / math.log(2))[..., None], torch.nan)
    return scale * effects.change, scale * effects.change_error
