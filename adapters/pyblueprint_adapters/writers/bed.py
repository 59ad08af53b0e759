"""BED12 and bedGraph."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pyblueprint_adapters.writers.tracks import COLOURS, Feature


def bed_fields(feature: Feature, name: str) -> list[object]:
    """The twelve standard columns, with one block for each site. A polymerase is thick at its -10 box."""
    sizes = ",".join(str(part["end"] - part["start"]) for part in feature.parts)
    starts = ",".join(str(part["start"] - feature.start) for part in feature.parts)
    bounds = feature.start, feature.end
    thick = next(
        ((box["start"], box["end"]) for box in feature.boxes if box["box"] == "minus_10_signal"), bounds
    )
    look = feature.score, feature["strand"], *thick, COLOURS[feature.kind]
    return [feature.chrom, *bounds, name, *look, len(feature.parts), sizes, starts]


def write_bed(features: Iterable[Feature], path: Path) -> None:
    write_rows((bed_fields(feature, feature.name + _significance(feature)) for feature in features), path)


def write_bedgraph(signal: pd.DataFrame, path: Path, name: str | None = None) -> None:
    """With a plain `name`, the file opens with the track line that UCSC's upload requires."""
    look = f"visibility=full color={COLOURS['activating']} altColor={COLOURS['repressing']}"
    rows: list[Iterable[object]] = [[f"track type=bedGraph name={name} {look}"]] if name else []
    write_rows(rows + [(*base, f"{value:.6g}") for *base, value in signal.itertuples(index=False)], path)


def write_rows(rows: Iterable[Iterable[object]], path: Path) -> None:
    """Tab-separated and never quoted, as genome tools expect."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines("\t".join(map(str, row)) + "\n" for row in rows)


def _significance(feature: Feature) -> str:
    # Extra columns break BED's readers, so the name carries this.
    for letter in "pq":
        if (value := feature[f"{letter}_value"]) is not None:
            return f"|{letter}={value:.1g}"
    return ""
