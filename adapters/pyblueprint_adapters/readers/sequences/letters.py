"""Sequences as Arrow strings and as matrices of ASCII codes."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers.table import Where, first, matches
from pyblueprint_adapters.wording import quoted

N, GAP = ord("N"), ord("-")
_AMBIGUOUS = "RYSWKMBDHV"
_GIVEN, _MEANT = f"ACGTUN{_AMBIGUOUS}", "ACGTTN" + "N" * len(_AMBIGUOUS)
_STANDARD = bytes.maketrans(f"{_GIVEN}{_GIVEN.lower()}.".encode(), f"{_MEANT}{_MEANT}-".encode())
_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
LOOKS_LIKE_BASES = r"(?i:[ACGTUN]{6,})"
_BATCH_BYTES = 2**21  # small enough for the processor's cache


def reverse_complement(sequence: bytes) -> bytes:
    return sequence.translate(_COMPLEMENT)[::-1]


def _buffers(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Offsets from 0, and the bytes they point into, of a large_string array."""
    _, offsets, data = strings.buffers()
    ends = np.frombuffer(offsets, np.int64)[strings.offset : strings.offset + len(strings) + 1]
    return ends - ends[0], np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]


def _strings(offsets: np.ndarray, data: np.ndarray | bytes) -> pa.Array:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def to_matrix(strings: pa.Array, length: int) -> np.ndarray:
    """(sequences, length), for strings that all have this length."""
    return _buffers(strings)[1].reshape(len(strings), length)


def from_matrix(matrix: np.ndarray) -> pa.Array:
    offsets = np.arange(len(matrix) + 1, dtype=np.int64) * matrix.shape[1]
    return _strings(offsets, np.ascontiguousarray(matrix).ravel())


def lengths(strings: pa.Array) -> np.ndarray:
    return np.diff(_buffers(strings)[0])


def batches(strings: pa.Array | pa.ChunkedArray) -> Iterator[tuple[int, pa.Array]]:
    """Small large_string arrays, each with the index of its first string."""
    start = 0
    for chunk in strings.chunks if isinstance(strings, pa.ChunkedArray) else [strings]:
        size = max(1, _BATCH_BYTES * len(chunk) // max(chunk.nbytes, 1))
        chunk = chunk.cast(pa.large_string())
        for offset in range(0, len(chunk), size):
            yield start + offset, chunk.slice(offset, size)
        start += len(chunk)


def standardise(strings: pa.Array, where: Where, lenient: bool = False, start: int = 0) -> pa.Array:
    """Upper-case ACGTN and "-": U becomes T, ambiguity codes N. If lenient, other text becomes ""."""
    offsets, data = _buffers(strings)
    if (sizes := np.diff(offsets)).max(initial=0) > limits.SEQUENCE_LENGTH and not lenient:
        row = first(sizes > limits.SEQUENCE_LENGTH)
        limits.check_length(where(start + row), int(sizes[row]))
    if sum(np.count_nonzero(data == base) for base in b"ACGT") == len(data):
        return strings
    text = data.tobytes().translate(_STANDARD)
    strings = _strings(offsets, text)
    if text.translate(None, b"ACGTN-"):
        strings = pc.replace_substring_regex(strings, "[\\s\u00a0\u200b]+", "")
        valid = matches(strings, "[ACGTN-]*")
        if not valid.all() and not lenient:
            row = first(~valid)
            letter = next(c for c in strings[row].as_py() if c not in "ACGTN-")
            typed = quoted(_strings(offsets, data)[row].as_py(), 30)
            raise InputError(
                f"{where(start + row)}: the sequence {typed} holds {letter!r}, which is not a base."
            )
        strings = pc.if_else(pa.array(valid), strings, "")
    return strings


def as_codes(sequence: str) -> np.ndarray:
    return np.frombuffer(sequence.encode(), np.uint8)


def differences(matrix: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Where the bases differ. N on either side is no difference."""
    differs = matrix != reference
    for side in (matrix, reference):
        if (unknown := side == N).any():
            differs &= ~unknown
    return differs


def row_sums(mask: np.ndarray) -> np.ndarray:
    return mask.view(np.uint8).sum(axis=-1, dtype=np.uint16).astype(np.int32)
