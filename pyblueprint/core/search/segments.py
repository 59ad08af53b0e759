"""From per-position effects to stretches that look like sites, with a threshold for the whole scan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.sites import Site

STRENGTHS = (1.0, 2.0, 4.0, 8.0, 16.0)  # a site's typical effect per base, in standard errors
SPREAD = 0.6  # of a site's effects, relative to their mean
CONTACTS = 0.6  # the share of a site's bases that matter
# How often a lone base outside any site lowers, or raises, expression. It caps what one base can prove.
LONE_LOSS, LONE_GAIN = 0.003, 0.02
WIDTH_COST = 0.05  # log odds per base: wide sites are rarer than narrow ones
NARROWEST_GAP, GAP_EVIDENCE = 3, 2.0
SIGNS = (1, -1)
# The grid on which shuffled scans look up their evidence: z, and a position's precision in octaves.
Z_REACH, Z_STEPS, OCTAVES, OCTAVE_STEPS = 10, 16, (-5, 3), 8


def base_evidence(loss: Tensor, error: Tensor, width_cost: float = WIDTH_COST) -> Tensor:
    """Log odds that each base lies in a site, rather than outside one.

    loss: (..., length), the fall in log expression on mutation.
    error: (..., 1 or 2 signs, length), infinite where nothing was observed.
    Returns (..., 2 signs, strengths, length).
    """
    return _evidence(loss[..., None, :] / error, _relative_precision(error)) - width_cost


def _relative_precision(error: Tensor) -> Tensor:
    """A typical position's error over each one's own."""
    typical = error.where(error.isfinite(), torch.nan).nanmedian(dim=-1, keepdim=True).values
    return (typical / error).nan_to_num(0)


def _evidence(z: Tensor, precision: Tensor) -> Tensor:
    mean = z.new_tensor(STRENGTHS)[:, None] * precision[..., None, :]
    variance = 1 + (SPREAD * mean) ** 2
    z = z[..., None, :] * z.new_tensor(SIGNS)[:, None, None]
    z = torch.minimum(z.clamp(min=-1.5), 8 + 2 * mean)
    ratio = (0.5 * (z**2 - (z - mean) ** 2 / variance - variance.log())).clamp(-20, 20).exp()
    lone = z.new_tensor([LONE_LOSS, LONE_GAIN])[:, None, None]
    strong = ratio[..., 2:, :].amax(dim=-2, keepdim=True)
    return torch.log((1 - CONTACTS + CONTACTS * ratio) / (1 - lone + lone * strong))


@cache
def _evidence_grid(device: torch.device, width_cost: float) -> Tensor:
    """(precisions * values of z, signs * strengths). The first precision is that of an unobserved base."""
    z = torch.arange(-Z_REACH * Z_STEPS, Z_REACH * Z_STEPS + 1, device=device) / Z_STEPS
    steps = torch.arange(OCTAVES[0] * OCTAVE_STEPS, OCTAVES[1] * OCTAVE_STEPS + 1, device=device)
    precision = (steps / OCTAVE_STEPS).exp2() * (steps > steps[0])
    return (
        _evidence(z[None], precision[:, None, None]).flatten(1, 2).mT.flatten(0, 1).contiguous() - width_cost
    )


def best_evidence(z: Tensor, error: Tensor, narrowest: int, width_cost: float = WIDTH_COST) -> Tensor:
    """(libraries, draws): the best window of each shuffled scan, however wide.

    z: (libraries, length, draws), losses over their errors. error: (libraries, length).
    It walks along the promoter, so that no more than a few positions' evidence is ever in memory.
    """
    low, high = (octave * OCTAVE_STEPS for octave in OCTAVES)
    level = (_relative_precision(error).log2() * OCTAVE_STEPS).round().clamp(low, high) - low
    middle = level * (2 * Z_REACH * Z_STEPS + 1) + Z_REACH * Z_STEPS + 0.5
    cells = z.clamp(-Z_REACH, Z_REACH).mul_(Z_STEPS).add_(middle[..., None]).nan_to_num_(0).int()
    grid = _evidence_grid(z.device, width_cost)
    running = [grid.new_zeros(len(z) * z.shape[2], grid.shape[1])]
    lowest, best = running[0].clone(), running[0] - math.inf
    for position in cells.transpose(0, 1).flatten(1).contiguous():
        running.append(grid.index_select(0, position).add_(running[-1]))
        if len(running) > narrowest:
            spent = running.pop(0)
            torch.minimum(lowest, spent, out=lowest)
            torch.maximum(best, torch.sub(running[-1], lowest, out=spent), out=best)
    return best.amax(dim=1).view(len(z), -1)


@dataclass(frozen=True)
class NullScan:
    """The best window anywhere, of either sign, when expression is shuffled: an exponential upper tail."""

    knot: float
    tail_share: float
    scale: float

    @classmethod
    def fit(cls, best: Tensor) -> list["NullScan"]:
        """best: (libraries, draws)."""
        tail = best.shape[1] // 3
        ranked = best.topk(tail + 1).values
        # Log odds have a tail of scale 1 at most when bases are independent; linked bases stretch it.
        scales = (ranked[:, :-1] - ranked[:, -1:]).mean(dim=1).clamp(min=1)
        knots = ranked[:, -1].tolist()
        return [
            cls(knot, tail / best.shape[1], scale) for knot, scale in zip(knots, scales.tolist(), strict=True)
        ]

    def p_value(self, evidence: float) -> float:
        expected = -math.log1p(-self.tail_share) * math.exp(min(50.0, (self.knot - evidence) / self.scale))
        return max(-math.expm1(-expected), 1e-300)

    def threshold(self, p_value: float) -> float:
        return self.knot + self.scale * math.log(math.log1p(-self.tail_share) / math.log1p(-p_value))


def segment(
    evidence: Tensor, widths: tuple[int, int], prices: Sequence[float], nulls: Sequence[NullScan]
) -> list[list[Site]]:
    """For each scan, the sites of each sign with the most evidence in all, when each costs the scan's price.

    evidence: (scans, 2 signs, strengths, length). The whole promoter is cut at once, so that a run of
    adjacent sites breaks at its weakest places. Sites of opposite signs may overlap.
    """
    narrowest = widths[0]
    length, price = evidence.shape[3], np.repeat(np.asarray(prices, np.float32), 2)
    row, end, windows = _windows_above(evidence.flatten(0, 1).cpu().numpy(), widths, price)
    choice = _best_widths(row, end, windows, price[row], widths)
    sites: list[list[Site]] = [[] for _ in prices]
    limits, chosen = [length] * len(price), np.flatnonzero(choice >= 0)[::-1]
    columns = (row[chosen], end[chosen], choice[chosen] + narrowest, windows[chosen, choice[chosen]])
    for k, last, width, score in zip(*(column.tolist() for column in columns), strict=True):
        if last <= limits[k]:
            limits[k] = last - width
            sites[k // 2].append(Site(last - width, last, SIGNS[k % 2], nulls[k // 2].p_value(score)))
    return [sorted(found) for found in sites]


def _best_widths(
    row: NDArray[np.intp],
    end: NDArray[np.intp],
    windows: NDArray[np.float32],
    price: NDArray[np.float32],
    widths: tuple[int, int],
) -> NDArray[np.intp]:
    """For each end, the window that gives its row the most up to there, or -1 if none adds anything."""
    # All rows take their next end in step. Ends are numbered from 1 in that order, and 0 is none.
    rank = np.arange(len(row)) - np.searchsorted(row, row)
    order, widest = np.argsort(rank, kind="stable"), widths[1]
    row, end, windows, price = row[order], end[order], windows[order], price[order]
    latest = np.zeros((row.max(initial=0) + 1, widest + end.max(initial=0) + 1), np.intp)
    latest[row, widest + end] = np.arange(1, len(row) + 1)
    np.maximum.accumulate(latest, axis=1, out=latest)
    before = sliding_window_view(latest, widest - widths[0] + 1, axis=1)[row, end, ::-1]
    previous, best = latest[row, widest + end - 1], np.zeros(len(row) + 1)
    for first, last in pairwise([0, *np.bincount(rank).cumsum().tolist()]):
        now = slice(first, last)
        total = (best[before[now]] + windows[now]).max(axis=1) - price[now]
        np.maximum(best[previous[now]], total, out=best[1:][now])
    choice = np.empty(len(row), np.intp)
    choice[order] = np.where(best[1:] > best[previous], (best[before] + windows).argmax(axis=1), -1)
    return choice


def _windows_above(
    evidence: NDArray[np.float32], widths: tuple[int, int], price: NDArray[np.float32]
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """The rows and ends at which a site could end, and for each the log odds of every width at its best
    strength. evidence: (rows, strengths, length)."""
    narrowest, widest = widths
    running = np.zeros((*evidence.shape[:2], widest + 1 + evidence.shape[2]), np.float32)
    np.cumsum(evidence, axis=2, out=running[..., widest + 1 :])
    running[..., :widest] = np.inf  # no window starts before the promoter
    at_end, starts = running[..., widest + 1 :], running[..., widest + 1 - narrowest : -narrowest]
    bar = price[:, None, None]
    # A site that ends on a base that speaks against it would be better without, unless it is too narrow.
    hopeful = (at_end - np.minimum.accumulate(starts, axis=2) > bar) & (
        (evidence > 0) | (at_end - starts > bar)
    )
    row, end = np.nonzero(hopeful.any(axis=1))
    begun = sliding_window_view(running, widest - narrowest + 1, axis=2)[row, :, end + 1]
    windows = (at_end[row, :, end][..., None] - begun).max(axis=1)[:, ::-1]
    above = windows.max(axis=1) > price[row]
    return row[above], end[above] + 1, windows[above]


def split_at_gap(site: Site, evidence: Tensor, narrowest: int, price: float, null: NullScan) -> list[Site]:
    """The site in two, if a gap parts it into stretches that each stand alone. Grouping may rejoin them.

    evidence: (2 signs, strengths, length).
    """
    inside = evidence[SIGNS.index(site.sign), :, site.start : site.end].cpu().numpy()
    running = np.concatenate([[0], inside[inside.sum(axis=1).argmax()].cumsum()])
    left, right = running[:, None], running[-1] - running[None, :]
    end, start = np.indices((len(running), len(running)))
    allowed = (start - end >= NARROWEST_GAP) & (end >= narrowest) & (start + narrowest < len(running))
    gain = np.where(allowed & (left > price) & (right > price), left + right - running[-1], 0)
    if gain.max() < GAP_EVIDENCE:
        return [site]
    cut, resume = map(int, np.unravel_index(gain.argmax(), gain.shape))
    return [
        site._replace(end=site.start + cut, p_value=null.p_value(float(left[cut, 0]))),
        site._replace(start=site.start + resume, p_value=null.p_value(float(right[0, resume]))),
    ]
