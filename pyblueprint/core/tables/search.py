"""Find the sites of effect tables, against shuffles that keep each kind of substitution."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.data.mutations import BLOCK_CELLS
from pyblueprint.core.search.discoveries import WEAKEST, discoveries, unflattered
from pyblueprint.core.search.scan import MATERIAL
from pyblueprint.core.search.segments import NullScan, base_evidence, best_evidence, segment, split_at_gap
from pyblueprint.core.sites import Site, covered
from pyblueprint.core.tables.table import EffectTable, Flags
from pyblueprint.run.options import FALSE_ALARM

N_SHUFFLES = 300
WIDTH_COST = (
    0.02  # lower than with variants: three numbers say little of a base, so sites show by their width
)
FEWEST_OF_A_KIND = 5  # a rarer kind of substitution is drawn from all kinds
LEAST_BACKGROUND = 0.25  # of the substitutions


class Found(NamedTuple):
    sites: list[Site]
    rejected: list[Site]  # other stretches, the best first


def search(
    tables: Sequence[EffectTable], widths: tuple[int, int], seed: int, fill: bool = False
) -> list[Found]:
    """The tables share a wild type. With `fill`, even the poorest stretches are among the rejected.

    A first scan asks whether a table has any site. Its sites' effects are no part of the noise, so a second
    scan ranks and shuffles only the rest.
    """
    length = tables[0].length
    if len(tables) > (most := max(1, BLOCK_CELLS // (length * N_SHUFFLES))):
        batches = (tables[first : first + most] for first in range(0, len(tables), most))
        return [found for batch in batches for found in search(batch, widths, seed, fill)]
    widths = (min(widths[0], length), min(widths[1], length))
    evidence, nulls = _scan(tables, [np.ones(length, bool)] * len(tables), widths[0], seed)
    first = _significant(tables, evidence, nulls, widths, FALSE_ALARM)
    sites: list[list[Site]] = [[] for _ in tables]
    if again := [k for k, found in enumerate(first) if found]:
        chosen = [tables[k] for k in again]
        second, own = _scan(chosen, [background(tables[k], first[k]) for k in again], widths[0], seed)
        for k, found, row, null in zip(
            again, _significant(chosen, second, own, widths, WEAKEST), second, own, strict=True
        ):
            clear = null.threshold(FALSE_ALARM)
            parts = [part for site in found for part in split_at_gap(site, row, widths[0], clear, null)]
            sites[k] = unflattered(sorted(parts), min(site.p_value for site in first[k])) or first[k]
    for row, table, found in zip(evidence, tables, sites, strict=True):
        row.masked_fill_(torch.from_numpy(covered(table.length, found) | ~table.seen.any(axis=1)), -20)
    rejected = segment(evidence, widths, [-15 if fill else 0] * len(tables), nulls)
    return [
        Found(found, sorted(rest, key=lambda site: site.p_value))
        for found, rest in zip(sites, rejected, strict=True)
    ]


def background(table: EffectTable, sites: Sequence[Site]) -> Flags:
    """The positions outside the sites, or all of them if that leaves too few to know the noise by."""
    outside = ~covered(table.length, sites)
    return outside | (table.seen[outside].sum() < LEAST_BACKGROUND * table.seen.sum())


def _scan(
    tables: Sequence[EffectTable], backgrounds: Sequence[Flags], narrowest: int, seed: int
) -> tuple[Tensor, list[NullScan]]:
    """(tables, 2 signs, strengths, length) evidence, and what shuffles make of the same tables."""
    observed, shuffled = zip(
        *(_losses(*each, seed) for each in zip(tables, backgrounds, strict=True)), strict=True
    )
    error = torch.from_numpy(np.where([table.seen.any(axis=1) for table in tables], 1, np.inf)).float()
    nulls = NullScan.fit(best_evidence(torch.stack(shuffled), error, narrowest, WIDTH_COST))
    return base_evidence(torch.stack(observed), error[:, None], WIDTH_COST), nulls


def _losses(table: EffectTable, background: Flags, seed: int) -> tuple[Tensor, Tensor]:
    """(length,) each position's fall in standard errors, and (length, shuffles) the same by chance.

    A shuffle gives each substitution the score and the precision of another of its kind, such as A to G.
    """
    weight = table.weight / table.weight.max()
    rows = np.stack([-table.scores(background) * np.sqrt(weight), weight], axis=2).astype(np.float32)
    kind = 4 * table.wild_type[:, None].astype(np.intp) + np.arange(4)
    among = table.seen & background[:, None]
    pool = rows[among][np.argsort(kind[among], kind="stable")]
    sizes = np.bincount(kind[among], minlength=20)
    common = sizes >= FEWEST_OF_A_KIND
    first, size = np.where(common, sizes.cumsum() - sizes, 0)[kind], np.where(common, sizes, len(pool))[kind]
    # What was not measured draws a last row of zeros.
    first, size = np.where(table.seen, first, len(pool)), size * table.seen
    pairs = np.concatenate([pool, np.zeros((1, 2), np.float32)]).view(np.complex64)[:, 0]
    drawn = (_uniforms(table.length, seed) * size.T[..., None].astype(np.float32)).astype(np.int32)
    total = pairs.take(drawn + first.T[..., None].astype(np.int32)).sum(axis=0)
    own = rows.sum(axis=1)
    return (
        torch.from_numpy(own[:, 0] / np.sqrt(own[:, 1] + 1e-30)),
        torch.from_numpy(total.real / np.sqrt(total.imag + 1e-30)),
    )


@lru_cache(maxsize=1)
def _uniforms(length: int, seed: int) -> NDArray[np.float32]:
    return np.random.default_rng([seed, 2]).random((4, length, N_SHUFFLES), np.float32) * np.float32(1 - 1e-6)


def _significant(
    tables: Sequence[EffectTable],
    evidence: Tensor,
    nulls: Sequence[NullScan],
    widths: tuple[int, int],
    first: float,
) -> list[list[Site]]:
    stretches = segment(evidence, widths, [null.threshold(WEAKEST) for null in nulls], nulls)
    return [
        discoveries([site for site in found if _is_material(table, site)], first)
        for table, found in zip(tables, stretches, strict=True)
    ]


def _is_material(table: EffectTable, site: Site) -> bool:
    """Ranks know no zero: where most substitutions do harm, a stretch of harmless ones ranks high."""
    if table.marginal:  # their zero is a mean, which a few gains lift above most substitutions
        return True
    strongest = np.sort(np.abs(table.by_position) * (table.seen.sum(axis=1) > 1))[-4:].mean()
    inside = slice(site.start, site.end)
    mean = np.average(table.by_position[inside], weights=table.weight[inside].sum(axis=1) + 1e-300)
    return bool(-site.sign * mean > MATERIAL * strongest)
