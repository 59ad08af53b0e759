"""What comes back from the fit of one promoter, and the run's tables made of those."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.run.schema import DTYPES, PROMOTER_TABLES
from pyblueprint_adapters.tsv import round_significant


@dataclass(frozen=True)
class Outcome:
    """One promoter's tables as bare columns, which cost far less than DataFrames to send and join."""

    promoter: str
    tables: dict[str, dict[str, np.ndarray]]

    @classmethod
    def from_columns(cls, promoter: str, tables: Mapping[str, Any]) -> "Outcome":
        """From DataFrames, or from lists by column name."""
        return cls(promoter, {name: saved_columns(name, tables[name]) for name in PROMOTER_TABLES})

    @property
    def failed(self) -> bool:
        return "failed" in self.tables["summary"]["status"]

    @property
    def n_libraries(self) -> int:
        return len(self.tables["summary"]["status"])


def saved_columns(name: str, table: Any) -> dict[str, np.ndarray]:
    """One table's columns, typed and rounded as they will be saved."""
    kinds = PROMOTER_TABLES[name]
    floats = [column for column, kind in kinds.items() if kind is float]
    # The fit is in float32, so further digits are noise. Adding zero turns -0 into 0.
    rounded = round_significant(np.array([table[column] for column in floats], float)) + 0.0
    return {
        column: rounded[floats.index(column)] if kind is float else np.asarray(table[column], DTYPES[kind])
        for column, kind in kinds.items()
    }


def join(outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """The result tables, with promoters in the given order."""
    return {
        name: pd.DataFrame(
            {column: np.concatenate([each.tables[name][column] for each in outcomes]) for column in kinds}
        ).astype(kinds)
        for name, kinds in PROMOTER_TABLES.items()
    }


def split(tables: Mapping[str, pd.DataFrame]) -> Iterator[Outcome]:
    """The outcomes that `join` was given."""
    tables = {name: tables[name] for name in PROMOTER_TABLES}
    rows = {name: table.groupby("promoter").indices for name, table in tables.items()}
    for promoter in rows["summary"]:
        own = {name: table.take(rows[name].get(promoter, [])) for name, table in tables.items()}
        yield Outcome.from_columns(promoter, own)
