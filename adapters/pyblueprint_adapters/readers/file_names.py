"""Conditions named after files: the part of each name that differs from the others'."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from pyblueprint_adapters.readers.roles import count_column

_EXTENSIONS = r"(?:\.(?:gz|bgz|bz2|xz|zst|zip|csv|tsv|tab|txt|dat|xlsx|xlsm|parquet|pq|h5ad|rds|vcf))+$"
# A GEO accession differs between files and says nothing; Reg-Seq's ending is glued to the condition.
_BOILERPLATE = re.compile(rf"^GSM\d+_(?=.)|dataset_alldone_with_large$|{_EXTENSIONS}", re.IGNORECASE)
_MOLECULE = re.compile(r"(?<![a-z])(?:[cmpg]?[dr]na|plasmid|input|output)(?![a-z])", re.IGNORECASE)
_TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\W\d_]+|.", re.DOTALL)
_PUNCTUATION = " _.-,"
_MINUS = "\0"  # no file's name has it
# A shorter stretch that two words share, like the "ose" of glucose and xylose, belongs to both.
_SHORTEST_GLUED_WORD = 5


def stem(path: str) -> str:
    return _BOILERPLATE.sub("", _BOILERPLATE.sub("", Path(path).name)) or Path(path).name


def without_molecule(path: str) -> str:
    """The same for the DNA file and the RNA file of one sample."""
    return _MOLECULE.sub("", stem(path)).casefold()


def molecules_named(path: str) -> set[str]:
    """Which of "dna" and "rna" a file's name says that it holds."""
    return {name.molecule for word in _MOLECULE.findall(stem(path)) if (name := count_column(word))}


def conditions_from_names(paths: list[str], promoters: list[set[str]]) -> list[str]:
    """One name per file, never the same for one promoter; "" if the files differ only in their promoters."""
    whole = _with_minus_signs([stem(path) for path in paths])
    short = [_without_promoter(name, own) for name, own in zip(whole, promoters, strict=True)]
    folders = [str(Path(path).absolute().parent / name) for path, name in zip(paths, short, strict=True)]
    for names in (short, whole, folders, paths):
        found = differing_parts(names)
        pairs = [(promoter, name) for name, own in zip(found, promoters, strict=True) for promoter in own]
        if len(set(pairs)) == len(pairs):
            return [name.replace(_MINUS, "-") for name in found]
    return paths


def _with_minus_signs(names: list[str]) -> list[str]:
    """Marks the hyphens that mean "without", as in `lac_-IPTG`, so that they are not trimmed like dashes."""
    signs = [r"(?<![^_ .])-(?=[^\W_])", r"(?<=[^\W_])-(?![^_ .])"]
    signs += [f"-(?={word})" for name in names for word in re.findall(r"\+([^\W_]+)", name)]
    return [re.sub("|".join(dict.fromkeys(signs)), _MINUS, name) for name in names]


def _without_promoter(name: str, promoters: set[str]) -> str:
    if len(promoters) != 1:
        return name
    (promoter,) = promoters
    # Only as a word of its own, or glued to the front as in Reg-Seq: "lac" must not be cut out of "lactose".
    word = rf"(?<![^\W_]){re.escape(promoter)}" + (r"(?!\d)" if promoter[-1].isdigit() else "")
    is_glued = len(promoter) > 3 and promoter[-1].isupper()
    return re.sub(word + ("" if is_glued else "(?![a-z])") + r"[_\-. ]?", "", name, count=1).strip(
        _PUNCTUATION
    )


def differing_parts(names: list[str]) -> list[str]:
    """The names without their common start and end. A number is never cut."""
    if len(set(names)) == 1:
        return [""] * len(names)
    tokens = [_TOKEN.findall(name) for name in names]
    tokens = _without_common_start(tokens)
    tokens = [each[::-1] for each in _without_common_start([each[::-1] for each in tokens])]
    parts = ["".join(each).strip(_PUNCTUATION + "/\\") for each in tokens]
    parts = _without_glued_start(parts)
    parts = [part[::-1] for part in _without_glued_start([part[::-1] for part in parts])]
    return parts if len(set(parts)) == len(set(names)) else names


def _without_common_start(tokens: list[list[str]]) -> list[list[str]]:
    shared = _n_shared(tokens)
    while shared and not all(any(token[0].isalnum() for token in each[shared:]) for each in tokens):
        shared -= 1  # leave every name something
    return [each[shared:] for each in tokens]


def _without_glued_start(parts: list[str]) -> list[str]:
    shared = len(list(takewhile(str.isalpha, parts[0][: _n_shared(parts)])))
    if shared < _SHORTEST_GLUED_WORD or not all(part[shared:][:1].isalnum() for part in parts):
        return parts
    return [part[shared:] for part in parts]


def _n_shared(items: Sequence[Sequence[str]]) -> int:
    return len(list(takewhile(lambda same: len(set(same)) == 1, zip(*items, strict=False))))
