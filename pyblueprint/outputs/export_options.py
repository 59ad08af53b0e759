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
from pyblueprint_adapters.genome import Layout, find_wild_types, on_regions, on_wild_types, read_regions
from pyblueprint_adapters.genome.assemblies import browser_chromosome, browser_name
from pyblueprint_adapters.genome.regions import with_sizes
from pyblueprint_adapters.writers import motifs as motif_text

logger = logging.getLogger(__name__)

_ABOUT_A_MOTIF = {
    "library": ("promoter", "condition", "element", "effect"),
    "protein": ("promoter", "protein", "factor", "effect"),
    "regulon": ("regulon", "factor"),
}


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
    level: str = "library"
    track_line: bool = True


def locate(result: Run, options: ExportOptions, plain_names: bool = False) -> Layout:
    genome, regions, sizes = (
        None if path is None else Path(path).expanduser()
        for path in (options.genome, options.regions, options.chrom_sizes)
    )
    if sizes and (genome or not (regions or knows_places(result))):
        raise InputError("--chrom-sizes goes with --regions when there is no --genome. Leave it out.")
    if regions:
        return read_regions(result.wild_types, regions, genome, sizes, options.max_mismatches)
    if genome:
        return find_wild_types(result.wild_types, genome, options.max_mismatches)
    if knows_places(result):
        layout = _own_places(result, options.assembly)
        return with_sizes(layout.placements, sizes, "The run") if sizes else layout
    if placed := [name for name in result.wild_types if name in result.regions]:
        logger.warning(
            "Only %s came with a place on a genome, so all stay on their wild types.", listed(placed)
        )
    if options.assembly:
        raise InputError(f"Where on {options.assembly} are the promoters? Add --genome or --regions.")
    layout = on_wild_types(result.wild_types, plain_names)
    if not plain_names and (renamed := [p for p, at in layout.placements.items() if at.chrom != p]):
        logger.warning("Renamed, to suit tracks: %s. --format fasta has the records.", listed(renamed))
    return layout


def knows_places(result: Run) -> bool:
    """Did the input say where on a genome every wild type lies?"""
    return all(name in result.regions for name in result.wild_types)


def own_assembly(result: Run) -> str | None:
    """The genome release of those places, as browsers name it."""
    releases = {result.regions.get(name, {}).get("assembly") or "" for name in result.wild_types}
    return browser_name(releases.pop()) or None if len(releases) == 1 else None


def _own_places(result: Run, assembly: str | None) -> Layout:
    regions = {name: dict(result.regions[name]) for name in result.wild_types}
    if assembly:
        if own_assembly(result) not in (None, browser_name(assembly)):
            raise InputError(
                f"--assembly {assembly}: the run's positions are on {own_assembly(result)}. "
                "Leave it out, or give other positions with --regions."
            )
        for at in regions.values():
            at["chrom"] = browser_chromosome(at["chrom"], assembly)
    return on_regions(regions)


def count_table(result: Run, options: ExportOptions) -> pd.DataFrame:
    about = _ABOUT_A_MOTIF[options.level]
    rows = [
        (motif.name, *(getattr(motif, name) for name in about), position, *counts)
        for motif in motifs(result, options.scale, options.per_site, options.level)
        for position, counts in enumerate(motif.counts.tolist(), start=motif.start)
    ]
    return pd.DataFrame(rows, columns=["motif", *about, "position", *motif_text.BASES])
