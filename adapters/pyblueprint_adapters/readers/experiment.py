"""From the user's inputs to one tidy table."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.effects.libraries import pool_effects, split_effects
from pyblueprint_adapters.readers.effects.placing import Placer
from pyblueprint_adapters.readers.effects.references import wild_types_from_references
from pyblueprint_adapters.readers.effects.substitutions import Substitutions
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.inputs import Input, list_inputs
from pyblueprint_adapters.readers.layouts.lookups import BarcodeChanges, Lookup, read_design
from pyblueprint_adapters.readers.layouts.measurements import Measurements, read_measurements
from pyblueprint_adapters.readers.layouts.separate import join_files
from pyblueprint_adapters.readers.naming import ReadInput, describe_inputs, name_conditions
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.pooling import Part, pool, split_by_library
from pyblueprint_adapters.readers.selection import Selection
from pyblueprint_adapters.readers.sequences.background import as_mutated
from pyblueprint_adapters.readers.sequences.changes import ChangeLists, wild_types_from_changes
from pyblueprint_adapters.readers.sequences.checks import UNRELATED_OLIGOS, check_variants
from pyblueprint_adapters.readers.sequences.consensus import infer_wild_types
from pyblueprint_adapters.readers.sequences.placement import RowSequences, place_rows
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes, load_wild_types
from pyblueprint_adapters.wording import counted, listed

_MEASURES = {"variants": "", "single": "each substitution's ", "marginal": "shifts of "}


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
    listing = list_inputs(inputs, loader)
    wild_types = None if wild_type is None else load_wild_types(wild_type, loader)
    notes: list[str] = []
    lookup = None if options.design is None else read_design(options.design, loader)
    if options.variants is not None:
        listed_changes = BarcodeChanges.read(options.variants, loader)
        wild_types = wild_types or _announced(wild_types_from_changes([listed_changes.changes]), notes)
        lookup = listed_changes.lookup(listed_changes.changes.apply(wild_types))
    selection = Selection.of(options.promoter)
    # One input at a time keeps memory small, but a consensus needs to see them all first.
    measured = (_measure(each, loader, lookup, selection) for each in listing)
    if wild_types is None:
        waiting = list(measured)
        if not any(waiting):
            selection.check([])
        wild_types = _announced(_infer(list(filter(None, waiting))), notes)
        measured = (waiting.pop(0) for _ in listing)
    placer = Placer(wild_types)
    read = [_place(each, next(measured), placer) for each in listing]
    name_conditions(read, notes)
    read = [each for each in read if _keep_wanted(each.part, selection)]
    selection.check(name for each in read for name in each.part.wild_types)
    _check_alike(read)
    notes[:0] = describe_inputs(read)
    measure, parts = read[0].measure, [each.part for each in read]
    used = {name: sequence for part in parts for name, sequence in part.wild_types.items()}
    findings: dict[str, pd.DataFrame] = {}
    by_replicate = None
    if measure == "variants":
        table, libraries = pool(parts, notes, findings)
        _check_something_varies(table, used, parts[0].name)
        used = as_mutated(table, used, notes)
    else:
        table, libraries, by_replicate = pool_effects(parts, used)
    del parts, read
    pa.default_memory_pool().release_unused()
    return Experiment(
        table,
        dict(sorted(used.items())),
        libraries.assign(measure=measure),
        notes + _combined(table, libraries, measure),
        loader.checksums,
        tss={name: at for name, at in placer.tss.items() if name in used},
        regions={name: region for name, region in placer.regions.items() if name in used},
        findings=findings,
        replicate_effects=by_replicate,
    )


def _measure(
    given: Input, loader: Loader, lookup: Lookup | None, selection: Selection
) -> Measurements | None:
    options, table = loader.options, loader.counts(given.table)
    if given.dna is not None:
        table = join_files(loader.counts(given.dna), table, options)
        options = replace(options, columns={})  # the joined table has standard names
    measured = read_measurements(table, options, lookup, given.promoter, selection)
    if measured is None:
        return None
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


def _place(given: Input, measured: Measurements | None, placer: Placer) -> ReadInput:
    if measured is None:
        return ReadInput(given, Part(given.path or "", (), pa.array([]), []))
    rows, wild_types = measured.sequences, placer.wild_types
    if isinstance(rows, Substitutions):
        placed = placer.place(rows)
        if measured.measure != "variants":
            part, left_out = split_effects(measured, placed)
            return ReadInput(given, part, measured.measure, measured.sample, left_out)
        measured.remarks += placed.remarks
        rows = placed.as_sequences(rows)
    elif isinstance(rows, ChangeLists):
        rows = rows.apply(wild_types)
    variants = place_rows(rows, wild_types)
    check_variants(rows, variants, wild_types.origin)
    part = split_by_library(measured, variants)
    pa.default_memory_pool().release_unused()
    return ReadInput(given, part)


def _keep_wanted(part: Part, selection: Selection) -> bool:
    """Drops the other promoters from a part. Is anything left?"""
    part.pieces = [piece for piece in part.pieces if selection.wants(piece.promoter)]
    part.wild_types = {name: bases for name, bases in part.wild_types.items() if selection.wants(name)}
    return bool(part.pieces) or not selection.wanted


def _infer(measured: list[Measurements]) -> WildTypes:
    if spelled_out := [(m.name, m.sequences) for m in measured if isinstance(m.sequences, RowSequences)]:
        return infer_wild_types(spelled_out)
    if changes := [each.sequences for each in measured if isinstance(each.sequences, ChangeLists)]:
        return wild_types_from_changes(changes)
    return wild_types_from_references(
        [m.sequences for m in measured if isinstance(m.sequences, Substitutions)]
    )


def _announced(inferred: WildTypes, notes: list[str]) -> WildTypes:
    sizes = listed(f"{name} ({len(sequence)} bases)" for name, sequence in inferred.sequences.items())
    notes.append(f"No --wild-type was given, so {inferred.origin} is used: {sizes}.")
    return inferred


def _check_alike(read: list[ReadInput]) -> None:
    def gives(each: ReadInput) -> str:
        return _MEASURES[each.measure] + " and ".join(each.part.roles)

    for each in read:
        if gives(each) != gives(read[0]):
            raise InputError(
                f"{each.part.name}: it gives {gives(each)}, but {read[0].part.name} gives "
                f"{gives(read[0])}. Fit them in separate runs."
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
