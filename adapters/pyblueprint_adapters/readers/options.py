"""What users can say about their input. Importable without pandas."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike

from pyblueprint_adapters.errors import InputError

FilePath = str | PathLike[str]

FORMATS = ("tidy", "wide", "regseq", "sortseq", "mpraflow", "igvf", "hgvs", "dimsum", "anndata")
ROLES = (
    *("sequence", "dna", "rna", "expression", "weight", "promoter", "condition", "replicate"),
    *("barcode", "oligo", "hgvs", "count", "bins"),
    *("position", "ref", "alt", "chrom", "release", "sigma", "n_barcodes", "p_value"),
)


@dataclass(frozen=True)
class ReadOptions:
    """All optional: the layout is detected, and these complete or override it. See docs/inputs.md."""

    format: str | None = None
    dna: FilePath | Sequence[FilePath] | None = None
    rna: FilePath | Sequence[FilePath] | None = None
    variants: FilePath | None = None
    design: FilePath | None = None
    samples: FilePath | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    promoter: str | Sequence[str] | None = None
    release: str | None = None

    def __post_init__(self) -> None:
        if self.format not in (None, "auto", *FORMATS):
            raise InputError(f"--format {self.format} is not a layout. Choose from {', '.join(FORMATS)}.")
        for role in self.columns:
            if role not in ROLES:
                raise InputError(f"--column {role}=... names no role. Choose from {', '.join(ROLES)}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.encoding:
            try:
                codecs.getincrementaldecoder(self.encoding)
                "a".encode(self.encoding)
            except LookupError:
                raise InputError(f"--encoding {self.encoding} is unknown. Try utf-8 or cp1252.") from None
