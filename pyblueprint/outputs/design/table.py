"""Designs as rows, and as files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from pyblueprint.outputs.design.targets import Substitution
from pyblueprint.outputs.design.variants import mutate
from pyblueprint.outputs.encode import words_of
from pyblueprint.outputs.predict import predict
from pyblueprint.run.data import LibraryRows
from pyblueprint_adapters.atomic import PathLike, new_file
from pyblueprint_adapters.tsv import write_tsv

COLUMNS: dict[str, type] = (
    {"promoter": str, "condition": str, "element": int, "purpose": str, "sequence": str}
    | {"predicted_log2_change": float, "hgvs": str, "name": str, "n_substitutions": int, "substitutions": str}
    | {"design_word": str}  # not `word`, which `encode` adds to this table
    | {"protein": int, "protein_name": str, "also_inside": str, "unit": str}
)
FASTA_SUFFIXES = (".fa", ".fasta", ".fna")


def design_rows(
    blueprint: LibraryRows,
    made: Mapping[str, list[Substitution]],
    element: int = 0,
    protein: int = 0,
    protein_name: str = "",
) -> Iterator[dict[str, Any]]:
    """A row for each variant. Those of `made` are keyed by purpose, and by step after a bar."""
    wild_type = blueprint.wild_type
    sequences = [mutate(wild_type, variant) for variant in made.values()]
    if not sequences:
        return
    library = "|".join(quote(name, safe="") for name in (blueprint.promoter, blueprint.condition))
    described = made.items(), sequences, predict(blueprint, sequences), words_of(blueprint, sequences)
    for (label, variant), sequence, change, word in zip(*described, strict=True):
        yield {
            "promoter": blueprint.promoter,
            "condition": blueprint.condition,
            "element": element,
            "purpose": label.partition("|")[0],
            "sequence": sequence,
            "predicted_log2_change": round(change, 4) + 0.0,  # no -0, and no rounding dust
            "hgvs": _hgvs(wild_type, variant),
            "name": f"{library}|{element or f'p{protein}'}|{label}",
            "n_substitutions": len(variant),
            "substitutions": ",".join(f"{wild_type[at]}{at}{base}" for at, base in sorted(variant)),
            "design_word": word,
            "protein": protein,
            "protein_name": protein_name,
            "also_inside": "",
            "unit": blueprint.summary["unit"],
        }


def write_designs(designs: pd.DataFrame, path: PathLike) -> None:
    """FASTA if the file's name ends in .fa, .fasta or .fna, and otherwise a tab-separated table."""
    if Path(path).suffix.lower() not in FASTA_SUFFIXES:
        write_tsv(designs, path, digits=4)
        return
    records = (
        f">{row.name} {row.hgvs} predicted_log2_change={row.predicted_log2_change:.2f}{_unit(row.unit)}\n"
        f"{row.sequence}\n"
        for row in designs.itertuples()
    )
    with new_file(path) as draft:
        draft.write_text("".join(records), encoding="utf-8")


def _unit(unit: str) -> str:
    return f" (unit: {unit})" if unit and "log2" not in unit else ""


def _hgvs(wild_type: str, variant: list[Substitution]) -> str:
    """Counted from 1, as HGVS does and the tables do not."""
    changes = ";".join(f"{at + 1}{wild_type[at]}>{base}" for at, base in sorted(variant))
    return f"n.{changes}" if len(variant) == 1 else f"n.[{changes}]"
