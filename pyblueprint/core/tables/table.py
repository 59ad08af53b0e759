"""One effect table, with the noise that it shows itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray

from pyblueprint.core.data.library import N_BINS
from pyblueprint.core.sites import Site, covered

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MAD_TO_SD = 1.4826
FLOORS = np.geomspace(1e-2, 1e2, 13)  # of the variance, relative to a typical row's sampling variance


@dataclass(frozen=True)
class EffectTable:
    """Arrays are (length, 4), and NaN where a substitution was not measured."""

    change: Floats
    error: Floats  # how far a substitution outside the sites strays
    wild_type: NDArray[np.uint8]  # (length,), 1 to 4 for A, C, G and T
    marginal: bool  # means over variants that carry other substitutions too
    unit: str

    @classmethod
    def of(
        cls, change: Floats, precision: Floats, wild_type: NDArray[np.uint8], marginal: bool, unit: str
    ) -> "EffectTable":
        """precision: 1 / variance, up to a factor.

        A stated error knows only of counting, so a floor is added to it, and both are scaled to the table.
        """
        seen = np.isfinite(change)
        centre = np.median(change[seen])
        distance = np.abs(change[seen] - centre)
        variance = np.median(precision[seen]) / precision[seen]
        shapes = np.sqrt(variance + (FLOORS[:, None] if np.ptp(variance) else np.zeros((1, 1))))
        # Most rows may tie, as when effects were rounded or set to 0 unless significant.
        least = (distance / shapes).mean(axis=1) / 4
        errors = shapes * np.maximum(MAD_TO_SD * np.median(distance / shapes, axis=1), least)[:, None]
        cauchy_loss = (np.log(errors) + np.log1p((MAD_TO_SD * distance / errors) ** 2)).sum(axis=1)
        error = np.full(change.shape, np.nan)
        error[seen] = errors[cauchy_loss.argmin()]
        return cls(change, error, wild_type, marginal, unit)

    @property
    def length(self) -> int:
        return len(self.change)

    @cached_property
    def seen(self) -> Flags:
        return np.isfinite(self.change)

    @cached_property
    def filled(self) -> Floats:
        return np.where(self.seen, self.change, 0)

    @cached_property
    def bins(self) -> NDArray[np.intp]:
        """(measured substitutions,) the quartile of each effect."""
        values = self.change[self.seen]
        return np.searchsorted(np.sort(values), values) * N_BINS // len(values)

    @cached_property
    def weight(self) -> Floats:
        """1 / variance, and 0 where nothing was measured."""
        return np.where(self.seen, self.error**-2, 0)

    @cached_property
    def by_position(self) -> Floats:
        """(length,) the weighted mean change, and 0 where nothing was measured."""
        return (self.weight * self.filled).sum(axis=1) / self.weight.sum(axis=1).clip(1e-300)

    def scores(self, background: Flags) -> Floats:
        """Each substitution's rank among those at the (length,) background positions, as a normal deviate.

        Ranks tame a huge gain, and stretch losses, which cannot go below no expression at all.
        """
        among = self.seen & background[:, None]
        z = (self.change - np.median(self.change[among])) / self.error
        ranked, own = np.sort(z[among]), z[self.seen]
        rank = (np.searchsorted(ranked, own, "left") + np.searchsorted(ranked, own, "right") + 1) / 2
        scores = np.zeros(z.shape)
        scores[self.seen] = torch.special.ndtri(torch.from_numpy(rank / (len(ranked) + 1))).numpy()
        return scores

    def site_effects(self, sites: Sequence[Site], background: Flags) -> tuple[Floats, Floats]:
        """(sites,) the mean effect of a substitution in each, positive as its sign says, and the error.

        Marginal means count by their scores. The error is as large as whole background positions stray.
        """
        values = self.scores(background) if self.marginal else self.filled
        weight, pull = self.weight.sum(axis=1), (self.weight * values).sum(axis=1)
        known = background & (weight > 0)
        strays = pull[known] / np.sqrt(weight[known])
        spread = strays.std() if self.marginal else max(1, MAD_TO_SD * np.median(np.abs(strays)))
        own = np.array([_own_bases(site, sites, self.length) for site in sites]).reshape(-1, self.length)
        pulls, weights = own @ pull * [-site.sign for site in sites], own @ weight
        weights = np.where(weights > 0, weights, np.nan)
        return pulls / weights, spread * np.sqrt(1 / weights + self.marginal / weight[known].sum())


def _own_bases(site: Site, sites: Sequence[Site], length: int) -> Flags:
    """Without those where a clearer site of the other sign cancels it, if a third are left."""
    whole = covered(length, [site])
    own = whole & ~covered(length, [s for s in sites if s.sign != site.sign and s.p_value < site.p_value])
    return own if 3 * own.sum() >= whole.sum() else whole
