"""From the user's inputs to one tidy table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.file_names import conditions_from_names
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.inputs import Input, list_inputs
from pyblueprint_adapters.readers.layouts.lookups import BarcodeChanges, Lookup, read_design
from pyblueprint_adapters.readers.layouts.measurements import Measurements, read_measurements
from pyblueprint_adapters.readers.layouts.separate import join_files
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.pooling import DEFAULT_CONDITION, Part, pool, split_by_library
from pyblueprint_adapters.readers.sequences.background import as_mutated
from pyblueprint_adapters.readers.sequences.changes import ChangeLists, wild_types_from_changes
from pyblueprint_adapters.readers.sequences.checks import UNRELATED_OLIGOS, check_variants
from pyblueprint_adapters.readers.sequences.consensus import infer_wild_types
from pyblueprint_adapters.readers.sequences.placement import RowSequences, place_rows
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes, load_wild_types
from pyblueprint_adapters.wording import counted, listed


@dataclass(frozen=True)
class Experiment:
    """Everything that a fit needs, whatever the files looked like.

    table: one row per promoter, condition and sequence, with `dna` and `rna`, or `expression` and perhaps
        `weight`, and `n_barcodes`. Sequences are upper-case ACGTN of their wild type's length.
    libraries: promoter, condition, n_left_out, n_replicates, replicate_r; empty libraries too.
    notes: one line per input on how it was read.
    checksums: the SHA-256 of every file that was opened.
    tss: the position of +1 on each wild type whose rows were numbered from it.
    regions: `chrom`, `start`, `end`, `strand` and `assembly` of each wild type that had genome positions.
    """

    table: pd.DataFrame
    wild_types: dict[str, str]
    libraries: pd.DataFrame
    notes: list[str]
    checksums: dict[str, str]
    tss: dict[str, int] = field(default_factory=dict)
    regions: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_wild_types(source: Any) -> dict[str, str]:
    """Name -> sequence, from FASTA, GenBank, a table of names and sequences, or a mapping."""
    return load_wild_types(source, Loader(ReadOptions())).sequences


def read_experiment(inputs: Any, wild_type: Any = None, options: ReadOptions | None = None) -> Experiment:
    """Reads a path, a DataFrame, an AnnData or a list of those, and the files that `options` names."""
    options = options or ReadOptions()
    loader = Loader(replace(options, format=None) if options.format == "auto" else options)
    listing = list_inputs(inputs, loader)
    wild_types = None if wild_type is None else load_wild_types(wild_type, loader)
    notes: list[str] = []
    lookup = None if options.design is None else read_design(options.design, loader)
    if options.variants is not None:
        listed_changes = BarcodeChanges.read(options.variants, loader)
        wild_types = wild_types or _announced(wild_types_from_changes([listed_changes.changes]), notes)
        lookup = listed_changes.lookup(listed_changes.changes.apply(wild_types))
    # One input at a time keeps memory small, but a consensus needs to see them all first.
    measured: Iterator[Measurements] = (_measure(each, loader, lookup) for each in listing)
    if wild_types is None:
        waiting = list(measured)
        wild_types = _announced(_infer(waiting), notes)
        measured = (waiting.pop(0) for _ in listing)
    parts = []
    for each in listing:
        parts.append(_place(next(measured), wild_types))
        parts[-1].replicate = each.replicate
        pa.default_memory_pool().release_unused()
    _check_alike(parts)
    _name_conditions(listing, parts, notes)
    notes[:0] = [f"{part.name}: {'; '.join(part.remarks)}." for part in parts]
    used = {name: sequence for part in parts for name, sequence in part.wild_types.items()}
    table, libraries = pool(parts, notes)
    _check_something_varies(table, used, parts[0].name)
    used = as_mutated(table, used, notes)
    parts.clear()
    pa.default_memory_pool().release_unused()
    return Experiment(
        table, dict(sorted(used.items())), libraries, notes + _combined(table, libraries), loader.checksums
    )


def _measure(given: Input, loader: Loader, lookup: Lookup | None) -> Measurements:
    options, table = loader.options, loader.counts(given.table)
    if given.dna is not None:
        table = join_files(loader.counts(given.dna), table, options)
        options = replace(options, columns={})  # the joined table has standard names
    measured = read_measurements(table, options, lookup, given.promoter)
    own = (
        measured.condition.names
        if measured.condition
        else [s.condition for s in measured.samples if s.condition]
    )
    if given.condition and own and set(own) != {given.condition}:
        raise InputError(
            f"{table.name}: the sample sheet calls its condition {given.condition!r}, but the file has "
            f"{listed(dict.fromkeys(own))}. Remove one of the two."
        )
    return measured


def _place(measured: Measurements, wild_types: WildTypes) -> Part:
    rows = measured.sequences
    rows = rows.apply(wild_types) if isinstance(rows, ChangeLists) else rows
    variants = place_rows(rows, wild_types)
    check_variants(rows, variants, wild_types.origin)
    return split_by_library(measured, variants)


def _infer(measured: list[Measurements]) -> WildTypes:
    if spelled_out := [(m.name, m.sequences) for m in measured if isinstance(m.sequences, RowSequences)]:
        return infer_wild_types(spelled_out)
    return wild_types_from_changes(
        [each.sequences for each in measured if isinstance(each.sequences, ChangeLists)]
    )


def _announced(inferred: WildTypes, notes: list[str]) -> WildTypes:
    sizes = listed(f"{name} ({len(sequence)} bases)" for name, sequence in inferred.sequences.items())
    notes.append(f"No --wild-type was given, so {inferred.origin} is used: {sizes}.")
    return inferred


def _check_alike(parts: list[Part]) -> None:
    for part in parts:
        if part.roles != parts[0].roles:
            raise InputError(
                f"{part.name}: it gives {' and '.join(part.roles)}, but {parts[0].name} gives "
                f"{' and '.join(parts[0].roles)}. Fit them in separate runs."
            )


def _name_conditions(listing: list[Input], parts: list[Part], notes: list[str]) -> None:
    """An input that names no condition takes the sample sheet's or, among several, part of its own name."""
    unnamed = []
    for number, (given, part) in enumerate(zip(listing, parts, strict=True), 1):
        if given.condition or given.replicate:
            part.condition = given.condition or DEFAULT_CONDITION
        elif any(piece.condition is None for piece in part.pieces):
            unnamed.append((given.path or f"table{number}", part))
    if len(parts) == 1 or not unnamed:
        return
    paths = [path for path, _ in unnamed]
    names = conditions_from_names(paths, [set(part.wild_types) for _, part in unnamed])
    for (_, part), name in zip(unnamed, names, strict=True):
        part.condition = name or DEFAULT_CONDITION
        part.remarks.insert(-1, f"condition {part.condition}")
    if all(re.fullmatch(r"(?i:r|rep|replicate)?[_-]?[1-9]", name) for name in names):
        notes.append(
            "Each file is a condition. If they are replicates, list them in a --samples sheet to pool them."
        )


def _check_something_varies(table: pd.DataFrame, wild_types: dict[str, str], name: str) -> None:
    few = table["sequence"].head(10_000)
    if len(wild_types) > 2 and len(few) == len(table) > 0 and few.isin(wild_types.values()).all():
        raise InputError(f"{name}: every sequence is its own wild type, with no variant. {UNRELATED_OLIGOS}")


def _combined(table: pd.DataFrame, libraries: pd.DataFrame) -> list[str]:
    done = []
    if (most := table["n_barcodes"].max()) > 1:
        rule = "summed, with jackpots capped" if "dna" in table else "averaged"
        done.append(f"Rows with the same sequence (up to {most:,}) were taken as barcodes and {rule}.")
    if (most := libraries["n_replicates"].max()) > 1:
        done.append(f"Up to {counted(most, 'replicate')} of a library were normalised one by one and pooled.")
    return [" ".join(done)] if done else []
