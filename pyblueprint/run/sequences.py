"""Sequences as arrays."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

BASES = "ACGT"
_ROWS_AT_ONCE = 50_000
_CODES = bytes(BASES.find(chr(byte)) + 1 for byte in range(256))


def base_codes(text: str) -> NDArray[np.uint8]:
    """1 to 4 for A, C, G and T, and 0 for anything else."""
    return np.frombuffer(text.encode().translate(_CODES), np.uint8)


def substitutions(sequences: Iterable[str], wild_type: str) -> NDArray[np.uint8]:
    """(variants, length): the code of each substituted base, and 0 where it is wild type or unknown."""
    listed = sequences.array if isinstance(sequences, pd.Series | pd.Index) else list(sequences)
    changes = np.empty((len(listed), len(wild_type)), np.uint8)
    for start in range(0, len(listed), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        text = "".join(np.asarray(listed[rows], dtype=object).tolist()).encode()
        changes[rows] = spelled_substitutions(
            np.frombuffer(text, np.uint8).reshape(-1, len(wild_type)), wild_type
        )
    return changes


def spelled_substitutions(letters: NDArray[np.uint8], wild_type: str) -> NDArray[np.uint8]:
    """The same, from (variants, length) ASCII codes."""
    wild, changes = base_codes(wild_type), np.empty(letters.shape, np.uint8)
    for start in range(0, len(letters), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        codes = np.frombuffer(letters[rows].tobytes().translate(_CODES), np.uint8).reshape(-1, len(wild))
        changes[rows] = codes * ((codes != wild) & (wild != 0))
    return changes


def score(table: pd.DataFrame, changes: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Each variant's sum over its substitutions in a table of `position A C G T`."""
    total = np.zeros(len(changes))
    for position, by_base in zip(table.position, table[list(BASES)].to_numpy(), strict=True):
        if by_base.any():
            total += np.concatenate([[0], by_base])[changes[:, position]]
    return total
