"""Plain tables and vectors between pandas and R.

rpy2's own converters depend on global state that is the user's to set, and lose an empty column's type.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint_adapters.bioconductor.session import call


def to_r(value: pd.DataFrame | Mapping[str, Any]) -> Any:
    """A data.frame; a named character vector, if all values are text; or else a list of those."""
    from rpy2 import rinterface

    if isinstance(value, pd.DataFrame):
        columns = _named(rinterface.ListSexpVector([_vector(column) for _, column in value.items()]), value)
        return call("list2DF", columns, about="The table")
    if all(isinstance(each, str) for each in value.values()):
        return _named(rinterface.StrSexpVector(list(value.values())), value)
    return _named(rinterface.ListSexpVector([to_r(each) for each in value.values()]), value)


def to_frame(table: Any) -> pd.DataFrame:
    """From a data.frame of text and doubles, which is all that the mapping gives."""
    from rpy2 import rinterface

    columns = [
        _numbers(column) if column.typeof == rinterface.RTYPES.REALSXP else _texts(column) for column in table
    ]
    return pd.DataFrame(dict(enumerate(columns))).set_axis(list(table.names) if columns else [], axis=1)


def _numbers(vector: Any) -> np.ndarray:
    return np.array(vector.memoryview() if len(vector) else [], float)


def _texts(column: Any) -> pd.Categorical:
    # Each string crosses once, however many samples repeat it.
    distinct = call("setdiff", column, _missing_text(), about="The table")
    codes = call("match", column, distinct, 0, about="The table")
    return pd.Categorical.from_codes(_numbers(codes).astype(int) - 1, list(distinct))


def _missing_text() -> Any:
    from rpy2 import rinterface

    return rinterface.StrSexpVector([rinterface.NA_Character])


def _vector(column: pd.Series) -> Any:
    from rpy2 import rinterface

    if column.dtype.kind == "i":
        return rinterface.IntSexpVector(column.tolist())
    if column.dtype.kind == "f":
        numbers = rinterface.FloatSexpVector(column.tolist())
        # pandas' NaN means "missing", which in R is NA.
        return call("replace", numbers, call("is.na", numbers, about=""), rinterface.NA_Real, about="")
    return rinterface.StrSexpVector(column.tolist())


def _named(vector: Any, names: Any) -> Any:
    from rpy2 import rinterface

    vector.names = rinterface.StrSexpVector(list(names))
    return vector
