"""The unit of work, one promoter, and what comes back from it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyblueprint.run.options import Options
from pyblueprint.run.schema import PROMOTER_TABLES, as_table
from pyblueprint_adapters.tsv import round_significant

if TYPE_CHECKING:  # Workers have no use for the readers.
    from pyblueprint_adapters.readers import Experiment


@dataclass(frozen=True)
class Task:
    """All that a worker needs: it opens no file."""

    promoter: str
    wild_type: str
    rows: pd.DataFrame
    libraries: pd.DataFrame
    options: Options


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
    return {column: _column(table[column], kind) for column, kind in PROMOTER_TABLES[name].items()}


def tasks_of(experiment: "Experiment", promoters: Iterable[str], options: Options) -> Iterator[Task]:
    """Biggest first, so that no worker is left alone with a big one. Rows are copied only on demand."""
    rows = experiment.table.groupby("promoter", observed=True).indices
    libraries = experiment.libraries.groupby("promoter", observed=True).indices
    wild_types = experiment.wild_types
    for name in sorted(promoters, key=lambda name: -len(rows.get(name, ())) * len(wild_types[name])):
        own_rows = _take(experiment.table, rows.get(name, []))
        yield Task(name, wild_types[name], own_rows, _take(experiment.libraries, libraries[name]), options)


def run_task(task: Task, device: str) -> Outcome:
    """Fit one promoter. An error becomes its libraries' status, so that the others go on."""
    from pyblueprint.pipeline.promoter import fit_promoter

    try:
        return fit_promoter(task.promoter, task.wild_type, task.rows, task.libraries, task.options, device)
    except Exception as error:
        return failure(task, f"{type(error).__name__}: {error}")


def failure(task: Task, cause: str) -> Outcome:
    """The outcome of a promoter that could not be fitted at all."""
    sizes = task.rows.condition.value_counts()
    common = {"n_elements": 0, "n_families": 0, "status": "failed", "detail": " ".join(cause.split())}
    rows = [
        library | common | {"n_variants": sizes.get(library["condition"], 0)}
        for library in task.libraries.to_dict("records")
    ]
    tables = {name: as_table(name, rows if name == "summary" else ()) for name in PROMOTER_TABLES}
    return Outcome.from_columns(task.promoter, tables)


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


def _take(table: pd.DataFrame, positions: Sequence[int]) -> pd.DataFrame:
    # Arrow joins all of a column's chunks to take from it, so narrow it first.
    at = np.asarray(positions, dtype=np.intp)
    first, last = (at[0], at[-1]) if len(at) else (0, 0)
    part = table.iloc[first : last + 1].take(at - first).reset_index(drop=True)
    for name in part.select_dtypes("category"):
        # Otherwise every task would carry the sequences of all promoters.
        part[name] = part[name].cat.remove_unused_categories()
    return part


def _column(values: Sequence, kind: type) -> np.ndarray:
    if kind is str:
        return np.asarray(values, dtype=object)
    if kind is float:
        # The fit is in float32, so further digits are noise. Adding zero turns -0 into 0.
        return round_significant(np.asarray(values, dtype=float)) + 0.0
    return np.asarray(values, dtype=np.int64)
