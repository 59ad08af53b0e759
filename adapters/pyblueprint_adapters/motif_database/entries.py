"""The text of each motif format, cut into entries. Faults are ValueErrors that name their line.

Biopython's readers do not serve here. They demand optional lines, round MEME's matrices to `nsites`,
take any four rows for the four bases, stop at an empty motif, and never say where a fault is.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pyblueprint_adapters.wording import quoted

BASES = "ACGT"
MEME_TITLE = re.compile(r"MOTIF(\s|$)")
COLUMN_TITLES = re.compile(r"(P[0O]|Pos(?:ition)?)((\s+[A-Z]\b){4,})", re.IGNORECASE)

_STARTS_WITH_NUMBER = re.compile(r"[-+]?[.,]?\d|nan\b", re.IGNORECASE)
_BASE_ROW = re.compile(r"([A-Z])\s*[\s:|\[]\s*\[?(.*)", re.IGNORECASE)
_HOMER_TITLE = re.compile(r">[ACGTURYSWKMBDHVN]+\s+(\S[^\t]*?)\s+-?\d*\.\d+(\s.*)?")
_AMINO_ACIDS = 20


class Line(NamedTuple):
    number: int
    text: str  # stripped, and never blank


class OfProteins(ValueError):
    """The motifs' letters are amino acids."""


@dataclass
class Entry:
    line: Line
    identifier: str
    name: str = ""
    rows: list[list[float]] = field(default_factory=list)
    by_position: bool | None = True  # is each row a position, not a base? None: the entry does not say
    n_sites: float | None = None


def fault(line: Line, cause: str) -> ValueError:
    return ValueError(f"line {line.number}: {cause}")


def meme_entries(lines: list[Line]) -> Iterator[Entry]:
    if any(re.match(r'ALPHABET\s*(=\s*ACDEF|"?protein)', line.text, re.IGNORECASE) for line in lines):
        raise OfProteins
    for title, *body in _blocks(lines, MEME_TITLE.match):
        entry = Entry(title, *_names(title.text.removeprefix("MOTIF")))
        start = next((i for i, line in enumerate(body) if "letter-probability" in line.text.lower()), None)
        if start is None:
            if rest := next((line for line in body if _STARTS_WITH_NUMBER.match(line.text)), None):
                raise fault(rest, f"{entry.identifier} has numbers but no letter-probability matrix line")
        else:
            stated = dict(re.findall(r"\b(w|nsites)\s*=\s*(\d+\.?\d*)", body[start].text))
            entry.rows = [_position(line, line.text, entry) for line in _matrix(body[start + 1 :])]
            entry.n_sites = float(stated.get("nsites", 0))
            if float(stated.get("w", len(entry.rows))) != len(entry.rows):
                raise fault(title, f"{entry.identifier} has {len(entry.rows)} rows, not {stated['w']}")
        yield entry


def transfac_entries(lines: list[Line]) -> Iterator[Entry]:
    """Also CIS-BP's tables, which differ only in their tags."""
    blocks = [[line for line in block if not line.text.startswith("//")] for block in _transfac_blocks(lines)]
    blocks = [block for block in blocks if block and not block[0].text.startswith("VV")]
    # The last closing line is often left out, but then the last entry ends as the others do.
    ends = [bool(_STARTS_WITH_NUMBER.match(block[-1].text)) for block in blocks]
    if len(ends) > 1 and ends[-1] and not any(ends[:-1]) and not lines[-1].text.startswith("//"):
        raise fault(lines[-1], "the file ends in the middle of a matrix")
    for number, block in enumerate(blocks, start=1):
        tags = {tag: text for line in reversed(block) for tag, text in [_tagged(line.text)] if text}
        identifier = tags.get("AC") or tags.get("Motif") or tags.get("ID") or f"motif_{number}"
        entry = Entry(block[0], identifier, tags.get("NA") or tags.get("TF Name") or tags.get("ID", ""))
        numbered = [line for line in block if _STARTS_WITH_NUMBER.match(line.text)]
        titles = [(line, found[2]) for line in block if (found := COLUMN_TITLES.match(line.text))]
        if len(titles) > 1 or (numbered and not titles):
            raise fault(block[0], f"{identifier} needs one P0 line, and // after its matrix")
        if numbered:
            order = _base_order(titles[0][0], titles[0][1].split())
            entry.rows = [[row[i] for i in order] for row in _numbered_rows(numbered, entry)]
        yield entry


def headed_entries(lines: list[Line]) -> Iterator[Entry]:
    """A '>' line and a matrix: JASPAR, HOMER, HOCOMOCO and their like."""
    for title, *body in _blocks(lines, lambda text: text.startswith(">")):
        entry = Entry(title, *_names(title.text[1:]), by_position=None)
        if homer := _HOMER_TITLE.fullmatch(title.text):
            entry = Entry(title, homer[1], homer[1].partition("/")[0])
        if body and "".join(body[0].text.upper().split()) == BASES and len(body) > 1:
            body, entry.by_position = body[1:], True
        labelled = [found for line in body if (found := _BASE_ROW.fullmatch(line.text))]
        if labelled:
            if len(labelled) not in (len(BASES), _AMINO_ACIDS) or len(labelled) != len(body):
                raise fault(title, "each '>' line must be followed by four rows of counts")
            order = _base_order(title, [row[1] for row in labelled])
            entry.rows = [_numbers(body[i], labelled[i][2].rstrip("]"), entry) for i in order]
            entry.by_position = False
        else:
            entry.rows = [_numbers(line, line.text, entry) for line in body]
        if len(set(map(len, entry.rows))) > 1:
            raise fault(title, f"the rows of {entry.identifier} differ in length")
        yield entry


def _names(title: str) -> tuple[str, str]:
    """The identifier and the name, either of which may be missing."""
    words = [*title.split(), "", ""]
    return words[0], words[1]


def _blocks(lines: list[Line], is_title: Callable[[str], object]) -> list[list[Line]]:
    starts = [i for i, line in enumerate(lines) if is_title(line.text)]
    return [lines[start:end] for start, end in zip(starts, [*starts[1:], len(lines)], strict=True)]


def _transfac_blocks(lines: list[Line]) -> Iterator[list[Line]]:
    block: list[Line] = []
    for line in lines:
        if line.text.startswith("//") or re.match(r"TF\s+(?!Name)", line.text):
            yield block
            block = []
        block.append(line)
    yield block


def _tagged(text: str) -> tuple[str, str]:
    tag, _, value = re.sub(r"^(TF Name|\S+)\s*", "\\1\n", text).partition("\n")
    return tag, value


def _matrix(lines: list[Line]) -> Iterator[Line]:
    return takewhile(lambda line: _STARTS_WITH_NUMBER.match(line.text), lines)


def _numbered_rows(lines: list[Line], entry: Entry) -> Iterator[list[float]]:
    first = 0 if re.match(r"0+\s", lines[0].text) else 1
    for expected, line in enumerate(lines, start=first):
        position, *cells = line.text.split()
        if not position.isdecimal() or int(position) != expected:
            raise fault(line, f"expected position {expected} of {entry.identifier}, not {quoted(position)}")
        consensus = len(cells) > len(BASES) and cells[-1].isalpha()
        yield _position(line, " ".join(cells[:-1] if consensus else cells), entry)


def _base_order(line: Line, letters: list[str]) -> list[int]:
    if len(letters) >= _AMINO_ACIDS:
        raise OfProteins
    bases = "".join(letters).upper().replace("U", "T")
    if sorted(bases) != list(BASES):
        raise fault(line, f"the letters are {' '.join(letters)}, not A C G T")
    return [bases.index(base) for base in BASES]


def _position(line: Line, text: str, entry: Entry) -> list[float]:
    values = _numbers(line, text, entry)
    if len(values) == _AMINO_ACIDS:
        raise OfProteins
    if len(values) != len(BASES):
        raise fault(line, f"{entry.identifier} needs four values at each position")
    return values


def _numbers(line: Line, text: str, entry: Entry) -> list[float]:
    cells = text.split()
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        what = "a sequence" if text.isalpha() else quoted(text, 40)
        raise fault(line, f"expected the numbers of {entry.identifier}, not {what}") from None
    if not all(0 <= value < np.inf for value in values):
        raise fault(line, f"{entry.identifier} has values that are not counts or probabilities")
    return values
