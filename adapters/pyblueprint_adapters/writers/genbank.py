"""GenBank, for sequence editors such as SnapGene and Benchling: a record for each wild type."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyblueprint_adapters.genome.layout import Placement
from pyblueprint_adapters.names import ascii_text, safe_names
from pyblueprint_adapters.writers.tracks import Feature

_BOX_LABELS = {"minus_10_signal": "-10 box", "minus_35_signal": "-35 box"}
_NOTED = "effect", "confidence", "active_in", "condition", "relatives", "regulon", "known", "explanation"
_FIGURES = "effect_size", "p_value", "q_value"

Entry = tuple[str, int, int, str, dict[str, str]]  # the key, start, end, strand and qualifiers


def write_genbank(
    features: Sequence[Feature],
    wild_types: Mapping[str, str],
    tss: Mapping[str, int],
    places: Mapping[str, Placement],
    path: Path,
) -> None:
    """`features` are on the wild types. `places` on a genome, where known, go into the definitions."""
    from Bio import SeqIO
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

    entries: dict[object, list[Entry]] = {promoter: [] for promoter in wild_types}
    for feature in features:
        entries[feature["promoter"]] += _entries(feature)
    records = []
    for promoter, name in safe_names(wild_types).items():
        if 0 <= (start := tss.get(promoter, -1)) < len(wild_types[promoter]):
            entries[promoter].append(("misc_feature", start, start + 1, "+", {"label": "start site (+1)"}))
        description = ascii_text(promoter + (f", {places[promoter]}" if promoter in places else ""))
        record = SeqRecord(Seq(wild_types[promoter]), name, name, description)
        record.annotations = {"molecule_type": "DNA", "topology": "linear"}
        record.features = [_biopython(*entry) for entry in entries[promoter]]
        records.append(record)
    with path.open("w", encoding="ascii", newline="\n") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Increasing length of locus line")  # allowed since release 229
        SeqIO.write(records, file, "genbank")


def _entries(feature: Feature) -> Iterator[Entry]:
    note = _note(feature)
    if feature.kind == "gain":
        change = {"label": f"gain n.{feature.end}{feature['ref']}>{feature['alt']}", "note": note}
        yield "variation", feature.start, feature.end, "+", change | {"replace": str(feature["alt"]).lower()}
        return
    is_polymerase = feature["kind"] == "polymerase"
    moiety = "RNA polymerase" if is_polymerase else str(feature["name"] or "unknown factor")
    label = feature.name
    if feature["protein"] is not None:
        role = "activator" if feature.kind == "activating" else "repressor"
        label = moiety if is_polymerase or feature["name"] else f"unknown {role}"
        label += " (tentative)" * (feature["confidence"] == "tentative")
    for part in feature.parts:
        qualifiers = {"label": label, "bound_moiety": moiety, "note": note}
        yield "protein_bind", part["start"], part["end"], part["strand"], qualifiers
    for box in feature.boxes:
        qualifiers = {"label": _BOX_LABELS[box["box"]], "regulatory_class": box["box"]}
        yield "regulatory", box["start"], box["end"], box["strand"], qualifiers


def _note(feature: Feature) -> str:
    parts = [f"protein {feature['protein']}"] * (feature["protein"] is not None)
    parts += [f"{column.replace('_', ' ')}: {text}" for column in _NOTED if (text := feature.text(column))]
    parts += [f"{column}: {value:.3g}" for column in _FIGURES if (value := feature[column]) is not None]
    return "; ".join(parts)


def _biopython(key: str, start: int, end: int, strand: str, qualifiers: dict[str, str]) -> Any:
    from Bio.SeqFeature import SeqFeature, SimpleLocation

    location = SimpleLocation(start, end, -1 if strand == "-" else 1)
    return SeqFeature(
        location, key, qualifiers={name: [ascii_text(text)] for name, text in qualifiers.items()}
    )
