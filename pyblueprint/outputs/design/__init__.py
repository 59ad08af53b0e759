"""Variants that test or tune each element or protein: the paper's proposed follow-up experiment."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any, cast

import pandas as pd

from pyblueprint.outputs.design.table import COLUMNS, FASTA_SUFFIXES, design_rows, write_designs
from pyblueprint.outputs.design.targets import Substitution, Target, element_target, protein_target
from pyblueprint.outputs.design.variants import (
    disrupt_element,
    disrupt_protein,
    matched_control,
    tuning_series,
)
from pyblueprint.outputs.levels import check_level, protein_label
from pyblueprint.run.data import LibraryRows, Names, Run
from pyblueprint.run.options import whole_number
from pyblueprint.run.wording import listed
from pyblueprint_adapters.errors import InputError

__all__ = ["COLUMNS", "FASTA_SUFFIXES", "DesignWarning", "design", "write_designs"]

Proteins = str | int | Iterable[str | int] | None


class DesignWarning(UserWarning):
    """A design that was asked for cannot be made."""


def design(
    result: Run,
    *,
    promoter: Names = None,
    condition: Names = None,
    levels: int = 4,
    protein: Proteins = None,
) -> pd.DataFrame:
    """For each element a `disrupt` variant, its `control`, and up to `levels` `tune` variants each way.

    `protein` aims at proteins instead: by name, by number within the promoter, or "all".
    A design that cannot be made is left out, with a DesignWarning.
    """
    levels = whole_number("--levels", levels, 0)
    chosen = result.select(promoter, condition)
    if protein is None:
        rows = [row for blueprint in chosen for row in _for_elements(blueprint, levels)]
    else:
        check_level(result, "protein")
        rows = [row for aim in _named(chosen, protein) for row in _for_protein(chosen, aim, levels)]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _for_elements(blueprint: LibraryRows, levels: int) -> Iterator[dict[str, Any]]:
    elements = [element_target(blueprint, row) for row in blueprint.elements.itertuples()]
    for element in elements:
        others = [other for other in elements if other is not element]
        place = f"{blueprint.promoter} in {blueprint.condition}, element {element.number}"
        made = _tests(blueprint, place, disrupt_element(blueprint, element, others), elements)
        made |= _steps(tuning_series(blueprint, element, others, levels))
        yield from design_rows(blueprint, made, element=element.number)


def _for_protein(result: Run, aim: Any, levels: int) -> Iterator[dict[str, Any]]:
    place = f"{aim.promoter}, protein {aim.protein} ({protein_label(aim)})"
    blueprint = _where_strongest(result, aim)
    if blueprint is None:
        warnings.warn(
            f"{place}: not active in any chosen condition, so nothing would show.", DesignWarning, 2
        )
        return
    proteins = {row.protein: row for row in blueprint.proteins.itertuples()}
    others = [protein_target(blueprint, row) for row in proteins.values() if row.protein != aim.protein]
    target = protein_target(blueprint, aim)
    elements = [element_target(blueprint, row) for row in blueprint.elements.itertuples()]
    made = _tests(blueprint, place, disrupt_protein(target, others), [target, *others, *elements])
    made |= _steps(tuning_series(blueprint, target, others, levels))
    rows = design_rows(blueprint, made, protein=aim.protein, protein_name=protein_label(aim))
    for row, variant in zip(rows, made.values(), strict=True):
        touched = [proteins[other.number] for other in others if any(other.inside[at] for at, _ in variant)]
        yield row | {"also_inside": ", ".join(f"{each.protein} ({protein_label(each)})" for each in touched)}


def _named(result: Run, wanted: str | int | Iterable[str | int]) -> list[Any]:
    def names(row: Any) -> set[str]:
        kinds = {"polymerase", "rna polymerase"} if row.kind == "polymerase" else set()
        return {"all", str(row.protein), protein_label(row).lower(), *kinds}

    proteins = list(result.proteins.itertuples())
    if not proteins:
        raise InputError("No protein was found at these promoters, so there is none to aim at.")
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    words = [str(word) for word in (cast(Iterable, wanted) if several else [wanted])]
    for word in words:
        if not any(word.lower() in names(row) for row in proteins):
            hint = "" if any(row.name for row in proteins) else " To name factors, use annotate --motifs."
            raise InputError(
                f"--protein {word}: there is none here. Give all, a number from proteins.tsv, "
                f"or a name ({listed(map(protein_label, proteins))}).{hint}"
            )
    return [row for row in proteins if names(row) & {word.lower() for word in words}]


def _where_strongest(result: Run, aim: Any) -> LibraryRows | None:
    """The fitted library in which the protein does most, which is where to test it."""
    activity = result.activity
    own = activity[(activity.promoter == aim.promoter) & (activity.protein == aim.protein)]
    own = own[own.state == "active"].sort_values("effect_size", key=abs, ascending=False, kind="stable")
    libraries = (result[aim.promoter, condition] for condition in own.condition)
    return next((library for library in libraries if not library.response.empty), None)


def _tests(
    blueprint: LibraryRows, place: str, disruption: list[Substitution], targets: list[Target]
) -> dict[str, list[Substitution]]:
    if not disruption:
        warnings.warn(f"{place}: found no way to disrupt it and spare the others.", DesignWarning, 3)
        return {}
    if control := matched_control(blueprint, disruption, targets):
        return {"disrupt": disruption, "control": control}
    warnings.warn(f"{place}: no control, as too few bases lie clear of the sites.", DesignWarning, 3)
    return {"disrupt": disruption}


def _steps(series: list[list[Substitution]]) -> dict[str, list[Substitution]]:
    return {f"tune|{step}": variant for step, variant in enumerate(series, 1)}
