"""Result tables as what a browser draws: features and a signal, on the genome."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from pyblueprint_adapters.genome.layout import Layout
from pyblueprint_adapters.names import one_line, safe_names
from pyblueprint_adapters.palette import rgb

COLOURS = {kind: rgb(kind) for kind in ("activating", "repressing", "gain")} | {"assayed": rgb("muted")}

_JUDGED = ("ok", "no_signal")
_FULL_SCORE_GAIN = 4  # log2: sixteen-fold


class Track(NamedTuple):
    """One of a browser folder's tracks: features, or a signal."""

    stem: str
    label: str
    content: "list[Feature] | pd.DataFrame"


@dataclass(frozen=True)
class Tracks:
    """The tables that tracks are drawn from, and where their promoters lie."""

    layout: Layout
    summary: pd.DataFrame
    sites: pd.DataFrame
    filters: pd.DataFrame
    gains: pd.DataFrame

    @property
    def conditions(self) -> list[str]:
        return sorted(set(self.summary["condition"]))

    @property
    def unjudged(self) -> pd.DataFrame:
        """The libraries whose data could not tell whether there is a site."""
        return self.summary[~self.summary["status"].isin(_JUDGED)]

    def of_condition(self, condition: str) -> "Tracks":
        tables = {name: getattr(self, name) for name in ("summary", "sites", "filters", "gains")}
        return replace(self, **{name: rows[rows["condition"] == condition] for name, rows in tables.items()})

    def shown(self) -> Iterator[Track]:
        """In a browser's order. A track with nothing in it is left out."""
        for condition, stem in safe_names(self.conditions).items():
            own = self.of_condition(condition)
            if features := own.features():
                yield Track(f"sites.{stem}", f"{one_line(condition)} sites", features)
            if len(signal := own.signal()):
                yield Track(f"weights.{stem}", f"{one_line(condition)} weights", signal)

    def placed_gains(self) -> list[dict]:
        gains = self.gains.assign(start=self.gains["position"], end=self.gains["position"] + 1)
        return self.layout.place(gains).to_dict("records")

    def features(self) -> list["Feature"]:
        """Elements and gains, sorted by chromosome and start."""
        promoters, conditions = safe_names(self.summary["promoter"]), safe_names(self.conditions)
        features = []
        for (promoter, condition, element, _), sites in self.layout.place(self.sites).groupby(
            ["promoter", "condition", "element", "wrapped"]
        ):
            parts = sites.sort_values("start").to_dict("records")
            name = f"{promoters[promoter]}|{conditions[condition]}|e{element}"
            features.append(Feature(name, parts[0]["effect"], _score(parts[0]["bits"]), parts))
        for gain in self.placed_gains():
            library = f"{promoters[gain['promoter']]}|{conditions[gain['condition']]}"
            name = f"{library}|gain_{gain['ref']}to{gain['alt']}"
            features.append(Feature(name, "gain", gain_score(gain), [gain]))
        return in_order(features)

    def assayed(self) -> list["Feature"]:
        """Each wild type's own extent."""
        names = safe_names(self.layout.placements)
        whole = [(promoter, 0, at.end - at.start) for promoter, at in self.layout.placements.items()]
        placed = self.layout.place(pd.DataFrame(whole, columns=["promoter", "start", "end"]))
        return in_order([Feature(names[r["promoter"]], "assayed", 0, [r]) for r in placed.to_dict("records")])

    def signal(self) -> pd.DataFrame:
        """`chrom start end value` for each base of one condition, sorted and without overlaps.

        A library's filters add up. Where promoters overlap, the larger weight stands, since a sum would
        count a shared site twice. A library that could not be judged has no value, rather than zeros.
        """
        judged = self.summary["promoter"][self.summary["status"].isin(_JUDGED)]
        places = self.layout.placements
        bases = pd.DataFrame(
            [(name, base) for name in judged for base in range(places[name].end - places[name].start)],
            columns=["promoter", "start"],
        )
        weights = self.filters.groupby(["promoter", "position"])["weight"].sum()
        bases["value"] = weights.reindex(pd.MultiIndex.from_frame(bases), fill_value=0.0).to_numpy()
        placed = self.layout.place(bases.assign(end=bases["start"] + 1))
        strongest_first = placed.sort_values("value", key=abs, ascending=False, kind="stable")
        single = strongest_first.drop_duplicates(["chrom", "start"]).sort_values(["chrom", "start"])
        return single[["chrom", "start", "end", "value"]]


@dataclass(frozen=True)
class Feature:
    """An element with its sites, a protein, a gain or a wild type. `parts` are placed rows, left to right."""

    name: str
    kind: str  # a key of COLOURS
    score: int
    parts: list[dict]
    boxes: list[dict] = field(default_factory=list)  # a polymerase's hexamers, placed too

    def __getitem__(self, column: str) -> object:
        """A value that all the parts share; None if the table has none."""
        value = self.parts[0].get(column)
        return None if not isinstance(value, list) and pd.isna(value) else value

    def text(self, column: str) -> str:
        """The same on one line, and empty for None."""
        value = self[column] or ""
        return one_line(", ".join(value) if isinstance(value, list) else str(value))

    @property
    def chrom(self) -> str:
        return self.parts[0]["chrom"]

    @property
    def start(self) -> int:
        return self.parts[0]["start"]

    @property
    def end(self) -> int:
        return self.parts[-1]["end"]


def in_order(features: list[Feature]) -> list[Feature]:
    return sorted(features, key=lambda feature: (feature.chrom, feature.start, feature.end, feature.name))


def gain_score(gain: dict) -> int:
    return _score(gain["effect_size"] / _FULL_SCORE_GAIN)


def _score(share: float) -> int:
    return 0 if pd.isna(share) else round(1000 * min(max(share, 0), 1))
