"""The lines of BED and its kin."""

import re
from collections.abc import Iterator
from pathlib import Path

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening.small_text import read_small_text

_NOT_DATA = re.compile(r"\s*(\"?#|(track|browser)(\s|$)|[\s,;]*$)")


def data_lines(path: Path, text: str | None = None) -> Iterator[tuple[str, list[str]]]:
    """Each line's place and fields, without comments and browsers' settings."""
    for number, line in enumerate((read_small_text(path) if text is None else text).splitlines(), start=1):
        if not _NOT_DATA.match(line):
            fields = line.split("\t") if "\t" in line else line.split()
            yield f"{path}, line {number}", [field.strip().strip('"') for field in fields]


def is_position(text: str) -> bool:
    # R writes 100000 as 1e+05, and pandas may write 100000.0.
    return bool(re.fullmatch(r"\d{1,12}(\.0+|(\.\d+)?[eE]\+?\d\d?)?", text)) and float(text).is_integer()


def position(text: str, place: str) -> int:
    if not is_position(text):
        raise InputError(f"{place}: expected a whole number, not {text!r}. Start any header line with #.")
    return int(float(text))


def bed_strand(fields: list[str], place: str) -> str:
    # People often leave the score out, which moves the strand to the fifth column.
    strand = fields[5] if len(fields) > 5 else "".join(f for f in fields[4:] if f in ("+", "-"))
    if strand not in ("+", "-", ".", ""):
        raise InputError(f"{place}: the strand is {strand!r}. Write + or - in the sixth column.")
    return strand or "."
