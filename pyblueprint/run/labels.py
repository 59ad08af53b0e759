"""What the terminal, the plots and the report must say alike. Light: every fit imports it."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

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
EFFECT_TABLES = ("single", "marginal")  # the measures whose rows are substitutions, not variants
_UNIT_LABELS = {
    "log2": "log2 fold change",
    "as given": "input units",
    "robust SDs of the sample": "robust SDs",
}


class Span(NamedTuple):
    start: int
    end: int


Sentence = list[str | Span]


def number(position: int, tss: int | None) -> str:
    """A position's label. From a start site there is no 0: the base before +1 is -1."""
    if tss is None:
        return str(position)
    return f"{position - tss + (position >= tss):+d}".replace("-", "−")


def span(start: int, end: int, tss: int | None) -> str:
    """A site as the tables give it or, from a start site, by its first and last base."""
    return f"{start}–{end}" if tss is None else f"{number(start, tss)} to {number(end - 1, tss)}"


def spell(sentence: Sentence, tss: int | None) -> str:
    return "".join(part if isinstance(part, str) else span(*part, tss) for part in sentence)


def in_order(names: Iterable[str]) -> list[str]:
    """As people sort them: 2 before 10."""

    def key(name: str) -> list[tuple[int, str]]:
        parts = re.split(r"([0-9]+)", name.casefold())
        return [
            (len(part.lstrip("0")), part.lstrip("0")) if k % 2 else (0, part) for k, part in enumerate(parts)
        ]

    return sorted(names, key=key)


def units(summary: pd.DataFrame) -> dict[str, str]:
    """The unit of each promoter's effect sizes. Earlier releases did not record it, but counts are log2."""
    rows = list(zip(*(summary[name].tolist() for name in ("promoter", "unit", "median_dna")), strict=True))
    unit_of = {promoter: "as given" for promoter, _, _ in rows}
    unit_of |= {promoter: "log2" for promoter, _, dna in rows if not pd.isna(dna)}
    return unit_of | {promoter: unit for promoter, unit, _ in rows if isinstance(unit, str) and unit}


def unit_label(unit: str) -> str:
    return _UNIT_LABELS.get(unit, unit)


def fold(log2: float) -> str:
    """As words.js writes it."""
    times = 2 ** min(log2, 100)
    return f"{times:,.{2 if times < 1.15 else 1 if times < 10 else 0}f}"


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
