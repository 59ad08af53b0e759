"""A motif, and the text formats of motif tools."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import Bio.motifs.jaspar

BASES = list("ACGT")
N_SITES = 10_000  # not a sample size: large, so that counts and readers' pseudocounts lose nothing


@dataclass(frozen=True, eq=False)
class Motif:
    """What an element, a site, a protein or a regulon binds. Matrices are (width, 4): A, C, G, T.

    A protein's has no condition or element. A regulon's has no promoter either, and starts at 0.
    """

    name: str
    promoter: str
    condition: str
    element: int
    start: int
    end: int
    effect: str
    sequence: str  # the wild type from start to end
    energies: np.ndarray  # relative to the wild type's base; lower binds better
    scale: float
    protein: int = 0
    regulon: str = ""
    factor: str = ""  # the protein's or regulon's name, if it has one

    def __repr__(self) -> str:
        return f"Motif({self.name}, {self.effect or 'regulon'}, {self.start}-{self.end}, {self.consensus})"

    @property
    def probabilities(self) -> np.ndarray:
        weights = np.exp(-self.scale * (self.energies - self.energies.min(axis=1, keepdims=True)))
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def information(self) -> np.ndarray:
        """Letter heights in bits, against a uniform background."""
        shares = self.probabilities
        bits = 2 + (shares * np.log2(shares.clip(min=1e-300))).sum(axis=1, keepdims=True)
        return shares * bits.clip(min=0)

    @property
    def counts(self) -> np.ndarray:
        """Whole numbers that sum to N_SITES at each position. None is 0: no base is impossible."""
        exact = 1 + self.probabilities * (N_SITES - len(BASES))
        counts = np.floor(exact).astype(int)
        by_remainder = (counts - exact).argsort(axis=1, kind="stable").argsort(axis=1)
        return counts + (by_remainder < N_SITES - counts.sum(axis=1, keepdims=True))

    @property
    def consensus(self) -> str:
        """The best binder, with N where the data prefer no base."""
        return "".join(BASES[row.argmin()] if np.ptp(row) else "N" for row in self.energies)

    def to_frame(self, kind: str = "probabilities") -> pd.DataFrame:
        """One of the matrices as logomaker takes it, indexed by position on the wild type."""
        kinds = "probabilities", "information", "counts", "energies"
        if kind not in kinds:
            raise ValueError(f"kind is {kind!r}, but must be one of {', '.join(kinds)}.")
        return pd.DataFrame(getattr(self, kind), pd.RangeIndex(self.start, self.end, name="pos"), BASES)

    def to_biopython(self) -> "Bio.motifs.jaspar.Motif":
        from Bio.motifs import jaspar

        return jaspar.Motif(self.name, self.name, counts=self.to_frame("counts").to_dict("list"))


def to_meme(motifs: Sequence[Motif]) -> str:
    # Biopython's writers lack this format.
    text = "MEME version 4\n\nALPHABET= ACGT\n\nstrands: + -\n\n"
    text += "Background letter frequencies\nA 0.25 C 0.25 G 0.25 T 0.25\n\n"
    for motif in motifs:
        text += f"MOTIF {motif.name}\n"
        text += f"letter-probability matrix: alength= 4 w= {len(motif.energies)} nsites= {N_SITES} E= 0\n"
        text += _probability_rows(motif, " ") + "\n"
    return text


def to_jaspar(motifs: Sequence[Motif]) -> str:
    # Biopython writes counts with decimals and no space before the bracket, which stricter readers refuse.
    lines = []
    for motif in motifs:
        lines.append(f">{motif.name}\t{motif.name}\n")
        for base, counts in zip(BASES, motif.counts.T, strict=True):
            lines.append(f"{base}  [ {' '.join(f'{count:5d}' for count in counts)} ]\n")
    return "".join(lines)


def to_transfac(motifs: Sequence[Motif]) -> str:
    from Bio.motifs import transfac

    entries = []
    for motif in motifs:
        entry = transfac.Motif(counts=motif.to_frame("counts").to_dict("list"))
        entry.update(AC=motif.name, ID=motif.name, DE=_description(motif))
        entries.append(entry)
    return transfac.write(entries)


def to_homer(motifs: Sequence[Motif]) -> str:
    return "".join(
        f">{motif.consensus}\t{motif.name}\t{_homer_threshold(motif):.4f}\n" + _probability_rows(motif, "\t")
        for motif in motifs
    )


def _description(motif: Motif) -> str:
    return f"{motif.effect}, {motif.start} to {motif.end}" if motif.promoter else "regulon"


def _probability_rows(motif: Motif, separator: str) -> str:
    return "".join(separator.join(f"{share:.4f}" for share in row) + "\n" for row in motif.counts / N_SITES)


def _homer_threshold(motif: Motif) -> float:
    """Natural-log odds that most sites drawn from the motif reach, and the measured site too."""
    shares = motif.counts / N_SITES
    odds = np.log(4 * shares)
    means = (shares * odds).sum(axis=1, keepdims=True)
    typical = means.sum() - np.sqrt((shares * (odds - means) ** 2).sum())
    own = sum(row[BASES.index(base)] for row, base in zip(odds, motif.sequence, strict=True) if base in BASES)
    margin = 0.01  # HOMER rounds the matrix again
    return max(min(typical, own) - margin, 0)
