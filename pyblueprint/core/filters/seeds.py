"""Where filters start: for the whole library, and for each fold from its own variants."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.search.model import BASE_SPREAD, TYPICAL_OCCUPANCY, Model, element_masks
from pyblueprint.core.search.propose import Search
from pyblueprint.core.search.scan import Scan
from pyblueprint.core.sites import Element, Site

FOLD_PRICE = 2.0  # log odds; a fold has fewer variants, so it keeps weaker stretches than the search does
FLANK = 20  # bases beside a site where its filter may have a few weights, like the tails of an envelope
FLANK_SHARE = (
    0.2  # of flanking positions that matter, before the data; of single substitutions, a third of that
)
FLANK_VARIANCE = 8.0  # of the effects that matter, in squared errors


class Seeds(NamedTuple):
    """Each is (libraries, fits, elements + 1, length, 4). The last filter is on the best rejected stretch."""

    weights: Tensor  # positive for disrupting
    error: Tensor  # 0 where a weight is to stay 0


def seed_filters(batch: Batch, found: Search, model: Model, effects: Scan) -> Seeds:
    windows, signs = _windows(batch, found, model.elements, effects)
    seen, sign = batch.seen[:, None, None], signs[..., None, None]
    inside = windows[..., None] * seen
    losses, changes = effects.losses[:, :, None, :, None], effects.changes[:, :, None]
    position_error, change_error = effects.error[:, None, None, :, None], effects.change_error[:, None, None]
    by_position, by_base = sign * losses, -sign * changes

    # Each position is shrunk towards its element's mean, and each substitution towards its position.
    size = inside.sum(dim=(3, 4), keepdim=True).clamp(min=1)
    typical = (by_position * inside).sum(dim=(3, 4), keepdim=True) / size
    mean = torch.lerp(typical, by_position, typical**2 / (typical**2 + position_error**2))
    prior = BASE_SPREAD**2 * (mean**2 + typical**2) / 2 + 1e-12
    trust = prior / (prior + change_error**2)
    weights = (mean + trust * (by_base - by_position)) * inside / TYPICAL_OCCUPANCY
    error = (prior * (1 - trust)).sqrt() * inside / TYPICAL_OCCUPANCY
    if not model.signs.shape[1]:
        return Seeds(weights, error)

    weights[:, 0, :-1] = model.energies
    clear = _if_clear(-losses, effects.doubt[:, None, :1, :, None], FLANK_SHARE)
    doubt = change_error.hypot(effects.immaterial[..., None, None, None])
    clear = clear + _if_clear(changes - clear, doubt, FLANK_SHARE / 3)
    tails = -sign[:, :, :-1] * clear * _flanks(windows[:, :, :-1])[..., None] * seen / TYPICAL_OCCUPANCY
    weights[:, :, :-1] += tails
    error[:, :, :-1] += torch.minimum(tails.abs() / 2, change_error)
    return Seeds(weights, error)


def _windows(
    batch: Batch, found: Search, modelled: list[list[Element]], effects: Scan
) -> tuple[Tensor, Tensor]:
    """(libraries, fits, elements + 1, length) masks and (libraries, fits, elements + 1) signs.

    A fold segments the promoter again from its own training variants, and has an element only where it
    finds one: so its held-out bits pay for the search too.
    """
    shape, windows, signs = effects.losses.shape[:2], [], []
    for row, candidates in enumerate(
        found.candidates(effects.losses, effects.doubt, [FOLD_PRICE] * len(batch))
    ):
        library, fit = divmod(row, shape[1])
        elements = modelled[library]
        own: list[list[Site]] = [[] for _ in elements]
        spare: list[Site] = []
        for site in candidates:
            shared = [sum(site.overlap(s) for s in element if s.sign == site.sign) for element in elements]
            (own[shared.index(max(shared))] if any(shared) else spare).append(site)
        probe = tuple(sorted(spare, key=lambda site: site.p_value)[:1])
        absent = max(map(len, modelled)) - len(elements)
        windows.append([*(elements if fit == 0 else map(tuple, own)), *[()] * absent, probe])
        signs.append(
            [element[0].sign for element in elements] + [0] * absent + [probe[0].sign if probe else 1]
        )
    return element_masks(windows, batch).unflatten(0, shape), batch.level.new_tensor(signs).unflatten(
        0, shape
    )


def _flanks(windows: Tensor) -> Tensor:
    """(..., elements, length): the positions near an element's sites and no nearer to another's."""
    position = torch.arange(windows.shape[-1], device=windows.device)
    before = position - position.where(windows > 0, -2 * FLANK).cummax(dim=-1).values
    after = (
        position.where(windows > 0, len(position) + 2 * FLANK).flip(-1).cummin(dim=-1).values.flip(-1)
        - position
    )
    distance = torch.minimum(before, after)
    return (distance > 0) & (distance <= FLANK) & (distance == distance.amin(dim=-2, keepdim=True))


def _if_clear(effect: Tensor, error: Tensor, share: float) -> Tensor:
    """The posterior mean when only `share` of effects are real, and 0 where that is unlikely."""
    kept = FLANK_VARIANCE / (1 + FLANK_VARIANCE)
    log_odds = (kept * (effect / error) ** 2 + math.log(1 - kept)) / 2 + math.log(share / (1 - share))
    return kept * effect * log_odds.sigmoid() * (log_odds > -1.5)
