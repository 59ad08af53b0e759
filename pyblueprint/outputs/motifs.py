"""From binding energies to motifs: of elements, proteins or regulons."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyblueprint.outputs.levels import check_level
from pyblueprint.run.data import LibraryRows, Run
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.names import distinct, safe_names
from pyblueprint_adapters.writers.motifs import BASES, Motif

__all__ = ["Motif", "motif_scale", "motifs"]

_STRONGEST_PREFERENCE = 100  # fold
_LARGEST_SCALE = 5


def motifs(
    source: Run | LibraryRows, scale: float | None = None, per_site: bool = False, level: str = "library"
) -> list[Motif]:
    """One motif for each element, with background between its sites, or one for each site.

    With `level` "protein" or "regulon", one for each row of that table instead, in its order.
    A base's probability is proportional to exp(-scale * energy). The default scale is `motif_scale`.
    """
    if scale is not None and not 0 < scale < math.inf:
        raise InputError(f"--scale is {scale}, but must be a positive number.")
    check_level(source.result if isinstance(source, LibraryRows) else source, level)
    if level != "library":
        if per_site:
            raise InputError(f"--per-site divides a library's elements. Leave it out with --level {level}.")
        run = source.result.select(source.promoter) if isinstance(source, LibraryRows) else source
        return list((_protein_motifs if level == "protein" else _regulon_motifs)(run, scale))
    blueprints = [source] if isinstance(source, LibraryRows) else list(source)
    names = _library_names(blueprints)
    return [
        motif
        for blueprint, name in zip(blueprints, names, strict=True)
        for motif in _library_motifs(blueprint, name, scale, per_site)
    ]


def motif_scale(energies: np.ndarray) -> float:
    """The factor that turns energies, (width, 4), into log-probabilities.

    A reporter gives energies only up to a factor, set by its dynamic range and by how much the promoter
    depends on the site. So the factor comes from what binding sites have in common, a nearly invariant
    position: at the most selective one, the best base is preferred a hundredfold to the average other.
    The cap keeps a matrix that thin data have shrunk towards zero from being stretched back.
    """
    gaps = (energies - energies.min(axis=1, keepdims=True)).sum(axis=1) / (len(BASES) - 1)
    wanted = math.log(_STRONGEST_PREFERENCE)
    return wanted / max(float(gaps.max()), wanted / _LARGEST_SCALE)


def _protein_motifs(run: Run, scale: float | None) -> Iterator[Motif]:
    promoters, factors = safe_names(run.wild_types), safe_names(run.proteins["name"])
    matrices = dict(iter(run.matrices.groupby(["promoter", "protein"])))
    for row in run.proteins.itertuples():
        energies = _energies(matrices.get((row.promoter, row.protein), run.matrices[:0]), row.start, row.end)
        label = "_RNAP" if row.kind == "polymerase" else f"_{factors[row.name]}" if row.name else ""
        yield Motif(
            name=f"{promoters[row.promoter]}_p{row.protein}{label}",
            promoter=row.promoter,
            condition="",
            element=0,
            start=row.start,
            end=row.end,
            effect=row.effect,
            sequence=run.wild_types[row.promoter][row.start : row.end],
            energies=energies,
            scale=scale or motif_scale(energies),
            protein=row.protein,
            regulon=row.regulon,
            factor=row.name,
        )


def _regulon_motifs(run: Run, scale: float | None) -> Iterator[Motif]:
    names = safe_names([*run.regulons["regulon"], *run.regulons["name"]])
    for row in run.regulons.itertuples():
        matrix = run.regulon_matrices[run.regulon_matrices["regulon"] == row.regulon]
        energies = _energies(matrix, 0, len(matrix))
        yield Motif(
            name=names[row.regulon] + (f"_{names[row.name]}" if row.name not in ("", row.regulon) else ""),
            promoter="",
            condition="",
            element=0,
            start=0,
            end=len(energies),
            effect="",
            sequence="".join(BASES[best] for best in energies.argmin(axis=1)),
            energies=energies,
            scale=scale or motif_scale(energies),
            regulon=row.regulon,
            factor=row.name,
        )


def _energies(matrix: pd.DataFrame, start: int, end: int) -> np.ndarray:
    """(width, 4), with no preference where nothing was measured."""
    return matrix.set_index("position")[BASES].reindex(range(start, end)).fillna(0.0).to_numpy(float)


def _library_names(blueprints: list[LibraryRows]) -> list[str]:
    promoters = safe_names(blueprint.promoter for blueprint in blueprints)
    conditions = safe_names(blueprint.condition for blueprint in blueprints)
    # ("a_b", "c") and ("a", "b_c") join to the same text.
    joined = {
        repr((b.promoter, b.condition)): f"{promoters[b.promoter]}_{conditions[b.condition]}"
        for b in blueprints
    }
    return list(distinct(joined).values())


def _library_motifs(
    blueprint: LibraryRows, name: str, scale: float | None, per_site: bool
) -> Iterator[Motif]:
    sites, table = blueprint.sites, blueprint.energies
    elements, positions = table["element"].to_numpy(), table["position"].to_numpy()
    values = np.column_stack([table[base].to_numpy(float) for base in BASES])
    columns = (sites[column].tolist() for column in ("element", "start", "end", "effect"))
    spans: dict[tuple[int, str], list[tuple[int, int]]] = {}
    for element, start, end, effect in sorted(zip(*columns, strict=True)):
        spans.setdefault((element, effect), []).append((start, end))
    for (element, effect), own in spans.items():
        energies = np.zeros((len(blueprint.wild_type), len(BASES)))
        energies[positions[elements == element]] = values[elements == element]
        for start, end in own if per_site else [(own[0][0], own[-1][1])]:
            yield Motif(
                name=f"{name}_e{element}" + (f"_{start}-{end}" if per_site else ""),
                promoter=blueprint.promoter,
                condition=blueprint.condition,
                element=element,
                start=start,
                end=end,
                effect=effect,
                sequence=blueprint.wild_type[start:end],
                energies=energies[start:end],
                scale=scale or motif_scale(energies[start:end]),
            )
