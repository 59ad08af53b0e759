"""bigBed and bigWig, the indexed forms of BED and bedGraph."""

import shutil
import struct
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.names import one_line
from pyblueprint_adapters.writers.bed import bed_fields
from pyblueprint_adapters.writers.tracks import Feature

_AUTOSQL = """table blueprint
"Elements and gains found by pyblueprint"
(
string chrom; "Chromosome"
uint chromStart; "Start"
uint chromEnd; "End"
string name; "Promoter, condition and element"
uint score; "Strength from 0 to 1000"
char[1] strand; "Strand of the promoter"
uint thickStart; "Start"
uint thickEnd; "End"
uint reserved; "Colour"
int blockCount; "Number of sites"
int[blockCount] blockSizes; "Widths of the sites"
int[blockCount] chromStarts; "Starts of the sites"
string promoter; "Promoter"
string condition; "Condition"
string effect; "Effect"
string effect_size; "Effect size (log2)"
string bits; "Held-out bits that the element adds"
string p_value; "P-value of an element"
string q_value; "Q-value of a gain"
)
"""
_STANDARD_FIELDS = 12
_STANDARD_FIELDS_OFFSET = 34  # of definedFieldCount, in the file's header


def write_bigbed(features: Sequence[Feature], sizes: Mapping[str, int], path: Path) -> None:
    if not features:
        raise InputError("There is no site or gain to write, and a bigBed cannot be empty. Use --format bed.")
    rows = []
    for feature in features:
        names = [one_line(str(feature[column] or "")) for column in ("promoter", "condition")]
        figures = [feature[column] for column in ("effect_size", "bits", "p_value", "q_value")]
        extra = [*names, feature.kind, *("NA" if value is None else f"{value:.4g}" for value in figures)]
        chrom, start, end, *rest = bed_fields(feature, feature.name) + extra
        rows.append((chrom, start, end, "\t".join(map(str, rest))))
    _write(rows, sizes, path, ".bb", autosql=_AUTOSQL)
    # pybigtools declares every column standard, and browsers would then misread the extra ones.
    with path.open("r+b") as file:
        file.seek(_STANDARD_FIELDS_OFFSET)
        file.write(struct.pack("=H", _STANDARD_FIELDS))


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
