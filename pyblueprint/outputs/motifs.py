"""From an element's binding energies to a motif."""

import math
from collections.abc import Iterator

import numpy as np

from pyblueprint.run.data import LibraryRows, Run
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.names import distinct, safe_names
from pyblueprint_adapters.writers.motifs import BASES, Motif

__all__ = ["Motif", "motif_scale", "motifs"]

_STRONGEST_PREFERENCE = 100  # fold
_LARGEST_SCALE = 5


def motifs(source: Run | LibraryRows, scale: float | None = None, per_site: bool = False) -> list[Motif]:
    """One motif for each element, with background between its sites, or one for each site.

    A base's probability is proportional to exp(-scale * energy). The default scale is `motif_scale`.
    """
    if scale is not None and not 0 < scale < math.inf:
        raise InputError(f"--scale is {scale}, but must be a positive number.")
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
