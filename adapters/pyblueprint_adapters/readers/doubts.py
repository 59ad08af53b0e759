"""Mistakes that show only while a table is read, and are gone from the tidy table."""

from collections.abc import Iterator

import numpy as np

from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.readers.layouts.measurements import Measurements
from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.sequences.placement import Variants
from pyblueprint_adapters.wording import listed, quoted

_FEWEST_ROWS = 20
_MOST_SHIFTED = 0.5  # a design may hold many shifted or inverted blocks on purpose


def unused_columns(measured: Measurements, variants: Variants) -> Iterator[Finding]:
    """A column under whose labels the same variants come again: such rows were pooled like barcodes."""
    if not measured.unused_labels:
        return
    rows = np.flatnonzero(variants.variant >= 0)
    key = variants.variant[rows].astype(np.int64)
    for labels in filter(None, (measured.condition, measured.replicate)):
        key = key * len(labels.names) + labels.codes[rows]
    _, example, group = np.unique(key, return_index=True, return_inverse=True)
    for title, (codes, names) in measured.unused_labels.items():
        n_split = len(np.unique(group[codes[rows] != codes[rows[example]][group]]))
        if n_split >= max(_FEWEST_ROWS, len(example) / 5):
            yield Finding(
                "unused_column",
                "",
                "",
                "",
                f"{measured.name}: the column {quoted(title)} ({listed(names, 4)}) was not used, so the "
                f"rows of {n_split:,} variants that it tells apart were pooled like barcodes. If they are "
                f"different samples, add --column condition={title} or --column replicate={title}.",
            )


def shifted_rows(measured: Measurements, variants: Variants) -> Iterator[Finding]:
    """A wild type that is off by one base makes sound variants look as if they had slipped."""
    shifted = variants.promoter[(variants.left_out == LeftOut.REARRANGED) & (variants.promoter >= 0)]
    if len(shifted) < _FEWEST_ROWS:
        return
    totals = np.bincount(variants.promoter[variants.promoter >= 0])
    for name, n_shifted, n_rows in zip(variants.wild_types, np.bincount(shifted), totals, strict=False):
        if n_shifted >= max(_FEWEST_ROWS, _MOST_SHIFTED * n_rows):
            yield Finding(
                "wild_type",
                name,
                "",
                "",
                f"{measured.name}: {n_shifted / n_rows:.0%} of the rows were left out because a stretch is "
                "shifted against the wild type, which may lack a base or have one too many. "
                "Check it against the construct, or leave out --wild-type to use the consensus.",
            )


def cut_short(measured: Measurements, evidence: str) -> Finding:
    detail = f"{measured.where(measured.n_rows - 1)}: {evidence}. If the file was cut short, copy it again."
    return Finding("cut_short", "", "", "", detail)
