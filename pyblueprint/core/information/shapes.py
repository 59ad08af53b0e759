"""The paper's filter families. Each holds a batch of filters, (fits, n, positions), for `ascend` to move.

A width is a length of DNA: a rectangle's side, or a Gaussian's full width at half its height.
"""

import math
from typing import Protocol

import torch
from torch import Tensor

from pyblueprint.core.information.optimise import FilterFamily
from pyblueprint.core.sites import Site

GAUSSIAN_WIDTHS = (10.0, 30.0)
ENVELOPE_WIDTHS = (10.0, 40.0)  # starts half way, at 25, with room for polymerase's two boxes
COMPONENTS = 2  # K, of a mixture
EDGE = 1.0  # τ, of a rectangle, in bases
VOTE_WINDOW, VOTE_MAJORITY = 20, 8
SITE_CUT = 0.15

_RANDOM_WEIGHT = 0.05
_SEEDED_WIDTHS = (4.0, 40.0)
_LONGEST_GAP, _SHORTEST_SITE = 3, 4


class Family(FilterFamily, Protocol):
    def geometry(self) -> tuple[Tensor, Tensor] | None:
        """Centres and widths, each (fits, n), or None if the family has none."""
        ...


class Free:
    """One unconstrained weight per position."""

    def __init__(self, weights: Tensor) -> None:
        self.parameters = [weights.clone()]

    def weights(self) -> Tensor:
        return self.parameters[0]

    def before_update(self) -> None:
        pass

    def geometry(self) -> None:
        return None


class Gaussians:
    """K Gaussians of scalar amplitude, mixed by a softmax. K = 1 is the scalar Gaussian filter.

    amplitudes, centres, widths: (fits, n, K).
    """

    def __init__(
        self, amplitudes: Tensor, centres: Tensor, widths: Tensor, bounds: tuple[float, float], length: int
    ) -> None:
        self.length = length
        self.amplitudes, self.mixing = amplitudes.clone(), torch.zeros_like(amplitudes)
        self.centre_logits = torch.logit(centres / length, eps=0.005)
        self.widths = _Bounded(widths, *bounds)
        self.parameters = [self.amplitudes, self.mixing, self.centre_logits, self.widths.raw]

    def weights(self) -> Tensor:
        shapes = gaussian(self._centres(), self.widths.value(), self.length)
        return (self._heights()[..., None] * shapes).sum(2)

    def before_update(self) -> None:
        pass

    def geometry(self) -> tuple[Tensor, Tensor]:
        """Of each filter's heaviest component."""
        widths = self.widths.value()
        heaviest = (self._heights().abs() * widths).argmax(2, keepdim=True)
        return self._centres().gather(2, heaviest)[..., 0], widths.gather(2, heaviest)[..., 0]

    def _centres(self) -> Tensor:
        return self.length * self.centre_logits.sigmoid()

    def _heights(self) -> Tensor:
        return self.mixing.softmax(2) * self.amplitudes


class Enveloped:
    """Free weights under a Gaussian or rectangular envelope, whose centre moves a base at a time.

    free: (fits, n, positions). centres, widths: (fits, n).
    """

    def __init__(
        self, name: str, free: Tensor, centres: Tensor, widths: Tensor, bounds: tuple[float, float | Tensor]
    ) -> None:
        self.shape = rectangle if name == "rectangle" else gaussian
        self.free, self.centres = free.clone(), centres.round()
        self.widths = _Bounded(widths, *bounds)
        self.votes, self.ballots = torch.zeros_like(centres), 0
        self.parameters = [self.free, self.centres, self.widths.raw]

    def weights(self) -> Tensor:
        return self.free * self.shape(self.centres, self.widths.value(), self.free.shape[2])

    def before_update(self) -> None:
        """Each step votes with the sign of ∂I/∂c. Only a clear majority moves the centre."""
        if self.centres.grad is not None:
            self.votes += self.centres.grad.sign()
        self.centres.grad = None
        self.ballots += 1
        if self.ballots % VOTE_WINDOW == 0:
            self.centres += self.votes.sign() * (self.votes.abs() > VOTE_MAJORITY)
            self.centres.clamp_(0, self.free.shape[2] - 1)
            self.votes.zero_()

    def geometry(self) -> tuple[Tensor, Tensor]:
        return self.centres, self.widths.value()


class _Bounded:
    """Values that a tanh keeps between two bounds."""

    def __init__(self, start: Tensor, low: float, high: float | Tensor) -> None:
        self.middle, self.reach = (low + high) / 2, (high - low) / 2
        self.raw = ((start - self.middle) / (self.reach + 1e-6)).clamp(-0.95, 0.95).atanh()

    def value(self) -> Tensor:
        return self.middle + self.reach * self.raw.tanh()


def gaussian(centres: Tensor, widths: Tensor, length: int) -> Tensor:
    """(...) -> (..., length)."""
    offsets = torch.arange(length, device=centres.device) - centres[..., None]
    # The floor keeps far tails out of denormal numbers, which are slow.
    return (-4 * math.log(2) * (offsets / widths[..., None]).square()).clamp(min=-20).exp()


def rectangle(centres: Tensor, widths: Tensor, length: int) -> Tensor:
    """(...) -> (..., length)."""
    offsets, half = torch.arange(length, device=centres.device) - centres[..., None], widths[..., None] / 2
    return ((offsets + half) / EDGE).clamp(min=-20).sigmoid() * ((half - offsets) / EDGE).clamp(
        min=-20
    ).sigmoid()


def random_family(
    name: str,
    shape: tuple[int, int, int],
    generator: torch.Generator,
    device: torch.device,
    bounds: tuple[float, float] | None = None,
) -> Family:
    """Filters of shape (fits, n, positions) that know nothing yet. `bounds` replaces the paper's widths."""
    fits, n, length = shape
    if name in ("gaussian", "mixture"):
        size = (fits, n, COMPONENTS if name == "mixture" else 1)
        centres = (length * torch.rand(size, generator=generator)).to(device)
        bounds = bounds or GAUSSIAN_WIDTHS
        # Amplitudes start alike, as the sign of a whole filter is arbitrary.
        return Gaussians(
            torch.ones_like(centres), centres, torch.full_like(centres, sum(bounds) / 2), bounds, length
        )
    free = (_RANDOM_WEIGHT * torch.randn(shape, generator=generator)).to(device)
    if name == "free":
        return Free(free)
    centres = ((length - 1) * torch.rand(fits, n, generator=generator)).to(device)
    bounds = bounds or ENVELOPE_WIDTHS
    return Enveloped(name, free, centres, torch.full_like(centres, sum(bounds) / 2), bounds)


def start_family(name: str, start: Tensor) -> Family:
    """The family's nearest filters to `start`: (fits, n, positions), positive in sites and 0 elsewhere."""
    if name == "free":
        return Free(start)
    length = start.shape[2]
    if name in ("gaussian", "mixture"):
        amplitudes, centres, widths = _match_gaussians(start, COMPONENTS if name == "mixture" else 1)
        gaussians = Gaussians(amplitudes * amplitudes.shape[2], centres, widths, _SEEDED_WIDTHS, length)
        if name == "gaussian":  # standardised scores ignore its height, so only rounding would move that
            gaussians.parameters = [gaussians.centre_logits, gaussians.widths.raw]
        return gaussians
    present = (start != 0).to(torch.uint8)
    first, last = present.argmax(2), length - 1 - present.flip(2).argmax(2)
    centres, widths = (first + last) / 2, (last - first + 3).to(start)
    # An element may span more than any one site, as a loop does, and its envelope must hold it all.
    widest = (1.2 * widths).clamp(min=_SEEDED_WIDTHS[1])
    family = Enveloped(name, torch.ones_like(start), centres, widths, (_SEEDED_WIDTHS[0], widest))
    family.free.copy_(start / family.weights().clamp(min=0.1))
    return family


def _match_gaussians(target: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Amplitudes, centres and widths, each (fits, n, count), by matching pursuit."""
    length = target.shape[2]
    grid = torch.cartesian_prod(torch.arange(length).to(target), torch.arange(6, 40, 4).to(target))
    shapes = gaussian(grid[:, 0], grid[:, 1], length)
    norms = shapes.norm(dim=1)
    found = []
    for _ in range(count):
        likeness, best = (target @ shapes.T / norms).max(2)
        amplitude = likeness / norms[best]
        found.append(torch.cat([amplitude[..., None], grid[best]], dim=2))
        target = target - amplitude[..., None] * shapes[best]
    amplitudes, centres, widths = torch.stack(found, dim=2).unbind(3)
    return amplitudes, centres, widths


def cut_sites(weights: Tensor) -> tuple[Site, ...]:
    """The stretches of one filter, (positions,), whose weights reach 15% of its largest.

    A stretch has one sign and bridges short dips. Specks are dropped, unless they hold the largest weight.
    """
    peak = int(weights.abs().argmax())
    relative = (weights / weights[peak].abs().clamp(min=1e-30)).cpu()
    sites: list[Site] = []
    for sign in (1, -1):
        strong = (sign * relative >= SITE_CUT).nonzero()[:, 0]
        breaks = (strong.diff() > _LONGEST_GAP + 1).nonzero()[:, 0] + 1
        for run in strong.tensor_split(breaks):
            if len(run) >= _SHORTEST_SITE or peak in run:
                sites.append(Site(int(run[0]), int(run[-1]) + 1, sign))
    return tuple(sorted(sites)) or (Site(peak, peak + 1, 1),)
