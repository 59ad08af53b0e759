"""Tables whose columns already have types: DataFrames and Parquet."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.table import Table
from pyblueprint_adapters.wording import first_line


def from_frame(frame: pd.DataFrame, name: str = "the DataFrame") -> Table:
    limits.check_rows(name, len(frame))
    index = frame.index
    levels = [level for level in index.names if level is not None and level not in frame.columns]
    series = [pd.Series(index.get_level_values(level), name=level) for level in levels]
    series += [column for _, column in frame.items()]
    header = ["_".join(map(str, s.name)) if isinstance(s.name, tuple) else str(s.name) for s in series]
    columns = [_from_series(column) for column in series]

    def where(row: int) -> str:
        return f"{name}, row {index[row] if pd.api.types.is_integer_dtype(index) else row}"

    return Table(name, [title.strip() for title in header], columns, where)


def read_parquet(source: Source) -> Table:
    import pyarrow.parquet

    name = source.name
    try:
        with source.seekable() as handle:
            file = pyarrow.parquet.ParquetFile(handle)
            groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
            limits.check_rows(name, file.metadata.num_rows)
            limits.check_bytes(name, sum(group.total_byte_size for group in groups))
            content = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{name}: the Parquet file is damaged ({first_line(error)}). Copy it again."
        ) from None
    header = [title.strip() for title in content.column_names]
    return Table(name, header, [_trimmed(column) for column in content], lambda row: f"{name}, row {row + 1}")


def _from_series(series: pd.Series) -> pa.ChunkedArray:
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    try:
        values = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # mixed types, or objects such as Bio.Seq
        values = pa.array(series.astype(object).map(str, na_action="ignore"), pa.string(), from_pandas=True)
    return _trimmed(values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values]))


def _trimmed(values: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(values.type):
        inner = values.type.value_type
        values = values.cast(pa.large_string() if pa.types.is_string(inner) else inner)
    is_text = pa.types.is_string(values.type) or pa.types.is_large_string(values.type)
    return pc.utf8_trim_whitespace(values) if is_text else values
