"""A few odd sequences are left out and counted. When most are odd, the wild type is wrong: an error."""

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.left_out import REASONS, LeftOut
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.placement import RowSequences, Variants
from pyblueprint_adapters.readers.sequences.resemblance import Matcher
from pyblueprint_adapters.readers.table import first

UNRELATED_OLIGOS = "Unrelated oligos cannot be fitted: the method needs many variants of each wild type."
_ENOUGH_TO_JUDGE = 10
_ENOUGH_TO_MEAN_IT = 20


def check_variants(rows: RowSequences, variants: Variants, origin: str) -> None:
    has_sequence = rows.codes >= 0
    usable, unrelated = variants.variant >= 0, variants.left_out == LeftOut.UNRELATED
    if not has_sequence.any():
        reason = REASONS[LeftOut(variants.left_out[0])]
        raise InputError(f"{rows.where(0)}: no row can be used, starting with this one, {reason}.")
    if usable.sum() == has_sequence.sum():
        return
    odd = has_sequence & ~usable
    if rows.promoter:
        n_rows, n_usable, n_unrelated = (
            np.bincount(np.maximum(variants.promoter, 0), mask) for mask in (has_sequence, usable, unrelated)
        )
        wrong = (n_usable < 0.2 * n_rows) | (n_unrelated > 0.5 * n_rows)
        odd &= (wrong & ((n_rows >= _ENOUGH_TO_JUDGE) | ~usable.any()))[variants.promoter]
    elif usable.any():
        # Giving only some of a file's wild types is a way to fit only those.
        is_part = len(variants.sequences) >= _ENOUGH_TO_MEAN_IT or unrelated.sum() <= usable.sum()
        odd &= not is_part or usable.sum() < 0.2 * (has_sequence & ~unrelated).sum()
    if odd.any():
        raise _not_variants(rows, variants, first(odd), int(odd.sum()), origin)


def _not_variants(rows: RowSequences, variants: Variants, row: int, n_odd: int, origin: str) -> InputError:
    code, promoter, names = int(rows.codes[row]), int(variants.promoter[row]), list(variants.wild_types)
    typed = pa.array([rows.pool[code].as_py()], pa.large_string())
    sequence = letters.standardise(typed, rows.where_typed)[0].as_py()
    wild_type = variants.wild_types[names[promoter]]
    way_out = "Is this the right --wild-type?"
    if variants.left_out[row] == LeftOut.AMBIGUOUS:
        cause, way_out = (
            f"is equally close to two wild types in {origin}",
            "Remove one, or add a promoter column.",
        )
    elif Matcher(list(variants.wild_types.values())).is_reversed(sequence):
        cause, way_out = "is the reverse complement of a wild type", f"Give the same strand in {origin}."
    elif promoter < 0:
        cause = f"({len(sequence)} bases) is not a variant of any wild type in {origin}"
    elif len(sequence) != len(wild_type):
        cause = f"has {len(sequence)} bases, but {names[promoter]} has {len(wild_type)}"
    else:
        distance = letters.differences(letters.as_codes(sequence), letters.as_codes(wild_type)).sum()
        cause = f"is not a variant of {names[promoter]}: it differs at {distance} of {len(sequence)} bases"
    if variants.left_out[row] == LeftOut.UNRELATED and "not a variant" in cause:
        way_out += " " + UNRELATED_OLIGOS
    others = f" ({n_odd - 1:,} more rows fit no better)" if n_odd > 1 else ""
    return InputError(f"{rows.where_typed(code)}: the sequence {cause}{others}. {way_out}")
