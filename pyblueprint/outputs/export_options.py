"""What an export may be told, and what follows from it for every format: places and motif counts."""

import logging
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pyblueprint.outputs.motifs import motifs
from pyblueprint.run.data import Run
from pyblueprint.run.wording import listed
from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome import Layout, find_wild_types, on_wild_types, read_regions
from pyblueprint_adapters.writers import motifs as motif_text

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExportOptions:
    """The keywords of `export`, which are the command's flags: see docs/tracks.md and docs/motifs.md."""

    genome: PathLike | None = None
    regions: PathLike | None = None
    chrom_sizes: PathLike | None = None
    max_mismatches: int | None = None
    gains: bool = True
    assembly: str | None = None
    email: str | None = None
    force: bool = False
    scale: float | None = None
    per_site: bool = False


def locate(result: Run, options: ExportOptions, plain_names: bool = False) -> Layout:
    genome, regions, sizes = (
        None if path is None else Path(path).expanduser()
        for path in (options.genome, options.regions, options.chrom_sizes)
    )
    if sizes and (genome or not regions):
        raise InputError("--chrom-sizes goes with --regions when there is no --genome. Leave it out.")
    if regions:
        return read_regions(result.wild_types, regions, genome, sizes, options.max_mismatches)
    if genome:
        return find_wild_types(result.wild_types, genome, options.max_mismatches)
    if options.assembly:
        raise InputError(f"Where on {options.assembly} are the promoters? Add --genome or --regions.")
    layout = on_wild_types(result.wild_types, plain_names)
    if not plain_names and (renamed := [p for p, at in layout.placements.items() if at.chrom != p]):
        logger.warning("Renamed, to suit tracks: %s. --format fasta has the records.", listed(renamed))
    return layout


def count_table(result: Run, options: ExportOptions) -> pd.DataFrame:
    columns = ["motif", "promoter", "condition", "element", "effect", "position", *motif_text.BASES]
    rows = [
        (motif.name, motif.promoter, motif.condition, motif.element, motif.effect, position, *counts)
        for motif in motifs(result, options.scale, options.per_site)
        for position, counts in enumerate(motif.counts.tolist(), start=motif.start)
    ]
    return pd.DataFrame(rows, columns=columns)
