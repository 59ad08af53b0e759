"""Takes each input from its file to rows that lie on a wild type."""

from dataclasses import replace
from typing import Any

import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.doubts import cut_short, shifted_rows, unused_columns
from pyblueprint_adapters.readers.effect_pooling import split_effects
from pyblueprint_adapters.readers.effects.placing import Placer
from pyblueprint_adapters.readers.effects.references import wild_types_from_references
from pyblueprint_adapters.readers.effects.substitutions import Substitutions
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.inputs import Input
from pyblueprint_adapters.readers.layouts.lookups import BarcodeChanges, Lookup, read_assignment, read_design
from pyblueprint_adapters.readers.layouts.measurements import Measurements, read_measurements
from pyblueprint_adapters.readers.layouts.published import in_standard_columns
from pyblueprint_adapters.readers.layouts.separate import join_files
from pyblueprint_adapters.readers.naming import ReadInput, name_conditions
from pyblueprint_adapters.readers.parts import Part, split_by_library
from pyblueprint_adapters.readers.selection import Selection
from pyblueprint_adapters.readers.sequences.changes import ChangeLists, wild_types_from_changes
from pyblueprint_adapters.readers.sequences.checks import check_variants
from pyblueprint_adapters.readers.sequences.consensus import infer_wild_types
from pyblueprint_adapters.readers.sequences.placement import RowSequences, place_rows
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes, load_wild_types
from pyblueprint_adapters.shelf import Shelf
from pyblueprint_adapters.wording import listed

_MEASURES = {"variants": "", "single": "each substitution's ", "marginal": "shifts of "}


def read_inputs(
    listing: list[Input],
    wild_type: Any,
    loader: Loader,
    shelf: Shelf,
    notes: list[str],
    as_variants: bool = False,
) -> tuple[list[ReadInput], Placer]:
    """The inputs that hold a wanted promoter, with their conditions named."""
    options = loader.options
    wild_types = None if wild_type is None else load_wild_types(wild_type, loader)
    lookup = None if options.design is None else read_design(options.design, loader)
    if options.variants is not None and lookup:
        lookup = read_assignment(options.variants, lookup, loader)
    elif options.variants is not None:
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
    read = [_place(each, next(measured), placer, shelf, as_variants) for each in listing]
    name_conditions(read, notes)
    read = [each for each in read if _keep_wanted(each.part, selection)]
    selection.check(name for each in read for name in each.part.wild_types)
    if {each.measure for each in read} == {"single", "variants"} and len({e.part.roles for e in read}) == 1:
        notes.clear()  # beside scores of other variants, single substitutions are variants too
        return read_inputs(listing, wild_type, loader, shelf, notes, as_variants=True)
    _check_alike(read)
    return read, placer


def _measure(
    given: Input, loader: Loader, lookup: Lookup | None, selection: Selection
) -> Measurements | None:
    options = loader.options
    table = in_standard_columns(loader.counts(given.table), options)
    if given.dna is not None:
        table = join_files(in_standard_columns(loader.counts(given.dna), options), table, options)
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


def _place(
    given: Input, measured: Measurements | None, placer: Placer, shelf: Shelf, as_variants: bool
) -> ReadInput:
    if measured is None:
        return ReadInput(given, Part(given.path or "", (), []))
    pa.default_memory_pool().release_unused()  # the table's text
    rows, wild_types = measured.sequences, placer.wild_types
    doubts = []
    if isinstance(rows, Substitutions):
        placed = placer.place(rows)
        if placed.stops_early and given.path:
            doubts.append(cut_short(measured, placed.stops_early))
        if measured.measure != "variants" and not as_variants:
            part, left_out = split_effects(measured, rows.position, placed, shelf)
            return ReadInput(given, part, measured.measure, measured.sample, left_out, doubts)
        measured.remarks += placed.remarks
        rows = placed.as_sequences(rows)
    elif isinstance(rows, ChangeLists):
        rows = rows.apply(wild_types)
    variants = place_rows(rows, wild_types)
    check_variants(rows, variants, wild_types.origin)
    part = split_by_library(measured, variants, shelf)
    pa.default_memory_pool().release_unused()
    doubts += [*unused_columns(measured, variants), *shifted_rows(measured, variants)]
    return ReadInput(given, part, doubts=doubts)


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
