"""One input, understood: its samples, its labels, and where its sequences come from."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.effects.releases import one_release
from pyblueprint_adapters.readers.effects.substitutions import (
    Substitutions,
    has_substitutions,
    read_substitutions,
)
from pyblueprint_adapters.readers.layouts.lookups import NO_OLIGO, Lookup
from pyblueprint_adapters.readers.layouts.samples import describe, find_samples
from pyblueprint_adapters.readers.layouts.values import Sample, read_samples
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import SYNONYMS, plain
from pyblueprint_adapters.readers.selection import Selection
from pyblueprint_adapters.readers.sequences.changes import ChangeLists
from pyblueprint_adapters.readers.sequences.letters import LOOKS_LIKE_BASES
from pyblueprint_adapters.readers.sequences.placement import RowSequences
from pyblueprint_adapters.readers.table import Labels, Table, Where, factorize, first, to_numpy
from pyblueprint_adapters.wording import counted, listed, quoted


@dataclass
class Measurements:
    name: str
    n_rows: int
    where: Where
    samples: list[Sample]
    sequences: RowSequences | ChangeLists | Substitutions
    condition: Labels | None
    replicate: Labels | None
    remarks: list[str]
    measure: str = "variants"
    sample: tuple[str, str] | None = None  # the condition and replicate that the file's name gives
    unused_labels: dict[str, Labels] = field(default_factory=dict)


def read_measurements(
    table: Table, options: ReadOptions, lookup: Lookup | None, promoter: str | None, selection: Selection
) -> Measurements | None:
    """`promoter` is the sample sheet's word for the whole table. None if no row's promoter is wanted."""
    of_substitutions = lookup is None and _is_by_substitution(table, options)
    found = {role: table.find(role, options.columns) for role in ("promoter", "condition", "replicate")}
    if of_substitutions and "promoter" not in options.columns and "promoter" not in map(plain, table.header):
        element = table.find("element", options.columns)
        found["promoter"] = found["promoter"] if element is None else element
    table = selection.rows_of(table, found["promoter"], promoter)
    if not len(table):
        return None
    if of_substitutions:
        table = one_release(table, options, found["promoter"])
    layout, described = find_samples(table, options, of_substitutions)
    samples = read_samples(table, described, options.decimal)
    titles = [plain(title) for title in table.header]
    free = [
        role for role in ("condition", "replicate") if found[role] is None and role not in options.columns
    ]
    if free and "sample" in titles and titles.index("sample") not in found.values():
        found[free[0]] = titles.index("sample")
    if found["condition"] is not None and described[0].condition:
        raise InputError(
            f"{table.name}: both the column {quoted(table.header[found['condition']])} and the names of the "
            "count columns give the condition. Keep one, or ignore the column with --column condition=."
        )
    labels = {role: None if column is None else table.labels(column) for role, column in found.items()}
    named = labels["promoter"] or (Labels.constant(promoter, len(table)) if promoter else None)
    sequences: RowSequences | ChangeLists | Substitutions
    measure = "variants"
    if of_substitutions:
        source, sequences = "one substitution a row", read_substitutions(table, options.columns, named)
        tags = table.find("barcode", options.columns)
        if "expression" in described[0].columns and (tags is None or not table.holds(tags, LOOKS_LIKE_BASES)):
            measure, layout = table.measure or "single", "effect table"
    else:
        source, sequences = _read_sequences(table, options, lookup, named)
    if isinstance(sequences, ChangeLists):
        layout = layout.replace("tidy", "HGVS")
    remarks = [
        f"{table.title or layout}, {counted(len(table), 'row')}",
        *table.remarks,
        source,
        describe(table, described),
    ]
    remarks += [
        f"{role} from {table.header[i]}" for role, i in found.items() if i is not None and titles[i] != role
    ]
    if (barcodes := table.find("barcode") if titles.count("barcode") < 2 else None) is not None:
        table.used.add(barcodes)
    unwanted = {name for role in found if options.columns.get(role) == "" for name in SYNONYMS[role].split()}
    ignored = {i for i, title in enumerate(titles) if title in unwanted}
    spare = [i for i in table.label_columns(options.columns) if i not in table.used | ignored]
    if unused := [title for i, title in enumerate(table.header) if i not in table.used and title]:
        remarks.append(f"not used: {listed(unused)}")
    return Measurements(
        table.name,
        len(table),
        table.where,
        samples,
        sequences,
        labels["condition"],
        labels["replicate"],
        remarks,
        measure,
        table.sample,
        {table.header[i]: _as_labels(table, i) for i in spare},
    )


def _as_labels(table: Table, column: int) -> Labels:
    codes, names = factorize(table.text(column))
    return Labels(codes, names.to_pylist())


def _is_by_substitution(table: Table, options: ReadOptions) -> bool:
    """Beside whole sequences, a position and a base are only annotations."""
    chosen = options.columns
    if chosen.get("sequence") or chosen.get("hgvs") or not has_substitutions(table, chosen):
        return False
    return bool(chosen.get("position")) or table.find("sequence", chosen) is None


def find_sequence_column(table: Table, chosen: dict[str, str]) -> int | None:
    """By name or, failing that, as the only column of bases that is not the barcodes."""
    if (column := table.find("sequence", chosen)) is not None:
        return column
    barcodes = table.find("barcode", chosen)
    candidates = [i for i in range(len(table.columns)) if i not in table.used and i != barcodes]
    found = [i for i in candidates if table.holds(i, LOOKS_LIKE_BASES)]
    return found[0] if len(found) == 1 else None


def _read_sequences(
    table: Table, options: ReadOptions, lookup: Lookup | None, named: Labels | None
) -> tuple[str, RowSequences | ChangeLists]:
    chosen = dict(options.columns)
    if lookup and not chosen.get("sequence"):
        column, sequences = lookup.join(table, chosen)
        table.used.add(column)
        sequences.promoter = named or sequences.promoter
        return f"sequences from {lookup.name} by {table.header[column]}", sequences
    changes = table.find("hgvs", chosen)
    wants_changes = options.format == "hgvs" or chosen.get("hgvs")
    bases = None if wants_changes else find_sequence_column(table, chosen)
    if bases is not None:
        table.used.add(bases)
        sequences = RowSequences.from_column(
            table.text(bases), _without_oligo(table, bases), table.where, named
        )
        return f"sequences from {table.header[bases]}", sequences
    if changes is None and table.columns and table.holds(0, r"_wt|.*[cgnr]\.\[?\d+.*"):  # Enrich2's row names
        changes = 0
    if changes is None:
        if wants_changes:
            raise table.lacks("`hgvs_nt` column", "Name it with --column hgvs=NAME.")
        if table.find("oligo") is not None or table.find("barcode") is not None:
            raise table.lacks(
                "`sequence` column", "Give the sequences with --design, or use --column sequence=NAME."
            )
        raise table.lacks("`sequence` column", "Rename it, or name it with --column sequence=NAME.")
    table.used.add(changes)
    texts = table.text(changes)
    if plain(table.header[changes]).startswith("hgvs"):  # there, the wild type is spelled out
        texts = pc.if_else(pc.equal(texts, ""), "NA", texts)
    return f"changes from {table.header[changes]}", ChangeLists(texts, table.where, named)


def _without_oligo(table: Table, column: int) -> np.ndarray:
    """Rows that a pipeline marked as belonging to no oligo. Any other row must have a sequence."""
    absent = np.zeros(len(table), bool)
    for i in {
        column,
        *(i for i, title in enumerate(table.header) if plain(title) in ("label", "name", "oligoname")),
    }:
        cells = table.text(i)
        absent |= to_numpy(pc.equal(cells, pa.scalar(NO_OLIGO, cells.type)))
    if (blank := to_numpy(pc.equal(table.text(column), "")) & ~absent).any():
        raise InputError(
            f"{table.where(first(blank))}: the sequence is empty. Fill it in, or remove the row."
        )
    return absent
