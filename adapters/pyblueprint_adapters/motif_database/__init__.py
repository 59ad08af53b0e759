"""Collections of known motifs: a file in any common format, or JASPAR itself."""

from pathlib import Path

from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.motif_database.files import read_motif_file
from pyblueprint_adapters.motif_database.jaspar import JASPAR_GROUPS, read_jaspar
from pyblueprint_adapters.motif_database.known import KnownMotif

__all__ = ["JASPAR_GROUPS", "KnownMotif", "jaspar_group", "read_collection", "read_jaspar", "read_motif_file"]


def read_collection(source: PathLike) -> list[KnownMotif]:
    """At least one motif, from a file, "jaspar" (its vertebrates), or "jaspar:plants" and so on."""
    group = jaspar_group(source)
    return read_jaspar(group) if group else read_motif_file(Path(source).expanduser())


def jaspar_group(source: PathLike) -> str | None:
    """The group of JASPAR that is meant, or None for a file."""
    name, _, group = str(source).lower().partition(":")
    return (group.strip() or "vertebrates") if name == "jaspar" else None
