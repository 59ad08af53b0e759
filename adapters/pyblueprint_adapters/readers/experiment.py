"""From the user's inputs to one tidy table."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.effect_pooling import pool_effects
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.inputs import list_inputs
from pyblueprint_adapters.readers.naming import describe_inputs
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.pooling import pool
from pyblueprint_adapters.readers.reading import read_inputs
from pyblueprint_adapters.readers.sequences.background import as_mutated
from pyblueprint_adapters.readers.sequences.checks import UNRELATED_OLIGOS
from pyblueprint_adapters.readers.sequences.wild_types import load_wild_types
from pyblueprint_adapters.wording import counted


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
    replicate_effects: for effect tables, promoter, condition, replicate, position (from 0), base and effect,
        scaled as in `table`.
    """

    table: pd.DataFrame
    wild_types: dict[str, str]
    libraries: pd.DataFrame
    notes: list[str]
    checksums: dict[str, str]
    tss: dict[str, int] = field(default_factory=dict)
    regions: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[tuple[str, str, str, str, str]] = field(default_factory=list)
    replicate_effects: pd.DataFrame | None = None


def read_wild_types(source: Any) -> dict[str, str]:
    """Name -> sequence, from FASTA, GenBank, a table of names and sequences, or a mapping."""
    return load_wild_types(source, Loader(ReadOptions())).sequences


def read_experiment(inputs: Any, wild_type: Any = None, options: ReadOptions | None = None) -> Experiment:
    """Reads a path, a DataFrame, an AnnData or a list of those, and the files that `options` names."""
    options = options or ReadOptions()
    loader = Loader(replace(options, format=None) if options.format == "auto" else options)
    notes: list[str] = []
    read, placer = read_inputs(list_inputs(inputs, loader), wild_type, loader, notes)
    warnings = [doubt for each in read for doubt in each.doubts]
    notes[:0] = describe_inputs(read)
    measure, parts = read[0].measure, [each.part for each in read]
    used = {name: sequence for part in parts for name, sequence in part.wild_types.items()}
    findings: dict[str, pd.DataFrame] = {}
    by_replicate = None
    if measure == "variants":
        table, libraries = pool(parts, notes, findings)
        _check_something_varies(table, used, parts[0].name)
        used = as_mutated(table, used, notes, warnings)
    else:
        table, libraries, by_replicate = pool_effects(parts, used)
    regions = placer.wild_types.regions | placer.regions
    del parts, read
    pa.default_memory_pool().release_unused()
    return Experiment(
        table,
        dict(sorted(used.items())),
        libraries.assign(measure=measure),
        notes + _combined(table, libraries, measure),
        loader.checksums,
        tss={name: at for name, at in placer.tss.items() if name in used},
        regions={name: region for name, region in regions.items() if name in used},
        warnings=[each for each in warnings if each.promoter in ("", *used)],
        findings=findings,
        replicate_effects=by_replicate,
    )


def _check_something_varies(table: pd.DataFrame, wild_types: dict[str, str], name: str) -> None:
    few = table["sequence"].head(10_000)
    if len(wild_types) > 2 and len(few) == len(table) > 0 and few.isin(wild_types.values()).all():
        raise InputError(f"{name}: every sequence is its own wild type, with no variant. {UNRELATED_OLIGOS}")


def _combined(table: pd.DataFrame, libraries: pd.DataFrame, measure: str) -> list[str]:
    done = []
    if measure == "marginal":
        done.append("Each sample's shifts were divided by their robust spread, promoter by promoter.")
    if (most := table["n_barcodes"].max()) > 1:
        rule = "summed, with jackpots capped" if "dna" in table else "averaged"
        done.append(f"Rows with the same sequence (up to {most:,}) were taken as barcodes and {rule}.")
    if (most := libraries["n_replicates"].max()) > 1:
        rule = "normalised one by one and pooled" if measure == "variants" else "averaged"
        done.append(f"Up to {counted(most, 'replicate')} of a library were {rule}.")
    return [" ".join(done)] if done else []
