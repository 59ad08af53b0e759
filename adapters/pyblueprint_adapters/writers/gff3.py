"""GFF3: an element is the parent of its sites, and a polymerase of its boxes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from pyblueprint_adapters.writers.bed import write_rows
from pyblueprint_adapters.writers.tracks import COLOURS, Feature

# The specification has these escaped, and forbids escaping any other.
_ESCAPED_IN_SEQID = re.compile(r"[^a-zA-Z0-9.:^*$@!+_?|-]")
_ESCAPED_IN_VALUE = re.compile(r"[\x00-\x1f\x7f%;=&,]")
_OF_A_PROTEIN = (
    *("promoter", "protein", "effect", "confidence", "active_in", "effect_size", "p_value"),
    *("relatives", "regulon", "known", "sequence"),
)


def write_gff3(features: Sequence[Feature], sizes: Mapping[str, int], path: Path) -> None:
    rows: list[Sequence[object]] = [["##gff-version 3"]]
    for chrom in dict.fromkeys(feature.chrom for feature in features):
        if chrom in sizes:
            rows.append([f"##sequence-region {_seqid(chrom)} 1 {sizes[chrom]}"])
    for number, feature in enumerate(features, start=1):
        lines = _gain if feature.kind == "gain" else _element if feature["protein"] is None else _protein
        rows += lines(feature, number)
    write_rows(rows, path)


def _element(feature: Feature, number: int) -> Iterator[list[object]]:
    parent = f"element{number}"
    # rtracklayer refuses a file with an attribute named `element`, which GRanges reserves.
    shared = _values(feature, "promoter", "condition") | {"element_number": feature["element"]}
    shared |= _values(feature, "effect", "bits", "p_value")
    attributes = {"ID": parent, "Name": feature.name} | shared
    yield _row(feature, "regulatory_region", feature.start, feature.end, attributes)
    for index, site in enumerate(feature.parts, start=1):
        bounds = f"{site['wild_type_start']}-{site['wild_type_end']}"
        attributes = {"ID": f"{parent}.{index}", "Parent": parent, "Name": f"e{site['element']}:{bounds}"}
        own = {key: site.get(key) for key in ("effect_size", "site_p_value", "sequence")}
        yield _row(feature, "TF_binding_site", site["start"], site["end"], attributes | shared | own)


def _protein(feature: Feature, number: int) -> Iterator[list[object]]:
    parent = f"protein{number}"
    kind = "bacterial_RNApol_promoter" if feature["kind"] == "polymerase" else "TF_binding_site"
    attributes = {"ID": parent, "Name": feature.name, "bound_moiety": feature["name"]}
    yield _row(feature, kind, feature.start, feature.end, attributes | _values(feature, *_OF_A_PROTEIN))
    for index, box in enumerate(feature.boxes, start=1):
        yield _row(
            feature, box["box"], box["start"], box["end"], {"ID": f"{parent}.{index}", "Parent": parent}
        )


def _gain(feature: Feature, number: int) -> Iterator[list[object]]:
    values = _values(feature, "promoter", "condition", "position", "ref", "alt", "effect_size", "q_value")
    attributes = {"ID": f"gain{number}", "Name": feature.name, "effect": "gain"} | values
    attributes |= _values(feature, "active_in", "explanation")
    yield _row(feature, "point_mutation", feature.start, feature.end, attributes)


def _values(feature: Feature, *columns: str) -> dict[str, object]:
    return {column: feature[column] for column in columns}


def _row(feature: Feature, kind: str, start: int, end: int, attributes: Mapping[str, object]) -> list[object]:
    colour = "#" + bytes(map(int, COLOURS[feature.kind].split(","))).hex()
    pairs = [f"{key}={text}" for key, value in attributes.items() if (text := _escaped(value))]
    place = _seqid(feature.chrom), "pyblueprint", kind, start + 1, end
    return [*place, feature.score, feature["strand"], ".", ";".join([*pairs, f"color={colour}"])]


def _seqid(chrom: str) -> str:
    return _ESCAPED_IN_SEQID.sub(_percent_code, chrom)


def _escaped(value: object) -> str:
    """Empty where there is no value."""
    if isinstance(value, list):
        return ",".join(map(_escaped, value))
    if pd.isna(value):
        return ""
    return f"{value:.4g}" if isinstance(value, float) else _ESCAPED_IN_VALUE.sub(_percent_code, str(value))


def _percent_code(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode())
