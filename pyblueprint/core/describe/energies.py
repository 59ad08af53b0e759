"""Energy matrices for motifs: each optimised filter, as the library's expression shows it on average."""

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.search.model import Model, element_masks

SAMPLE_SIZE = 1000
REACH, STEP = 6.0, 0.25  # of the grid of energies on which the response is averaged
MISFIT = 0.2  # how far the model may be wrong about a substitution, relative to the element's typical energy


def apparent_energies(library: Library, model: Model) -> Tensor:
    """(elements, length, 4), lower binding better.

    A small energy stays as it is. A large one is compressed: once a substitution empties its site the data
    hardly say by how much, and the filter's figure rests on the assumed shape of the response. Where the
    data are deep enough to show that the model is wrong about a substitution's carriers, they correct it.
    """
    if not model.elements:
        return model.energies
    inside = element_masks(model.elements, library)[..., None] * (library.mutations.counts > 0)
    compressed = _compressed(model)
    weight = library.weight / library.weight.sum()
    residual = library.level - model.level
    residual = residual - weight @ residual
    total, share, squares = library.mutations.total(torch.stack([weight * residual, weight, weight**2]))
    share = share.clamp(min=1e-12)
    pull = (-model.signs * ((model.occupancy * model.slope) @ weight).clamp(min=1e-6))[:, None, None]
    noise = (weight @ residual**2) * squares / (share * pull) ** 2
    prior = (
        MISFIT**2
        * compressed.square().sum(dim=(1, 2), keepdim=True)
        / inside.sum(dim=(1, 2), keepdim=True).clamp(min=1)
    )
    return (compressed + total / share / pull * prior / (prior + noise + 1e-12)) * inside


def _compressed(model: Model) -> Tensor:
    """The mean change in level from adding each energy to a variant, over the slope for a small energy."""
    occupancy, drive = model.occupancy[:, None, :SAMPLE_SIZE], model.drive[:SAMPLE_SIZE]
    grid = torch.arange(-REACH, REACH + STEP, STEP, device=drive.device)
    signs, active = model.signs[:, None, None], drive.sigmoid()
    moved = (drive + signs * torch.log1p(occupancy * torch.expm1(-grid)[:, None])).sigmoid()
    slope = (occupancy * active * (1 - active)).mean(dim=2).clamp(min=1e-9)
    curves = (signs * (active - moved)).mean(dim=2) / slope
    place = (model.energies.flatten(1).clamp(-REACH, REACH - 1e-3) + REACH) / STEP
    below = place.long()
    return curves.gather(1, below).lerp(curves.gather(1, below + 1), place - below).view_as(model.energies)
