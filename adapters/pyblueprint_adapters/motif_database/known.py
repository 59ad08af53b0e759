"""One motif of a collection."""

from typing import NamedTuple

import numpy as np


class KnownMotif(NamedTuple):
    identifier: str
    name: str
    probabilities: np.ndarray  # (width, 4), in the order A, C, G, T
    n_sites: float | None = None  # the number of sites behind it, where the collection tells


def known_motif(identifier: str, name: str, counts: np.ndarray, n_sites: float | None = None) -> KnownMotif:
    """From counts or probabilities, (width, 4). A position with no count prefers no base."""
    totals = counts.sum(axis=1, keepdims=True)
    n_sites = n_sites or float(np.median(totals[totals > 0]))
    probabilities = np.divide(counts, totals, out=np.full(counts.shape, 0.25), where=totals > 0)
    # Probabilities sum to 1, and writers that do not know `nsites` put 1 there.
    return KnownMotif(identifier, name or identifier, probabilities, n_sites if n_sites > 1.5 else None)
