"""The data that a report carries."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.outputs.motifs import motif_scale
from pyblueprint.outputs.portraits import letter_heights
from pyblueprint.report.answers import answers
from pyblueprint.report.packing import Packer, values
from pyblueprint.report.quality import quality_data
from pyblueprint.run.data import Run
from pyblueprint.run.labels import EFFECT_TABLES, PALEST, STATE_LABELS, STATUS_LABELS, TENTATIVE
from pyblueprint.run.sequences import BASES

_COLUMNS = {
    "sites": ("element", "start", "end", "effect", "site_p_value"),
    "elements": ("element", "effect", "effect_size", "bits", "p_value"),
    "filters": ("element", "position", "weight"),
    "curve": ("n", "bits", "null_bits"),
    "gains": ("position", "ref", "alt", "effect_size", "q_value", "n_variants", "explanation"),
    "words": ("word", "n_variants", "mean_expression"),
    "logic": ("element_a", "start_a", "end_a", "element_b", "start_b", "end_b", "verdict"),
    "atlas": ("site", "start", "end", "effect", "state", "effect_size", "low", "high", "material", "group"),
    "activity": ("protein", "state", "effect_size", "low", "high"),
    "logos": ("element", "position", *BASES),
}
# The long tables go as whole multiples of these steps, which are quick to write and finer than is shown.
_STEPS = {
    "filters": {"weight": 1e-3},
    "curve": dict.fromkeys(("bits", "null_bits"), 1e-6),
    "logos": dict.fromkeys(BASES, 1e-2),
}


def report_data(result: Run) -> dict[str, Any]:
    """Tables by column, their rows in the order of the libraries. run.js reads them."""
    tables, packer = result.tables, Packer(result)
    tables["filters"] = result.filters.loc[
        result.filters.weight != 0, ["promoter", "condition", *_COLUMNS["filters"]]
    ]
    tables["logos"] = _logos(result.energies)
    # The heat map of an effect table says all that its footprint could.
    has_variants = not result.summary["measure"].isin(EFFECT_TABLES).all()
    return {
        "version": result.version,
        "options": asdict(result.options),
        "notes": result.notes,
        "checksums": list(result.checksums.items()),
        "labels": {"statuses": STATUS_LABELS, "states": STATE_LABELS},
        "palest": PALEST,
        "tentative": TENTATIVE,
        **answers(result),
        "summary": {name: values(column.to_numpy()) for name, column in result.summary.items()},
        "tables": {
            name: packer.rows(tables[name], _COLUMNS[name], _STEPS.get(name, {})) for name in _COLUMNS
        },
        "footprints": packer.footprints(result.footprint[: None if has_variants else 0]),
        "effects": packer.effects(result.effects),
        "quality": quality_data(result),
    }


def _logos(energies: pd.DataFrame) -> pd.DataFrame:
    """The letter heights of `motifs(result)`, which itself takes too long for each library."""
    scaled = np.column_stack([energies[base].to_numpy(float) for base in BASES])
    for rows in energies.groupby(
        ["promoter", "condition", "element"], sort=False, observed=True
    ).indices.values():
        scaled[rows] *= motif_scale(scaled[rows])
    # Positions do not depend on one another, so all of them can pass as one long motif.
    return energies.assign(**dict(zip(BASES, letter_heights(scaled, scale=1).T, strict=True)))
