"""pyblueprint count"""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.pipeline.progress import say
from pyblueprint.run.wording import counted
from pyblueprint_adapters.errors import InputError


def count(
    reads: Annotated[
        list[Path],
        typer.Argument(
            metavar="FASTQ [FASTQ]",
            help="Reads with the barcode, plain or compressed. For a map, then their mates too.",
        ),
    ],
    barcode: Annotated[
        str,
        typer.Option(metavar="FIRST:LAST", help="The barcode's bases in the first file's reads, as in 1:20."),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write.")],
    reverse_barcode: Annotated[
        bool, typer.Option("--reverse-barcode", help="Write each barcode's reverse complement.")
    ] = False,
    reverse_sequence: Annotated[
        bool, typer.Option("--reverse-sequence", help="Write each sequence's reverse complement.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only errors and warnings.")] = False,
) -> None:
    """Count barcodes in raw reads, or make a barcode map from read pairs.

    Mapping long reads and calling variants are for a pipeline such as MPRAsnakeflow.
    """
    from pyblueprint_adapters.atomic import new_file, refuse_overwriting
    from pyblueprint_adapters.fastq.counts import count_barcodes
    from pyblueprint_adapters.fastq.pairs import map_barcodes
    from pyblueprint_adapters.fastq.reads import open_reads

    bases = _parse_barcode(barcode)
    if len(reads) > 2:
        raise InputError(
            f"{len(reads)} files were given. Give one, or the two of a pair; join lanes with cat."
        )
    if reverse_sequence and len(reads) == 1:
        raise InputError("--reverse-sequence concerns the second file of a pair. Give it, or drop the flag.")
    refuse_overwriting(out, *reads)
    with ExitStack() as stack:
        first, *mates = (stack.enter_context(open_reads(path)) for path in reads)
        if mates and reads[0].expanduser().samefile(reads[1].expanduser()):
            raise InputError(f"{reads[1]}: this is the first file again. Give the file of its mates.")
        draft = stack.enter_context(new_file(out))
        progress = stack.enter_context(_bar(reads[0].expanduser().stat().st_size, quiet))
        if mates:
            tally = map_barcodes(
                (first, mates[0]), bases, draft, (reverse_barcode, reverse_sequence), progress
            )
        else:
            tally = count_barcodes(first, bases, draft, reverse_barcode, progress)
        n_reads = counted(tally.n_reads, "pair" if mates else "read")
        left_out = ", ".join(f"{n:,} {reason}" for reason, n in tally.left_out.items()) or "none"
        if not tally.n_barcodes:
            cause = f"all {n_reads} were left out ({left_out}). Check --barcode {barcode}"
            raise InputError(f"{reads[0]}: {cause if tally.n_reads else 'it has no reads. Check the path'}.")
    if 2 * sum(tally.left_out.values()) > tally.n_reads:
        say(f"Warning: most of the {n_reads} were left out ({left_out}). Check --barcode {barcode}.")
    if not quiet:
        say(f"Wrote {out}: {counted(tally.n_barcodes, 'barcode')} from {n_reads}. Left out: {left_out}.")


def _parse_barcode(text: str) -> slice:
    found = re.fullmatch(r"\s*(\d{1,6}):(\d{1,6})\s*", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f"--barcode {text}: give its first and last base, counted from 1, as in 1:20.")
    return slice(int(found[1]) - 1, int(found[2]))


@contextmanager
def _bar(n_bytes: int, quiet: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of bytes read so far."""
    if quiet or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2) as bar:
        task = bar.add_task("", total=n_bytes or None)
        yield lambda done: bar.update(task, completed=done)
