"""A table may list each substitution once for every genome release. One release is used."""

import re

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import Labels, Table, first, matches
from pyblueprint_adapters.wording import counted, listed, quoted

_UCSC_NAMES = {"hg18": "ncbi36", "hg19": "grch37", "hg38": "grch38", "mm9": "ncbim37", "mm10": "grcm38"}
_UCSC_NAMES |= {"mm39": "grcm39"}
ASSEMBLY = re.compile(r"(?<![a-z])(?:GRC[hm]\d\d|hg\d\d|mm(?:9|10|39))(?!\d)", re.IGNORECASE)
# A few rows are lost whenever positions are carried over to another release.
_NEARLY_ALL = 0.9


def one_release(table: Table, options: ReadOptions, promoter: int | None) -> Table:
    column = table.find("release", options.columns)
    if column is None:
        named = ASSEMBLY.search(table.name.replace("\\", "/").rpartition("/")[2])
        table.assembly = table.assembly or (named[0] if named else options.release)
        _chosen(table, [table.assembly or ""], options.release)
        return table
    if (nowhere := matches(table.text(column), "|NA")).any() and not nowhere.all():
        at = table.find("position", options.columns)
        nowhere &= matches(table.text(at or 0), "|NA")
        table.remarks += [f"{counted(nowhere.sum(), 'row')} with no position left out"] * bool(nowhere.any())
        table = table.take(np.flatnonzero(~nowhere))
    releases = table.labels(column)
    code = _chosen(table, releases.names, options.release)
    table.assembly = releases.names[code]
    others = [name for name in releases.names if name != table.assembly]
    table.remarks.append(
        f"release {table.assembly}" + f", not {listed(others)} (see --release)" * bool(others)
    )
    if others and not options.release:
        _check_whole(table, releases, code, None if promoter is None else table.labels(promoter))
    return table.take(np.flatnonzero(releases.codes == code)) if others else table


def _standard(name: str) -> str:
    return _UCSC_NAMES.get(name.casefold(), name.casefold())


def _chosen(table: Table, names: list[str], wanted: str | None) -> int:
    standard = [_standard(name) for name in names]
    if wanted is None:
        return max(range(len(names)), key=lambda i: [int(n) for n in re.findall(r"\d+", standard[i])])
    if _standard(wanted) not in standard:
        raise InputError(f"{table.name}: there is no release {quoted(wanted)}. Choose from {listed(names)}.")
    return standard.index(_standard(wanted))


def _check_whole(table: Table, releases: Labels, code: int, promoters: Labels | None) -> None:
    """The other releases must only repeat the chosen one, or rows would be lost unnoticed."""
    promoters = promoters or Labels.constant("the table", len(table))
    sizes = np.zeros((len(promoters.names), len(releases.names)), int)
    np.add.at(sizes, (promoters.codes, releases.codes), 1)
    for name, own, size in zip(promoters.names, range(len(sizes)), sizes, strict=True):
        others = np.where(np.arange(len(size)) == code, 0, size)
        stray = (size > 0) & (size < (1 - _NEARLY_ALL) * size.max())
        if size[code] < _NEARLY_ALL * others.max() or stray.any():
            odd = first(stray) if stray.any() else int(others.argmax())
            counts = listed(f"{n:,} in {release}" for release, n in zip(releases.names, size, strict=True))
            raise InputError(
                f"{table.where(first((promoters.codes == own) & (releases.codes == odd)))}: the releases "
                f"are mixed, or the file is cut short: the rows of {name} are {counts}. "
                "Choose one with --release, or put all rows on one."
            )
