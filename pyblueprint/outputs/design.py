"""Variants that test or tune each element: the paper's proposed follow-up experiment."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.outputs.encode import words_of
from pyblueprint.outputs.predict import predict
from pyblueprint.run.data import LibraryRows, Names, Run
from pyblueprint.run.options import whole_number
from pyblueprint.run.sequences import BASES
from pyblueprint_adapters.atomic import PathLike, new_file
from pyblueprint_adapters.tsv import write_tsv

COLUMNS: dict[str, type] = (
    {"promoter": str, "condition": str, "element": int, "purpose": str, "sequence": str}
    | {"predicted_log2_change": float, "name": str, "n_substitutions": int, "substitutions": str}
    | {"design_word": str}  # not `word`, which `encode` adds to this table
)
FASTA_SUFFIXES = (".fa", ".fasta", ".fna")

_MARGIN = 3  # bases by which the edge of a site is uncertain
_NEGLIGIBLE = 0.05  # log2
_MOST_TUNING_SUBSTITUTIONS = 4
_TRUSTED_RANGE = 0.8  # of the measured range; at its ends the assay saturates and predictions level off
_SMALLEST_TUNING_STEP = 0.25  # log2
_SMALLEST_TUNING_ENERGY = 0.25  # below it, even the sign of a fitted energy is doubtful

Substitution = tuple[int, str]  # position, new base


class DesignWarning(UserWarning):
    """A design that was asked for cannot be made."""


@dataclass(frozen=True)
class _Element:
    number: int
    sign: int  # +1 activating, -1 repressing
    damage: NDArray[np.float64]  # (length, 4): what each substitution adds towards the threshold
    threshold: float
    inside: NDArray[np.bool_]
    energies: dict[Substitution, float]

    def harm(self, variant: list[Substitution]) -> float:
        return float(sum(self.damage[at, BASES.index(base)] for at, base in variant))


def design(result: Run, *, promoter: Names = None, condition: Names = None, levels: int = 4) -> pd.DataFrame:
    """For each element a `disrupt` variant, its `control`, and up to `levels` `tune` variants each way.

    A design that cannot be made is left out, with a DesignWarning.
    """
    levels = whole_number("--levels", levels, 0)
    rows = [
        row for blueprint in result.select(promoter, condition) for row in _design_library(blueprint, levels)
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def write_designs(designs: pd.DataFrame, path: PathLike) -> None:
    """FASTA if the file's name ends in .fa, .fasta or .fna, and otherwise a tab-separated table."""
    if Path(path).suffix.lower() not in FASTA_SUFFIXES:
        write_tsv(designs, path, digits=4)
        return
    records = (
        f">{row.name} {row.substitutions} predicted_log2_change={row.predicted_log2_change:.2f}\n"
        f"{row.sequence}\n"
        for row in designs.itertuples()
    )
    with new_file(path) as draft:
        draft.write_text("".join(records), encoding="utf-8")


def _design_library(blueprint: LibraryRows, levels: int) -> Iterator[dict[str, Any]]:
    elements = [_read_element(blueprint, row) for row in blueprint.elements.itertuples()]
    for element in elements:
        others = [other for other in elements if other is not element]
        place = f"{blueprint.promoter} in {blueprint.condition}, element {element.number}"
        made = {}
        if disruption := _disrupt(blueprint, element, others):
            made["disrupt"] = disruption
            if control := _control(blueprint, disruption, elements):
                made["control"] = control
            else:
                warnings.warn(
                    f"{place}: no control, as too few bases lie clear of the sites.", DesignWarning, 2
                )
        else:
            warnings.warn(f"{place}: found no way to disrupt it and spare the others.", DesignWarning, 2)
        for step, variant in enumerate(_tune(blueprint, element, others, levels), 1):
            made[f"tune|{step}"] = variant
        sequences = [_mutate(blueprint.wild_type, variant) for variant in made.values()]
        if not sequences:
            continue
        library = "|".join(quote(name, safe="") for name in (blueprint.promoter, blueprint.condition))
        described = zip(
            made.items(),
            sequences,
            predict(blueprint, sequences),
            words_of(blueprint, sequences),
            strict=True,
        )
        for (label, variant), sequence, change, word in described:
            yield {
                "promoter": blueprint.promoter,
                "condition": blueprint.condition,
                "element": element.number,
                "purpose": label.partition("|")[0],
                "sequence": sequence,
                "predicted_log2_change": round(change, 4) + 0.0,  # no -0, and no rounding dust
                "name": f"{library}|{element.number}|{label}",
                "n_substitutions": len(variant),
                "substitutions": ",".join(
                    f"{blueprint.wild_type[at]}{at}{base}" for at, base in sorted(variant)
                ),
                "design_word": word,
            }


def _read_element(blueprint: LibraryRows, row: Any) -> _Element:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[table.element == row.element]

    wild_type, sign = blueprint.wild_type, 1 if row.effect == "activating" else -1
    damage, inside = np.zeros((len(wild_type), 4)), np.zeros(len(wild_type), dtype=bool)
    weights = own(blueprint.filters)
    damage[weights.position] = sign * weights[list(BASES)].to_numpy()
    for site in own(blueprint.sites).itertuples():
        inside[site.start : site.end] = True
    # A substitution that creates activity of its own would confound the test of the site.
    gains = set(zip(blueprint.gains.position, blueprint.gains.alt, strict=True))
    energies = {
        (entry.position, base): getattr(entry, base)
        for entry in own(blueprint.energies).itertuples()
        for base in BASES
        if entry.n_variants > 0 and wild_type[entry.position] not in (base, "N")
    }
    energies = {key: energy for key, energy in energies.items() if key not in gains or sign * energy < 0}
    # A base that the wild type has wrong costs nothing to mutate, so the site may have been cut short of it.
    for gain in blueprint.gains.itertuples():
        if sign > 0 and inside[max(gain.position - _MARGIN, 0) : gain.position + _MARGIN + 1].any():
            energies.setdefault((gain.position, gain.alt), -gain.effect_size * math.log(2))
    return _Element(row.element, sign, damage, row.threshold, inside, energies)


def _spares(variant: list[Substitution], others: list[_Element]) -> bool:
    return all(other.harm(variant) <= other.threshold for other in others)


def _strongest_per_position(energies: dict[Substitution, float], direction: int) -> list[Substitution]:
    """Each position's substitution that weakens (+1) or tightens (-1) binding most, strongest first."""
    best: dict[int, Substitution] = {}
    for substitution in sorted(energies, key=lambda key: -direction * energies[key]):
        if direction * energies[substitution] > 0:
            best.setdefault(substitution[0], substitution)
    return list(best.values())


def _disrupt(blueprint: LibraryRows, element: _Element, others: list[_Element]) -> list[Substitution]:
    """The fewest substitutions that turn this element's letter to 1 and leave the others at 0.

    Positions that another element shares are used only if the rest do not suffice.
    """
    weakening = [s for s, energy in element.energies.items() if energy > 0 and element.harm([s]) > 0]
    weakening.sort(key=lambda s: (-element.harm([s]), -element.energies[s]))
    private = [s for s in weakening if not any(other.inside[s[0]] for other in others)]
    for candidates in (private, weakening):
        variant: list[Substitution] = []
        for substitution in candidates:
            if substitution[0] in dict(variant) or not _spares([*variant, substitution], others):
                continue
            variant.append(substitution)
            if element.harm(variant) > element.threshold:
                (change,) = predict(blueprint, [_mutate(blueprint.wild_type, variant)])
                if element.sign * change < 0:
                    return variant
    return []


def _control(
    blueprint: LibraryRows, disruption: list[Substitution], elements: list[_Element]
) -> list[Substitution]:
    """As many substitutions, of the same kinds where possible, at the nearest bases that do nothing."""
    wild_type = blueprint.wild_type
    window = np.ones(2 * _MARGIN + 1)

    def around(values: NDArray[Any]) -> NDArray[np.float64]:
        return np.convolve(values, window)[_MARGIN:-_MARGIN]

    effect = np.full(len(wild_type), np.nan)
    effect[blueprint.footprint.position] = blueprint.footprint.effect.abs()
    taken = around(np.any([element.inside for element in elements], axis=0)) > 0
    clear = [at for at, base in enumerate(wild_type) if base != "N" and not taken[at] and effect[at] > 0]
    if len(clear) < len(disruption):
        return []
    # A site too weak to be called still shows in the footprint, at a base or beside it.
    unrest = effect + around(np.nan_to_num(effect)) / len(window)
    quiet = sorted(clear, key=lambda at: unrest[at])[: max(len(clear) // 3, len(disruption))]
    gains = set(zip(blueprint.gains.position, blueprint.gains.alt, strict=True))
    control: list[Substitution] = []
    for origin, new in disruption:
        free = [at for at in quiet if at not in dict(control)]
        options = [
            (at, base) for at in free for base in BASES if base != wild_type[at] and (at, base) not in gains
        ]
        if not options:
            return []
        change = np.abs(predict(blueprint, [_mutate(wild_type, [*control, option]) for option in options]))
        ranks = [
            (
                size > max(change.min(), _NEGLIGIBLE),
                wild_type[at] != wild_type[origin],
                base != new,
                abs(at - origin),
            )
            for (at, base), size in zip(options, change, strict=True)
        ]
        control.append(options[ranks.index(min(ranks))])
    return control if _spares(control, elements) else []


def _tune(
    blueprint: LibraryRows, element: _Element, others: list[_Element], levels: int
) -> list[list[Substitution]]:
    """Variants at even steps from the wild type to the element's reach each way, lowest expression first."""
    usable = {
        substitution: energy
        for substitution, energy in element.energies.items()
        if abs(energy) >= _SMALLEST_TUNING_ENERGY
        and not any(other.inside[substitution[0]] for other in others)
    }
    series: list[tuple[float, list[Substitution]]] = []
    for direction in (+1, -1):
        strongest = _strongest_per_position(usable, direction)
        # The strongest few, then any one more: enough combinations to land near every level.
        pool = [
            [*strongest[:size], last]
            for size in range(min(len(strongest), _MOST_TUNING_SUBSTITUTIONS))
            for last, energy in usable.items()
            if direction * energy > 0 and last[0] not in dict(strongest[:size])
        ]
        pool = [variant for variant in pool if _spares(variant, others)]
        if not pool:
            continue
        changes = predict(blueprint, [_mutate(blueprint.wild_type, variant) for variant in pool])
        reach = -direction * element.sign * changes
        measured = (-direction * element.sign * blueprint.response.log2_change).max()
        furthest = min(reach.max(), _TRUSTED_RANGE * measured)
        steps = min(levels, int(furthest / _SMALLEST_TUNING_STEP))
        reached = 0.0
        for step in range(1, steps + 1):
            miss = np.abs(reach - furthest * step / steps)
            # Among near hits the pool's order gives the one with the fewest substitutions.
            best = int(np.argmax(miss <= miss.min() + 0.1 * furthest / steps))
            if reach[best] >= reached + _SMALLEST_TUNING_STEP / 2:
                reached = reach[best]
                series.append((changes[best], pool[best]))
    return [variant for _, variant in sorted(series)]


def _mutate(wild_type: str, variant: list[Substitution]) -> str:
    bases = list(wild_type)
    for at, base in variant:
        bases[at] = base
    return "".join(bases)
