"""bigBed and bigWig, the indexed forms of BED and bedGraph."""

import shutil
import struct
import tempfile
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.writers.bed import bed_fields
from pyblueprint_adapters.writers.tracks import Feature

_AUTOSQL = """table blueprint
"Sites and gains found by pyblueprint"
(
string chrom; "Chromosome"
uint chromStart; "Start"
uint chromEnd; "End"
string name; "Name"
uint score; "Strength from 0 to 1000"
char[1] strand; "Strand"
uint thickStart; "Start"
uint thickEnd; "End"
uint reserved; "Colour"
int blockCount; "Number of sites"
int[blockCount] blockSizes; "Widths of the sites"
int[blockCount] chromStarts; "Starts of the sites"
{extra})
"""
_LIBRARY_FIELDS = {
    "promoter": "Promoter",
    "condition": "Condition",
    "effect": "Effect",
    "effect_size": "Effect size",
    "bits": "Held-out bits that the element adds",
    "p_value": "P-value of an element",
    "q_value": "Q-value of a gain",
}
_PROTEIN_FIELDS = {
    "promoter": "Promoter",
    "active_in": "Conditions where it is active",
    "effect": "Effect",
    "effect_size": "Effect size",
    "confidence": "Confidence",
    "regulon": "Regulon",
    "known": "Annotated site here",
    "p_value": "P-value of a protein",
    "q_value": "Q-value of a gain",
}
_FIGURES = "effect_size", "bits", "p_value", "q_value"
_STANDARD_FIELDS = 12
_STANDARD_FIELDS_OFFSET = 34  # of definedFieldCount, in the file's header


def write_bigbed(features: Sequence[Feature], sizes: Mapping[str, int], path: Path) -> None:
    if not features:
        raise InputError("There is no site or gain to write, and a bigBed cannot be empty. Use --format bed.")
    fields = _LIBRARY_FIELDS if features[0]["active_in"] is None else _PROTEIN_FIELDS
    rows = []
    for feature in features:
        chrom, start, end, *rest = bed_fields(feature, feature.name) + [_cell(feature, f) for f in fields]
        rows.append((chrom, start, end, "\t".join(map(str, rest))))
    extra = "".join(
        f'{"l" * (name == "active_in")}string {name}; "{about}"\n' for name, about in fields.items()
    )
    _write(rows, sizes, path, ".bb", autosql=_AUTOSQL.format(extra=extra))
    # pybigtools declares every column standard, and browsers would then misread the extra ones.
    with path.open("r+b") as file:
        file.seek(_STANDARD_FIELDS_OFFSET)
        file.write(struct.pack("=H", _STANDARD_FIELDS))


def _cell(feature: Feature, column: str) -> str:
    if column in _FIGURES:
        return "NA" if feature[column] is None else f"{feature[column]:.4g}"
    return feature.kind if column == "effect" else feature.text(column)


def can_write_big() -> bool:
    return find_spec("pybigtools") is not None


def require_big(format: str, instead: str) -> None:
    if not can_write_big():
        raise InputError(
            f"--format {format} needs pybigtools, which is not installed: it has no ready build for every "
            f"Python. Use --format {instead}, or run: pip install pybigtools (which may need Rust)."
        )


def write_bigwig(signal: pd.DataFrame, sizes: Mapping[str, int], path: Path) -> None:
    _write(list(signal.itertuples(index=False, name=None)), sizes, path, ".bw")


def _write(rows: Sequence[tuple], sizes: Mapping[str, int], path: Path, suffix: str, **options: str) -> None:
    import pybigtools

    # pybigtools picks the format by the file's ending, which is the user's to choose.
    with tempfile.TemporaryDirectory() as folder:
        named = str(Path(folder, "track" + suffix))
        pybigtools.open(named, "w").write(dict(sizes), iter(rows), **options)
        # It also prints its failures instead of raising them.
        try:
            pybigtools.open(named).close()
        except Exception as error:
            raise OSError(f"pybigtools could not write the track in {folder}. Is the disk full?") from error
        shutil.copyfile(named, path)
