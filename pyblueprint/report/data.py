"""The data that a report carries. Whole columns are converted at once, so a library costs next to nothing."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.outputs.motifs import Motif, motif_scale
from pyblueprint.run.data import Run
from pyblueprint.run.labels import PALEST, STATE_LABELS, STATUS_LABELS, TENTATIVE, condition_order, why_no_map
from pyblueprint.run.sequences import BASES

_COLUMNS = {
    "sites": ("element", "start", "end", "effect", "site_p_value"),
    "elements": ("element", "effect", "effect_size", "bits", "p_value"),
    "filters": ("element", "position", "weight"),
    "curve": ("n", "bits", "null_bits"),
    "gains": ("position", "ref", "alt", "effect_size", "q_value", "n_variants"),
    "footprint": ("position", "bits", "effect"),
    "words": ("word", "n_variants", "mean_expression"),
    "logic": ("element_a", "start_a", "end_a", "element_b", "start_b", "end_b", "verdict"),
    "atlas": ("site", "start", "end", "effect", "state", "effect_size", "low", "high", "material", "group"),
    "logos": ("element", "position", *BASES),
}
# The long tables go as whole multiples of these steps, which are quick to write and finer than a pixel.
_STEPS = {
    "filters": {"weight": 1e-3},
    "footprint": {"bits": 1e-6, "effect": 1e-2},
    "logos": dict.fromkeys(BASES, 1e-2),
}


def report_data(result: Run) -> dict[str, Any]:
    """Tables by column, their rows in the order of the libraries. run.js reads them."""
    tables = result.tables
    tables["filters"] = result.filters.loc[
        result.filters.weight != 0, ["promoter", "condition", *_COLUMNS["filters"]]
    ]
    tables["logos"] = _logos(result.energies)
    libraries = pd.MultiIndex.from_frame(result.summary[["promoter", "condition"]])
    atlases = dict(iter(result.atlas.groupby("promoter", sort=False, observed=True)))
    no_atlas = result.atlas.iloc[:0]
    return {
        "version": result.version,
        "options": asdict(result.options),
        "notes": result.notes,
        "checksums": list(result.checksums.items()),
        "labels": {"statuses": STATUS_LABELS, "states": STATE_LABELS},
        "palest": PALEST,
        "tentative": TENTATIVE,
        "promoters": [
            {
                "name": name,
                "wildType": result.wild_types[name],
                "order": condition_order(atlases.get(name, no_atlas), own["condition"].tolist()),
                "whyNoMap": None if name in atlases else why_no_map(own),
            }
            for name, own in result.summary.groupby("promoter", sort=False, observed=True)
        ],
        "summary": {name: _values(column.to_numpy()) for name, column in result.summary.items()},
        "tables": {name: _by_library(name, tables[name], libraries) for name in _COLUMNS},
    }


def _by_library(name: str, table: pd.DataFrame, libraries: pd.MultiIndex) -> dict[str, Any]:
    """Library k has the rows from starts[k] to starts[k + 1]."""
    owner = libraries.get_indexer(pd.MultiIndex.from_arrays([table["promoter"], table["condition"]]))
    order = np.argsort(owner, kind="stable")
    steps = _STEPS.get(name, {})
    return {
        "starts": np.searchsorted(owner[order], np.arange(len(libraries) + 1)).tolist(),
        "steps": steps,
        "columns": {c: _values(table[c].to_numpy()[order], steps.get(c)) for c in _COLUMNS[name]},
    }


def _values(column: np.ndarray, step: float | None = None) -> list[Any]:
    """JSON has no NaN or infinity: they become null."""
    if column.dtype.kind != "f":
        return np.where(pd.isna(column), None, column).tolist()  # type: ignore[call-overload]
    known = np.isfinite(column)
    if step:
        column = np.rint(np.where(known, column, 0) / step).astype(np.int64)
    return (column if known.all() else np.where(known, column, None)).tolist()  # type: ignore[call-overload]


def _logos(energies: pd.DataFrame) -> pd.DataFrame:
    """The letter heights of `motifs(result)`, which itself takes too long for each library."""
    scaled = np.column_stack([energies[base].to_numpy(float) for base in BASES])
    for rows in energies.groupby(
        ["promoter", "condition", "element"], sort=False, observed=True
    ).indices.values():
        scaled[rows] *= motif_scale(scaled[rows])
    # Positions do not depend on one another, so all of them can pass as one long motif.
    joined = Motif("", "", "", 0, 0, len(scaled), "", "", energies=scaled, scale=1)
    return energies.assign(**dict(zip(BASES, joined.information.T, strict=True)))
