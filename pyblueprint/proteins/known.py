"""Which proteins lie on sites that were annotated before, and which of those sites show nothing."""

import re

import numpy as np
import pandas as pd

from pyblueprint.run.schema import as_table

_OF_POLYMERASE = re.compile(
    r"rnap|polymerase|sigma|σ|promoter|minus.?(10|35)|(^|\s)[-−](10|35)\b", re.IGNORECASE
)


def match_known(
    proteins: pd.DataFrame, known: pd.DataFrame, summary: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A protein lies on a site if they share half of the shorter. known: `promoter start end strand name`."""
    names: list[dict[str, None]] = [{} for _ in range(len(proteins))]
    start, end = proteins["start"].to_numpy(), proteins["end"].to_numpy()
    is_polymerase, rows_of = (
        (proteins["kind"] == "polymerase").to_numpy(),
        proteins.groupby("promoter").indices,
    )
    fitted = set(summary.promoter[summary.status.isin(["ok", "no_signal"])])
    rows = []
    for site in known.to_dict("records"):
        own = rows_of.get(site["promoter"], np.zeros(0, int))
        shared = np.minimum(end[own], site["end"]) - np.maximum(start[own], site["start"])
        on_it = 2 * shared >= np.minimum(end[own] - start[own], site["end"] - site["start"])
        on_it &= is_polymerase[own] == bool(_OF_POLYMERASE.search(site["name"]))
        for row in own[on_it]:
            names[row][site["name"]] = None
        if on_it.any():
            best = own[np.where(on_it, shared, 0).argmax()]
            rows.append(site | {"protein": proteins["protein"].iloc[best], "status": "found"})
        else:
            status = "no_effect_seen" if site["promoter"] in fitted else "not_measured"
            rows.append(site | {"protein": np.nan, "status": status})
    joined = np.array([", ".join(each) for each in names], object)
    return {"proteins": proteins.assign(known=joined), "known": as_table("known", rows)}
