"""Transcription start sites: the index, from 0, of base +1 in each wild type."""

import re
import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pyblueprint_adapters.annotations.side_tables import column, open_table, positions, texts
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome.lines import data_lines
from pyblueprint_adapters.opening.small_text import read_small_text
from pyblueprint_adapters.readers.roles import SYNONYMS
from pyblueprint_adapters.wording import listed, quoted

_FAR = 100  # bases outside the wild type: nearer than this, it may just end short of its start site
_TITLES = (
    "tss tssposition tsspos tssindex tssoffset transcriptionstartsite transcriptionstart startsite "
    "position pos start offset"
)
_NUMBER = r"[-+−]?\d{1,12}(\.0*)?"
_MEANING = "the position of base +1 in the wild type, counted from 0"

Row = tuple[str, str, int | None]  # the place, the promoter and its start


def read_tss(source: Any, wild_types: Mapping[str, str]) -> dict[str, int]:
    """From one number for all, or from a mapping, table or file with one for each promoter.

    Promoters that are not among the wild types are skipped, and those without a start are left out.
    """
    rows: list[Row]
    if isinstance(source, Mapping | pd.Series):
        rows = [("--tss", str(name), _number(start, f"--tss of {name}")) for name, start in source.items()]
    elif isinstance(source, PathLike | pd.DataFrame) or (isinstance(source, str) and not _is_number(source)):
        rows = list(_rows(source))
    else:
        rows = [("--tss", name, _number(source, "--tss")) for name in wild_types]
    starts: dict[str, int] = {}
    for place, name, start in rows:
        if name in wild_types and start is not None and starts.setdefault(name, start) != start:
            raise InputError(f"{place}: {name} already starts at {starts[name]}. Keep one start for it.")
    if not starts:
        given = source if isinstance(source, str | PathLike) else "--tss"
        raise InputError(
            f"{given}: no start site for any of {listed(wild_types)}. "
            f"It names {listed(dict.fromkeys(row[1] for row in rows)) or 'no promoter'}. "
            "Spell the names as the wild types do."
        )
    _warn_of_doubtful(starts, wild_types)
    return {name: starts[name] for name in wild_types if name in starts}


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text.strip()))


def _number(value: object, place: str) -> int:
    if not _is_number(str(value)):
        raise InputError(f"{place} is {quoted(value)}, but must be a whole number: {_MEANING}.")
    return int(float(str(value).replace("−", "-")))


def _rows(source: Any) -> Iterator[Row]:
    if not isinstance(source, pd.DataFrame):
        path = Path(source).expanduser()
        if not path.exists():
            raise InputError(f"--tss {source}: no such file, and not a whole number. Give {_MEANING}.")
        if headerless := _headerless(path):
            yield from headerless
            return
        source = path if str(source).startswith("~") else source
    table = open_table(source)
    promoter, start = column(table, SYNONYMS["promoter"] + " name id element"), column(table, _TITLES)
    if promoter is None or start is None:
        wanted = "promoter" if promoter is None else "tss"
        raise table.lacks(f"column {wanted}", f"Give the columns promoter and tss: {_MEANING}.")
    for row, (name, at) in enumerate(zip(texts(table, promoter), positions(table, start), strict=True)):
        yield table.where(row), name, at


def _headerless(path: Path) -> list[Row]:
    """Lines of a name and a number, which BED on the wild types is too. Empty for any other file."""
    rows: list[Row] = []
    text = read_small_text(path)
    for place, fields in data_lines(path, text if "\t" in text else re.sub(r" *[,;] *", "\t", text)):
        if len(fields) < 2 or not _is_number(fields[1]):
            if not rows:
                break
            raise InputError(f"{place}: expected a promoter and a whole number: {_MEANING}.")
        rows.append((place, fields[0], _number(fields[1], place)))
    return rows


def _warn_of_doubtful(starts: Mapping[str, int], wild_types: Mapping[str, str]) -> None:
    if missing := [name for name in wild_types if name not in starts]:
        message = (
            f"No start site is given for {listed(missing)}, so positions there count from the first base."
        )
        warnings.warn(message, stacklevel=3)
    far = [
        f"{name} ({start}, in {len(wild_types[name])} bases)"
        for name, start in starts.items()
        if not -_FAR <= start < len(wild_types[name]) + _FAR
    ]
    if far:
        message = f"The start site lies far outside {listed(far, 3)}. --tss takes {_MEANING}."
        warnings.warn(message, stacklevel=3)
