"""The result tables: their names, columns and types. docs/results.md explains each column."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.run.check_schema import CHECK_TABLES

EFFECTS = {1: "activating", -1: "repressing"}

_LIBRARY: dict[str, type] = {"promoter": str, "condition": str}
DTYPES: dict[type, type] = {str: object, int: np.int64, float: np.float64}
_BASES: dict[str, type] = dict.fromkeys("ACGT", float)

_PROTEIN: dict[str, type] = {"promoter": str, "protein": int}

# What the fit of one promoter gives.
PROMOTER_TABLES: dict[str, dict[str, type]] = {
    "summary": _LIBRARY
    | {"n_variants": int, "n_elements": int, "bits": float, "status": str}
    | {"null_bits": float, "train_bits": float, "n_families": int, "mutation_rate": float}
    | {"median_dna": float, "median_rna": float, "n_left_out": int, "n_replicates": int}
    | {"replicate_r": float, "detail": str, "measure": str, "unit": str},
    "sites": _LIBRARY
    | {"element": int, "start": int, "end": int, "effect": str, "sequence": str}
    | {"effect_size": float, "bits": float, "p_value": float, "site_p_value": float, "confidence": str},
    "elements": _LIBRARY
    | {"element": int, "effect": str, "threshold": float, "centre": float, "width": float}
    | {"effect_size": float, "bits": float, "p_value": float, "knee": float},
    "filters": _LIBRARY | {"element": int, "position": int, "weight": float} | _BASES,
    "curve": _LIBRARY | {"n": int, "bits": float, "null_bits": float, "train_bits": float},
    "gains": _LIBRARY
    | {"position": int, "ref": str, "alt": str, "effect_size": float, "q_value": float, "n_variants": int}
    | {"explanation": str},
    "energies": _LIBRARY | {"element": int, "position": int} | _BASES | {"n_variants": int},
    "footprint": _LIBRARY | {"position": int, "bits": float, "effect": float},
    "model": _LIBRARY | {"element": int, "position": int} | _BASES,
    "response": _LIBRARY | {"drive": float, "log2_change": float},
    "words": _LIBRARY | {"word": str, "n_variants": int, "mean_expression": float},
    "logic": _LIBRARY
    | {"element_a": int, "start_a": int, "end_a": int, "element_b": int, "start_b": int, "end_b": int}
    | {"verdict": str, "unit_evidence": float, "interaction": float, "interaction_error": float},
    "atlas": {"promoter": str, "site": int, "start": int, "end": int, "effect": str, "condition": str}
    | {"state": str, "effect_size": float, "low": float, "high": float}
    | {"error": float, "shared_error": float, "material": float, "group": int}
    | {"sequence": str, "site_p_value": float},
    "effects": _LIBRARY | {"position": int} | _BASES | {f"error_{base}": float for base in _BASES},
    "proteins": _PROTEIN
    | {"kind": str, "start": int, "end": int, "strand": str, "effect": str, "confidence": str, "name": str}
    | {"minus10": float, "regulon": str, "known": str, "p_value": float, "effect_size": float}
    | {"n_active": int, "minus35": float, "spacer": float, "extended": str, "sigma": str, "relatives": str}
    | {"name_p_value": float, "name_from": str, "found_by": str, "sequence": str},
    "activity": _PROTEIN
    | {"condition": str, "state": str, "effect_size": float, "low": float, "high": float}
    | {"error": float, "shared_error": float, "material": float},
    "matrices": _PROTEIN
    | {"position": int}
    | _BASES
    | {"error": float}
    | {f"motif_{base}": float for base in _BASES},
}
TABLES: dict[str, dict[str, type]] = PROMOTER_TABLES | {
    "regulons": {
        "regulon": str,
        "name": str,
        "consensus": str,
        "n_promoters": int,
        "n_loci": int,
        "n_members": int,
    }
    | {"p_value": float, "stronger_in": str, "weaker_in": str, "promoters": str, "relatives": str},
    "regulon_members": {"regulon": str}
    | _PROTEIN
    | {"start": int, "strand": str, "strength": float, "held_out_r": float},
    "regulon_matrices": {"regulon": str, "position": int} | _BASES,
    "known": {"promoter": str, "start": int, "end": int, "strand": str, "name": str}
    | {"protein": float, "status": str},
    **CHECK_TABLES,
}


def as_table(name: str, columns: Mapping[str, Any] | Iterable[Mapping[str, Any]] = ()) -> pd.DataFrame:
    """A typed table in its fixed column order, from columns or from rows. Absent floats are NaN."""
    given = dict(columns) if isinstance(columns, Mapping) else dict(pd.DataFrame(list(columns)).items())
    size = max((len(values) for values in given.values() if pd.api.types.is_list_like(values)), default=0)
    typed: dict[str, np.ndarray] = {}
    for column, kind in TABLES[name].items():
        typed[column] = np.empty(size, DTYPES[kind])
        if size:
            typed[column][:] = given.get(column, "" if kind is str else np.nan)
    return pd.DataFrame(typed, copy=False)
