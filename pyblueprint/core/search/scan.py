"""The regression that proposes sites: the paper's Λ ∝ Σ⁻¹C, linearised around a graded model."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from pyblueprint.core.algebra import invert_positive, solve_positive
from pyblueprint.core.data.library import Library
from pyblueprint.core.search.model import Model

N_SHUFFLES = 400
NULL_SIZE = 10_000  # variants enough to know how shuffled effects are distributed
AVERAGED_SIZE = 2000
RIDGE = 0.03  # of a typical position's information
CHI2_MEDIAN, CHANCE_DISAGREEMENT = 1.39, 5.0  # its median and 92nd centile, at two degrees of freedom
RESOLVED = 2.0  # times chance, above which the typical position's disagreement is taken as real
MATERIAL = 0.08  # effects below this share of the library's strongest are background


@dataclass(frozen=True)
class Scan:
    """What mutations do to the drive (log expression). Errors are infinite where nothing was observed.

    The first of `fits` uses all variants; any others each leave out a fold.
    """

    losses: Tensor  # (fits, length): the fall on mutation
    changes: Tensor  # (fits, length, 4): the rise by each substitution
    error: Tensor  # (length,)
    change_error: Tensor  # (length, 4)
    unexplained: Tensor  # (length, 4): the part of the change that is not the elements'
    noise: Tensor  # of a variant, in the model's standard deviations

    @property
    def loss(self) -> Tensor:
        return self.losses[0]

    @property
    def change(self) -> Tensor:
        return self.changes[0]

    @cached_property
    def immaterial(self) -> Tensor:
        """The size of effect that is background in this library.

        It is a share of the strongest effects or, in a library deep enough to show it, what an ordinary
        position gives when the wild-type base is just one of four that all differ a little.
        """
        clear = (self.loss.abs() - 2 * self._consistent_error).clamp(min=0)
        strongest = clear.topk(min(4, len(clear))).values.mean()
        complete = self.change_error.isfinite().sum(dim=1) == 3
        excess = (self._disagreement / CHI2_MEDIAN - RESOLVED) * 3 * self.error**2
        ordinary = (4 / 3 * excess.where(complete, torch.nan).nanmedian().nan_to_num().clamp(min=0)).sqrt()
        return (MATERIAL * strongest).hypot(ordinary)

    @cached_property
    def doubt(self) -> Tensor:
        """(2 signs, length) errors, widened so that an immaterial effect proves nothing however deep the
        library, and neither does a rise that only some of the three substitutions give."""
        return torch.stack([self.error, self._consistent_error]).hypot(self.immaterial)

    @cached_property
    def _disagreement(self) -> Tensor:
        """(length,) χ² of a position's three substitutions about their mean."""
        weight = self.change_error**-2
        mean = (weight * self.change).sum(dim=1) / weight.sum(dim=1).clamp(min=1e-12)
        return (weight * (self.change - mean[:, None]) ** 2).sum(dim=1)

    @cached_property
    def _consistent_error(self) -> Tensor:
        return self.error * (1 + (self._disagreement - CHANCE_DISAGREEMENT).clamp(min=0) / 4).sqrt()


@dataclass(frozen=True)
class Null:
    """Shuffled regressions of one library."""

    z: Tensor  # (shuffles, length)
    inflation: Tensor  # how much wider than independent variants would make them: the families' doing


def shuffled_scans(library: Library, model: Model) -> Null:
    sample = library.head(NULL_SIZE)
    rows = slice(len(sample))
    root = model.precision[rows].sqrt()
    lever, residual = model.slope[rows] * root, (sample.level - model.level[rows]) * root
    gram = sample.mutations.gram(lever**2, rows)
    inverse = invert_positive(_ridged(gram, sample))
    # Emphasis makes a variant count for less without making it noisier, so it stays with the variant.
    scale = sample.emphasis.sqrt()
    residual = residual / scale
    shuffled = (residual - residual.mean()).index_select(0, sample.shuffles(N_SHUFFLES).T.flatten())
    pushes = shuffled.reshape(len(sample), -1).mul_((lever * scale)[:, None]).T
    effects = (_gather(sample, pushes) @ inverse)[:, :-1]
    seen = sample.mutations.counts.sum(dim=1) > 0
    z = torch.where(seen, -effects / _errors(gram, inverse), 0)
    inflation = (z.square().mean(dim=0).sum() / seen.sum()).sqrt().clamp(min=1e-6)
    return Null(z / inflation, inflation / _misfit(sample, residual * scale))


def scan(library: Library, model: Model, inflation: Tensor, with_folds: bool = False) -> Scan:
    """Each variant counts by its precision and the model's slope there, so that a site is judged mostly
    on the variants whose other elements are intact."""
    mutations = library.mutations
    residual = library.level - model.level
    weight, push = model.slope**2 * model.precision, model.slope * model.precision * residual
    if with_folds:
        parts = torch.stack([mutations.gram(weight, rows) for rows in library.folds])
        grams = torch.cat([parts.sum(dim=0, keepdim=True), parts.sum(dim=0) - parts])
    else:
        grams = mutations.gram(weight, slice(None))[None]
    fits, training, ridged = len(grams), library.training[: len(grams)], _ridged(grams, library)
    steps = solve_positive(ridged, _gather(library, push * training)[..., None])[..., 0]
    noise = inflation * _misfit(library, residual * model.precision.sqrt())
    error = noise * _errors(grams[0], invert_positive(ridged[0]))

    left = (push - weight * (mutations.project(steps[:, :-1]) + steps[:, -1:])) * training
    sums = mutations.total(torch.cat([weight * training, left]))
    information, left = sums[:fits].clamp(min=1e-12), sums[fits:]
    seen, overall = mutations.counts > 0, information[0]
    by_elements = _modelled_changes(model, weight)
    unexplained = (model.background + steps[:, :-1, None] + left / information) * seen
    modelled = ((by_elements + model.background) * overall).sum(dim=1) / overall.sum(dim=1)
    within = (1 / overall - 1 / overall.sum(dim=1, keepdim=True)).clamp(min=0)
    rises = modelled + steps[:, :-1]
    shift = _unknown_baseline(grams[0], rises[:, seen.any(dim=1)])[:, None]
    rises, unexplained = rises - shift, (unexplained - shift[..., None]) * seen
    return Scan(
        losses=-rises,
        # A fold that holds out most of a substitution's carriers knows little but its position.
        changes=rises[..., None].lerp(by_elements + unexplained, (2 * information / overall).clamp(max=1))
        * seen,
        error=error.where(seen.any(dim=1), torch.inf),
        change_error=(error[:, None] ** 2 + noise**2 * within).sqrt().where(seen, torch.inf),
        unexplained=unexplained[0],
        noise=noise,
    )


def scan_beneath(library: Library, model: Model, element: int, noise: Tensor) -> tuple[Tensor, Tensor]:
    """(length,) the loss and its error, among only the variants from which this element is mostly gone.

    Where a repressor covers an activating site, a mutation harms both, and the two effects can cancel.
    """
    occupancy = model.occupancy[element]
    gone = occupancy < occupancy.kthvalue(len(library) // 3).values
    pull = model.slope * model.precision * gone
    residual = library.level - model.level
    residual = residual - model.slope * (pull @ residual) / (pull @ model.slope).clamp(min=1e-12)
    weight = model.slope * pull
    information, push = library.mutations.total(torch.stack([weight, residual * pull]))
    rise = (_modelled_changes(model, weight) + model.background) * information + push
    information = information.sum(dim=1)
    return -rise.sum(dim=1) / information.clamp(min=1e-12), noise / information.sqrt()


def _modelled_changes(model: Model, weight: Tensor) -> Tensor:
    """(length, 4) the rise in drive that the elements give each substitution, averaged over variants.

    It is a finite difference: a substitution that empties a site leaves no slope to measure it by.
    """
    owner, position, base = model.energies.nonzero(as_tuple=True)
    weight = weight[:AVERAGED_SIZE] / weight[:AVERAGED_SIZE].sum().clamp(min=1e-12)
    kept = model.energies[owner, position, base].neg().clamp(max=20).exp()[:, None]
    occupancy = model.occupancy[owner, :AVERAGED_SIZE]
    rises = model.signs[owner] * ((1 - occupancy + occupancy * kept).clamp(min=1e-9).log() @ weight)
    return torch.zeros_like(model.background).index_put_((position, base), rises, accumulate=True)


def _unknown_baseline(gram: Tensor, effects: Tensor) -> Tensor:
    """(fits,) what to take from all of (fits, positions) effects.

    When every variant has about as many mutations as the next, as in single-hit and block libraries, the
    data cannot tell an effect of every base from the baseline. The commonest effect is then taken as none.
    """
    covariance = gram[:-1, :-1] - gram[:-1, -1:] * gram[-1:, :-1] / gram[-1, -1]
    unknown = (1 - 2 * covariance.sum() / covariance.trace().clamp(min=1e-12)).clamp(0, 1)
    ranked, half = effects.sort(dim=1).values, effects.shape[1] // 2
    densest = (ranked[:, half:] - ranked[:, : effects.shape[1] - half]).argmin(dim=1, keepdim=True)
    return unknown * ranked.gather(1, densest + half // 2)[:, 0]


def _gather(library: Library, values: Tensor) -> Tensor:
    """(k, variants) -> (k, length + 1): sums over each position's mutants, then over all variants."""
    return torch.cat([library.mutations.total(values).sum(dim=2), values.sum(dim=1, keepdim=True)], dim=1)


def _ridged(gram: Tensor, library: Library) -> Tensor:
    """Where neighbours change together, as in a block scan, only their joint effect can be known: the ridge
    grows with the blocks' width, and shares that effect among them."""
    information = gram.diagonal(dim1=-2, dim2=-1)[..., :-1]
    typical = information.sum(dim=-1, keepdim=True) / (information > 0).sum(dim=-1, keepdim=True).clamp(min=1)
    mean = information / gram[..., -1:, -1].clamp(min=1e-12).sqrt()
    together = gram.diagonal(offset=1, dim1=-2, dim2=-1)[..., :-1] - mean[..., 1:] * mean[..., :-1]
    linkage = together.sum(dim=-1, keepdim=True) / (information - mean**2).sum(dim=-1, keepdim=True).clamp(
        min=1e-12
    )
    linkage = linkage.clamp(0, 0.95)
    crowding = (library.length / library.n_families) ** 2  # as many unknowns as variants would fit any noise
    ridge = (RIDGE + crowding + linkage**2 / (1 - linkage)) * typical
    return gram + (torch.cat([ridge.expand_as(information), typical * 1e-4], dim=-1) + 1e-9).diag_embed()


def _errors(gram: Tensor, inverse: Tensor) -> Tensor:
    return ((inverse @ gram) * inverse).sum(dim=1)[:-1].clamp(min=1e-20).sqrt()


def _misfit(library: Library, standardised: Tensor) -> Tensor:
    return (standardised.square().sum() / library.emphasis.sum()).sqrt().clamp(min=1e-6)
