"""A wild type copied from a genome may differ by a base or two from the construct that was mutated."""

import numpy as np

from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.readers.promoter_data import PromoterData
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.wording import counted, listed

_FEWEST_VARIANTS = 50
_SAMPLE = 400
_NEARLY_ALL = 0.75
_MOST_CORRECTIONS = 3
_BASES = letters.as_codes("ACGT")


def as_mutated(promoter: PromoterData, notes: list[str], warnings: list[Finding]) -> str:
    """The wild type, with the variants' own base wherever nearly all of them agree on another.

    Left alone, such a base would count as mutated in almost every variant, and could be called a site.
    """
    name, given = promoter.name, letters.as_codes(promoter.wild_type)
    variants = np.concatenate([rows.variant for rows in promoter.rows.values()])
    sample = promoter.letters[np.unique(variants[:: max(1, len(variants) // _SAMPLE)])]
    if len(sample) < _FEWEST_VARIANTS:
        return promoter.wild_type
    shares = np.stack([(sample == base).mean(axis=0) for base in _BASES])
    usual = _BASES[shares.argmax(axis=0)]
    wrong = (shares.max(axis=0) >= _NEARLY_ALL) & letters.differences(usual, given)
    unknown = (shares.max(axis=0) > 0.5) & (given == letters.N)
    if unknown.any():
        filled = counted(unknown.sum(), "base")
        notes.append(f"The variants of {listed([name])} gave {filled} that its wild type had as N.")
    if wrong.sum() > _MOST_CORRECTIONS:
        at = np.flatnonzero(wrong)
        detail = (
            f"Nearly all variants differ from the wild type at {len(at)} bases, from {at[0]} to "
            f"{at[-1]}, as if it had lost or gained a base. It was changed to match them. "
            "Check it against the construct."
        )
        warnings.append(Finding("wild_type", name, "", "", detail))
    if wrong.any():
        changes = listed(f"{chr(given[i])} to {chr(usual[i])} at {i}" for i in np.flatnonzero(wrong))
        notes.append(
            f"Nearly all variants of {listed([name])} differ from its wild type in the same way, "
            f"so the wild type was changed to match them: {changes} (counted from 0)."
        )
    return np.where(wrong | unknown, usual, given).tobytes().decode()
