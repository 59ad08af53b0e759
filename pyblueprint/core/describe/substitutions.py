"""What each substitution does to expression, in the unit of the library's effect sizes."""

import math

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.search.scan import Scan


def substitution_effects(library: Library, effects: Scan) -> tuple[Tensor, Tensor]:
    """(length, 4) changes and their errors, NaN where nothing was observed."""
    scale = 1 / math.log(2)
    if not library.counted:
        weighted = effects.change / effects.change_error**2
        agreement = (weighted * log2_changes(library)).sum()
        scale = (agreement / (weighted * effects.change).sum().clamp(min=1e-12)).abs()
    seen = effects.change_error.isfinite()
    return (scale * effects.change).where(seen, torch.nan), (scale * effects.change_error).where(
        seen, torch.nan
    )


def log2_changes(library: Library) -> Tensor:
    """(length, 4) mean log2 expression of a substitution's carriers over that of the rest."""
    weight = library.weight
    centred = library.log2 - weight @ library.log2 / weight.sum()
    total, carriers = library.mutations.total(torch.stack([weight * centred, weight]))
    return total / (carriers * (1 - carriers / weight.sum())).clamp(min=1e-12)
