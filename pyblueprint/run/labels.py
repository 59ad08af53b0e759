"""What the plots and the report must say alike. Light: every fit imports it."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from pyblueprint.run.options import FALSE_ALARM

STATUS_LABELS = {
    "ok": "sites found",
    "no_signal": "no clear site",
    "too_few_variants": "too few variants",
    "no_rna": "too little RNA",
    "no_dna": "too little DNA",
    "no_variation": "expression does not vary",
    "failed": "the fit failed",
}
STATE_LABELS = {"active": "active", "inactive": "inactive", "undetermined": "could not tell"}
PALEST = 0.2  # the tint of the weakest active site, which must not look like an inactive one
TENTATIVE = FALSE_ALARM  # a site whose p-value is above this was accepted only because others were clear


def condition_order(atlas: pd.DataFrame, conditions: Iterable[str]) -> list[str]:
    """One promoter's conditions by group: the busiest architecture first, and the ungrouped last."""
    names = atlas["condition"].tolist()
    group = dict(zip(names, atlas["group"].tolist(), strict=True))
    states = Counter(zip(names, atlas["state"].tolist(), strict=True))
    busiest: Counter[int] = Counter()
    for name, own in group.items():
        busiest[own] = max(busiest[own], states[name, "active"])

    def rank(name: str) -> tuple[int, ...]:
        own = group.get(name, 0)
        return own == 0, -busiest[own], own, -states[name, "active"], -states[name, "inactive"]

    return sorted(conditions, key=rank)


def why_no_map(summary: pd.DataFrame) -> str:
    """For libraries whose promoters have no rows in the atlas."""
    if any("no atlas" in str(detail) for detail in summary["detail"].tolist()):
        return "The map could not be made: the detail column of summary.tsv says why."
    if not {"ok", "no_signal"} & set(summary["status"].tolist()):
        return "Could not tell: no library has enough data."
    return "No site stands out from noise across the conditions; weak ones may be present."
