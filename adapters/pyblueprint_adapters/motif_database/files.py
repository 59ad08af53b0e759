"""A file of motifs. Its format, and which way its matrices lie, are told from the content."""

import logging
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database import entries
from pyblueprint_adapters.motif_database.entries import BASES, Entry, Line, OfProteins, fault
from pyblueprint_adapters.motif_database.known import KnownMotif, known_motif
from pyblueprint_adapters.opening.small_text import read_small_text
from pyblueprint_adapters.wording import listed

logger = logging.getLogger(__name__)

_WAY_OUT = "Give DNA motifs as MEME, JASPAR, TRANSFAC or HOMER."
_BARE_MATRIX = re.compile(r"([ACGT][\s:|\[]+)?[\d.\seE+\]-]+")
_ROUNDING = 0.02  # how far the totals of a matrix's positions may differ


def read_motif_file(path: Path) -> list[KnownMotif]:
    """At least one motif. Empty ones are skipped with a warning; any other fault is an InputError."""
    texts = (text.strip() for text in read_small_text(path).splitlines())
    lines = [Line(number, text) for number, text in enumerate(texts, start=1) if text and text[0] != "#"]
    if lines and all(_BARE_MATRIX.fullmatch(line.text) for line in lines):
        lines.insert(0, Line(1, ">" + "_".join(path.name.partition(".")[0].split())))
    label, parse = _format(path, lines)
    try:
        found = list(parse(lines))
        filled = [entry for entry in found if any(map(any, entry.rows))]
        matrices = _by_position(filled)
    except OfProteins:
        raise InputError(f"{path}: these are motifs of proteins, not of DNA. {_WAY_OUT}") from None
    except ValueError as error:
        raise InputError(f"{path}: cannot be read as {label} ({error}). {_WAY_OUT}") from None
    if not filled:
        raise InputError(f"{path}: no motif found, only names without a matrix. {_WAY_OUT}")
    if empty := [entry.identifier for entry in found if not any(map(any, entry.rows))]:
        logger.warning("%s: skipped, for an empty matrix: %s.", path, listed(empty))
    return [
        known_motif(entry.identifier or f"motif_{number}", entry.name, matrix, entry.n_sites)
        for number, (entry, matrix) in enumerate(zip(filled, matrices, strict=True), start=1)
    ]


def _format(path: Path, lines: list[Line]) -> tuple[str, Callable[[list[Line]], Iterator[Entry]]]:
    if any(entries.MEME_TITLE.match(line.text) for line in lines):
        return "MEME", entries.meme_entries
    if any(entries.COLUMN_TITLES.match(line.text) for line in lines):
        return "TRANSFAC", entries.transfac_entries
    if any(line.text.startswith(">") for line in lines):
        return "JASPAR or HOMER", entries.headed_entries
    raise InputError(f"{path}: no motif found{'' if lines else ', for the file is empty'}. {_WAY_OUT}")


def _by_position(found: list[Entry]) -> list[np.ndarray]:
    """Each matrix as (width, 4). One of four positions lies as the file's others do, or as its sums say."""
    matrices = [np.array(entry.rows) for entry in found]
    ways = [_lie(entry, matrix) for entry, matrix in zip(found, matrices, strict=True)]
    shown = set(ways) - {None}
    if len(shown) > 1:  # files of both kinds were joined
        shown = set()
    turned = []
    for entry, matrix, way in zip(found, matrices, ways, strict=True):
        if way is None:
            way = next(iter(shown)) if shown else _lie_by_sums(entry, matrix)
        turned.append(matrix if way else matrix.T)
    return turned


def _lie(entry: Entry, matrix: np.ndarray) -> bool | None:
    """Is each row a position? None if the shape fits both ways."""
    fitting = [way for way in (True, False) if matrix.shape[way] == len(BASES)]
    fitting = [way for way in fitting if entry.by_position in (None, way)]
    if not fitting:
        if 20 in matrix.shape and min(matrix.shape) > len(BASES):
            raise OfProteins
        raise fault(entry.line, f"{entry.identifier} needs four rows of counts, or four values in each row")
    return fitting[0] if len(fitting) == 1 else None


def _lie_by_sums(entry: Entry, matrix: np.ndarray) -> bool:
    rows, columns = (np.ptp(sums) <= _ROUNDING * sums.max() for sums in (matrix.sum(1), matrix.sum(0)))
    if rows == columns and not np.array_equal(matrix, matrix.T):
        raise fault(
            entry.line,
            f"the rows of {entry.identifier} could be positions or bases: "
            "put A C G T above its columns, or before its rows",
        )
    return bool(rows)
