"""Sequences from lists of changes: HGVS (`n.[12A>G;40del]`) and MPRAflow (`TERT:133:C>T`)."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.placement import RowSequences
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes
from pyblueprint_adapters.readers.table import Labels, Where, factorize, first, matches, to_numpy
from pyblueprint_adapters.wording import quoted

_TARGET = r"(?:(?P<target>\S+):)?"
_KIND = r"(?:[cgnmor]\.)?"
_BASES = "[ACGTUN]"
_CHANGES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_TARGET}(?P<start>\d{{1,12}}):(?P<ref>{_BASES}+|[.-])>(?P<alt>{_BASES}+|[.-])",
        rf"{_TARGET}{_KIND}(?P<start>\d{{1,12}})(?P<ref>{_BASES})>(?P<alt>{_BASES}|X)",
        rf"{_TARGET}(?P<ref>{_BASES})(?P<start>\d{{1,12}})(?P<alt>{_BASES})",
        rf"{_TARGET}{_KIND}(?P<start>\d{{1,12}})(?:_(?P<end>\d{{1,12}}))?del(?P<ref>{_BASES}*)ins(?P<alt>{_BASES}+)",
        rf"{_TARGET}{_KIND}(?P<start>\d{{1,12}})(?:_\d+)?(?:del|dup|ins|inv)\w*",
        rf"{_TARGET}{_KIND}(?:(?:\d+(?:_\d+)?{_BASES}*)?=|_?wt|wild_?type)",
    )
]
_NO_NUCLEOTIDES = "NA|_sy"
_RELATIVE = re.compile(r"[cnr]\.(?:[-*]|\d+[-+]\d)")


class Change(NamedTuple):
    target: str | None
    start: int  # from 0
    ref: str  # N where it is not stated
    alt: str
    is_indel: bool


def parse_change(text: str) -> Change | None:
    match = next((match for pattern in _CHANGES if (match := pattern.fullmatch(text))), None)
    if not match:
        return None
    parts = match.groupdict()
    start = int(parts.get("start") or 1) - 1
    if "alt" not in parts:
        return Change(match["target"], start, "", "", is_indel="start" in parts)
    ref, alt = (parts[side].upper().replace("U", "T").strip(".-") for side in ("ref", "alt"))
    span = int(parts["end"] or start + 1) - start if "end" in parts else len(ref)
    if span != len(alt) or len(ref) not in (0, span):
        return Change(match["target"], start, "", "", is_indel=True)
    return Change(match["target"], start, ref or "N" * span, alt, is_indel=False)


class ChangeLists:
    """Each row's list of changes. An empty list means the wild type."""

    def __init__(self, texts: pa.ChunkedArray, where: Where, promoter: Labels | None = None) -> None:
        self._where = where
        if promoter:  # the same list means another sequence in another promoter
            texts = pc.binary_join_element_wise(
                texts, pa.array(promoter.codes).cast(texts.type), pa.scalar("\0", texts.type)
            )
        self._list_of_row, lists = factorize(texts)
        self._named = None
        if promoter:
            lists = pc.replace_substring_regex(lists, "\0\\d+$", "")
            self._named = Labels(np.zeros(len(lists), int), promoter.names)
            self._named.codes[self._list_of_row] = promoter.codes
        self._absent = matches(lists, _NO_NUCLEOTIDES)
        lists = pc.replace_substring_regex(lists, rf"^(?:{_NO_NUCLEOTIDES})$|\(p\.[^)]*\)+", "")
        words = pc.ascii_split_whitespace(pc.replace_substring_regex(lists, r"[;,\[\]]", " "))
        self._owner, flat = to_numpy(pc.list_parent_indices(words)), pc.list_flatten(words)
        filled = to_numpy(pc.not_equal(flat, ""))
        self._owner = self._owner[filled]
        self._change, distinct = factorize(flat.filter(pa.array(filled)))
        self._texts: list[str] = distinct.to_pylist()
        self._changes = [self._parsed(i) for i in range(len(distinct))]

    def _parsed(self, i: int) -> Change:
        text = self._texts[i]
        # What stands before the bracket of a multi-variant names the target and changes nothing.
        change = parse_change(text + "=" if re.fullmatch(rf"{_TARGET}[cgnmor]\.", text) else text)
        if change is None or change.start < 0:
            relative = _RELATIVE.search(text) or change or re.match(r"[-*]\d", text)
            cause = (
                "does not count from 1 at the wild type's first base"
                if relative
                else "is not a change of bases"
            )
            raise InputError(f"{self._place(i)}: {quoted(text)} {cause}. Write it like n.12A>G.")
        return change

    def _place(self, change: int) -> str:
        return self._where(first(self._list_of_row == self._owner[first(self._change == change)]))

    def _targets(self, wild_types: WildTypes | None) -> Labels:
        """The promoter of each list, or -1."""
        if self._named:
            return self._named
        known = list(wild_types.sequences) if wild_types else []
        names = sorted({change.target for change in self._changes if change.target})
        if len(names) <= 1 and len(known) == 1:  # the bases are checked, so the name need not agree
            return Labels.constant(known[0], len(self._absent))
        if not names and known:
            return Labels.constant(self._best_fitting(wild_types), len(self._absent))
        if len(names) <= 1:
            return Labels.constant(names[0] if names else "consensus", len(self._absent))
        targets = np.array([names.index(c.target) if c.target else -1 for c in self._changes])[self._change]
        low, high = np.full(len(self._absent), len(names)), np.full(len(self._absent), -1)
        np.minimum.at(low, self._owner[targets >= 0], targets[targets >= 0])
        np.maximum.at(high, self._owner, targets)
        return Labels(np.where(low == high, high, -1), names)

    def _best_fitting(self, wild_types: WildTypes | None) -> str:
        sequences = wild_types.sequences if wild_types else {}
        fitting = [
            name for name, sequence in sequences.items() if all(_fits(c, sequence) for c in self._changes)
        ]
        if len(fitting) != 1:
            raise InputError(
                f"{self._where(0)}: the changes name no promoter, and their bases fit {len(fitting)} of the "
                f"{len(sequences)} wild types. Give only the right one after --wild-type."
            )
        return fitting[0]

    def add_replaced_bases(self, found: dict[str, list[str]]) -> None:
        """Adds the bases that the changes replace to `found`, with N for the rest."""
        targets = self._targets(None)
        for code, name in enumerate(targets.names):
            bases = found.setdefault(name, [])
            for i in np.unique(self._change[targets.codes[self._owner] == code]):
                _, start, ref, _, _ = self._changes[i]
                if ref and start + len(ref) > len(bases):
                    if start + len(ref) > limits.SEQUENCE_LENGTH:
                        limits.check_length(self._place(i), start + len(ref))
                    bases += "N" * (start + len(ref) - len(bases))
                for position, base in enumerate(ref, start):
                    bases[position] = base if bases[position] == "N" else bases[position]

    def apply(self, wild_types: WildTypes) -> RowSequences:
        targets = self._targets(wild_types)
        left_out = np.where(targets.codes < 0, LeftOut.AMBIGUOUS, 0).astype(np.int8)
        indel = np.array([change.is_indel for change in self._changes], bool)
        left_out[self._owner[indel[self._change]]] = LeftOut.INDEL
        unknown = np.array([change.alt == "X" for change in self._changes], bool)
        left_out[self._owner[unknown[self._change]]] = LeftOut.UNKNOWN_BASE
        left_out[self._absent] = LeftOut.UNASSIGNED
        pool: list[pa.Array] = []
        codes = np.full(len(left_out), -1)
        for code, name in enumerate(targets.names):
            own = targets.codes == code
            wild_type = wild_types.sequence(name, self._where(first(own[self._list_of_row])))
            for i in np.unique(self._change[own[self._owner]]):
                if not _fits(self._changes[i], wild_type):
                    raise self._misfit(i, name, wild_type)
            lists = np.flatnonzero(own & (left_out == 0))
            matrix, conflict = self._mutate(wild_type, lists)
            codes[lists] = sum(map(len, pool)) + np.arange(len(lists))
            pool.append(letters.from_matrix(matrix))
            codes[lists[conflict]], left_out[lists[conflict]] = -1, LeftOut.AMBIGUOUS
        rows = self._list_of_row
        promoter = Labels(targets.codes[rows], targets.names)
        return RowSequences(
            pa.chunked_array(pool), codes[rows], left_out[rows], self._where, promoter, is_exact=True
        )

    def _mutate(self, wild_type: str, lists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sequences of these lists, and those of them that give one position two bases."""
        matrix = np.tile(letters.as_codes(wild_type), (len(lists), 1))
        wanted = np.isin(self._owner, lists)
        sizes = np.array([len(change.alt) for change in self._changes], int)
        firsts, starts = np.cumsum(sizes) - sizes, np.array([change.start for change in self._changes], int)
        n_bases = sizes[self._change[wanted]]
        change, row = (
            np.repeat(self._change[wanted], n_bases),
            np.repeat(np.searchsorted(lists, self._owner[wanted]), n_bases),
        )
        within = np.arange(len(change)) - np.repeat(np.cumsum(n_bases) - n_bases, n_bases)
        bases = letters.as_codes("".join(change.alt for change in self._changes))[firsts[change] + within]
        matrix[row, starts[change] + within] = bases
        return matrix, row[matrix[row, starts[change] + within] != bases]

    def _misfit(self, i: int, name: str, wild_type: str) -> InputError:
        _, start, ref, _, _ = self._changes[i]
        has = (
            f"{wild_type[start : start + len(ref)]} there"
            if start < len(wild_type)
            else f"{len(wild_type)} bases"
        )
        return InputError(
            f"{self._place(i)}: {quoted(self._texts[i])} does not fit {name}, which has {has}. "
            "Positions count from 1 at its first base. Is this the right --wild-type?"
        )


def wild_types_from_changes(inputs: list[ChangeLists]) -> WildTypes:
    found: dict[str, list[str]] = {}
    for lists in inputs:
        lists.add_replaced_bases(found)
    sequences = {name: "".join(bases) or "N" for name, bases in found.items()}
    return WildTypes("the consensus of the bases that the changes replace", sequences)


def _fits(change: Change, wild_type: str) -> bool:
    there = wild_type[change.start : change.start + len(change.ref)]
    return len(there) == len(change.ref) and all(
        a == b or "N" in a + b for a, b in zip(there, change.ref, strict=True)
    )
