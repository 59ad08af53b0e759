"""Maximise I(T; μ) over filters and thresholds, for every library and every fold at once."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.library import N_BINS
from pyblueprint.core.information.optimise import FilterFamily, adam
from pyblueprint.core.information.words import information_slopes, table_information

SOFTNESS = 0.12  # of a letter's threshold, in standard deviations of its score
WORD_BLOCK = 4  # letters optimised as one word; a longer word's table would be mostly empty
SAMPLE_SIZE = 30_000
LOWEST_CUT, HIGHEST_CUT, N_CUTS = -1.0, 2.0, 25  # to start from, in standard deviations from the mean score
SCORE_STEP = 0.04  # of the histogram on which those cuts are tried
STRIDE = 1.5  # standard errors that a weight moves per unit of its parameter


class AnchoredFilters:
    """A weight for each proposed substitution, free to move as far as the data left it unsure."""

    def __init__(self, start: Tensor, error: Tensor):
        self.start, self.stride = start, STRIDE * error
        self.parameters = [torch.zeros_like(start)]

    def weights(self) -> Tensor:
        return torch.addcmul(self.start, self.stride, self.parameters[0])

    def follow(self, slopes: Tensor) -> None:
        """A Gaussian prior around the start keeps thinly observed weights from chasing noise."""
        shift = self.parameters[0]
        shift.grad = (slopes * self.stride).sub_(shift, alpha=STRIDE**2 / math.log(2))


class MaskedFilters:
    """A family of (libraries * fits, n, length) weights, held at 0 outside a (libraries, n, length) mask."""

    def __init__(self, family: FilterFamily, mask: Tensor):
        self.family, self.mask, self.parameters = family, mask[:, None], family.parameters

    def weights(self) -> Tensor:
        weights = self.family.weights().unflatten(0, (len(self.mask), -1)) * self.mask
        return weights[..., None].expand(*weights.shape, 4)

    def follow(self, slopes: Tensor) -> None:
        """Carry the weights' slopes back to the parameters."""
        with torch.enable_grad():
            for parameter in self.parameters:
                parameter.requires_grad_()
            self.weights().backward(slopes)
        for parameter in self.parameters:
            parameter.requires_grad_(False)
        self.family.before_update()


def slopes_of_bits(sample: Batch) -> Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]:
    """From (libraries, fits, n, length, 4) weights and (libraries, fits, n, 1) cuts to their slopes of the
    bits, in all, that each fit's soft words hold about its training variants.

    They are written out: autograd would take several times as long, and has no quick sparse product.
    """
    bins, share = sample.bins[:, None] * sample.training[:, :, None], sample.share[:, None, None]

    def slopes_at(weights: Tensor, cuts: Tensor) -> tuple[Tensor, Tensor]:
        # Scores are standardised, or growing the weights would harden the letters and stall the ascent.
        centred, _, spread = _centred_scores(sample, weights)
        letters = (centred * (1 / (SOFTNESS * spread))).sub_(cuts / SOFTNESS).sigmoid_()
        slopes = torch.cat(
            [information_slopes(block, bins) for block in letters.split(WORD_BLOCK, dim=2)], dim=2
        )
        slopes.mul_(letters.addcmul_(letters, letters, value=-1))
        total, along = slopes.sum(dim=3, keepdim=True), dot(slopes, centred) / spread**2
        slopes.addcmul_(centred.mul_(along).add_(total), share, value=-1)
        return sample.mutations.total(slopes).div_(SOFTNESS * spread[..., None]), total / -SOFTNESS

    return slopes_at


def learn(sample: Batch, family: AnchoredFilters | MaskedFilters, steps: int = 0, rate: float = 0) -> Tensor:
    """Optimise (libraries, fits, n, length, 4) weights in place. Returns (libraries, fits, n) thresholds."""
    centred, mean, spread = _centred_scores(sample, family.weights())
    cuts = _best_cuts(sample, centred.div_(spread))
    if steps:
        slopes_at = slopes_of_bits(sample)

        def find_slopes() -> None:
            by_weight, cuts.grad = slopes_at(family.weights(), cuts)
            family.follow(by_weight)

        adam([*family.parameters, cuts], find_slopes, steps, rate)
        _, mean, spread = _centred_scores(sample, family.weights())
    return (mean + cuts * spread)[..., 0].clamp(min=1e-3)  # the wild type is intact by definition


def _centred_scores(sample: Batch, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """(libraries, fits, n, variants) scores less their mean, that mean, and their standard deviation."""
    shares = sample.counts / sample.present.sum(dim=1)[:, None, None]
    mean = dot(weights.flatten(3), shares.flatten(1)[:, None, None])
    centred = sample.mutations.score(weights).sub_(mean)
    return (
        centred,
        mean,
        centred.square().mul_(sample.share[:, None, None]).sum(3, keepdim=True).add_(1e-12).sqrt_(),
    )


def _best_cuts(sample: Batch, scores: Tensor) -> Tensor:
    """(libraries, fits, n, 1): where each letter alone holds the most bits. The scores are standardised."""
    low, size = LOWEST_CUT - 1, round((HIGHEST_CUT - LOWEST_CUT + 2) / SCORE_STEP) + 1
    cells = scores.div_(SCORE_STEP).add_(0.5 - low / SCORE_STEP).clamp_(0, size - 1).long()
    weight = (sample.emphasis[:, None] * sample.training)[:, :, None].expand_as(cells)
    counts = weight.new_zeros(*cells.shape[:3], N_BINS * size)
    counts = counts.scatter_add_(3, cells.add_(size * sample.bin[:, None, None]), weight).unflatten(
        3, (N_BINS, size)
    )
    grid = torch.linspace(LOWEST_CUT, HIGHEST_CUT, N_CUTS, device=scores.device)
    middles = low + SCORE_STEP * torch.arange(size, device=scores.device)
    above = (counts @ ((middles[:, None] - grid) / SOFTNESS).sigmoid()).mT
    bits = table_information(
        torch.stack([above, (counts.sum(dim=4)[..., None, :] - above).clamp(min=0)], dim=4)
    )
    return grid[(bits - 1e-5 * grid).argmax(dim=3, keepdim=True)]  # among equals, rounding must not choose
