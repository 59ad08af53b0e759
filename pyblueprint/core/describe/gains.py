"""Single substitutions that create activity, such as a new start site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.search.model import Model, element_masks
from pyblueprint.core.search.scan import Scan
from pyblueprint.core.sites import Element

FALSE_DISCOVERIES = 0.05
SMALLEST_GAIN = 0.25  # log2


class Gain(NamedTuple):
    position: int
    base: int
    effect_size: float  # log2
    q_value: float
    n_variants: int


def find_gains(
    batch: Batch, model: Model, effects: Scan, sizes: Tensor, elements: Sequence[Sequence[Element]]
) -> list[list[Gain]]:
    """Each library's substitutions that raise expression, strongest first. sizes: their log2 changes.

    Inside a repressor's site that is expected, so there one must also beat the others at its position.
    """
    weight = effects.change_error**-2
    others_weight = (weight.sum(dim=2, keepdim=True) - weight).clamp(min=1e-12)
    others = (dot(weight, effects.change) - weight * effects.change) / others_weight
    repressors = [[tuple(site for element in own for site in element if site.sign < 0)] for own in elements]
    repressed = element_masks(repressors, batch).mT > 0
    z = effects.change / effects.change_error
    contrast = (effects.change - 3 * others.clamp(min=0)) / (1 / weight + 9 / others_weight).sqrt()
    z = _unskewed(torch.where(repressed, torch.minimum(z, contrast), z), batch, model)
    p_values = (torch.erfc(z.cpu().double() / 2**0.5) / 2).numpy()
    gains = []
    for own, size, counts in zip(p_values, sizes.cpu().numpy(), batch.counts.cpu().numpy(), strict=True):
        q = np.ones(own.shape)
        q[counts > 0] = benjamini_hochberg(own[counts > 0])
        chosen = np.argwhere((q <= FALSE_DISCOVERIES) & (size >= SMALLEST_GAIN)).tolist()
        found = [Gain(i, b, float(size[i, b]), float(q[i, b]), int(counts[i, b])) for i, b in chosen]
        gains.append(sorted(found, key=lambda gain: -gain.effect_size))
    return gains


def benjamini_hochberg(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    order = np.argsort(-p_values)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))
    return q_values


def _unskewed(z: Tensor, batch: Batch, model: Model) -> Tensor:
    """Wilson-Hilferty: a few high outliers make a mean over few carriers look surer than it is."""
    residual = model.residual * model.precision.sqrt()
    squares = residual.square() * batch.share
    skew = (dot(squares, residual) / squares.sum(dim=1, keepdim=True).clamp(min=1e-12) ** 1.5).clamp(
        min=0
    ) + 0.3
    independent = batch.n_families / batch.present.sum(dim=1, keepdim=True)
    skew = skew[..., None] / (batch.counts.clamp(min=1) * independent[..., None]).sqrt()
    return 6 / skew * ((1 + skew * z / 2).clamp(min=0) ** (1 / 3) - 1) + skew / 6
