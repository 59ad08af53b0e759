"""Numbers as people write them: decimal commas, thousands separators, `1e+05` and `NA`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.table import Table, factorize, first, matches, to_numpy
from pyblueprint_adapters.wording import quoted

_MISSING = r"(?i:|na|n/a|#n/a|nan|<na>|null|none|\.|-|–|—)"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_OTHER = {".": ",", ",": "."}
# "1,234" and "1.234" read both ways.
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_LARGEST_COUNT = 1e15


def _grammar(decimal: str) -> str:
    group = f"[{_OTHER[decimal]} '’\u00a0\u202f\u2009]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    return rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}|[-+]?(?i:inf|infinity)"


def read_counts(table: Table, column: int, decimal: str | None) -> np.ndarray:
    """NaN where a cell is empty."""
    counts = read_numbers(table, column, decimal, whole=True)
    for bad, cause in ((counts < 0, "is negative"), (counts > _LARGEST_COUNT, "is too large for a count")):
        if bad.any():
            raise _bad_cell(table, column, first(bad), f"{cause}. Give raw counts, or an `expression` column")
    return counts


def read_numbers(table: Table, column: int, decimal: str | None, whole: bool = False) -> np.ndarray:
    """NaN where a cell is empty. `whole` says that whole numbers are expected, though not required."""
    table.used.add(column)
    values = table.columns[column]
    if _is_typed(values):
        return to_numpy(values.cast(pa.float64(), safe=False))
    cells = table.text(column)
    if not whole and decimal != "," and table.separator != ";":
        try:  # scores are all different, so there is nothing to gain from the search for distinct cells
            return to_numpy(cells.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass
    is_filled = pc.not_equal(cells, pa.scalar("", cells.type))
    if pc.all(pc.ascii_is_decimal(digits := cells.filter(is_filled)), min_count=0).as_py():
        numbers = np.full(len(cells), np.nan)
        numbers[to_numpy(is_filled)] = to_numpy(digits.cast(pa.float64()))
        return numbers
    codes, distinct = factorize(cells)
    distinct = pc.replace_substring(distinct, "\u2212", "-")
    missing = matches(distinct, _MISSING)
    fits = {mark: matches(distinct, _grammar(mark)) | missing for mark in ".,"}
    if (bad := ~fits["."] & ~fits[","]).any():
        raise _bad_cell(table, column, first(bad[codes]), "is not a number. Correct it, or empty the cell")
    mark = decimal or _decimal_mark(table, column, codes, distinct, fits, whole)
    if not fits[mark].all():
        cause = f"does not fit the decimal mark {mark!r}. Write all numbers one way, or set --decimal"
        raise _bad_cell(table, column, first(~fits[mark][codes]), cause)
    digits = pc.replace_substring_regex(distinct, f"[{_OTHER[mark]} '’\u00a0\u202f\u2009]|^\\+", "")
    digits = pc.if_else(pa.array(missing), "nan", pc.replace_substring(digits, ",", "."))
    return to_numpy(digits.cast(pa.float64()))[codes]


def _decimal_mark(
    table: Table, column: int, codes: np.ndarray, cells: pa.Array, fits: dict[str, np.ndarray], whole: bool
) -> str:
    if not fits["."].all() or not fits[","].all():
        return max(".,", key=lambda mark: fits[mark][codes].sum())
    either = matches(cells, _EITHER)
    if not either.any():
        return "."
    # The other columns of numbers were written the same way.
    texts = [table.text(i)[:10_000] for i in table.used if not _is_typed(table.columns[i])]
    sample = pa.chunked_array([cells, *(factorize(text)[1] for text in texts)])
    point, comma = (matches(sample, _grammar(mark)) for mark in ".,")
    if (point & ~comma).any() != (comma & ~point).any():
        return "." if (point & ~comma).any() else ","
    row = first(either[codes])
    seen = "," if "," in cells[codes[row]].as_py() else "."
    may_group = whole and not matches(sample, r"\d{4,}").any()
    if seen == ("," if table.separator == ";" else "."):  # the decimal mark that such a file would use
        # A fixed number of decimals would show on every cell; thousands separators only on the large ones.
        if not whole or not matches(sample, r"[1-9]\d*").any():
            return seen
        # Rounded to three decimals, one number in ten would have ended in a zero and lost it.
        may_group &= len(set(sample.filter(matches(sample, _EITHER)).to_pylist())) >= 100
    if may_group:
        remark = f"{seen!r} read as a thousands separator (--decimal overrides)"
        table.remarks += [remark] * (remark not in table.remarks)
        return _OTHER[seen]
    cause = "could hold a decimal mark or a thousands separator. Say which with --decimal . or --decimal ,"
    raise _bad_cell(table, column, row, cause, end="")


def _is_typed(values: pa.ChunkedArray) -> bool:
    return pa.types.is_integer(values.type) or pa.types.is_floating(values.type)


def _bad_cell(table: Table, column: int, row: int, cause: str, end: str = ".") -> InputError:
    cell = quoted(table.text(column)[row].as_py())
    return InputError(f"{table.where(row)}: {cell} in column {quoted(table.header[column])} {cause}{end}")
