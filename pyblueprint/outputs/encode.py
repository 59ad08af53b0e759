"""From sequences to words, with a fitted result's filters and thresholds. It needs no torch."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint.run.data import LibraryRows, Run
from pyblueprint.run.sequences import score, substitutions
from pyblueprint.run.wording import listed
from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import assign_promoters, find_column, read_table, trim_to_wild_type
from pyblueprint_adapters.readers.sequences.changes import ChangeLists
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes
from pyblueprint_adapters.readers.table import Labels
from pyblueprint_adapters.tsv import unguard_formula

_ONLY_BASES = re.compile("[ACGTN]*")


def checked_sequences(blueprint: LibraryRows, sequences: str | Iterable[str]) -> list[str]:
    """In upper case and without flanks. One that cannot be laid on the wild type is an error."""
    given = [sequences] if isinstance(sequences, str) else [str(sequence) for sequence in sequences]
    aligned, _ = _align(given, blueprint.wild_type)
    if None in aligned:
        index = aligned.index(None)
        raise InputError(f"Sequence {index + 1}: {_why_not(given[index], blueprint)}")
    return [str(sequence) for sequence in aligned]


def words_of(blueprint: LibraryRows, sequences: Sequence[str]) -> list[str]:
    """The word of each checked sequence."""
    changes = substitutions(sequences, blueprint.wild_type)
    letters = np.zeros((len(changes), len(blueprint.elements)), np.uint8)
    for k, element in enumerate(blueprint.elements.sort_values("element").itertuples()):
        total = score(blueprint.filters[blueprint.filters.element == element.element], changes)
        letters[:, k] = (total if element.effect == "activating" else -total) > element.threshold
    return [word.tobytes().decode() for word in letters + ord("0")]


def encode_table(
    result: Run, table: pd.DataFrame | PathLike, promoter: str | None, condition: str | None
) -> pd.DataFrame:
    """The table plus `word`. As in a fit, a few rows that are no variants do not stop the rest."""
    rows, source = (
        (table, "The table") if isinstance(table, pd.DataFrame) else (read_table(table), str(table))
    )
    if "word" in rows:
        raise InputError(f"{source}: it has a column named word already. Rename or remove that column.")
    sequences = _column(result, rows, "sequence", source)
    promoters = _names(result, rows, "promoter", promoter, source)
    if sequences is None and (changes := _column(result, rows, "hgvs", source)) is not None:
        sequences = _with_changes(result, changes, promoters, source)
    if sequences is None:
        raise InputError(f"{source}: no column is named sequence, or hgvs. It has {listed(rows.columns)}.")
    conditions = _names(result, rows, "condition", condition, source)
    if len(result.wild_types) > 1 and (unnamed := promoters == "").any():
        promoters[unnamed] = _promoters_of(sequences[unnamed].tolist(), result.wild_types)

    words = np.full(len(rows), None, dtype=object)
    refusals = {}
    if (strays := np.flatnonzero(pd.isna(promoters))).size:
        refusal = (
            f"{source}, row {strays[0] + 1}: the sequence does not tell its promoter "
            f"({listed(result.wild_types)}). Add a promoter column, or give --promoter."
        )
        if 2 * len(strays) > len(rows):
            raise InputError(refusal)
        refusals[strays[0]] = refusal
    libraries = pd.DataFrame({"promoter": promoters, "condition": conditions})
    for (name, state), at in libraries.groupby(["promoter", "condition"], sort=False).indices.items():
        blueprint = _library(result, name, state, f"{source}, row {at[0] + 1}")
        aligned, is_variant = _align(sequences[at].tolist(), blueprint.wild_type)
        usable = np.array([sequence is not None for sequence in aligned])
        mostly_wrong = 2 * is_variant.sum() < len(at)
        if mostly_wrong or not usable.all():
            row = at[np.argmin(is_variant if mostly_wrong else usable)]
            refusals[row] = f"{source}, row {row + 1}: {_why_not(sequences[row], blueprint)}"
            if mostly_wrong:
                raise InputError(f"{refusals[row]} Is this the right run?")
        words[at[usable]] = words_of(blueprint, [sequence for sequence in aligned if sequence is not None])
    wordless = pd.isna(words)
    if refusals:
        first = refusals[min(refusals)]
        warnings.warn(f"No word for {wordless.sum():,} of {len(rows):,} rows. {first}", stacklevel=3)
    return rows.assign(word=np.where(wordless, "", words))


def _column(result: Run, rows: pd.DataFrame, role: str, source: str) -> np.ndarray | None:
    """The column that has this role, by the same rules and --column choices as in the fit."""
    chosen, names = result.reading.get("columns", {}).get(role), list(rows.columns)
    if chosen == "":
        return None
    index = names.index(chosen) if chosen in names else find_column(rows, role, source)
    if index is None:
        return None
    return rows.iloc[:, index].astype("string").fillna("").to_numpy(object, copy=True)


def _with_changes(result: Run, changes: np.ndarray, promoters: np.ndarray, source: str) -> np.ndarray:
    """The sequence that each list of changes makes. It is empty for an insertion or a deletion."""
    codes, names = pd.factorize(promoters)
    named = None if "" in names else Labels(codes, list(names))
    texts = pa.chunked_array([changes.tolist()], pa.large_string())
    made = ChangeLists(texts, lambda row: f"{source}, row {row + 1}", named).apply(
        WildTypes("the run", result.wild_types)
    )
    return np.array([*made.pool.to_pylist(), ""], object)[made.codes]


def _names(result: Run, rows: pd.DataFrame, role: str, given: str | None, source: str) -> np.ndarray:
    """Each row's promoter or condition; empty where nobody has said."""
    column = _column(result, rows, role, source)
    if column is None:
        return np.full(len(rows), given or "", dtype=object)
    if given is not None and (column != given).any():
        raise InputError(f"{source}: its {role} column disagrees with --{role} {given}. Drop one of them.")
    return column


def _promoters_of(sequences: list[str], wild_types: dict[str, str]) -> list[str | None]:
    """None where a sequence resembles no wild type, or one that several promoters share."""
    copies = Counter(wild_types.values())
    names = assign_promoters(sequences, wild_types)
    return [name if name is not None and copies[wild_types[name]] == 1 else None for name in names]


def _library(result: Run, promoter: str, condition: str, place: str) -> LibraryRows:
    summary = result.summary
    promoter = _known("promoter", promoter, summary.promoter.unique().tolist(), "the run", place)
    conditions = summary.condition[summary.promoter == promoter].tolist()
    return result[promoter, _known("condition", condition, conditions, promoter, place)]


def _known(role: str, name: str, known: list[str], owner: str, place: str) -> str:
    if not name:
        if len(known) == 1:
            return known[0]
        raise InputError(
            f"{place}: no {role} is named, and {owner} has several ({listed(known)}). "
            f"Add a {role} column, or give --{role}."
        )
    for spelling in (name, name.strip(), unguard_formula(name)):
        if spelling in known:
            return spelling
    raise InputError(f"{place}: {owner} has no {role} {name!r}. It has {listed(known)}.")


def _align(sequences: Sequence[str], wild_type: str) -> tuple[list[str | None], np.ndarray]:
    """Each sequence over the wild type's positions, or None; and which of them a fit would have used.

    Any bases of the wild type's length can be scored, however many of them differ.
    """
    aligned = trim_to_wild_type(sequences, wild_type) if sequences else []
    is_variant = np.array([sequence is not None for sequence in aligned], dtype=bool)
    for index in np.flatnonzero(~is_variant).tolist():
        plain = _plain(sequences[index])
        if len(plain) == len(wild_type) and _ONLY_BASES.fullmatch(plain):
            aligned[index] = plain
    return aligned, is_variant


def _plain(sequence: str) -> str:
    return sequence.strip().upper().replace("U", "T")


def _why_not(sequence: str, blueprint: LibraryRows) -> str:
    plain, length = _plain(sequence), len(blueprint.wild_type)
    if strange := _ONLY_BASES.sub("", plain):
        return f"the sequence holds {strange[0]!r}, which is not A, C, G, T or N."
    if len(plain) < length:
        return f"the sequence has {len(plain)} bases, but {blueprint.promoter} has {length}."
    return f"the sequence is not a variant of {blueprint.promoter} by substitutions alone."
