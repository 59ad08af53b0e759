"""A promoter's tidy rows by library: which count, whether they can be fitted, and in what form."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.tables.table import EffectTable
from pyblueprint.run.sequences import base_codes, spelled_substitutions, substitutions
from pyblueprint_adapters.readers.promoter_data import PromoterData

FEWEST_FAMILIES = 50


@dataclass(frozen=True)
class Rows:
    """The variants of one library that were seen at all."""

    variant: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))  # among the sequences
    values: dict[str, NDArray[np.float64]] = field(
        default_factory=dict
    )  # dna and rna, or expression and weight

    def __len__(self) -> int:
        return len(self.variant)

    def measurement(self) -> Measurement:
        if "dna" in self.values:
            return Measurement.of_counts(self.values["dna"], self.values["rna"])
        return Measurement.of_expression(self.values["expression"], self.values["weight"])

    def depths(self) -> dict[str, float]:
        counted = ("dna", "rna") if len(self) and "dna" in self.values else ()
        return {"n_variants": len(self)} | {f"median_{n}": float(np.median(self.values[n])) for n in counted}

    def obstacle(self) -> tuple[str, str] | None:
        """The status and explanation of a library that cannot be fitted."""
        if len(self) < FEWEST_FAMILIES:
            return "too_few_variants", f"{len(self)} variants with reads; a fit needs {FEWEST_FAMILIES}"
        if "dna" in self.values:
            for name in ("rna", "dna"):
                if (found := np.count_nonzero(self.values[name])) < FEWEST_FAMILIES // 2:
                    return f"no_{name}", f"{found} of {len(self)} variants have any {name.upper()} reads"
            values = self.values["rna"] / (self.values["rna"] + self.values["dna"])
        else:
            values = self.values["expression"]
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            return "no_variation", "every variant has the same expression"
        return None


def split_rows(promoter: PromoterData) -> tuple[Sequences, dict[str, Rows]]:
    """A promoter's distinct sequences, and each condition's rows."""
    rows = {name: _seen(own.variant.astype(np.intp), own.values) for name, own in promoter.rows.items()}
    return Sequences(spelled_substitutions(promoter.letters, promoter.wild_type)), rows


def _seen(variant: NDArray[np.intp], columns: dict[str, NDArray[np.float64]]) -> Rows:
    if "dna" in columns and ("expression" not in columns or not np.isnan(columns["dna"]).all()):
        values = {"dna": columns["dna"], "rna": columns["rna"]}
        seen = columns["dna"] + columns["rna"] > 0
    else:
        weight = np.nan_to_num(columns.get("weight", np.ones(len(variant))), nan=1)
        values = {"expression": columns["expression"], "weight": weight}
        seen = np.isfinite(columns["expression"]) & (weight != 0)
    return Rows(variant[seen], {name: column[seen] for name, column in values.items()})


def build_batch(wild_type: str, table: pd.DataFrame, seed: int = 0) -> Batch:
    """One library's tidy rows as a batch of one."""
    columns = {n: table[n].to_numpy(float) for n in ("dna", "rna", "expression", "weight") if n in table}
    sequences, rows = (
        Sequences(substitutions(table["sequence"], wild_type)),
        _seen(np.arange(len(table)), columns),
    )
    return Batch.of([Library.build(sequences, rows.variant, rows.measurement(), seed)])


def as_effect_table(wild_type: str, sequences: Sequences, rows: Rows, measure: str) -> EffectTable:
    """Rows with one substitution each, or none. Values that are not yet effects count from their median."""
    own = sequences.changes[rows.variant]
    position, base = own.argmax(axis=1), own.max(axis=1)
    unit = "robust SDs of the sample" if measure == "marginal" else "as given"
    if "dna" in rows.values:
        precision = 1 / (1 / (rows.values["dna"] + 0.5) + 1 / (rows.values["rna"] + 0.5))
    else:
        precision = rows.values["weight"]
    if "dna" in rows.values or measure == "variants":
        measured = rows.measurement()
        change, unit = measured.log2 - np.median(measured.log2), measured.unit
    else:
        change = rows.values["expression"]
    slots, mutant = 4 * position + base - 1, base > 0
    total, weight = (
        np.bincount(slots[mutant], values[mutant], 4 * len(wild_type)).reshape(-1, 4)
        for values in (precision * change, precision)
    )
    known = np.where(weight > 0, weight, np.nan)
    return EffectTable.of(total / known, known, base_codes(wild_type), measure == "marginal", unit)
