"""What one record of an output stands for: a library's element, a protein, or a regulon."""

from typing import Any

import pandas as pd

from pyblueprint.run.data import REFIT, Run
from pyblueprint.run.options import check_choice
from pyblueprint_adapters.errors import InputError

LEVELS = ("library", "protein", "regulon")


def check_level(result: Run, level: str) -> None:
    check_choice("--level", level, LEVELS)
    if level != "library" and result.predates_proteins:
        raise InputError(REFIT)


def protein_label(row: Any) -> str:
    """For a row of the proteins table."""
    return "RNAP" if row.kind == "polymerase" else row.name or "unnamed"


def protein_records(result: Run, level: str) -> pd.DataFrame:
    """The proteins, or the regulons' members, with `active_in`: a list of conditions."""
    proteins = result.proteins[result.proteins["regulon"] != ""] if level == "regulon" else result.proteins
    return _with_conditions(proteins, result.activity[result.activity["state"] == "active"], ["protein"])


def gain_records(result: Run) -> pd.DataFrame:
    """Each gain once, as it is in the condition where it is surest, with `active_in`."""
    key = ["position", "alt"]
    surest = result.gains.sort_values("q_value", kind="stable").drop_duplicates(["promoter", *key])
    return _with_conditions(surest.sort_index().drop(columns="condition"), result.gains, key)


def _with_conditions(records: pd.DataFrame, active: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    key = ["promoter", *key]
    conditions: dict[tuple, list[str]] = {}
    for *own, condition in active[[*key, "condition"]].itertuples(index=False):
        conditions.setdefault(tuple(own), []).append(condition)
    lists = [conditions.get(own, []) for own in records[key].itertuples(index=False, name=None)]
    return records.assign(active_in=pd.Series(lists, records.index, object))
