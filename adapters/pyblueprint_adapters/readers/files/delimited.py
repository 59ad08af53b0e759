"""Delimited text, block by block. Arrow parses regular blocks; the csv module takes the odd ones."""

import csv
import io
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.files.header import LINES_EXAMINED, find_separator, split_line
from pyblueprint_adapters.readers.files.text import text_blocks
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import Table, to_numpy
from pyblueprint_adapters.wording import counted

_SPACE, _NEWLINE = ord(" "), ord("\n")
_VCF_META = re.compile(rb"(?:##.*\n)+")


class LineNumbers:
    """Where each row is in its file, kept per block so that millions of rows cost nothing."""

    def __init__(self, name: str) -> None:
        self._name, self._starts = name, [0]
        self._blocks: list[Sequence[int] | np.ndarray] = []

    def extend(self, lines: Sequence[int] | np.ndarray) -> None:
        self._blocks.append(lines)
        self._starts.append(self._starts[-1] + len(lines))

    def __call__(self, row: int) -> str:
        block = bisect_right(self._starts, row) - 1
        return f"{self._name}, line {self._blocks[block][row - self._starts[block]]}"


def read_delimited(source: Source, options: ReadOptions) -> Table:
    remarks: list[str] = []
    blocks = text_blocks(source, options.encoding, remarks)
    start, meta = b"", list[str]()
    for _, block in blocks:
        start += block
        if (meta or start.startswith(b"##fileformat=VCF")) and (match := _VCF_META.match(start)):
            meta += match[0].decode().splitlines()  # there may be thousands
            start = start[match.end() :]
        if start.count(b"\n") >= LINES_EXAMINED:
            break
    *lines, rest = start.split(b"\n", LINES_EXAMINED)
    _refuse_other_formats(source.name, start)
    # Between tabs or quotes, commas are those of a list.
    widths = (line.count(b"\t") or (b'"' not in line) * line.count(b",") for line in lines)
    limits.check_columns(source.name, max(widths))
    separator, header = find_separator([line.decode() for line in lines], options.columns)
    if not header.width:
        raise empty(source.name)
    limits.check_columns(source.name, header.width)
    names = header.names or [f"column {i + 1}" for i in range(header.width)]
    if n_above := sum(bool(line.strip(b" \t,;")) for line in lines[: header.first_row - bool(header.names)]):
        remarks.append(f"{counted(n_above, 'line')} above the table skipped")
    start = b"\n".join([*lines[header.first_row :], rest])
    where, parts = LineNumbers(source.name), []
    for line, block in _whole_records(chain([(len(meta) + header.first_row + 1, start)], blocks)):
        columns, numbers = _parse_regular(block, line, separator, len(names)) or _parse_irregular(
            block, line, separator, names, source.name
        )
        if (filler := _filler(columns, names)).any():
            columns, numbers = [column.filter(~filler) for column in columns], np.asarray(numbers)[~filler]
        parts.append(columns)
        where.extend(numbers)
    whole = [pa.chunked_array([part[i] for part in parts], pa.string()) for i in range(len(names))]
    above = [split_line(line.decode(), separator) for line in lines[: max(header.first_row - 1, 0)]]
    above = [[line] for line in meta] + [row for row in above if row]
    return Table(source.name, names, whole, where, header.names is not None, separator, remarks, above=above)


def empty(name: str) -> InputError:
    return InputError(f"{name}: the file is empty. Check that it was saved or copied completely.")


def _refuse_other_formats(name: str, start: bytes) -> None:
    start = start[:4096].lstrip() or start.lstrip()
    if not start:
        raise empty(name)
    if start.startswith(b">"):
        raise InputError(f"{name}: this is FASTA, not a table. Wild types go after --wild-type.")
    if start.startswith(b"@") and b"\n+" in start:
        raise InputError(f"{name}: these are FASTQ reads. Count them first, with `pyblueprint count`.")
    if start.lower().startswith((b"<!doctype", b"<html", b"<?xml", b"{\\rtf")):
        raise InputError(f"{name}: this is a web page or document, not a table. Download or export the data.")


def _whole_records(blocks: Iterator[tuple[int, bytes]]) -> Iterator[tuple[int, bytes]]:
    """Joins a block to the next where a quoted cell runs across the cut."""
    held: tuple[int, bytes] | None = None
    for line, block in blocks:
        if held:
            line, block, held = held[0], held[1] + block, None
        if b'"' in block and block.count(b'"') % 2 and len(block) < 4 * limits.LINE_BYTES:
            held = line, block
        elif block:
            yield line, block
    if held:
        yield held


def _single_spaced(block: bytes) -> bytes:
    """Space-aligned columns, with one space between cells and none around them."""
    letters = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    padding = letters == _SPACE
    padding[1:] &= padding[:-1] | (letters[:-1] == _NEWLINE)
    letters = letters[~padding]
    trailing = np.flatnonzero(letters[1:] == _NEWLINE)
    trailing = trailing[letters[trailing] == _SPACE]
    return (np.delete(letters, trailing) if len(trailing) else letters).tobytes()


def _parse_regular(
    block: bytes, line: int, separator: str, width: int
) -> tuple[list[pa.Array], range] | None:
    """None unless every line is one row of the right width."""
    quotes = b'"' in block
    if separator == " " and not quotes:
        block = _single_spaced(block)
    elif quotes and (separator.encode() + b' "' in block or block.count(b'"') % 2):
        return None
    names = [str(i) for i in range(width)]
    try:
        parsed = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if quotes and parsed.num_rows != block.count(b"\n"):
        return None
    columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in parsed]
    if (separator != " " and b" " in block) or (separator != "\t" and b"\t" in block) or not block.isascii():
        columns = [pc.utf8_trim_whitespace(column) for column in columns]
    return columns, range(line, line + parsed.num_rows)


def _parse_irregular(
    block: bytes, line: int, separator: str, names: list[str], name: str
) -> tuple[list[pa.Array], np.ndarray]:
    lines: Iterator[str] = io.StringIO(block.decode(), newline="\n")
    if separator == " ":
        lines = (text.replace("\t", " ").strip() + "\n" for text in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    width, rows, numbers, at = len(names), [], [], line
    needed = max((i + 1 for i, title in enumerate(names) if title), default=width)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if (
                needed <= len(cells)
                and not any(cells[width:])
                and not _swallows_rows(cells, separator, width)
            ):
                rows.append(cells[:width] + [""] * (width - len(cells)))
                numbers.append(at)
            elif any("\n" in cell for cell in cells):
                raise csv.Error
            elif any(cells) and not cells[0].startswith("#"):
                raise InputError(
                    f"{name}, line {at}: the row has {counted(len(cells), 'cell')}, but the table has "
                    f"{width} columns. Look for a missing or extra separator, or a file that was cut short."
                )
            at = line + reader.line_num
    except csv.Error:
        raise InputError(
            f'{name}, line {at}: a quotation mark (") is never closed. Close or remove it.'
        ) from None
    return [pa.array([row[i] for row in rows], pa.string()) for i in range(width)], np.array(numbers, int)


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Has an unclosed quote taken the following rows into one cell?"""
    n_separators = max(width - 1, 1)
    return separator != " " and any(
        cell.split("\n")[1].count(separator) >= n_separators
        or cell.count(separator) == n_separators * cell.count("\n")  # closed by a quote in the same column
        for cell in cells
        if "\n" in cell
    )


def _filler(columns: list[pa.Array], names: list[str]) -> np.ndarray:
    """Blank rows, comments, and the header again where files were joined end to end."""
    comment = to_numpy(pc.starts_with(columns[0], "#")) & (len(columns) > 1)
    blank = to_numpy(pc.equal(columns[0], "")) | comment
    repeated = to_numpy(pc.equal(columns[0], names[0]))
    for column, title in zip(columns[1:], names[1:], strict=True):
        if not blank.any() and not repeated.any():
            break
        blank &= to_numpy(pc.equal(column, ""))
        repeated &= to_numpy(pc.equal(column, title))
    return blank | repeated
