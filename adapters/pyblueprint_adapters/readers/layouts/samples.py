"""Which columns hold the measurements, and which of them belong together."""

from collections import defaultdict

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.layouts.precision import find_precision
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import SampleName, bin_number, count_column, plain, score_column
from pyblueprint_adapters.readers.table import NUMBER, SampleColumns, Table
from pyblueprint_adapters.wording import listed, quoted

_Found = tuple[str, list[SampleColumns]] | None


def find_samples(
    table: Table, options: ReadOptions, of_substitutions: bool
) -> tuple[str, list[SampleColumns]]:
    """The name of the layout, and its samples."""
    if table.samples:
        return table.layout or "table", table.samples
    finders = {
        "regseq": [_regseq],
        "sortseq": [_bins],
        "dimsum": [_scores, _counts],
        "hgvs": [_scores, _counts, _wide_scores],
        "wide": [_counts, _wide_scores],
    }.get(options.format or "", [_counts, _regseq, _bins, _scores, _wide_scores, _unnamed_counts])
    if options.format is None and {"fitness", "sigma"} <= set(map(plain, table.header)):
        finders = [_scores, *finders]
    if of_substitutions:  # counts beside an effect are those of every variant with that substitution
        finders = [_effects, _scores, *finders]
    for role, finder in (("expression", _scores), ("bins", _bins), ("dna", _counts), ("rna", _counts)):
        if options.columns.get(role):
            finders = [finder]
    for find in finders:
        if found := find(table, options):
            return found
    if options.format in ("regseq", "sortseq"):
        raise table.lacks(
            "run of columns like `ct_0` and `ct_1`", "Check --format, or name them with --column."
        )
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
    return "; ".join(parts)


def _counts(table: Table, options: ReadOptions) -> _Found:
    taken = {table.named(name, role) for role, name in options.columns.items() if name and role != "bins"}
    names = {
        i: name for i, title in enumerate(table.header) if i not in taken and (name := count_column(title))
    }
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
    if molecules and (chosen or not (_scores(table, options) or _bins(table, options))):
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
            dna.get((condition, replicate))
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


def _regseq(table: Table, options: ReadOptions) -> _Found:
    bins = _bin_columns(table)
    fits = set(bins) >= {0, 1} if options.format == "regseq" else set(bins) == {0, 1} and _has_ct(table, bins)
    return ("Reg-Seq counts", [SampleColumns({"dna": [bins[0]], "rna": [bins[1]]})]) if fits else None


def _has_ct(table: Table, bins: dict[int, int]) -> bool:
    return 0 in bins and plain(table.header[bins[0]]) == "ct0"


def _bins(table: Table, options: ReadOptions) -> _Found:
    if chosen := options.columns.get("bins"):
        columns = [table.named(name.strip(), "bins") for name in chosen.split(",")]
    else:
        bins = _bin_columns(table)
        # `ct_0` is the library before sorting; `bin_0` is a bin like the others.
        columns = list(bins.values())[_has_ct(table, bins) :]
    return ("Sort-Seq bins", [SampleColumns({"bins": columns})]) if len(columns) > 1 else None


def _scores(table: Table, options: ReadOptions) -> _Found:
    if (column := table.find("expression", options.columns)) is None:
        return None
    is_sure = plain(table.header[column]) in ("expression", "score") or "expression" in options.columns
    if not is_sure and (wide := _wide_scores(table, options)):
        return wide
    layout = "DiMSum table" if "sigma" in map(plain, table.header) else "tidy table"
    return layout, [SampleColumns({"expression": [column]} | find_precision(table, options.columns, column))]


def _effects(table: Table, options: ReadOptions) -> _Found:
    if (column := table.find("effect", options.columns)) is None:
        return None
    columns = {"expression": [column]} | find_precision(table, options.columns, column)
    return "tidy table", [SampleColumns(columns)]


def _wide_scores(table: Table, options: ReadOptions) -> _Found:
    names = {i: name for i, title in enumerate(table.header) if (name := score_column(title))}
    samples = [SampleColumns({"expression": [i]}, *name[1:]) for i, name in names.items()]
    return ("wide table", samples) if samples else None


def _unnamed_counts(table: Table, options: ReadOptions) -> _Found:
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
