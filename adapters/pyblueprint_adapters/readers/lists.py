"""Plain lists of sequences to apply a fit to: every row keeps its place, and none needs counts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.readers.files.frames import from_frame
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.layouts.measurements import find_sequence_column
from pyblueprint_adapters.readers.options import FilePath, ReadOptions
from pyblueprint_adapters.readers.sequences.placement import RowSequences, Variants, place_rows
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes
from pyblueprint_adapters.readers.table import Labels


def read_table(path: FilePath, options: ReadOptions | None = None) -> pd.DataFrame:
    """Every row in order, as text, from any kind of file that counts can be read from."""
    options = options or ReadOptions()
    table = Loader(options).table(path, options)
    frame = pd.DataFrame({i: table.text(i).to_pandas() for i in range(len(table.columns))})
    return frame.set_axis(table.header, axis=1)


def find_column(frame: pd.DataFrame, role: str, name: str = "the table") -> int | None:
    """The position of the column with this role, by the names that a fit knows (`seq`, `gene`...)."""
    table = from_frame(frame.head(2000).reset_index(drop=True), name)
    return find_sequence_column(table, {}) if role == "sequence" else table.find(role)


def trim_to_wild_type(sequences: Sequence[str], wild_type: str) -> list[str | None]:
    """Each sequence in upper case and without flanks, or None if a fit would leave it out."""
    variants = _place(sequences, {"wild type": wild_type}, Labels.constant("wild type", len(sequences)))
    return np.array([*variants.sequences.to_pylist(), None], object)[variants.variant].tolist()


def assign_promoters(sequences: Sequence[str], wild_types: Mapping[str, str]) -> list[str | None]:
    """The wild type that each sequence comes from, or None."""
    variants = _place(sequences, dict(wild_types), None)
    return np.array([*variants.wild_types, None], object)[variants.promoter].tolist()


def _place(sequences: Sequence[str], wild_types: dict[str, str], named: Labels | None) -> Variants:
    column = pa.chunked_array([list(sequences)], pa.large_string())
    rows = RowSequences.from_column(column, np.zeros(len(column), bool), str)
    rows.promoter = named
    return place_rows(rows, WildTypes("the wild types", wild_types), lenient=True)
