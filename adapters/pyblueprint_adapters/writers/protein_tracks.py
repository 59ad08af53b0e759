"""Tracks with one feature for each protein and each gain, however many conditions there are."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from pyblueprint_adapters.names import safe_names
from pyblueprint_adapters.writers.tracks import Feature, Track, Tracks, gain_score, in_order

BOXES = {"minus35": "minus_35_signal", "minus10": "minus_10_signal"}  # as GenBank and GFF3 both call them
HEXAMER = 6

_LISTED_IN_FULL = 60  # characters
_LONGEST_LIST = 120  # UCSC refuses a name of more than 255


@dataclass(frozen=True)
class ProteinTracks(Tracks):
    """`proteins` and `gains` have `active_in`, a list of conditions, and `gains` one row a substitution."""

    proteins: pd.DataFrame
    level: str

    def shown(self) -> Iterator[Track]:
        if features := self.features():
            yield Track(f"{self.level}s", f"{self.level}s", features)

    def features(self) -> list[Feature]:
        promoters, conditions = safe_names(self.summary["promoter"]), safe_names(self.conditions)
        assayed = self.summary.groupby("promoter")["condition"].agg(list)
        labels = safe_names([*self.proteins["name"], *self.proteins["regulon"]])
        boxes = self._boxes()

        def where(row: dict) -> str:
            own = [conditions[name] for name in assayed[row["promoter"]]]
            return "active:" + _in_short([conditions[name] for name in row["active_in"]], own)

        features = []
        for row in self.layout.place(self.proteins).to_dict("records"):
            label = "RNAP" if row["kind"] == "polymerase" else labels[row["name"]]
            words = [label, promoters[row["promoter"]], f"p{row['protein']}", where(row)]
            words = [labels[row["regulon"]]] * (self.level == "regulon") + words
            words += ["tentative"] * (row["confidence"] == "tentative")
            inner = boxes.get((row["promoter"], row["protein"], row["wrapped"]), [])
            features.append(Feature("|".join(words), row["effect"], _score(row["p_value"]), [row], inner))
        for gain in self.placed_gains():
            name = f"gain_{gain['ref']}to{gain['alt']}|{promoters[gain['promoter']]}|{where(gain)}"
            features.append(Feature(name, "gain", gain_score(gain), [gain]))
        return in_order(features)

    def _boxes(self) -> dict[tuple, list[dict]]:
        rows = [
            (
                row["promoter"],
                row["protein"],
                kind,
                int(row[column]),
                int(row[column]) + HEXAMER,
                row["strand"],
            )
            for row in self.proteins.to_dict("records")
            for column, kind in BOXES.items()
            if not pd.isna(row[column])
        ]
        table = pd.DataFrame(rows, columns=["promoter", "protein", "box", "start", "end", "strand"])
        boxes: dict[tuple, list[dict]] = {}
        for box in self.layout.place(table).sort_values("start").to_dict("records"):
            boxes.setdefault((box["promoter"], box["protein"], box["wrapped"]), []).append(box)
        return boxes


def _in_short(active: list[str], assayed: list[str]) -> str:
    text = ",".join(active) or "none"
    if len(text) > _LISTED_IN_FULL:
        others = ",".join(name for name in assayed if name not in active)
        text = min(text, f"all_but_{others}" if others else "all", key=len)
    return text if len(text) <= _LONGEST_LIST else f"{len(active)}_of_{len(assayed)}"


def _score(p_value: float) -> int:
    return 0 if pd.isna(p_value) else round(-100 * math.log10(min(max(p_value, 1e-10), 1)))
