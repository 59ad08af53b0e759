"""From the user's inputs to one tidy table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.readers.combine import concatenate
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.promoter_data import Rows
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.wild_types import load_wild_types
from pyblueprint_adapters.readers.stored import StoredPromoter, open_experiment


@dataclass(frozen=True)
class Experiment:
    """Everything that a fit needs, whatever the files looked like.

    table: one row per promoter, condition and sequence, with `dna` and `rna`, or `expression` and perhaps
        `weight`, and `n_barcodes`. Sequences are upper-case ACGTN of their wild type's length.
    libraries: promoter, condition, n_left_out, n_replicates, replicate_r and measure; empty libraries too.
        `measure` is "variants" (their counts or scores), "single" (each substitution's effect, with 0 for
        none) or "marginal" (mean shifts, in robust spreads of each replicate). For the last two, `sequence`
        is categorical, and `weight` is in proportion to one over the variance.
    notes: one line per input on how it was read.
    checksums: the SHA-256 of every file that was opened.
    tss: the position of +1 on each wild type whose rows were numbered from it.
    regions: `chrom`, `start`, `end`, `strand` and `assembly` of each wild type that had genome positions.
    findings: what pooling saw of the replicates, for the checks.
    warnings: (check, promoter, condition, replicate, detail) for what only the readers see; "" means all.
    """

    table: pd.DataFrame
    wild_types: dict[str, str]
    libraries: pd.DataFrame
    notes: list[str]
    checksums: dict[str, str]
    tss: dict[str, int] = field(default_factory=dict)
    regions: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[Finding] = field(default_factory=list)


def read_wild_types(source: Any) -> dict[str, str]:
    """Name -> sequence, from FASTA, GenBank, a table of names and sequences, or a mapping."""
    return load_wild_types(source, Loader(ReadOptions())).sequences


def read_experiment(inputs: Any, wild_type: Any = None, options: ReadOptions | None = None) -> Experiment:
    """Reads a path, a DataFrame, an AnnData or a list of those, and the files that `options` names."""
    with open_experiment(inputs, wild_type, options) as stored:
        libraries = pd.DataFrame(stored.libraries)
        table = _tidy(stored.promoters, libraries)
    details = stored.notes, stored.checksums, stored.tss, stored.regions, stored.findings, stored.warnings
    return Experiment(table, stored.wild_types, libraries, *details)


def _tidy(promoters: list[StoredPromoter], libraries: pd.DataFrame) -> pd.DataFrame:
    spelled: list[pa.Array] = []
    parts, n_spelled = [], 0
    for promoter in (each.load() for each in promoters):
        parts += [Rows(rows.variant + n_spelled, rows.values) for rows in promoter.rows.values()]
        spelled.append(letters.from_matrix(promoter.letters))
        n_spelled += len(promoter.letters)
    library_of_row = np.repeat(np.arange(len(parts)), [len(rows.variant) for rows in parts])
    columns = {key: pd.Categorical(libraries[key])[library_of_row] for key in ("promoter", "condition")}
    rows, sequences = concatenate(parts), pa.chunked_array(spelled)
    if libraries["measure"][0] == "variants":
        columns["sequence"] = pd.arrays.ArrowStringArray(sequences.take(rows.variant))
    else:  # many conditions share few sequences
        columns["sequence"] = pd.Categorical(sequences.to_pylist())[rows.variant]
    return pd.DataFrame(columns | rows.values, copy=False)
