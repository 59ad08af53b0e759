"""One library's tidy rows: which count, whether they can be fitted, and their tensors."""

import numpy as np
import pandas as pd

from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.data.mutations import BLOCK_CELLS
from pyblueprint.run.sequences import substitutions

FEWEST_FAMILIES = 50


def build_library(
    wild_type: str, rows: pd.DataFrame, seed: int = 0, device: str = "cpu", block_cells: int = BLOCK_CELLS
) -> Library:
    """One library's tidy rows as tensors."""
    rows = measured_rows(rows)
    if _has_counts(rows):
        measured = Measurement.of_counts(rows["dna"].to_numpy(float), rows["rna"].to_numpy(float))
    else:
        reads = rows["weight"].fillna(1).to_numpy(float) if "weight" in rows else np.ones(len(rows))
        measured = Measurement.of_expression(rows["expression"].to_numpy(float), reads)
    return Library.build(substitutions(rows["sequence"], wild_type), measured, seed, device, block_cells)


def _has_counts(rows: pd.DataFrame) -> bool:
    return "dna" in rows and ("expression" not in rows or bool(rows["dna"].notna().any()))


def measured_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The variants that were seen at all."""
    if _has_counts(rows):
        seen = rows["dna"].to_numpy(float) + rows["rna"].to_numpy(float) > 0
    else:
        seen = np.isfinite(rows["expression"].to_numpy(float))
        if "weight" in rows:
            seen &= rows["weight"].to_numpy(float) != 0
    return rows if seen.all() else rows[seen]


def depths(rows: pd.DataFrame) -> dict[str, float]:
    counted = ("dna", "rna") if len(rows) and _has_counts(rows) else ()
    return {"n_variants": len(rows)} | {f"median_{name}": float(np.median(rows[name])) for name in counted}


def find_obstacle(rows: pd.DataFrame) -> tuple[str, str] | None:
    """The status and explanation of a library that cannot be fitted."""
    if len(rows) < FEWEST_FAMILIES:
        return "too_few_variants", f"{len(rows)} variants with reads; a fit needs {FEWEST_FAMILIES}"
    if _has_counts(rows):
        dna, rna = rows["dna"].to_numpy(float), rows["rna"].to_numpy(float)
        for name, counts in (("rna", rna), ("dna", dna)):
            if (found := np.count_nonzero(counts)) < FEWEST_FAMILIES // 2:
                return f"no_{name}", f"{found} of {len(rows)} variants have any {name.upper()} reads"
        values = rna / (rna + dna)
    else:
        values = rows["expression"].to_numpy(float)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return "no_variation", "every variant has the same expression"
    return None
