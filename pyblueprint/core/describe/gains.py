"""Single substitutions that create activity, such as a new start site."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.describe.substitutions import log2_changes
from pyblueprint.core.search.model import Model, element_masks
from pyblueprint.core.search.scan import Scan
from pyblueprint.core.sites import Site

FALSE_DISCOVERIES = 0.05
SMALLEST_GAIN = 0.25  # log2


class Gain(NamedTuple):
    position: int
    base: int
    effect_size: float  # log2
    q_value: float
    n_variants: int


def find_gains(library: Library, model: Model, effects: Scan, sites: list[Site]) -> list[Gain]:
    """Substitutions that raise expression, strongest first.

    Inside a repressor's site that is expected, so there one must also beat the others at its position.
    """
    counts = library.mutations.counts
    weight = effects.change_error**-2
    others_weight = (weight.sum(dim=1, keepdim=True) - weight).clamp(min=1e-12)
    others = ((weight * effects.change).sum(dim=1, keepdim=True) - weight * effects.change) / others_weight
    repressed = element_masks([tuple(site for site in sites if site.sign < 0)], library)[0, :, None] > 0
    z = effects.change / effects.change_error
    contrast = (effects.change - 3 * others.clamp(min=0)) / (1 / weight + 9 / others_weight).sqrt()
    z = _unskewed(torch.where(repressed, torch.minimum(z, contrast), z), counts, library, model)
    tested = counts > 0
    p_values = torch.special.log_ndtr(-z[tested].cpu().double()).exp()
    q_values = torch.ones(counts.shape, dtype=torch.float64, device="cpu")
    q_values[tested.cpu()] = torch.from_numpy(benjamini_hochberg(p_values.numpy()))
    if not (q_values <= FALSE_DISCOVERIES).any():
        return []
    sizes = log2_changes(library).cpu()
    chosen = ((q_values <= FALSE_DISCOVERIES) & (sizes >= SMALLEST_GAIN)).nonzero().tolist()
    gains = [Gain(i, b, float(sizes[i, b]), float(q_values[i, b]), int(counts[i, b])) for i, b in chosen]
    return sorted(gains, key=lambda gain: -gain.effect_size)


def benjamini_hochberg(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    order = np.argsort(-p_values)
    q_values = np.empty(len(order))
    q_values[order] = np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))
    return q_values


def _unskewed(z: Tensor, counts: Tensor, library: Library, model: Model) -> Tensor:
    """Wilson-Hilferty: a few high outliers make a mean over few carriers look surer than it is."""
    residual = (library.level - model.level) * model.precision.sqrt()
    skew = (residual.pow(3).mean() / residual.square().mean().clamp(min=1e-12) ** 1.5).clamp(min=0) + 0.3
    skew = skew / (counts.clamp(min=1) * library.n_families / len(library)).sqrt()
    return 6 / skew * ((1 + skew * z / 2).clamp(min=0) ** (1 / 3) - 1) + skew / 6
