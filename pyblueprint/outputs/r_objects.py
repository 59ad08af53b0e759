"""A result for R: live objects through rpy2, an .rds file, or the tables that the R package reads."""

from pathlib import Path
from typing import Any

import pandas as pd

from pyblueprint.outputs.export_options import ExportOptions, count_table, knows_places, locate
from pyblueprint.outputs.levels import check_level
from pyblueprint.run.data import Names, Run
from pyblueprint.run.options import check_choice
from pyblueprint_adapters.atomic import new_folder, refuse_overwriting
from pyblueprint_adapters.bioconductor import writing
from pyblueprint_adapters.bioconductor.session import require_r
from pyblueprint_adapters.tsv import write_tsv

__all__ = ["to_r"]

_OF_PROTEINS = "proteins", "activity"
_PLACED = "sites", "atlas", "proteins"


def to_r(result: Run, kind: str, *, promoter: Names = None, condition: Names = None, **options: Any) -> Any:
    """An rpy2 object, with positions 1-based and closed as R has them.

    kind: "proteins" or "sites" (GRanges), "activity" or "atlas" (RangedSummarizedExperiment), "motifs"
        (PFMatrixList) or "filters" (a list of matrices).
    options: `genome`, `regions`, `chrom_sizes`, `max_mismatches`, `level`, `scale` and `per_site`, as for
        `export`.
    """
    check_choice("to_r", kind, writing.OBJECTS)
    settings = ExportOptions(**options)
    check_level(result, "protein" if kind in _OF_PROTEINS else settings.level)
    require_r("to_r")
    return writing.live_object(kind, _tables(result.select(promoter, condition), settings, [kind]))


def write_rds(result: Run, out: Path, options: ExportOptions) -> None:
    require_r("--format rds", "Or open the run in R, with read_blueprint().")
    kinds = [kind for kind in writing.OBJECTS if kind not in _OF_PROTEINS or not result.predates_proteins]
    writing.write_rds(_tables(result, options, kinds), out)


def write_ranges(result: Run, out: Path, options: ExportOptions) -> None:
    with new_folder(out, options.force) as draft:
        for name, table in _placed(result, options).items():
            refuse_overwriting(out / f"{name}.tsv", options.genome, options.regions, options.chrom_sizes)
            write_tsv(table, draft / f"{name}.tsv")


def _tables(result: Run, options: ExportOptions, kinds: list[str]) -> dict[str, Any]:
    tables: dict[str, Any] = {"summary": result.summary, "wild_types": result.wild_types}
    if {*_PLACED, "activity"} & set(kinds):
        on_genome = options.genome or options.regions or options.chrom_sizes or knows_places(result)
        tables |= _placed(result, options) if on_genome else {name: result.tables[name] for name in _PLACED}
    if "activity" in kinds:
        tables["activity"] = result.activity
    if "filters" in kinds:
        tables["filters"] = result.filters
    if "motifs" in kinds:
        tables["counts"] = count_table(result, options)
    return tables


def _placed(result: Run, options: ExportOptions) -> dict[str, pd.DataFrame]:
    layout = locate(result, options)
    names = list(layout.sizes or layout.extents())
    lengths = [float(layout.sizes.get(name, "nan")) for name in names]
    placed = {name: layout.place(result.tables[name]).drop(columns="wrapped") for name in _PLACED}
    return placed | {"chromosomes": pd.DataFrame({"chrom": names, "length": lengths})}
