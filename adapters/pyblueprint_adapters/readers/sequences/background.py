"""A wild type copied from a genome may differ by a base or two from the construct that was mutated."""

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.wording import counted, listed

_FEWEST_VARIANTS = 50
_SAMPLE = 400
_NEARLY_ALL = 0.75
_MOST_CORRECTIONS = 3
_BASES = letters.as_codes("ACGT")


def as_mutated(
    table: pd.DataFrame, wild_types: dict[str, str], notes: list[str], warnings: list[Finding]
) -> dict[str, str]:
    """The wild types, with the variants' own base wherever nearly all of them agree on another.

    Left alone, such a base would count as mutated in almost every variant, and could be called a site.
    """
    corrected = dict(wild_types)
    for name, rows in table.groupby("promoter", observed=True).indices.items():
        given = letters.as_codes(wild_types[str(name)])
        sample = table["sequence"].take(rows[:: max(1, len(rows) // _SAMPLE)]).drop_duplicates()
        if len(sample) < _FEWEST_VARIANTS:
            continue
        matrix = letters.to_matrix(pa.array(sample.tolist(), pa.large_string()), len(given))
        shares = np.stack([(matrix == base).mean(axis=0) for base in _BASES])
        usual = _BASES[shares.argmax(axis=0)]
        wrong = (shares.max(axis=0) >= _NEARLY_ALL) & letters.differences(usual, given)
        unknown = (shares.max(axis=0) > 0.5) & (given == letters.N)
        corrected[str(name)] = np.where(wrong | unknown, usual, given).tobytes().decode()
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
            warnings.append(Finding("wild_type", str(name), "", "", detail))
        if wrong.any():
            changes = listed(f"{chr(given[i])} to {chr(usual[i])} at {i}" for i in np.flatnonzero(wrong))
            notes.append(
                f"Nearly all variants of {listed([name])} differ from its wild type in the same way, "
                f"so the wild type was changed to match them: {changes} (counted from 0)."
            )
    return corrected
