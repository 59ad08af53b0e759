"""Finds the columns of scores or effects, and tells them from the statistics beside them."""

import re

from pyblueprint_adapters.readers.layouts.precision import find_precision
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import SYNONYMS, SampleName, plain, sample_name, score_column
from pyblueprint_adapters.readers.table import NUMBER, SampleColumns, Table

Found = tuple[str, list[SampleColumns]] | None

_GAP = r"[\s_.:-]+"
_ERRORS = (
    r"sd|se|sem|std|stdev|stddev|stderr|std[_. ]?(?:dev|err|error)|sigma|var|variance|cv|err|error|mad|iqr|"
    r"ci\d*(?:[_. ]?(?:low|lower|lo|l|high|upper|hi|up|u|r))?|lower|upper|min|max|"
    r"p|pval|p[_. -]?value|padj|fdr|q|qval|q[_. -]?value|z|zscore|n|n[_. ]?(?:bc|barcodes|reps?)|weight"
)
_SUMMARIES = r"mean|avg|average|median|combined|pooled"
_EFFECTS = re.compile(rf"(?:effect|coef|coefficient|beta|log2fc|logfc|lfc|log2foldchange){_GAP}(.+)", re.I)
_LEADING = re.compile(
    rf"({_SUMMARIES}|rep(?:licate)?[_ ]?\d+){_GAP}(?:expression|score|activity|effect)", re.I
)


def one_score(table: Table, options: ReadOptions, of_substitutions: bool) -> Found:
    column = None
    if of_substitutions and not options.columns.get("expression"):
        column = table.find("effect", options.columns)
    column = table.find("expression", options.columns) if column is None else column
    if column is None:
        return None
    is_sure = plain(table.header[column]) in ("expression", "score") or "expression" in options.columns
    if not is_sure and (wide := wide_scores(table, options, of_substitutions)):
        return wide
    layout = "DiMSum table" if "sigma" in map(plain, table.header) else "tidy table"
    return layout, [_with_precision(table, options, column, of_substitutions)]


def wide_scores(table: Table, options: ReadOptions, of_substitutions: bool) -> Found:
    names = {}
    for i, title in enumerate(table.header):
        match = _LEADING.fullmatch(title) or (_EFFECTS.fullmatch(title) if of_substitutions else None)
        name = sample_name("expression", match[1], None) if match else score_column(title)
        if name and not (of_substitutions and plain(title) in SYNONYMS["effect"].split()):
            names[i] = name
    bare = any(table.find(role) is not None for role in ("expression", *["effect"] * of_substitutions))
    samples = [
        _with_precision(table, options, i, of_substitutions)._replace(
            condition=n.condition, replicate=n.replicate
        )
        for i, n in without_statistics(names, bare).items()
    ]
    # A weight must mean the same in every sample.
    if len({tuple(sample.columns) for sample in samples}) > 1:
        samples = [s._replace(columns={"expression": s.columns["expression"]}) for s in samples]
    return ("wide table", samples) if samples else None


def signed_column(table: Table, options: ReadOptions) -> Found:
    """An effect under a name of its own is still the only column with fractions of both signs."""
    found = []
    for i in (i for i in range(len(table.columns)) if table.holds(i, NUMBER)):
        cells = table.text(i)[:2000].to_pylist()
        signs = {
            cell[0] in "-−" for cell in cells if re.fullmatch(r"[-+−]?\d*[.,]\d*[1-9]\d*(?:[eE].*)?", cell)
        }
        found += [i] * (len(signs) == 2)
    return ("tidy table", [_with_precision(table, options, found[0], True)]) if len(found) == 1 else None


def _with_precision(table: Table, options: ReadOptions, column: int, of_substitutions: bool) -> SampleColumns:
    precision = find_precision(table, options.columns, column, of_substitutions)
    return SampleColumns({"expression": [column]} | precision)


def without_statistics(names: dict[int, SampleName], has_bare: bool = False) -> dict[int, SampleName]:
    """Drops errors, and means of replicates that are there themselves.

    A word is an error only beside its measurement: `expression_SD` and `expression_YPD` are two media.
    """

    def split(name: SampleName, words: str) -> str | None:
        """The condition without the word, if it has one."""
        pattern = rf"(?:(.*?){_GAP})??(?:{words})|(?:{words}){_GAP}(.*)"
        match = re.fullmatch(pattern, name.condition or "", re.IGNORECASE)
        return match and (match[1] or match[2] or "")

    means = {i: rest for i, name in names.items() if (rest := split(name, _SUMMARIES)) is not None}
    measured = {(n.molecule, (n.condition or "").casefold()) for i, n in names.items() if i not in means}
    own = measured | ({("expression", "")} if has_bare else set())
    beside = own | {(names[i].molecule, rest.casefold()) for i, rest in means.items()}
    kept: dict[int, SampleName] = {}
    for i, name in names.items():
        if (rest := split(name, _ERRORS)) is not None:
            subject = sample_name(name.molecule, rest, None).condition or ""
            if (name.molecule, subject.casefold()) in beside:
                continue
        if i in means:
            name = sample_name(name.molecule, means[i], name.replicate)
            is_repeated = (name.molecule, (name.condition or "").casefold()) in own
            if is_repeated or name in kept.values():
                continue
        kept[i] = name
    return kept
