"""Wild types from the variants themselves, for when none is given."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.file_names import stem
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.checks import UNRELATED_OLIGOS
from pyblueprint_adapters.readers.sequences.placement import RowSequences
from pyblueprint_adapters.readers.sequences.resemblance import MOST_MUTATED, TOO_SHORT_TO_JUDGE, WORD, Matcher
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes

ORIGIN = "the consensus"
_SAMPLE = 100_000
_SMALLEST_LIBRARY = 3
_MOST_FAILED_SEEDS = 200
_CONSERVED = 0.6  # a barcode's commonest base is near 0.25; a mutagenised one's is above 0.7
_SHORTEST_BARCODE = 4


def infer_wild_types(files: list[tuple[str, RowSequences]]) -> WildTypes:
    """`files` holds each input's name and sequences."""
    inputs = [rows for _, rows in files]
    named: dict[str, list[pa.Array]] = defaultdict(list)
    for rows in inputs:
        if rows.promoter:
            for code, name in enumerate(rows.promoter.names):
                named[name].append(_sample(rows, rows.codes[rows.promoter.codes == code]))
    found = {}
    for name, parts in named.items():
        if matrices := _by_length(pa.chunked_array(parts)):
            families = _families(matrices[0])
            found[name] = (families[0] if families else _majority(matrices[0])[0]).tobytes().decode()
    unnamed = [(name, _sample(rows, rows.codes)) for name, rows in files if not rows.promoter]
    others = find_families(pa.chunked_array([sample for _, sample in unnamed], pa.large_string()), found)
    found = dict(zip(_names(others, unnamed), others, strict=True)) | found
    if not found:
        place = inputs[0].where_typed(0) if len(inputs[0].pool) else inputs[0].where(0)
        raise InputError(
            f"{place}: this sequence and the rest are not variants of a common one, so there is no consensus "
            f"to stand in for --wild-type. {UNRELATED_OLIGOS}"
        )
    return WildTypes(ORIGIN, found)


def _names(families: list[str], files: list[tuple[str, pa.Array]]) -> list[str]:
    """Several promoters are named after their files, if each has one file of its own."""
    if len(families) == 1:
        return ["consensus"]
    if families and len(families) == len(files) and all(len(sample) for _, sample in files):
        matcher, names = Matcher(families), {}
        for name, sample in files:
            promoters = matcher.place(_by_length(pa.chunked_array([sample[:200]]))[0], None).promoter
            names[int(np.bincount(promoters + 1).argmax()) - 1] = stem(name)
        if -1 not in names and len(set(names.values())) == len(families):
            return [names[i] for i in range(len(families))]
    return [f"consensus_{i + 1}" for i in range(len(families))]


def find_families(sequences: pa.ChunkedArray, known: dict[str, str]) -> list[str]:
    """The consensus of each group of similar sequences, other than the known ones."""
    found: list[str] = []
    for matrix in _by_length(sequences):
        if explained := [*known.values(), *found]:
            matrix = matrix[Matcher(explained).place(matrix, None).promoter < 0]
        found += [consensus.tobytes().decode() for consensus in _families(matrix)]
    return found


def _sample(rows: RowSequences, codes: np.ndarray) -> pa.Array:
    codes = np.unique(codes[codes >= 0])
    codes = codes[:: max(1, len(codes) // _SAMPLE)]
    parts = [
        batch.take(codes[(codes >= start) & (codes < start + len(batch))] - start)
        for start, batch in letters.batches(rows.pool)
    ]
    sample = pa.concat_arrays([pa.array([], pa.large_string()), *parts])
    return letters.standardise(sample, lambda i: rows.where_typed(codes[i]))


def _by_length(sequences: pa.ChunkedArray) -> list[np.ndarray]:
    """The distinct sequences as one sorted matrix per length, commonest length first."""
    distinct = pc.unique(sequences).sort()
    sizes = letters.lengths(distinct) if len(distinct) else np.zeros(0, int)
    lengths, counts = np.unique(sizes[sizes > 0], return_counts=True)
    lengths = lengths[np.argsort(-counts, kind="stable")]
    return [letters.to_matrix(distinct.filter(pa.array(sizes == length)), length) for length in lengths]


def _families(matrix: np.ndarray) -> list[np.ndarray]:
    """Largest first."""
    found: list[tuple[int, np.ndarray]] = []
    n_failed = 0
    while len(matrix) >= _SMALLEST_LIBRARY and n_failed < _MOST_FAILED_SEEDS:
        centre = matrix[len(matrix) // 2]
        for _ in range(3):
            members = _near(matrix, centre)
            centre, share = _majority(matrix[members])
        if members.sum() < _SMALLEST_LIBRARY:
            n_failed += 1
            members[len(matrix) // 2] = True
        else:
            found.append((int(members.sum()), centre[_without_barcodes(share)]))
        matrix = matrix[~members]
    found.sort(key=lambda family: -family[0])
    # Shifted copies of a wild type resemble each other, but are not a promoter of their own.
    return [
        centre
        for size, centre in found
        if not any(larger > 4 * size and _share_a_stretch(centre, other) for larger, other in found)
    ]


def _near(matrix: np.ndarray, centre: np.ndarray) -> np.ndarray:
    if len(centre) < TOO_SHORT_TO_JUDGE:
        return np.ones(len(matrix), bool)
    distance = letters.row_sums(letters.differences(matrix, centre))
    return distance <= max(MOST_MUTATED * len(centre), distance.min())


def _share_a_stretch(centre: np.ndarray, other: np.ndarray) -> bool:
    # On one strand only: divergent promoters overlap on opposite ones.
    text, larger = centre.tobytes(), other.tobytes()
    return any(text[i : i + WORD] in larger for i in range(len(text) - WORD + 1))


def _majority(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per position: the commonest base, and its share."""
    counts = np.stack([(matrix == base).sum(axis=0) for base in b"ACGT"])
    bases = np.where(counts.any(axis=0), letters.as_codes("ACGT")[counts.argmax(axis=0)], letters.N)
    return bases.astype(np.uint8), counts.max(axis=0) / np.maximum(counts.sum(axis=0), 1)


def _without_barcodes(share: np.ndarray) -> slice:
    def random_end(shares: np.ndarray) -> int:
        length = int(np.argmax(np.cumsum([0, *(_CONSERVED - shares)])))
        return length if _SHORTEST_BARCODE <= length < len(shares) / 2 else 0

    return slice(random_end(share), len(share) - random_end(share[::-1]))
