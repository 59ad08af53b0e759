"""A barcode map from read pairs: the barcode is in the first read, and the second is its sequence."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.fastq.reads import COPY_AGAIN, TOO_SHORT, UNKNOWN_BASE, Reads, Tally, open_table
from pyblueprint_adapters.wording import quoted

_REPORT_EVERY = 2**14
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def map_barcodes(
    files: tuple[Reads, Reads],
    barcode: slice,
    draft: Path,
    reverse: tuple[bool, bool],
    progress: Callable[[int], None],
) -> Tally:
    """Write `barcode`, `count` and `sequence`, one row a barcode. `reverse` is for barcode and sequence."""
    tally = Tally()
    seen: dict[str, dict[str, int]] = {}
    for first, second in _mates(files, progress):
        sequences = seen.setdefault(first[barcode].upper(), {})
        sequences[second] = sequences.get(second, 0) + 1
    rows = []
    while seen:
        name, sequences = seen.popitem()
        tally.n_reads += (n_reads := sum(sequences.values()))
        if len(name) < barcode.stop - barcode.start:
            tally.leave_out(TOO_SHORT, n_reads)
        elif name.strip("ACGT"):
            tally.leave_out(UNKNOWN_BASE, n_reads)
        elif sequence := _agreed(sequences, n_reads):
            rows.append((_turned(name, reverse[0]), str(n_reads), _turned(sequence, reverse[1])))
        else:
            tally.leave_out("whose barcode's reads agree on no sequence", n_reads)
    tally.n_barcodes = len(rows)
    with open_table(draft, ("barcode", "count", "sequence")) as (file, separator):
        for row in sorted(rows):
            file.write(separator.decode().join(row).encode() + b"\n")
    return tally


def _mates(files: tuple[Reads, Reads], progress: Callable[[int], None]) -> Iterator[tuple[str, str]]:
    for n_before, (first, second) in enumerate(zip_longest(files[0].records(), files[1].records())):
        if first is None or second is None:
            short, long = files if first is None else files[::-1]
            raise InputError(
                f"{short.name}: it ends after {n_before:,} reads, and {long.name} goes on. {COPY_AGAIN}"
            )
        if not first.is_mate(second):
            raise InputError(
                f"{files[1].name}, line {4 * n_before + 1}: the read {quoted(second.id)} is not the mate of "
                f"{quoted(first.id)} in {files[0].name}, so the pairs are out of step. Give the two files of "
                "one run, filtered together or not at all."
            )
        if n_before % _REPORT_EVERY == 0:
            progress(files[0].position)
        yield first.sequence, second.sequence


def _agreed(sequences: dict[str, int], n_reads: int) -> str | None:
    """The base that more than half of the reads have at each place, if there is one everywhere."""
    commonest = max(sequences, key=sequences.__getitem__)
    if 2 * sequences[commonest] <= n_reads:
        lengths: Counter[int] = Counter()
        for sequence, n in sequences.items():
            lengths[len(sequence)] += n
        length = lengths.most_common(1)[0][0]
        alike = [sequence for sequence in sequences if len(sequence) == length]
        letters = np.frombuffer("".join(alike).upper().encode(), np.uint8).reshape(len(alike), length)
        bases = np.frombuffer(b"ACGTN", np.uint8)
        votes = np.array([sequences[each] for each in alike]) @ (letters == bases[:, None, None])
        if (2 * votes.max(axis=0) <= n_reads).any():
            return None
        commonest = bases[votes.argmax(axis=0)].tobytes().decode()
    return commonest.upper() if commonest.isalpha() else None


def _turned(sequence: str, reverse: bool) -> str:
    return sequence.translate(_COMPLEMENT)[::-1] if reverse else sequence
