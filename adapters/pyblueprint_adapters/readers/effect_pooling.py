"""From placed effects to one value for each substitution in each library."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count, filterfalse, groupby

import numpy as np

from pyblueprint_adapters.checks import Sample
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.effects.placing import NO_CHANGE, Placed, mutants
from pyblueprint_adapters.readers.effects.scales import from_baseline, in_spreads
from pyblueprint_adapters.readers.layouts.measurements import Measurements
from pyblueprint_adapters.readers.left_out import REASONS, LeftOut
from pyblueprint_adapters.readers.parts import (
    Given,
    GivenLibrary,
    Part,
    Piece,
    alphabetical,
    by_library,
    shelved,
)
from pyblueprint_adapters.readers.pooling import Pooling, summary
from pyblueprint_adapters.readers.promoter_data import PromoterData, Rows
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.table import first, label_groups
from pyblueprint_adapters.shelf import Shelf

_FEWEST_TO_CORRELATE = 10


def split_effects(
    measured: Measurements, position: np.ndarray, placed: Placed, shelf: Shelf
) -> tuple[Part, Counter[str]]:
    """A part whose variants are slots, and how many values were left out for each reason."""
    remarks = measured.remarks + placed.remarks
    roles = tuple(measured.samples[0].values)
    part = Part(measured.name, roles, remarks, wild_types=placed.wild_types)
    reasons: Counter[str] = Counter()
    for sample in measured.samples:
        slot, effect = placed.slot[sample.rows], sample.values["expression"]
        left_out = np.where(placed.left_out[sample.rows] > 0, placed.left_out[sample.rows], sample.left_out)
        is_wild_type = (slot == NO_CHANGE) & (placed.left_out[sample.rows] == 0)
        if measured.measure == "marginal":  # a mean over no variant at all is written as 0
            left_out[(left_out == 0) & (effect == 0)] = LeftOut.NO_VALUE
        left_out[is_wild_type] = 0
        reasons.update({REASONS[LeftOut(i)]: int(n) for i, n in enumerate(np.bincount(left_out)) if i and n})
        labels = [placed.promoter, measured.condition, measured.replicate]
        for (promoter, condition, replicate), members in label_groups(labels, sample.rows):
            if promoter is None:
                continue
            kept = members[(left_out[members] == 0) & ~is_wild_type[members]]
            _check_once(measured, sample.rows[kept], slot[kept])
            values = {role: numbers[kept] for role, numbers in sample.values.items()}
            if measured.measure == "marginal":
                values = in_spreads(values)
            else:
                own = members[is_wild_type[members]]
                at = position[sample.rows]
                values, remark = from_baseline(values, at[kept], effect[own], at[own])
                remarks += [remark] if remark and remark not in remarks else []
            replicate = "/".join(filter(None, (replicate, sample.replicate))) or None
            n_left_out = int(np.count_nonzero(left_out[members]))
            rows = shelved(Rows(slot[kept], values), shelf)
            part.pieces.append(Piece(promoter, condition or sample.condition, replicate, rows, n_left_out))
    return part, reasons


def _check_once(measured: Measurements, rows: np.ndarray, slots: np.ndarray) -> None:
    if len(slots) and (sizes := np.bincount(slots)).max() > 1:
        earlier, later = rows[slots == slots[first(sizes[slots] > 1)]][:2]
        raise InputError(
            f"{measured.where(later)}: this substitution has a row already, at "
            f"{measured.where(earlier).rpartition(', ')[2]}. Keep one; or tell them apart with a column "
            "named promoter, condition, replicate or release (or name yours, as in --column condition=NAME)."
        )


class EffectPooling(Pooling):
    def __init__(self, parts: list[Part], wild_types: dict[str, str], measure: str) -> None:
        self._numbers = _number_unlabelled(parts)
        super().__init__(parts, wild_types)
        self._are_scaled = measure == "marginal"
        self._left_out: set[tuple[str, str]] = set()

    def __iter__(self) -> Iterator[PromoterData]:
        """A sample is judged over all promoters, so they are gone through twice."""
        for promoter, libraries in self.given.items():
            self.inspection.check_effects(
                [s for condition in libraries for s in self._given(promoter, condition)]
            )
        self._left_out = self.inspection.judge_effects(self._are_scaled)
        return super().__iter__()

    def replicates(self, condition: str, library: GivenLibrary) -> dict[str, list[Given]]:
        """Those without a label are numbered, alike at every promoter even if some file lacks one."""
        named = {self._numbers[condition][source]: [piece] for source, piece in _unlabelled(library).items()}
        for piece in library.pieces:
            if piece.label:
                named.setdefault(piece.label, []).append(piece)
        return dict(sorted(named.items()))

    def pool(self, promoter: str) -> PromoterData:
        wild_type, means, summaries = self.wild_types[promoter], {}, []
        for condition, library in self.given[promoter].items():
            kept = []
            for sample in self._given(promoter, condition):
                if (condition, sample.replicate) in self._left_out:
                    library.n_left_out += len(sample.variant)
                else:
                    kept.append(Rows(sample.variant, sample.values))
            means[condition], agreement = _mean(kept, 4 * len(wild_type), self.roles)
            summaries.append(summary(promoter, condition, library, len(kept), agreement))
        slots = np.unique(np.concatenate([rows.variant for rows in means.values()]))
        spelled = mutants(wild_type, slots)
        order, rank = alphabetical(spelled)
        for condition, rows in means.items():
            variant = rank[np.searchsorted(slots, rows.variant)]
            at = np.argsort(variant)
            values = {role: numbers[at] for role, numbers in rows.values.items()}
            means[condition] = Rows(variant[at], values | {"n_barcodes": np.ones(len(at), np.int64)})
        matrix = letters.to_matrix(spelled, len(wild_type))[order]
        return PromoterData(promoter, wild_type, matrix, means, summaries)

    def _given(self, promoter: str, condition: str) -> Iterator[Sample]:
        for name, pieces in self.replicates(condition, self.given[promoter][condition]).items():
            for rows in (piece.rows() for piece in pieces):
                yield Sample(promoter, condition, name, rows.variant, rows.values)


def _number_unlabelled(parts: list[Part]) -> dict[str, dict[tuple[int, int], str]]:
    """By condition, a number for each source of unlabelled pieces, and none that is another's label."""
    sources: dict[str, set[tuple[int, int]]] = defaultdict(set)
    labels: dict[str, set[str]] = defaultdict(set)
    for libraries in by_library(parts).values():
        for condition, library in libraries.items():
            sources[condition].update(_unlabelled(library))
            labels[condition].update(piece.label for piece in library.pieces)
    numbers = {}
    for condition, own in sources.items():
        free = filterfalse(labels[condition].__contains__, map(str, count(1)))
        numbers[condition] = dict(zip(sorted(own), free, strict=False))
    return numbers


def _unlabelled(library: GivenLibrary) -> dict[tuple[int, int], Given]:
    """Such pieces by their source: the number of their input, and their place in that."""
    by_input = groupby((piece for piece in library.pieces if not piece.label), lambda piece: piece.number)
    return {(number, k): piece for number, own in by_input for k, piece in enumerate(own)}


def _mean(replicates: list[Rows], n_slots: int, roles: tuple[str, ...]) -> tuple[Rows, float]:
    """The weighted mean of the replicates, and their mean correlation."""
    effects, weights = np.zeros((2, len(replicates), n_slots))
    for i, rows in enumerate(replicates):
        effects[i, rows.variant] = rows.values["expression"]
        weights[i, rows.variant] = rows.values.get("weight", 1)
    slots = np.flatnonzero(total := weights.sum(axis=0))
    values = {"expression": (effects[:, slots] * (weights[:, slots] / total[slots])).sum(axis=0)}
    values |= {"weight": total[slots]} if "weight" in roles else {}
    pairs = []
    for i in range(len(replicates)):
        for j in range(i):
            a, b = (effects[k, weights[i] * weights[j] > 0] for k in (i, j))
            if len(a) >= _FEWEST_TO_CORRELATE:
                a, b = a - a.mean(), b - b.mean()
                pairs += [a @ b / norm] if (norm := np.sqrt((a @ a) * (b @ b))) else []
    return Rows(slots, values), round(sum(pairs) / len(pairs), 9) if pairs else np.nan
