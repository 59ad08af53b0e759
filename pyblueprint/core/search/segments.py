"""From per-position effects to stretches that look like sites, with a threshold for the whole scan."""

import math
from dataclasses import dataclass

import numpy as np
import torch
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


def base_evidence(loss: Tensor, error: Tensor) -> Tensor:
    """Log odds that each base lies in a site, rather than outside one.

    loss: (..., length), the fall in log expression on mutation.
    error: (length,) or (2 signs, length), infinite where nothing was observed.
    Returns (..., 2 signs, strengths, length).
    """
    error = error.expand(2, -1)[:, None]
    seen = error.isfinite()
    typical = error.where(seen, torch.nan).nanmedian(dim=-1, keepdim=True).values
    mean = error.new_tensor(STRENGTHS)[:, None] * (typical / error)
    variance = 1 + (SPREAD * mean) ** 2
    z = loss[..., None, None, :] * (error.new_tensor(SIGNS)[:, None, None] / error)
    z = torch.minimum(z.clamp(min=-1.5), 8 + 2 * mean)
    log_ratio = 0.5 * (z**2 - (z - mean) ** 2 / variance - variance.log())
    ratio = log_ratio.clamp(-20, 20).exp()
    lone = error.new_tensor([LONE_LOSS, LONE_GAIN])[:, None, None]
    strong = ratio[..., 2:, :].amax(dim=-2, keepdim=True)
    return torch.log((1 - CONTACTS + CONTACTS * ratio) / (1 - lone + lone * strong)) * seen - WIDTH_COST


def window_evidence(evidence: Tensor, widths: tuple[int, int]) -> Tensor:
    """(..., strengths, length) -> (..., ends, widths): the log odds of each window at its best strength."""
    narrowest, widest = widths
    running = torch.nn.functional.pad(evidence.cumsum(dim=-1), (1, 0))
    before = torch.nn.functional.pad(running, (widest, 0), value=math.inf).unfold(
        -1, widest - narrowest + 1, 1
    )
    return (running[..., None] - before[..., : running.shape[-1], :]).amax(dim=-3).flip(-1)


def best_evidence(evidence: Tensor, widths: tuple[int, int]) -> Tensor:
    """(draws, 2, strengths, length) -> (draws,): the best window of each scan, of any greater width too."""
    running = torch.nn.functional.pad(evidence.cumsum(dim=-1), (1, 0))
    return (running[..., widths[0] :] - running.cummin(dim=-1).values[..., : -widths[0]]).amax(dim=(1, 2, 3))


@dataclass(frozen=True)
class NullScan:
    """The best window anywhere, of either sign, when expression is shuffled: an exponential upper tail."""

    knot: float
    tail_share: float
    scale: float

    @classmethod
    def fit(cls, best: Tensor) -> "NullScan":
        ranked = best.sort(descending=True).values
        tail = len(ranked) // 3
        # Log odds have a tail of scale 1 at most when bases are independent; linked bases stretch it.
        scale = max(1.0, float((ranked[:tail] - ranked[tail]).mean()))
        return cls(float(ranked[tail]), tail / len(ranked), scale)

    def p_value(self, evidence: float) -> float:
        expected = -math.log1p(-self.tail_share) * math.exp(min(50.0, (self.knot - evidence) / self.scale))
        return max(-math.expm1(-expected), 1e-300)

    def threshold(self, p_value: float) -> float:
        return self.knot + self.scale * math.log(math.log1p(-self.tail_share) / math.log1p(-p_value))


def segment(windows: Tensor, narrowest: int, price: float, null: NullScan) -> list[Site]:
    """The sites of each sign with the most evidence in all, when each costs `price`.

    windows: (2 signs, ends, widths). The whole promoter is cut at once, so that a run of adjacent
    sites breaks at its weakest places. Sites of opposite signs may overlap.
    """
    sites = []
    for sign, evidence in zip(SIGNS, windows.cpu().numpy(), strict=True):
        widest = narrowest + evidence.shape[1] - 1
        best = np.zeros(widest + len(evidence))  # best[widest + end]: the most that can be had before `end`
        chosen = {}
        for end in np.flatnonzero(evidence.max(axis=1) > price).tolist():
            totals = evidence[end] + best[end : end + evidence.shape[1]][::-1]
            choice = int(totals.argmax())
            if totals[choice] - price > best[widest + end]:
                best[widest + end :] = totals[choice] - price
                chosen[end] = choice
        limit = len(evidence)
        for end, choice in reversed(chosen.items()):
            if end <= limit:
                limit = end - narrowest - choice
                sites.append(Site(limit, end, sign, null.p_value(float(evidence[end, choice]))))
    return sorted(sites)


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
