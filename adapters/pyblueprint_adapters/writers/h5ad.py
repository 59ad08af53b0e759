"""The atlas or the proteins' activity as an AnnData file, with conditions as its variables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

STATE_CODES = {"inactive": -1, "undetermined": 0, "active": 1}
_SITE_COLUMNS = ["promoter", "site", "start", "end", "effect", "sequence", "site_p_value", "material"]


def write_atlas(atlas: pd.DataFrame, summary: pd.DataFrame, path: Path) -> None:
    _write(atlas.drop_duplicates(["promoter", "site"])[_SITE_COLUMNS], atlas, "site", summary, path)


def write_activity(proteins: pd.DataFrame, activity: pd.DataFrame, summary: pd.DataFrame, path: Path) -> None:
    own = activity.merge(proteins[["promoter", "protein"]])
    _write(proteins, own, "protein", summary, path)


def _write(things: pd.DataFrame, cells: pd.DataFrame, number: str, summary: pd.DataFrame, path: Path) -> None:
    """Part by part, in plain strings and numbers. Left to itself, anndata writes what its newest version
    and pandas' prefer (a null `raw`, nullable strings), which R's readers and its own older ones refuse.
    """
    import h5py
    from anndata.io import write_elem

    key = ["promoter", number]
    conditions = pd.Index(summary["condition"].unique(), dtype=object)
    rows = pd.MultiIndex.from_frame(things[key]).get_indexer(pd.MultiIndex.from_frame(cells[key]))
    columns = conditions.get_indexer(cells["condition"])

    def layer(values: pd.Series, absent: float, dtype: type) -> np.ndarray:
        matrix: np.ndarray = np.full((len(things), len(conditions)), absent, dtype)
        matrix[rows, columns] = values.to_numpy()
        return matrix

    layers = {name: layer(cells[name], np.nan, float) for name in ("effect_size", "low", "high", "error")}
    layers["state"] = layer(cells["state"].map(STATE_CODES), 0, np.int32)
    if "group" in cells:
        layers["group"] = layer(cells["group"], 0, np.int32)
    names = [f"{promoter}:{own}" for promoter, own in things[key].itertuples(index=False)]
    n_promoters = summary["condition"].value_counts()[conditions].to_frame("n_promoters")
    with h5py.File(path, "w") as file:
        file.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})
        parts = {"X": layers["effect_size"], "layers": layers, "uns": {"state_codes": STATE_CODES}}
        for name, part in (parts | {name: {} for name in ("obsm", "obsp", "varm", "varp")}).items():
            write_elem(file, name, part)
        _write_frame(file.create_group("obs"), things, names)
        _write_frame(file.create_group("var"), n_promoters, list(conditions))


def _write_frame(group: Any, frame: pd.DataFrame, index: list[str]) -> None:
    from anndata.io import write_elem

    group.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.2.0", "_index": "_index"})
    group.attrs["column-order"] = list(frame)
    write_elem(group, "_index", np.array(index, object))
    for name, column in frame.items():
        write_elem(group, name, column.to_numpy({"i": np.int32, "f": float}.get(column.dtype.kind, object)))
