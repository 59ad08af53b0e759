"""Which columns hold the measurements, and which of them belong together."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.layouts.scores import (
    Found,
    one_score,
    signed_column,
    wide_scores,
    without_statistics,
)
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import SampleName, bin_number, count_column, plain
from pyblueprint_adapters.readers.table import NUMBER, SampleColumns, Table
from pyblueprint_adapters.wording import listed, quoted

_Finder = Callable[[Table, ReadOptions], Found]


def find_samples(
    table: Table, options: ReadOptions, of_substitutions: bool
) -> tuple[str, list[SampleColumns]]:
    """The name of the layout, and its samples."""
    if table.samples:
        return table.layout or "table", table.samples
    scores = partial(one_score, of_substitutions=of_substitutions)
    wide = partial(wide_scores, of_substitutions=of_substitutions)
    by_format: dict[str | None, list[_Finder]] = {
        "regseq": [_regseq],
        "sortseq": [_bins],
        "dimsum": [scores, _counts],
        "hgvs": [scores, _counts, wide],
        "wide": [_counts, wide],
    }
    finders: list[_Finder] = by_format.get(
        options.format, [_counts, _regseq, _bins, scores, wide, _unnamed_counts]
    )
    if options.format is None and {"fitness", "sigma"} <= set(map(plain, table.header)):
        finders = [scores, *finders]
    if of_substitutions:  # counts beside an effect may be those of every variant with that substitution
        finders = [scores, *finders, signed_column]
    for role, finder in (("expression", scores), ("bins", _bins), ("dna", _counts), ("rna", _counts)):
        if options.columns.get(role):
            finders = [finder]
    for find in finders:
        if found := find(table, options):
            return found
    if options.format in ("regseq", "sortseq"):
        raise table.lacks(
            "run of columns like `ct_0` and `ct_1`", "Check --format, or name them with --column."
        )
    if of_substitutions:
        raise table.lacks("`effect` column", "Name it with --column expression=NAME.")
    if table.find("count") is not None:
        raise table.lacks(
            "`dna` or `rna` column", "If DNA and RNA are in separate files, put --dna or --rna before each."
        )
    raise table.lacks(
        "pair of `dna` and `rna` columns, nor an `expression` column",
        "Rename them, or use --column dna=NAME --column rna=NAME.",
    )


def describe(table: Table, samples: list[SampleColumns]) -> str:
    names = {"dna": "DNA", "rna": "RNA", "bins": "expression is the mean bin of", "sigma": "standard error"}
    names |= {"n_barcodes": "precision", "p_value": "precision"}
    parts = []
    for role in samples[0].columns:
        columns = dict.fromkeys(column for sample in samples for column in sample.columns[role])
        titles = listed((table.header[column] for column in columns), 4)
        parts.append(f"{names.get(role, role)}{'' if role == 'bins' else ' from'} {titles}")
    if any(len(sample.columns.get("dna", ())) > 1 for sample in samples):
        parts.append("the DNA samples are summed, and shared by the RNA samples")
    return "; ".join(parts)


def _counts(table: Table, options: ReadOptions) -> Found:
    taken = {table.named(name, role) for role, name in options.columns.items() if name and role != "bins"}
    names = {
        i: name for i, title in enumerate(table.header) if i not in taken and (name := count_column(title))
    }
    names = without_statistics(names)
    chosen = {
        role: table.named(options.columns[role], role) for role in ("dna", "rna") if options.columns.get(role)
    }
    names = {i: name for i, name in names.items() if name.molecule not in chosen}
    names |= {column: SampleName(role, None, None) for role, column in chosen.items()}
    bare = {i: name for i, name in names.items() if not name.condition and not name.replicate}
    if options.format == "tidy" or (
        len({name.molecule for name in bare.values()}) == 2 and options.format != "wide"
    ):
        names = bare
    elif options.format == "wide" and len(bare) == 2:
        names = {i: name for i, name in names.items() if i not in bare}
    if options.format == "igvf" or "oligoname" in map(plain, table.header):
        # There, whatever follows `dna_count_` names a replicate.
        names |= {
            i: SampleName(n.molecule, None, n.condition)
            for i, n in names.items()
            if _is_igvf(table.header[i], n)
        }
    molecules = {name.molecule for name in names.values()}
    if len(molecules) == 2:
        samples = _paired(table, names)
        return "tidy table" if names == bare else "wide table", samples
    if molecules and (chosen or not (one_score(table, options, False) or _bins(table, options))):
        other = "rna" if "dna" in molecules else "dna"
        beside = quoted(table.header[next(iter(names))])
        raise table.lacks(
            f"`{other}` column beside {beside}", f"Add it, or name it with --column {other}=NAME."
        )
    return None


def _is_igvf(title: str, name: SampleName) -> bool:
    return plain(title).startswith(("dnacount", "rnacount")) and not name.replicate


def _paired(table: Table, names: dict[int, SampleName]) -> list[SampleColumns]:
    columns: dict[str, dict[tuple[str, str], list[int]]] = {
        "dna": defaultdict(list),
        "rna": defaultdict(list),
    }
    exact = len({name.condition for name in names.values() if name.molecule == "rna"})
    ignore_case = exact == len(
        {(name.condition or "").casefold() for name in names.values() if name.molecule == "rna"}
    )
    for i, (molecule, condition, replicate) in names.items():
        same = columns[molecule][
            (condition or "").casefold() if ignore_case else condition or "", replicate or ""
        ]
        same.append(i)
        # DiMSum sequences several outputs of one input; anywhere else, a repeat is a mistake.
        if len(same) > 1 and not ("_s1_" in table.header[i] and table.header[i] != table.header[same[0]]):
            raise table.undecided(same, molecule)
    dna, rna = columns["dna"], columns["rna"]
    samples = []
    for (condition, replicate), own in rna.items():
        inputs = (
            _unmatched(dna, rna, condition)
            or dna.get((condition, replicate))
            or dna.get((condition, replicate.rstrip("ABCDEFGHabcdefgh")))
            or dna.get(("", replicate))
            or _spare(dna, rna, condition)
            or _spare(dna, rna, "")
            or (next(iter(dna.values())) if len(dna) == 1 and not dna.keys() & rna.keys() else None)
        )
        if not inputs:
            raise _unpaired(table, own[0], "DNA")
        samples.append(SampleColumns({"dna": inputs, "rna": own}, *names[own[0]][1:]))
    paired = {column for sample in samples for column in sample.columns["dna"]}
    for own in dna.values():
        if own[0] not in paired:
            raise _unpaired(table, own[0], "RNA")
    return samples


def _unmatched(
    dna: dict[tuple[str, str], list[int]], rna: dict[tuple[str, str], list[int]], condition: str
) -> list[int]:
    """All of a condition's DNA replicates, if they are not the same as its RNA replicates."""
    source = condition if any(key[0] == condition for key in dna) else ""
    inputs = {replicate for own, replicate in dna if own == source}
    outputs = {replicate for own, replicate in rna if own == condition}
    # DNA that several conditions share may have a replicate that only some of them have.
    others = {replicate for own, replicate in rna if own == source or not source}
    letterless = {replicate.rstrip("ABCDEFGHabcdefgh") for replicate in outputs}
    if "" in inputs | outputs or inputs == letterless or outputs <= inputs <= others:
        return []
    return [column for key in dna if key[0] == source for column in dna[key]]


def _spare(
    dna: dict[tuple[str, str], list[int]], rna: dict[tuple[str, str], list[int]], condition: str
) -> list[int]:
    """A condition's DNA columns, if none has an RNA column of its own: all its RNA samples share them."""
    keys = [key for key in dna if key[0] == condition]
    return [] if any(key in rna for key in keys) else [column for key in keys for column in dna[key]]


def _unpaired(table: Table, column: int, lacking: str) -> InputError:
    title = quoted(table.header[column])
    return table.lacks(f"{lacking} column that goes with {title}", "Name pairs like dna_LB and rna_LB.")


def _bin_columns(table: Table) -> dict[int, int]:
    found: dict[int, int] = {}
    for column, title in enumerate(table.header):
        if (number := bin_number(title)) is not None and found.setdefault(number, column) != column:
            raise table.undecided([found[number], column], "bins")
    return dict(sorted(found.items()))


def _regseq(table: Table, options: ReadOptions) -> Found:
    bins = _bin_columns(table)
    fits = set(bins) >= {0, 1} if options.format == "regseq" else set(bins) == {0, 1} and _has_ct(table, bins)
    return ("Reg-Seq counts", [SampleColumns({"dna": [bins[0]], "rna": [bins[1]]})]) if fits else None


def _has_ct(table: Table, bins: dict[int, int]) -> bool:
    return 0 in bins and plain(table.header[bins[0]]) == "ct0"


def _bins(table: Table, options: ReadOptions) -> Found:
    if chosen := options.columns.get("bins"):
        columns = [table.named(name.strip(), "bins") for name in chosen.split(",")]
    else:
        bins = _bin_columns(table)
        # `ct_0` is the library before sorting; `bin_0` is a bin like the others.
        columns = list(bins.values())[_has_ct(table, bins) :]
    return ("Sort-Seq bins", [SampleColumns({"bins": columns})]) if len(columns) > 1 else None


def _unnamed_counts(table: Table, options: ReadOptions) -> Found:
    """MPRAflow's barcode, DNA, RNA. Without a header, nothing else says which number is which."""
    if table.has_header:
        return None
    numbers = [i for i in range(len(table.columns)) if table.holds(i, NUMBER)]
    if numbers == [1, 2]:
        if options.variants or options.design or options.format:
            return "barcode counts", [SampleColumns({"dna": [1], "rna": [2]})]
        raise InputError(
            f"{table.where(0)}: there is no header, and this looks like a barcode with two counts. "
            "Add --variants or --design; or, if these are sequences, the header `sequence dna rna`."
        )
    return None
