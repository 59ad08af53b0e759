"""pyblueprint footprint"""

from pathlib import Path
from typing import Annotated, Any

import typer

from pyblueprint.cli import reader_flags as flags
from pyblueprint.pipeline.progress import plain_warnings


def footprint(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write.")],
    inputs: flags.Inputs = None,
    wild_type: flags.WildType = None,
    window: Annotated[int | None, typer.Option(metavar="N", help="Score every stretch of N bases.")] = None,
    region: Annotated[
        list[str] | None, typer.Option(metavar="START:END", help="Score this stretch, 0-based. Repeatable.")
    ] = None,
    estimator: Annotated[
        str, typer.Option(metavar="NAME", help="histogram, or the far slower infonce or donsker-varadhan.")
    ] = "histogram",
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the shuffles and the critics.")] = 0,
    format: flags.Format = None,
    dna: flags.Dna = None,
    rna: flags.Rna = None,
    variants: flags.Variants = None,
    design: flags.Design = None,
    samples: flags.Samples = None,
    column: flags.Column = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """The information in each base, or in each stretch, and the linear solution."""
    from pyblueprint.api import footprints
    from pyblueprint.pipeline.progress import say
    from pyblueprint_adapters.atomic import refuse_overwriting
    from pyblueprint_adapters.tsv import write_tsv

    refuse_overwriting(out, *(inputs or ()), *(dna or ()), *(rna or ()), wild_type, variants, design, samples)
    options: dict[str, Any] = {"estimator": estimator, "seed": seed, "columns": flags.parse_columns(column)}
    options |= {
        "dna": dna or None,
        "rna": rna or None,
        "variants": variants,
        "design": design,
        "samples": samples,
    }
    options |= {"format": format, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    with plain_warnings():
        if window is None and not region:
            table = footprints.footprint(inputs or None, wild_type, **options)
        else:
            table = footprints.regional_footprint(
                inputs or None, wild_type, window=window, regions=region or None, **options
            )
    write_tsv(table, out, digits=6)
    say(f"Wrote {len(table):,} rows to {out}")
