"""The substitutions that disrupt a target, leave it alone, or tune it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyblueprint.outputs.design.targets import MARGIN, Substitution, Target, spares
from pyblueprint.outputs.predict import predict
from pyblueprint.run.data import LibraryRows
from pyblueprint.run.sequences import BASES

_NEGLIGIBLE = 0.05  # log2
_MOST_TUNING_SUBSTITUTIONS = 4
_TRUSTED_RANGE = 0.8  # of the measured range; at its ends the assay saturates and predictions level off
_SMALLEST_TUNING_STEP = 0.25  # log2
_SMALLEST_TUNING_ENERGY = 0.25  # below it, even the sign of a fitted energy is doubtful
_MOST_DISRUPTING_SUBSTITUTIONS = 3
_WORTHWHILE = 1 / 3  # of the strongest substitution's energy


def _strongest_per_position(energies: dict[Substitution, float], direction: int) -> list[Substitution]:
    """Each position's substitution that weakens (+1) or tightens (-1) binding most, strongest first."""
    best: dict[int, Substitution] = {}
    for substitution in sorted(energies, key=lambda key: -direction * energies[key]):
        if direction * energies[substitution] > 0:
            best.setdefault(substitution[0], substitution)
    return list(best.values())


def disrupt_element(blueprint: LibraryRows, element: Target, others: list[Target]) -> list[Substitution]:
    """The fewest substitutions that turn this element's letter to 1 and leave the others at 0.

    Positions that another element shares are used only if the rest do not suffice.
    """
    weakening = [s for s, energy in element.energies.items() if energy > 0 and element.harm([s]) > 0]
    weakening.sort(key=lambda s: (-element.harm([s]), -element.energies[s]))
    private = [s for s in weakening if not any(other.inside[s[0]] for other in others)]
    for candidates in (private, weakening):
        variant: list[Substitution] = []
        for substitution in candidates:
            if substitution[0] in dict(variant) or not spares([*variant, substitution], others):
                continue
            variant.append(substitution)
            if element.harm(variant) > element.threshold:
                (change,) = predict(blueprint, [mutate(blueprint.wild_type, variant)])
                if element.sign * change < 0:
                    return variant
    return []


def disrupt_protein(protein: Target, others: list[Target]) -> list[Substitution]:
    """Its strongest few substitutions outside other proteins and, if those are too few, the ones inside
    that do most to it and least to them.

    A protein has no threshold to cross, so these are not the fewest that would do.
    """
    strongest = max(protein.energies.values(), default=0)
    worth = {
        substitution: energy - sum(other.harm([substitution]) for other in others)
        for substitution, energy in protein.energies.items()
        if energy > 0 and energy >= _WORTHWHILE * strongest
    }
    ranked = _strongest_per_position(worth, +1)
    ranked.sort(key=lambda substitution: any(other.inside[substitution[0]] for other in others))
    return ranked[:_MOST_DISRUPTING_SUBSTITUTIONS]


def matched_control(
    blueprint: LibraryRows, disruption: list[Substitution], elements: list[Target]
) -> list[Substitution]:
    """As many substitutions, of the same kinds where possible, at the nearest bases that do nothing."""
    wild_type = blueprint.wild_type
    window = np.ones(2 * MARGIN + 1)

    def around(values: NDArray[Any]) -> NDArray[np.float64]:
        return np.convolve(values, window)[MARGIN:-MARGIN]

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
        change = np.abs(predict(blueprint, [mutate(wild_type, [*control, option]) for option in options]))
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
    return control if spares(control, elements) else []


def tuning_series(
    blueprint: LibraryRows, element: Target, others: list[Target], levels: int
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
        pool = [variant for variant in pool if spares(variant, others)]
        if not pool:
            continue
        changes = predict(blueprint, [mutate(blueprint.wild_type, variant) for variant in pool])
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


def mutate(wild_type: str, variant: list[Substitution]) -> str:
    bases = list(wild_type)
    for at, base in variant:
        bases[at] = base
    return "".join(bases)
