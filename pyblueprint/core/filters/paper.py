"""The paper's training recipe, as published. docs/paper.md lists what the paper leaves open.

Its restarts are its batch, so `library` is a batch of one.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.library import N_FOLDS
from pyblueprint.core.information.critics import BATCH, NeuralCritic, standardised
from pyblueprint.core.information.optimise import ascend
from pyblueprint.core.information.shapes import Family, cut_sites, random_family
from pyblueprint.core.information.words import word_information, word_probabilities
from pyblueprint.core.sites import Curve, Filters
from pyblueprint.run.options import SITE_WIDTH, Options

STEPS, RESTARTS, RATE = 10_000, 20, 1e-3
FAMILY = "envelope"
SMALLEST_GAIN = 0.1
LONGEST_SCAN = 10

_FEWEST_PERMUTATIONS = 4
_FLOOR_DEVIATIONS = 3
_MOST_SCORED_VARIANTS = 200 * BATCH


@dataclass(frozen=True)
class Trained:
    """The best restart at one word length. Its letters are weights · B > thresholds."""

    weights: Tensor  # (n, positions)
    thresholds: Tensor  # (n,)
    geometry: tuple[Tensor, Tensor] | None
    train_bits: float
    held_out_bits: float
    null_bits: float


def fit_recipe(library: Batch, options: Options) -> Filters:
    """Lengthen the word until a letter gains too little, or fit the one length that was asked for."""
    if options.n_sites is not None:
        chosen, scan = options.n_sites, {options.n_sites: train(library, options.n_sites, options)}
    else:
        chosen, scan = 0, {}
        while chosen == len(scan) < min(LONGEST_SCAN, library.length):
            scan[chosen + 1] = train(library, chosen + 1, options)
            chosen = word_length(
                [fit.train_bits for fit in scan.values()], [fit.null_bits for fit in scan.values()]
            )
    fits = [scan.get(n) for n in range(1, max(scan) + 1)]
    curve = Curve(
        [fit.held_out_bits if fit else math.nan for fit in fits],
        [fit.null_bits if fit else math.nan for fit in fits],
        [fit.train_bits if fit else math.nan for fit in fits],
    )
    if chosen == 0:
        nothing = library.level.new_zeros(0)
        return Filters([], nothing.reshape(0, library.length), nothing, nothing, [], curve)
    return calibrate(library, scan[chosen], curve)


def word_length(bits: list[float], floor: list[float]) -> int:
    """How many letters in a row each add 10% to the information, and more than they add to the floor."""
    bits, floor = [0.0, *bits], [0.0, *floor]
    for n in range(len(bits) - 1):
        if bits[n + 1] - bits[n] <= max(SMALLEST_GAIN * bits[n], floor[n + 1] - floor[n]):
            return n
    return len(bits) - 1


def train(library: Batch, n: int, options: Options, checked: bool = True) -> Trained:
    """One batch holds the restarts, the fits to permuted expression, and the fits that leave out a fold.

    Unless `checked` it holds the restarts alone, and the held-out bits and the floor are NaN.
    """
    restarts = options.restarts or RESTARTS
    permutations = max(restarts // 2, _FEWEST_PERMUTATIONS) if checked else 0
    folds = N_FOLDS if checked else 0
    sizes = [restarts + permutations] + [math.ceil(restarts / N_FOLDS)] * folds
    generator = torch.Generator().manual_seed(options.seed + 7919 * n)
    bounds = None if options.site_width == SITE_WIDTH else options.site_width
    shape = (sum(sizes), n, library.length)
    family = random_family(options.filter or FAMILY, shape, generator, library.level.device, bounds)
    fits = _Fits(library, family, sizes, permutations, generator)
    training = [mask.nonzero()[:, 0].cpu() for mask in library.training[0, : len(sizes)]]

    def objective(weights: Tensor) -> Tensor:
        return fits.bits(weights, [fits.draw(rows, BATCH) for rows in training])

    ascend(family, objective, [fits.thresholds, *fits.critic.parameters], options.steps or STEPS, RATE)

    everything, *without_fold = fits.evaluate(training).split(sizes)
    best, null = int(everything[:restarts].argmax()), everything[restarts:]
    held_out = floor = math.nan
    if checked:
        unseen = [training[0], *((library.fold[0] == k).nonzero()[:, 0].cpu() for k in range(folds))]
        scored = zip(without_fold, fits.evaluate(unseen).split(sizes)[1:], strict=True)
        held_out = float(torch.stack([bits[seen.argmax()] for seen, bits in scored]).mean())
        floor = max(float(null.mean() + _FLOOR_DEVIATIONS * null.std()), float(null.max()), 0.0)
    geometry = family.geometry()
    if geometry is not None:
        geometry = geometry[0][best], geometry[1][best]
    weights = family.weights()[best]
    return Trained(weights, fits.thresholds[best], geometry, float(everything[best]), held_out, floor)


class _Fits:
    """Thresholds and critics for groups of fits. The fits of a group see the same variants.

    The last `permutations` fits of the first group each see their own shuffle of expression.
    """

    def __init__(
        self,
        library: Batch,
        family: Family,
        sizes: list[int],
        permutations: int,
        generator: torch.Generator,
    ) -> None:
        self.mutated, self.family, self.sizes, self.generator = (
            library.designs[0].mutated,
            family,
            sizes,
            generator,
        )
        weights = family.weights()
        self.expression = standardised(library.log2[0]).repeat(len(weights), 1)
        if permutations:
            shuffled = self.expression[0][library.libraries[0].shuffles(permutations)]
            self.expression[sizes[0] - permutations : sizes[0]] = shuffled
        # Each letter starts by cutting the library near its middle, so that the critic sees both values.
        self.thresholds = weights @ (library.counts[0].sum(1) / library.n_variants)
        self.critic = NeuralCritic(len(weights), (weights.shape[1], 1), generator, weights.device)

    def draw(self, rows: Tensor, size: int) -> Tensor:
        return rows[torch.randint(len(rows), (size,), generator=self.generator)]

    def bits(self, weights: Tensor, batches: list[Tensor]) -> Tensor:
        """InfoNCE per fit, each group on its own batch of rows."""
        scores, expression = [], []
        for filters, values, rows in zip(
            weights.split(self.sizes), self.expression.split(self.sizes), batches, strict=True
        ):
            rows = rows.to(weights.device)
            scores.append(filters @ self.mutated.index_select(0, rows).view(torch.uint8).float().T)
            expression.append(values.index_select(1, rows))
        excess = torch.cat(scores) - self.thresholds[..., None]
        soft = excess.sigmoid()
        letters = (excess > 0).float() + (soft - soft.detach())  # the straight-through estimator
        return self.critic.word_infonce(letters.mT, torch.cat(expression)[..., None])

    def evaluate(self, pools: list[Tensor]) -> Tensor:
        """Mean InfoNCE over batches that go through each group's pool in a random order."""
        size = min(BATCH, *map(len, pools))
        count = math.ceil(min(max(map(len, pools)), _MOST_SCORED_VARIANTS) / size)
        orders = [
            pool[torch.randperm(len(pool), generator=self.generator)][torch.arange(count * size) % len(pool)]
            for pool in pools
        ]
        weights = self.family.weights()
        batches = zip(*(order.split(size) for order in orders), strict=True)
        return torch.stack([self.bits(weights, list(rows)) for rows in batches]).mean(0)


def calibrate(library: Batch, fit: Trained, curve: Curve) -> Filters:
    """Turn each filter so that the wild type reads 0, then sign it so that activating is positive."""
    turn = torch.where(fit.thresholds < 0, -1.0, 1.0)
    scale = fit.weights.abs().amax(1).clamp(min=1e-30)
    weights, thresholds = fit.weights * (turn / scale)[:, None], fit.thresholds.abs() / scale
    scores = library.mutations.project(weights[None])[0]
    signs = torch.where(scores @ (library.log2[0] - library.log2.mean()) <= 0, 1.0, -1.0)
    letters = (scores > thresholds[:, None]).float()
    order = word_information(word_probabilities(letters[:, None]), library.bins[0].T).argsort(
        descending=True, stable=True
    )
    weights = (signs[:, None] * weights)[order]
    centres, widths = (
        (None, None) if fit.geometry is None else (part[order].tolist() for part in fit.geometry)
    )
    elements = [cut_sites(row) for row in weights]
    return Filters(
        elements, weights, signs[order], thresholds[order], [math.nan] * len(order), curve, centres, widths
    )
