"""Tab-separated tables that are safe in a spreadsheet, and whose names come back unchanged."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pyblueprint_adapters.atomic import PathLike, new_file
from pyblueprint_adapters.errors import InputError

# Leading apostrophes count too, so that a name which really starts with one survives the round trip.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_HARMLESS = re.compile(r"[+-](inf|(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?)?")
_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')
_ROWS_AT_ONCE = 65_536
_POWERS_OF_TEN = np.array([float(10**exponent) for exponent in range(23)])


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. Numbers and a lone sign stay plain."""
    return "'" + text if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def unguard_formula(cell: str) -> str:
    """The text that `guard_formula` was given."""
    return cell[1:] if cell.startswith("'") and guard_formula(cell[1:]) == cell else cell


def round_significant(values: np.ndarray, digits: int = 6) -> np.ndarray:
    """The nearest floats that print with at most this many digits."""
    values = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        # Powers of ten are exact up to the 22nd, and then so is a product or a quotient of two exact floats.
        exact = np.abs(places) < len(_POWERS_OF_TEN)
        power = _POWERS_OF_TEN[np.where(exact, np.abs(places), 0).astype(np.intp)]
        rounded = np.where(places >= 0, np.rint(values * power) / power, np.rint(values / power) * power)
    extreme = ~exact & np.isfinite(places)
    rounded[extreme] = [float(f"{value:.{digits}g}") for value in values[extreme].tolist()]
    return rounded


def write_tsv(frame: pd.DataFrame, path: PathLike, digits: int | None = None) -> None:
    """Write a table whole or not at all. Missing values are empty; floats are exact unless given `digits`.

    A name that ends in .gz is compressed.
    """
    with new_file(path) as draft, pa.output_stream(str(draft), compression="detect") as sink:
        sink.write(("\t".join(_cell(name) for name in frame.columns) + "\n").encode())
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[start : start + _ROWS_AT_ONCE]
            columns = [_cells(column, digits) for _, column in part.items()]
            lines = pc.binary_join_element_wise(*columns, "\t", null_handling="replace")
            lines = lines.combine_chunks() if isinstance(lines, pa.ChunkedArray) else lines
            whole = pa.LargeListArray.from_arrays([0, len(lines)], lines.cast(pa.large_string()))
            sink.write(pc.binary_join(whole, pa.scalar("\n", pa.large_string()))[0].as_buffer())
            sink.write(b"\n")


def read_tsv(path: PathLike, dtypes: Mapping[str, type]) -> pd.DataFrame:
    """Read the given columns (str, int or float) of a table that `write_tsv` wrote."""
    types = {str: pa.string(), int: pa.int64(), float: pa.float64()}
    try:
        with Path(path).open("rb") as source:
            table = pyarrow.csv.read_csv(
                pa.input_stream(source, compression="gzip" if str(path).endswith(".gz") else None),
                read_options=pyarrow.csv.ReadOptions(use_threads=False),
                parse_options=pyarrow.csv.ParseOptions(delimiter="\t", newlines_in_values=True),
                convert_options=pyarrow.csv.ConvertOptions(
                    column_types={name: types[kind] for name, kind in dtypes.items()}, null_values=[""]
                ),
            )
        names = table.column_names
    except (pa.ArrowInvalid, UnicodeDecodeError) as error:
        cause = " ".join(str(error).split())[:160]
        raise InputError(f"{path}: the table is damaged ({cause}). Was it edited or cut short?") from None
    for name, kind in dtypes.items():
        if names.count(name) != 1:
            raise InputError(f"{path}: expected one column named {name}. Was the table edited?")
        if kind is int and table[name].null_count:
            raise InputError(f"{path}: the column {name} has an empty cell. Was the table edited?")
    frame = table.select(list(dtypes)).to_pandas()
    for name in (name for name, kind in dtypes.items() if kind is str):
        codes, cells = pd.factorize(frame[name])
        frame[name] = np.array([unguard_formula(cell) for cell in cells], dtype=object)[codes]
    return frame.astype(dict(dtypes))


def _cell(value: object) -> str:
    text = guard_formula(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: pd.Series, digits: int | None) -> pa.Array:
    if column.dtype.kind == "f" and digits is not None:
        column = pd.Series(round_significant(column.to_numpy(float, na_value=np.nan), digits))
    if column.dtype.kind in "iuf":
        return pa.array(column, from_pandas=True).cast(pa.string())
    codes, values = pd.factorize(column)
    return pa.array([_cell(value) for value in values], pa.string()).take(pa.array(codes, mask=codes < 0))
