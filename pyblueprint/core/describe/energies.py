"""Energy matrices for motifs: each optimised filter, as the library's expression shows it on average."""

import numpy as np
import torch
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.search.model import Model, element_masks

SAMPLE_SIZE = 600
REACH, STEP = 6.0, 0.25  # of the grid of energies on which the response is averaged
MISFIT = 0.2  # how far the model may be wrong about a substitution, relative to the element's typical energy


def apparent_energies(batch: Batch, model: Model) -> Tensor:
    """(libraries, elements, length, 4), lower binding better.

    A small energy stays as it is. A large one is compressed: once a substitution empties its site the data
    hardly say by how much, and the filter's figure rests on the assumed shape of the response. Where the
    data are deep enough to show that the model is wrong about a substitution's carriers, they correct it.
    """
    if not model.signs.shape[1]:
        return model.energies
    inside = element_masks(model.elements, batch)[..., None] * batch.seen[:, None]
    compressed, weight = _compressed(batch, model), batch.weight
    residual = model.residual - dot(weight, model.residual)
    total, share, squares = batch.mutations.total(
        torch.stack([weight * residual, weight, weight**2], dim=1)
    ).split(1, dim=1)
    share = share.clamp(min=1e-12)
    pull = (-model.signs[..., None] * dot(model.occupancy, (model.slope * weight)[:, None]).clamp(min=1e-6))[
        ..., None
    ]
    noise = dot(weight, residual**2)[..., None, None] * squares / (share * pull) ** 2
    size = inside.sum(dim=(2, 3), keepdim=True).clamp(min=1)
    prior = MISFIT**2 * compressed.square().sum(dim=(2, 3), keepdim=True) / size
    return (compressed + (total / share / pull * prior / (prior + noise + 1e-12)).nan_to_num(0)) * inside


def _compressed(batch: Batch, model: Model) -> Tensor:
    """The mean change in level from adding each energy to a variant, over the slope for a small energy."""
    device = model.drive.device
    sample = torch.from_numpy(np.stack([np.resize(own, SAMPLE_SIZE) for own in batch.places])).to(device)
    drive = model.drive.gather(1, sample)[:, None, None]
    occupancy = model.occupancy.gather(2, sample[:, None].expand(-1, model.signs.shape[1], -1))[:, :, None]
    grid = torch.arange(-REACH, REACH + STEP, STEP, device=device)
    signs, active = model.signs[..., None], drive.sigmoid()
    moved = (
        (occupancy * torch.expm1(-grid)[:, None]).add_(1).log_().mul_(signs[..., None]).add_(drive).sigmoid_()
    )
    slope = (occupancy * active * (1 - active)).mean(dim=3).clamp(min=1e-9)
    curves = signs * moved.sub_(active).mean(dim=3) / -slope
    place = (model.energies.flatten(2).clamp(-REACH, REACH - 1e-3) + REACH) / STEP
    below = place.long()
    return curves.gather(2, below).lerp(curves.gather(2, below + 1), place - below).view_as(model.energies)
