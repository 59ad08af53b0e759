"""How each pair of sites works together."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from torch import Tensor
from torch.nn.functional import softplus

from pyblueprint.core.algebra import dot
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.search.grouping import Grouping
from pyblueprint.core.search.model import Model
from pyblueprint.core.sites import Element, Site

DECISIVE = 2.0  # log odds
MATERIAL_INTERACTION = 0.5  # of the weaker site's own effect
SAMPLE_SIZE = 30_000
MOST_SITES = 40


class Pair(NamedTuple):
    element_a: int
    site_a: Site
    element_b: int
    site_b: Site
    verdict: str
    unit_evidence: float
    interaction: float  # log2 expression with both disrupted, beyond the sum of their own effects
    interaction_error: float


def judge_pairs(
    batch: Batch,
    elements: Sequence[list[Element]],
    groupings: Sequence[Grouping],
    apart: Model,
    inflation: Tensor,
) -> list[list[Pair]]:
    """apart: the model with every site as an element of its own, in which their effects multiply."""
    if all(sum(map(len, own)) < 2 for own in elements):
        return [[] for _ in elements]
    measured = (part.tolist() for part in _interactions(batch, apart, inflation))
    return list(map(_pairs, elements, groupings, apart.elements, *measured))


def _pairs(
    elements: list[Element],
    grouping: Grouping,
    apart: list[Element],
    own: list[float],
    interaction: list[list[float]],
    error: list[list[float]],
) -> list[Pair]:
    modelled = [element[0] for element in apart]
    listed = [(site, k) for k, element in enumerate(elements) for site in element]
    sites = sorted(listed[:MOST_SITES], key=lambda entry: (entry[0].start, entry[0].end, entry[1]))
    pairs = []
    for (a, element_a), (b, element_b) in combinations(sites, 2):
        i, j = _index_of(a, modelled), _index_of(b, modelled)
        if i is None or j is None or i == j:
            pairs.append(Pair(element_a, a, element_b, b, "undetermined", math.nan, math.nan, math.nan))
            continue
        unit = grouping.unit_evidence.get(frozenset((modelled[i], modelled[j])), math.nan)
        verdict = _verdict(
            element_a == element_b, (a.sign, b.sign), unit, (own[i], own[j]), interaction[i][j], error[i][j]
        )
        pairs.append(Pair(element_a, a, element_b, b, verdict, unit, interaction[i][j], error[i][j]))
    return pairs


def _verdict(
    together: bool,
    signs: tuple[int, int],
    unit: float,
    own: tuple[float, float],
    interaction: float,
    error: float,
) -> str:
    """own: each site's log2 fold effect, positive. A loop and AND logic look alike, so share a verdict."""
    if together:
        return "one_unit" if unit > DECISIVE else "undetermined"
    if signs[0] == signs[1] and unit < -DECISIVE:
        # With the other site disrupted, does each still do most of what the two do together?
        sign = signs[0]
        both_lost = 2 ** (-sign * sum(own) + interaction - 2 * error)
        if (
            all((2 ** (-sign * effect) - 1) / (both_lost - 1) < 0.5 for effect in own)
            and sign * (1 - both_lost) > 0
        ):
            return "either_suffices"
    if not unit > DECISIVE and abs(interaction) + 2 * error < MATERIAL_INTERACTION * min(own):
        return "independent"
    return "undetermined"


def _interactions(batch: Batch, model: Model, inflation: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """In log2, each site's own effect (libraries, sites), and each pair's interaction and its error."""
    sample = batch.head(SAMPLE_SIZE)
    weight, push = (values[:, None, : sample.n_variants] for values in (model.weight, model.push))
    share = weight / weight.sum(dim=2, keepdim=True)
    term = softplus(model.knees[..., None] - sample.mutations.score(model.energies))
    lost = (term < dot(term, share)).float()
    centred = lost - dot(lost, share)
    squares = centred.square()
    own = -(dot(centred * term, weight) / dot(squares, weight).clamp(min=1e-9))[..., 0]
    information = ((squares * weight) @ squares.mT).clamp(min=1e-9)
    interaction = (centred * push) @ centred.mT / information
    return (
        own / math.log(2),
        interaction / math.log(2),
        inflation[..., None] / information.sqrt() / math.log(2),
    )


def _index_of(site: Site, modelled: list[Site]) -> int | None:
    shared = [site.overlap(other) * (other.sign == site.sign) for other in modelled]
    return shared.index(max(shared)) if any(shared) else None
