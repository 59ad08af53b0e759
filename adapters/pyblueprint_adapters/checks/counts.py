"""Are these reads, and are they all there? Each check sees one sample as it was given."""

from collections.abc import Iterator

import numpy as np

from pyblueprint_adapters.checks.sample import Finding, Sample

_FEWEST_ROWS = 50
_LARGEST_LOGARITHM = 32  # log2 of more reads than any run gives
_FEWEST_MISSING = 10
_GAP = 20
_CHANCE = 1e-9


def check_counts(sample: Sample) -> Iterator[Finding]:
    if "dna" not in sample.values or len(sample.variant) < _FEWEST_ROWS:
        return
    dna, rna = sample.values["dna"], sample.values["rna"]
    if not (dna.any() and rna.any()):
        return
    if _are_logarithms(dna, rna):
        yield sample.finding(
            "logged_counts",
            f"the counts look like logarithms (DNA from {dna.min():.3g} to {dna.max():.3g}, RNA from "
            f"{rna.min():.3g} to {rna.max():.3g}), which shrinks every effect. Give raw counts, or RNA "
            "minus DNA as `expression`.",
        )
    elif (fractional := rna != np.rint(rna)).any():  # DNA is also split, between replicates that share it
        yield sample.finding(
            "normalised_counts",
            f"the RNA counts are not whole numbers (such as {rna[fractional].min():.6g}), so how precise "
            "each variant is must be guessed. Give raw counts, not normalised or logged ones.",
        )
    else:
        yield from _cut_short(sample, "rna", "dna")
        yield from _cut_short(sample, "dna", "rna")


def _are_logarithms(dna: np.ndarray, rna: np.ndarray) -> bool:
    if max(dna.max(), rna.max()) > _LARGEST_LOGARITHM:
        return False
    # Reads vary by at least the root of their number. Frequencies and rescaled reads need not.
    is_too_even = dna.mean() > 3 and 0 < dna.var() < dna.mean() / 4
    if (rna == np.rint(rna)).all():
        return bool(is_too_even)
    # Rescaled reads come in equal steps, and logarithms in ever smaller ones.
    steps = np.diff(np.unique(rna))
    is_even_stepped = len(steps) == 0 or np.mean(steps < 1.1 * steps.min()) > 0.25
    if len(steps) and not rna.all():  # Rounding evens the steps, but not the first from 0.
        is_even_stepped &= steps[0] < 3 * steps.min()
    return bool(dna.max() > 1 and (is_too_even or not is_even_stepped) and dna.std() < dna.mean())


def _cut_short(sample: Sample, role: str, other: str) -> Iterator[Finding]:
    """Rows that one file lacks are read as 0. True zeros are scattered, and come with ones and twos."""
    rows = np.flatnonzero(sample.values[other] > 0)
    counts, variant, name = sample.values[role][rows], sample.variant[rows], role.upper()
    n_zeros, n_ones, n_few = (np.count_nonzero(counts <= most) for most in (0, 1, 3))
    if not max(_FEWEST_MISSING, len(counts) / 100) <= n_zeros < len(counts):
        return
    n_ones, n_few, in_all = n_ones - n_zeros, n_few - n_zeros, f"of {len(counts):,} rows have no {name}"
    # PCR from too few molecules also leaves many zeros and few ones, but then most rows are empty.
    is_gap = n_zeros > _GAP * (n_few + 1) and 2 * n_zeros < len(counts)
    if is_gap:
        evidence = f"{n_zeros:,} {in_all}, yet only {n_few:,} have 1 to 3 reads"
    elif not n_ones and (n_few >= _GAP or (not n_few and len(counts) - n_zeros >= _FEWEST_ROWS)):
        evidence = f"{n_zeros:,} {in_all}, yet none has 1 read"
    elif n_last := _empty_end(counts):
        evidence = f"the last {n_last:,} {in_all}"
    elif _ends_empty(counts, variant) and (n_last := _empty_end(counts[np.argsort(variant, kind="stable")])):
        evidence = f"in alphabetical order, the last {n_last:,} {in_all}"
    else:
        return
    yield sample.finding(
        "cut_short",
        f"{evidence}. The {name} file may be cut short or filtered, which can invent a site. "
        "Copy or count it again, and keep the rows with few reads.",
    )


def _ends_empty(counts: np.ndarray, variant: np.ndarray) -> bool:
    """Spares most samples the sorting."""
    return bool(np.count_nonzero(variant > (variant * (counts > 0)).max()) >= _FEWEST_MISSING)


def _empty_end(counts: np.ndarray) -> int:
    """The number of zeros at the end, if the rows before them cannot account for so many."""
    n_empty = int(np.argmax(counts[::-1] > 0))
    if min(n_empty, len(counts) - n_empty) < _FEWEST_MISSING:
        return 0
    rest = counts[:-n_empty]
    if rest.all() and np.count_nonzero(rest == 1) >= min(_FEWEST_MISSING, n_empty / 5):
        return 0  # a join or a sort has put every true zero last
    before = rest[-max(n_empty, _FEWEST_ROWS) :]
    # The nearest rows count too: in a table sorted by depth, zeros grow common toward the end.
    share = max((np.count_nonzero(rows == 0) + 1) / (len(rows) + 2) for rows in (before, before[-20:]))
    return n_empty if share**n_empty < _CHANCE and share < 0.9 else 0
