"""One substitution a row, by name: `n.12A>G`, `c.-124C>T`, `chr5:g.1295113G>A`, `A123G`, `5:1295113:G:A`.

Tables in which variants have several changes are lists of changes, which sequences/changes.py reads.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers.effects.substitutions import WILD_TYPE, has_substitutions
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import Table, distinct_rows, factorize, first, matches
from pyblueprint_adapters.wording import quoted

_START = r"(?:(?P<target>\S+?)[:_ ])??(?:(?P<kind>[cgnmor])\.)?"
_AT, _REF, _ALT = r"(?P<at>[-+]?\d{1,12})", "(?P<ref>[ACGTUN])", r"(?P<alt>[ACGTUNX=*-]|del)"
_FORMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_START}{_AT}[:_ ]?{_REF} ?(?:-?>|→|/|to) ?{_ALT}",
        rf"{_START}{_REF}{_AT}{_ALT}",
        rf"(?:(?P<target>\S+)[:_|-])??{_AT}[:_|-](?P<ref>[ACGTN]+|-)[:_|>/-](?P<alt>[ACGTN]+|-)",
        rf"{_START}{_AT}(?P<ref>[ACGT]?)(?:_[-+]?\d+)?(?P<alt>del|dup|ins|inv)\w*",
    )
]
_ANY = (
    r"(?i:(?:\S+[:_ ])?(?:[cgnmor]\.)?"
    r"(?:[ACGTU][-+]?\d+[ACGTU]|\S*\d[:_| -]?[ACGTU] ?(?:-?>|→|/|to|[:_|-]) ?[ACGTU]).*)"
)
_UNCHANGED = re.compile(r"(?:\S+:)?(?:[cgnmor]\.)?(?:[-\d_]*=|_?wt|wild[ _-]?type|ref(?:erence)?)", re.I)
_CHROMOSOME = re.compile(r"chr\w+|N[CTWZ]_[\w.]+|\d\d?|[XY]|MT", re.IGNORECASE)
_FEWEST_ROWS = 20


class _Name(NamedTuple):
    target: str = ""
    kind: str = ""
    at: int | None = None
    ref: str = ""
    alt: str = ""


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    if (column := _column_of_names(table, options)) is None:
        return None
    codes, distinct = factorize(table.text(column))
    texts = distinct.to_pylist()
    parsed = [_parse(text) for text in texts]
    names = [name or _Name() for name in parsed]
    positions = [name.at for name in names if name.at is not None]
    if not positions:
        return None
    targets = {name.target for name in names} - {""}
    is_genomic = max(positions) > limits.SEQUENCE_LENGTH or (
        targets and all(map(_CHROMOSOME.fullmatch, targets))
    )
    from_first_base = min(positions) > 0 and not is_genomic
    others = [text for text, name in zip(texts, parsed, strict=True) if name is None]
    may_be_lists = others and all(re.search(r"\d", text) for text in others)
    if from_first_base and (may_be_lists or not _are_distinct(table, options, column)):
        return None
    if None in parsed:
        row = first(codes == parsed.index(None))
        example = next(text for text, name in zip(texts, names, strict=True) if name.at is not None)
        raise InputError(
            f"{table.where(row)}: {quoted(texts[codes[row]])} is not one substitution, like "
            f"{quoted(example)}. Remove the row; "
            "for variants with several changes, count from 1 at the wild type's first base."
        )
    added = {"position": [n.at for n in names], "ref": [n.ref for n in names], "alt": [n.alt for n in names]}
    if is_genomic and targets:
        added["chrom"] = [name.target for name in names]
    elif len(targets) > 1 and table.find("promoter", options.columns) is None:
        if not all(name.target for name in names):
            return None
        added["promoter"] = [name.target for name in names]
    # Columns that spell out the same again must not compete with these.
    repeats = {table.find(role) for role in ("position", "ref", "alt", *["chrom"] * ("chrom" in added))}
    kept = [i for i in range(len(table.header)) if i != column and i not in repeats]
    header = [*(table.header[i] for i in kept), *added]
    columns = [
        *(table.columns[i] for i in kept),
        *(pa.chunked_array([v]).take(codes) for v in added.values()),
    ]
    samples = table.samples and [
        sample._replace(columns={role: [kept.index(i) for i in own] for role, own in sample.columns.items()})
        for sample in table.samples
    ]
    kinds = {name.kind for name in names}
    return replace(
        table,
        header=header,
        columns=columns,
        used={kept.index(i) for i in table.used if i in kept},
        samples=samples,
        remarks=[*table.remarks, f"changes from {table.header[column] or 'the first column'}"],
        numbering="n" if from_first_base else "c" if "c" in kinds else None,
        target=targets.pop() if len(targets) == 1 and not is_genomic else None,
    )


def _column_of_names(table: Table, options: ReadOptions) -> int | None:
    chosen = options.columns
    if options.design or options.variants or len(table) < _FEWEST_ROWS or chosen.get("sequence"):
        return None
    if not chosen.get("hgvs") and (
        table.find("sequence", chosen) is not None or has_substitutions(table, chosen)
    ):
        return None
    if (column := table.find("hgvs", chosen)) is not None:
        # A quick look, which spares a million lists of changes from being parsed twice.
        return (
            None
            if matches(table.text(column)[:2000], r".*\d\D*[;, ].*[^\s\d(p.]\d+[ACGT].*").mean() > 0.5
            else column
        )
    return next((i for i in range(min(len(table.header), 12)) if table.holds(i, _ANY)), None)


def _parse(text: str) -> _Name | None:
    text = re.sub(r"\s*\(p\.[^)]*\)+|[\[\]]", "", text).replace("−", "-")
    if text in ("", "NA", "_sy"):
        return _Name()
    if _UNCHANGED.fullmatch(text):
        return _Name(alt=WILD_TYPE)
    match = next((match for form in _FORMS if (match := form.fullmatch(text))), None)
    if not match or re.search(r"[;,>]|\d[ACGT]$", match["target"] or "") or _replaces_several(text):
        return None
    parts = {key: value or "" for key, value in match.groupdict().items()}
    # SPDI, the form with a RefSeq accession and three colons, counts from 0.
    at = int(parts["at"]) + bool(re.fullmatch(r"N[CTW]_[\d.]+:\d+:\w*:\w*", text))
    alt = {"=": parts["ref"], "inv": "-"}.get(parts["alt"].lower(), parts["alt"])
    return _Name(parts["target"], parts.get("kind", "").lower(), at, parts["ref"], alt)


def _replaces_several(text: str) -> bool:
    """Such as `5_7delinsTTT`, which keeps the length."""
    match = re.search(r"(\d+)(?:_(\d+))?del[ACGT]*ins([ACGT]+)$", text)
    return bool(match and "-" not in text and int(match[2] or match[1]) - int(match[1]) + 1 == len(match[3]))


def _are_distinct(table: Table, options: ReadOptions, column: int) -> bool:
    """Where most names repeat, the rows are barcodes."""
    labels = (table.find(role, options.columns) for role in ("promoter", "condition", "replicate", "release"))
    _, rows = distinct_rows([table.text(i) for i in (column, *labels) if i is not None])
    return len(rows) > 0.9 * len(table)
