"""A result in other tools' formats. FORMATS is the one table of them."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pyblueprint.outputs.export_options import ExportOptions, count_table, knows_places, locate, own_assembly
from pyblueprint.outputs.levels import check_level, gain_records, protein_records
from pyblueprint.outputs.motifs import Motif, motifs
from pyblueprint.outputs.r_objects import write_ranges, write_rds
from pyblueprint.run.data import Names, Run
from pyblueprint.run.wording import listed
from pyblueprint_adapters.atomic import PathLike, new_file, new_folder, refuse_overwriting
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome import Layout, on_wild_types
from pyblueprint_adapters.genome.fasta import write_fasta
from pyblueprint_adapters.names import safe_names
from pyblueprint_adapters.tsv import write_tsv
from pyblueprint_adapters.writers import bed, big, genbank, gff3, h5ad, hub, igv
from pyblueprint_adapters.writers import motifs as motif_text
from pyblueprint_adapters.writers.protein_tracks import ProteinTracks
from pyblueprint_adapters.writers.tracks import Tracks

logger = logging.getLogger(__name__)


def export(
    result: Run,
    format: str,
    out: PathLike,
    *,
    promoter: Names = None,
    condition: Names = None,
    **options: Any,
) -> list[Path]:
    """Write the result, or the chosen part of it, and return the files or the folder written.

    `options` are the fields of ExportOptions. Mismatches and other remarks are logged as warnings.
    """
    if format.lower() not in FORMATS:
        raise InputError(f"There is no format {format!r}. Choose from {', '.join(FORMATS)}.")
    if options.get("level") is None:
        # A sequence editor has one row of features, where forty conditions' sites would be a heap.
        options["level"] = (
            "protein" if format.lower() == "genbank" and not result.predates_proteins else "library"
        )
    settings = ExportOptions(**options)
    check_level(result, settings.level)
    refuse_overwriting(out, settings.genome, settings.regions, settings.chrom_sizes)
    chosen = result.select(promoter, condition)
    if not len(chosen):
        raise InputError("There is no library to export. Choose at least one promoter and condition.")
    path = Path(out).expanduser()
    return FORMATS[format.lower()](chosen, path, settings) or [path]


def _tracks(result: Run, options: ExportOptions, layout: Layout | None = None) -> Tracks:
    gains = result.gains if options.level == "library" else gain_records(result)
    shared = layout or locate(result, options), result.summary, result.sites, result.filters
    tracks = Tracks(*shared, gains if options.gains else gains[:0])
    if options.level != "library":
        tracks = ProteinTracks(*shared, tracks.gains, protein_records(result, options.level), options.level)
    if len(unjudged := tracks.unjudged):
        names = listed(unjudged["promoter"] + " in " + unjudged["condition"], most=4)
        logger.warning("Blank because the data could not tell, not for lack of sites: %s.", names)
    return tracks


def _features(format: str, result: Run, out: Path, options: ExportOptions) -> None:
    if format == "bigbed":
        big.require_big(format, "bed")
    tracks = _tracks(result, options)
    features = tracks.features()
    with new_file(out) as draft:
        if format == "bed":
            bed.write_bed(features, draft)
        elif format == "gff3":
            gff3.write_gff3(features, tracks.layout.sizes, draft)
        else:
            big.write_bigbed(features, tracks.layout.extents(), draft)
    if not features:
        logger.warning("%s is empty: there is no site or gain to write.", out)


def _genbank(result: Run, out: Path, options: ExportOptions) -> None:
    on_genome = options.genome or options.regions or knows_places(result)
    places = locate(result, options).placements if on_genome else {}
    features = _tracks(result, options, on_wild_types(result.wild_types)).features()
    with new_file(out) as draft:
        genbank.write_genbank(features, result.wild_types, result.tss, places, draft)


def _signal(format: str, result: Run, out: Path, options: ExportOptions) -> list[Path]:
    if options.level != "library":
        raise InputError(
            f"--format {format} holds each library's weights. Leave out --level, or use --format bed."
        )
    if format == "bigwig":
        big.require_big(format, "bedgraph")
    tracks = _tracks(result, options)
    stems, written = safe_names(tracks.conditions), []
    with ExitStack() as drafts:  # no file appears until all are ready
        for condition, stem in stems.items():
            signal = tracks.of_condition(condition).signal()
            if signal.empty:
                continue
            path = out if len(stems) == 1 or out.is_dir() else out.with_name(f"{out.stem}.{stem}{out.suffix}")
            draft = drafts.enter_context(new_file(path))
            if format == "bedgraph":
                bed.write_bedgraph(signal, draft, f"weights.{stem}" if options.track_line else None)
            else:
                big.write_bigwig(signal, tracks.layout.extents(), draft)
            written.append(path)
    if not written:
        raise InputError("No chosen library could be judged, so there is no signal. summary.tsv says why.")
    return written


def _browser_folder(format: str, result: Run, out: Path, options: ExportOptions) -> None:
    if format == "hub":
        big.require_big(format, "igv")
    if not (options.assembly or options.genome or options.regions):
        options = replace(options, assembly=own_assembly(result))
    with new_folder(out, options.force) as draft:
        tracks = _tracks(result, options, locate(result, options, plain_names=True))
        if format == "igv":
            igv.write_igv(tracks, draft, options.assembly)
        else:
            hub.write_hub(tracks, draft, options.assembly, options.email)
        for file in draft.iterdir():
            refuse_overwriting(out / file.name, options.genome, options.regions, options.chrom_sizes)


def _placed_sites(result: Run, out: Path, options: ExportOptions) -> None:
    layout = locate(result, options)
    rows = result.sites
    if options.level != "library":
        rows = protein_records(result, options.level)
        rows["active_in"] = rows["active_in"].map(", ".join)
    table = layout.place(rows).drop(columns="wrapped")
    table.insert(4, "chrom_length", table["chrom"].map(dict(layout.sizes)).astype("Int64"))
    write_tsv(table.sort_values(["chrom", "start"], kind="stable"), out, digits=6)


def _wild_type_records(result: Run, out: Path, options: ExportOptions) -> None:
    with new_file(out) as draft:
        write_fasta(on_wild_types(result.wild_types).chunks(), draft)


def _motifs(render: Callable[[Sequence[Motif]], str], result: Run, out: Path, options: ExportOptions) -> None:
    found = motifs(result, options.scale, options.per_site, options.level)
    with new_file(out) as draft:
        draft.write_text(render(found), encoding="ascii", newline="\n")
    if not found:
        logger.warning("%s has no motif: the run has none at --level %s.", out, options.level)


def _counts(result: Run, out: Path, options: ExportOptions) -> None:
    write_tsv(count_table(result, options), out)


def _energies(result: Run, out: Path, options: ExportOptions) -> None:
    tables = {"library": result.energies, "protein": result.matrices, "regulon": result.regulon_matrices}
    write_tsv(tables[options.level], out, digits=6)


def _atlas(result: Run, out: Path, options: ExportOptions) -> None:
    rows = result.atlas if options.level == "library" else protein_records(result, options.level)
    with new_file(out) as draft:
        if options.level == "library":
            h5ad.write_atlas(rows, result.summary, draft)
        else:
            h5ad.write_activity(rows.drop(columns="active_in"), result.activity, result.summary, draft)
    if rows.empty:
        logger.warning("%s is empty: the run has no site at --level %s.", out, options.level)


# A writer returns the paths it wrote if they are not just `out`.
FORMATS: dict[str, Callable[[Run, Path, ExportOptions], list[Path] | None]] = {
    "bed": partial(_features, "bed"),
    "gff3": partial(_features, "gff3"),
    "bigbed": partial(_features, "bigbed"),
    "genbank": _genbank,
    "bedgraph": partial(_signal, "bedgraph"),
    "bigwig": partial(_signal, "bigwig"),
    "igv": partial(_browser_folder, "igv"),
    "hub": partial(_browser_folder, "hub"),
    "tsv": _placed_sites,
    "fasta": _wild_type_records,
    "meme": partial(_motifs, motif_text.to_meme),
    "jaspar": partial(_motifs, motif_text.to_jaspar),
    "transfac": partial(_motifs, motif_text.to_transfac),
    "homer": partial(_motifs, motif_text.to_homer),
    "counts": _counts,
    "energy": _energies,
    "h5ad": _atlas,
    "rds": write_rds,
    "ranges": write_ranges,
}
