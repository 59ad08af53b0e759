"""What the report says of promoters, proteins and regulons."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.outputs.portraits import Logos, protein_logos, regulon_portrait
from pyblueprint.report.packing import values
from pyblueprint.run.data import REFIT, Run
from pyblueprint.run.labels import condition_order, in_order, unit_label, units, why_no_map
from pyblueprint.run.sentences import Finding, findings
from pyblueprint.run.summaries import conditions_apart, regulon_sentence, tally, why_no_proteins

_PROTEIN = ("protein", "kind", "start", "end", "effect", "name", "regulon", "known", "relatives", "sequence")


def answers(run: Run) -> dict[str, Any]:
    """Promoters come in the order in which they deserve a look."""
    found, logos, unit_of = findings(run), protein_logos(run), units(run.summary)
    summaries, atlases = (_by_promoter(table) for table in (run.summary, run.atlas))
    known = defaultdict(list)
    for site in run.known.drop(columns=["strand", "protein"]).to_dict("records"):
        known[site.pop("promoter")].append(site)
    conditions = in_order(run.summary["condition"].unique())
    promoters = [
        {
            "name": name,
            "wildType": run.wild_types[name],
            "tss": int(run.tss[name]) if name in run.tss else None,
            "unit": unit_of[name],
            "unitLabel": unit_label(unit_of[name]),
            "order": condition_order(atlases.get(name, run.atlas[:0]), summaries[name]["condition"].tolist()),
            "whyNoMap": None if name in atlases else why_no_map(summaries[name]),
            "whyNoProteins": why_no_proteins(summaries[name]["status"].tolist()),
            "proteins": [_protein(each, logos[name, each.row.protein]) for each in own],
            "known": known[name],
        }
        for name, own in found.items()
    ]
    return {
        "hasProteins": not (run.effects.empty and run.proteins.empty),
        "tally": REFIT if run.predates_proteins else tally(found),
        "predatesProteins": run.predates_proteins,
        "conditions": conditions,
        "promoters": promoters,
        "regulons": [_regulon(run, row, conditions) for row in run.regulons.itertuples()],
    }


def _by_promoter(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    return dict(iter(table.groupby("promoter", sort=False, observed=True)))


def _protein(finding: Finding, logos: Logos) -> dict[str, Any]:
    row = finding.row
    minus35, minus10 = values(np.array([row.minus35, row.minus10], float))
    told = {
        name: getattr(finding, name)
        for name in ("label", "sentence", "size", "sureness", "details", "novelty", "switches")
    }
    return (
        {name: getattr(row, name) for name in _PROTEIN}
        | told
        | {"isClear": finding.is_clear, "minus35": minus35, "minus10": minus10}
        | {
            "logo": _hundredths(logos.measured),
            "motif": None if logos.known is None else _hundredths(logos.known),
        }
    )


def _regulon(run: Run, row: Any, conditions: list[str]) -> dict[str, Any]:
    heights, members = regulon_portrait(run, row.regulon)
    return {
        "regulon": row.regulon,
        "name": row.name,
        "relatives": row.relatives,
        "p": values(np.array([row.p_value], float))[0],
        "sentence": regulon_sentence(row, conditions),
        "logo": _hundredths(heights),
        "members": [member._asdict() for member in members],
        **conditions_apart(row, conditions),
    }


def _hundredths(heights: np.ndarray) -> list[list[int]]:
    return values(heights, 0.01)
