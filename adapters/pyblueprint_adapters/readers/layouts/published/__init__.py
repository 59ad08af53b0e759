"""The layouts of particular pipelines and archives, one to a file.

Each has `rewrite(table, options)`, which returns None for a table that is not its own, and otherwise the
same data in the standard columns. To add a layout, write its file and list it here.
"""

from pyblueprint_adapters.readers.layouts.published import (
    base_matrix,
    blank_counts,
    enrich2,
    expression_shifts,
    intervals,
    long_bins,
    mavedb,
    mpranalyze,
    named_substitutions,
    snakeflow_variants,
    vcf,
)
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import Table

LAYOUTS = (
    vcf,
    mavedb,
    enrich2,
    snakeflow_variants,
    mpranalyze,
    blank_counts,
    long_bins,
    base_matrix,
    intervals,
    named_substitutions,
    expression_shifts,
)


def in_standard_columns(table: Table, options: ReadOptions) -> Table:
    """Several may apply in turn, as when an archive's own header holds HGVS names."""
    for layout in LAYOUTS:
        if (rewritten := layout.rewrite(table, options)) is not None:
            table = rewritten
    return table
