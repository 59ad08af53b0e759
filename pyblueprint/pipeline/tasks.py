"""The unit of work: one promoter."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyblueprint.pipeline.outcomes import Outcome
from pyblueprint.run.options import Options
from pyblueprint.run.schema import PROMOTER_TABLES, as_table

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


def _take(table: pd.DataFrame, positions: Sequence[int]) -> pd.DataFrame:
    # Arrow joins all of a column's chunks to take from it, so narrow it first.
    at = np.asarray(positions, dtype=np.intp)
    first, last = (at[0], at[-1]) if len(at) else (0, 0)
    part = table.iloc[first : last + 1].take(at - first).reset_index(drop=True)
    for name in part.select_dtypes("category"):
        # Otherwise every task would carry the sequences of all promoters.
        part[name] = part[name].cat.remove_unused_categories()
    return part
