"""What was measured at one promoter, as plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Rows:
    """Each row's variant, and its `dna` and `rna`, or `expression` and perhaps `weight`."""

    variant: np.ndarray
    values: dict[str, np.ndarray]

    @property
    def nbytes(self) -> int:
        return self.variant.nbytes + sum(column.nbytes for column in self.values.values())


@dataclass(frozen=True)
class PromoterData:
    """letters: (variants, length) ASCII codes of its distinct sequences, in alphabetical order.
    rows: by condition, one for each variant that it has, in that order.
    libraries: its rows of `Experiment.libraries`.
    """

    name: str
    wild_type: str
    letters: np.ndarray
    rows: dict[str, Rows]
    libraries: list[dict[str, Any]]

    @property
    def nbytes(self) -> int:
        return self.letters.nbytes + sum(rows.nbytes for rows in self.rows.values())
