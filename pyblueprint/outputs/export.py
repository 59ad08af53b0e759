"""A result in other tools' formats. FORMATS is the one table of them."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from pyblueprint.outputs.export_options import ExportOptions, count_table, locate
from pyblueprint.outputs.motifs import Motif, motifs
from pyblueprint.outputs.r_objects import write_ranges, write_rds
from pyblueprint.run.data import Names, Run
from pyblueprint.run.wording import listed
from pyblueprint_adapters.atomic import PathLike, new_file, new_folder, refuse_overwriting
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome import on_wild_types
from pyblueprint_adapters.genome.fasta import write_fasta
from pyblueprint_adapters.names import safe_names
from pyblueprint_adapters.tsv import write_tsv
from pyblueprint_adapters.writers import bed, big, gff3, h5ad, hub, igv
from pyblueprint_adapters.writers import motifs as motif_text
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
    settings = ExportOptions(**options)
    refuse_overwriting(out, settings.genome, settings.regions, settings.chrom_sizes)
    chosen = result.select(promoter, condition)
    if not len(chosen):
        raise InputError("There is no library to export. Choose at least one promoter and condition.")
    path = Path(out).expanduser()
    return FORMATS[format.lower()](chosen, path, settings) or [path]


def _tracks(result: Run, options: ExportOptions, plain_names: bool = False) -> Tracks:
    gains = result.gains if options.gains else result.gains[:0]
    tracks = Tracks(locate(result, options, plain_names), result.summary, result.sites, result.filters, gains)
    if len(unjudged := tracks.unjudged):
        names = listed(unjudged["promoter"] + " in " + unjudged["condition"], most=4)
        logger.warning("Blank because the data could not tell, not for lack of sites: %s.", names)
    return tracks


def _features(format: str, result: Run, out: Path, options: ExportOptions) -> None:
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


def _signal(format: str, result: Run, out: Path, options: ExportOptions) -> list[Path]:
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
                bed.write_bedgraph(signal, draft)
            else:
                big.write_bigwig(signal, tracks.layout.extents(), draft)
            written.append(path)
    if not written:
        raise InputError("No chosen library could be judged, so there is no signal. summary.tsv says why.")
    return written


def _browser_folder(format: str, result: Run, out: Path, options: ExportOptions) -> None:
    with new_folder(out, options.force) as draft:
        tracks = _tracks(result, options, plain_names=True)
        if format == "igv":
            igv.write_igv(tracks, draft, options.assembly)
        else:
            hub.write_hub(tracks, draft, options.assembly, options.email)
        for file in draft.iterdir():
            refuse_overwriting(out / file.name, options.genome, options.regions, options.chrom_sizes)


def _placed_sites(result: Run, out: Path, options: ExportOptions) -> None:
    layout = locate(result, options)
    table = layout.place(result.sites).drop(columns="wrapped")
    table.insert(4, "chrom_length", table["chrom"].map(dict(layout.sizes)).astype("Int64"))
    write_tsv(table.sort_values(["chrom", "start"], kind="stable"), out, digits=6)


def _wild_type_records(result: Run, out: Path, options: ExportOptions) -> None:
    with new_file(out) as draft:
        write_fasta(on_wild_types(result.wild_types).chunks(), draft)


def _motifs(render: Callable[[Sequence[Motif]], str], result: Run, out: Path, options: ExportOptions) -> None:
    found = motifs(result, options.scale, options.per_site)
    with new_file(out) as draft:
        draft.write_text(render(found), encoding="ascii", newline="\n")
    if not found:
        logger.warning("%s has no motif: there is no site to write.", out)


def _counts(result: Run, out: Path, options: ExportOptions) -> None:
    write_tsv(count_table(result, options), out)


def _energies(result: Run, out: Path, options: ExportOptions) -> None:
    write_tsv(result.energies, out, digits=6)


def _atlas(result: Run, out: Path, options: ExportOptions) -> None:
    with new_file(out) as draft:
        h5ad.write_h5ad(result.atlas, result.summary, draft)
    if result.atlas.empty:
        logger.warning("%s is empty: the atlas has no site.", out)


# A writer returns the paths it wrote if they are not just `out`.
FORMATS: dict[str, Callable[[Run, Path, ExportOptions], list[Path] | None]] = {
    "bed": partial(_features, "bed"),
    "gff3": partial(_features, "gff3"),
    "bigbed": partial(_features, "bigbed"),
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
