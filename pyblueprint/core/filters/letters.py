"""Maximise I(T; μ) over filters and thresholds, for the whole library and every fold in one batch."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.information.optimise import FilterFamily, ascend
from pyblueprint.core.information.words import (
    one_hot_bins,
    table_information,
    word_information,
    word_probabilities,
)

RATE = 0.03
SOFTNESS = 0.12  # of a letter's threshold, in standard deviations of its score
WORD_BLOCK = 4  # letters optimised as one word; a longer word's table would be mostly empty
SAMPLE_SIZE = 30_000
LOWEST_CUT, HIGHEST_CUT, N_CUTS = -1.0, 2.0, 25  # to start from, in standard deviations from the mean score
STRIDE = 1.5  # standard errors that a weight moves per unit of its parameter


class AnchoredFilters:
    """A weight for each proposed substitution, free to move as far as the data left it unsure."""

    def __init__(self, start: Tensor, error: Tensor):
        self.start, self.stride = start, STRIDE * error
        self.parameters = [torch.zeros_like(start)]

    def weights(self) -> Tensor:
        return torch.addcmul(self.start, self.stride, self.parameters[0])

    def before_update(self) -> None:
        """A Gaussian prior around the start keeps thinly observed weights from chasing noise."""
        shift = self.parameters[0]
        assert shift.grad is not None
        shift.grad.sub_(shift, alpha=STRIDE**2 / math.log(2))


class MaskedFilters:
    """Any family, held at 0 outside a mask."""

    def __init__(self, family: FilterFamily, mask: Tensor):
        self.family, self.mask, self.parameters = family, mask, family.parameters

    def weights(self) -> Tensor:
        return self.family.weights() * self.mask

    def before_update(self) -> None:
        self.family.before_update()


def information_objective(features: Tensor, bins: Tensor, cuts: Tensor) -> Callable[[Tensor], Tensor]:
    """Bits that each fit's soft words hold about its training variants, in all.

    features: (features, variants), centred. bins: (fits, variants, n_bins). cuts: (fits, n, 1).
    """
    covariance = features @ features.T / features.shape[1]
    sizes = bins.sum(dim=(1, 2))

    def objective(weights: Tensor) -> Tensor:
        # Scores are standardised, or growing the weights would harden the letters and stall the ascent.
        spread = ((weights @ covariance) * weights).sum(dim=-1, keepdim=True).add(1e-12).sqrt()
        letters = ((weights / (SOFTNESS * spread)) @ features - cuts / SOFTNESS).sigmoid()
        blocks = [
            word_information(word_probabilities(block), bins) for block in letters.split(WORD_BLOCK, dim=1)
        ]
        return sizes * sum(blocks[1:], blocks[0])

    return objective


def learn(sample: Library, family: FilterFamily, features: Tensor, steps: int) -> Tensor:
    """Optimise in place a family of weights for these (features, variants). Returns (fits, n) thresholds."""
    bins = one_hot_bins(sample) * sample.training[..., None]
    mean = features.mean(dim=1)
    features = features - mean[:, None]
    scores = family.weights().detach() @ features
    scores /= scores.std(dim=-1, keepdim=True) + 1e-9
    grid = torch.linspace(LOWEST_CUT, HIGHEST_CUT, N_CUTS, device=scores.device)
    best = [_cut_information(score, grid, bins).argmax(dim=1) for score in scores.unbind(dim=1)]
    cuts = grid[torch.stack(best, dim=1)][..., None]
    if steps:
        ascend(family, information_objective(features, bins, cuts), [cuts], steps, RATE)
    weights = family.weights()
    thresholds = weights @ mean + cuts[..., 0] * (weights @ features).std(dim=-1)
    return thresholds.clamp(min=1e-3)  # the wild type is intact by definition


def _cut_information(score: Tensor, grid: Tensor, bins: Tensor) -> Tensor:
    """(fits, variants) standardised scores -> (fits, cuts) bits of that letter alone."""
    above = (score[:, None] / SOFTNESS - grid[:, None] / SOFTNESS).sigmoid_() @ bins
    return table_information(torch.stack([above, bins.sum(dim=1, keepdim=True) - above], dim=2))
