"""Collections of known motifs: a MEME, JASPAR or TRANSFAC file, or JASPAR itself."""

import io
import re
from collections.abc import Iterator
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening.small_text import read_small_text

JASPAR_GROUPS = "vertebrates", "plants", "insects", "fungi", "nematodes", "urochordates", "all"

_MATRIX_ROW = re.compile(r"\s*[-+.\d]")
_TRANSFAC_HEADER = re.compile(r"^P[0O]\s+A\s+C\s+G\s+T\b", re.MULTILINE | re.IGNORECASE)


class KnownMotif(NamedTuple):
    identifier: str
    name: str
    probabilities: np.ndarray  # (width, 4), in the order A, C, G, T


def read_jaspar(group: str) -> list[KnownMotif]:
    """The CORE collection of the newest JASPAR release that pyjaspar holds."""
    from pyjaspar import jaspardb

    if group not in JASPAR_GROUPS:
        raise InputError(f"JASPAR has no group {group!r}. Choose from {', '.join(JASPAR_GROUPS)}.")
    motifs = jaspardb().fetch_motifs(collection="CORE", tax_group=None if group == "all" else [group])
    return [_known(motif.matrix_id, motif.name, _rows(motif)) for motif in motifs]


def read_motif_file(path: Path) -> list[KnownMotif]:
    """The format is told from the content."""
    text = "\n".join(read_small_text(path).splitlines()) + "\n"
    if re.search(r"^\s*MOTIF\s", text, re.MULTILINE):
        label, parse = "MEME", _parse_meme
    elif _TRANSFAC_HEADER.search(text):
        label, parse = "TRANSFAC", _parse_transfac
    elif re.search(r"^>", text, re.MULTILINE):
        label, parse = "JASPAR", _parse_jaspar
    else:
        raise InputError(f"{path}: no motif found. Give a MEME, JASPAR or TRANSFAC file.")
    try:
        return list(parse(text))
    except Exception as error:  # Biopython's parsers raise plain Exception, among others
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(
            f"{path}: cannot be read as {label} ({cause}). Give DNA motifs as MEME, JASPAR or TRANSFAC."
        ) from error


def _parse_meme(text: str) -> Iterator[KnownMotif]:
    # Biopython demands the optional background line and rounds the matrix to `nsites`, which is often 1;
    # memelite demands the optional `w=` and no blank line after it.
    for block in re.split(r"^\s*MOTIF[ \t]+", text, flags=re.MULTILINE)[1:]:
        title, *lines = [line for line in block.splitlines() if line.strip()]
        identifier, name = [*title.split(), ""][:2]
        lines = list(dropwhile(lambda line: "letter-probability matrix" not in line, lines))
        rows = [line.split() for line in takewhile(_MATRIX_ROW.match, lines[1:]) if line.strip("- ")]
        width = re.search(r"\bw=\s*(\d+)", lines[0]) if lines else None
        if width and int(width[1]) != len(rows):
            raise ValueError(f"{identifier} has {len(rows)} rows, not {width[1]}")
        yield _known(identifier, name, rows)


def _parse_transfac(text: str) -> Iterator[KnownMotif]:
    from Bio.motifs import transfac

    # RSAT and RegulonDB write the bases in lower case; the last motif may lack its closing line.
    text = _TRANSFAC_HEADER.sub("P0  A C G T", text).rstrip().removesuffix("//")
    lines = [line for line in text.splitlines() if line.strip()]
    for number, motif in enumerate(transfac.read(iter([*lines, "//"]), strict=False), start=1):
        identifier = motif.get("AC") or motif.get("ID") or f"motif_{number}"
        yield _known(identifier, motif.get("NA") or motif.get("ID"), _rows(motif))


def _parse_jaspar(text: str) -> Iterator[KnownMotif]:
    from Bio import motifs

    parsed = motifs.parse(io.StringIO(text), "jaspar")
    if len(parsed) != len(re.findall(r"^\s*>", text, re.MULTILINE)):
        raise ValueError("each '>' line must be followed by four rows of counts")
    for motif in parsed:
        yield _known(motif.matrix_id, motif.name, _rows(motif))


def _rows(motif: Any) -> list[tuple]:
    return list(zip(*(motif.counts[base] for base in "ACGT"), strict=True))


def _known(identifier: str, name: str | None, rows: list) -> KnownMotif:
    if not rows or any(len(row) != 4 for row in rows):
        raise ValueError(f"{identifier} needs a matrix with four values at each position")
    counts = np.array(rows, float)
    if not (np.isfinite(counts) & (counts >= 0)).all():
        raise ValueError(f"{identifier} has values that are not counts or probabilities")
    counts[counts.sum(axis=1) == 0] = 1
    return KnownMotif(identifier, name or identifier, counts / counts.sum(axis=1, keepdims=True))
