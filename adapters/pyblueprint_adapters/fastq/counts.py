"""Counts barcodes a block of reads at a time, with each barcode packed into one number."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.fastq.reads import TOO_SHORT, UNKNOWN_BASE, Reads, Tally, open_table
from pyblueprint_adapters.opening import limits

# Some bytes, and where each read's sequence starts in them and how long it is.
_Block = tuple[np.ndarray, np.ndarray, np.ndarray]
_BLOCK_BYTES = 2**19
_FEWEST_TO_MERGE = 2**21
_ROWS_AT_ONCE = 2**16
_WORD = 32  # bases in 64 bits
_UNKNOWN = 4
_CODES = bytes(b"ACGTacgt".index(byte) % 4 if byte in b"ACGTacgt" else _UNKNOWN for byte in range(256))
# The four letters that each byte stands for.
_SPELLED = np.frombuffer(b"ACGT", np.uint8)[np.arange(256)[:, None] >> [6, 4, 2, 0] & 3].ravel().view("<u4")
_NEWLINE, _RETURN = b"\n\r"


def count_barcodes(
    reads: Reads, barcode: slice, draft: Path, reverse: bool, progress: Callable[[int], None]
) -> Tally:
    """Write `barcode` and `count`, in alphabetical order."""
    tally, width = Tally(), barcode.stop - barcode.start
    counter = _Counter(width)
    for letters, starts, lengths in _blocks(reads):
        tally.n_reads += len(starts)
        if (is_short := lengths < barcode.stop).any():
            tally.leave_out(TOO_SHORT, int(is_short.sum()))
            starts = starts[~is_short]
        if len(starts):
            packed = _packed(letters, starts + barcode.start, width, reverse)
            tally.leave_out(UNKNOWN_BASE, len(starts) - len(packed))
            counter.add(packed)
        progress(reads.position)
    counter.merge()
    tally.n_barcodes = len(counter.counts)
    with open_table(draft, ("barcode", "count")) as (file, separator):
        for first in range(0, tally.n_barcodes, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            file.write(_lines(counter.barcodes[rows], counter.counts[rows], width, separator))
    return tally


def _blocks(reads: Reads) -> Iterator[_Block]:
    """Making an object of each read would take longer than all the counting."""
    rest, n_lines = b"", 0
    while more := reads.read(_BLOCK_BYTES):
        text = rest + more
        letters = np.frombuffer(text, np.uint8)
        ends = np.flatnonzero(letters == _NEWLINE)
        ends = ends[: len(ends) - len(ends) % 4]
        size = ends[-1] + 1 if len(ends) else 0
        if size:
            yield _plain_block(letters, ends) or _parsed_block(text[:size], reads, n_lines)
        rest, n_lines = text[size:], n_lines + len(ends)
        if len(rest) > limits.LINE_BYTES:
            raise InputError(
                f"{reads.name}, line {n_lines + 1}: far too long for a read. Is this a FASTQ file?"
            )
    yield _parsed_block(rest, reads, n_lines)


def _plain_block(letters: np.ndarray, ends: np.ndarray) -> _Block | None:
    """If every four lines are a title, a sequence, a plus and as many qualities."""
    title, sequence, plus, quality = ends.reshape(-1, 4).T
    lengths = sequence - title - 1
    has_titles = letters[0] == ord("@") and (letters[quality[:-1] + 1] == ord("@")).all()
    if has_titles and (letters[sequence + 1] == ord("+")).all() and (lengths == quality - plus - 1).all():
        return letters, title + 1, lengths - (letters[sequence - 1] == _RETURN)
    return None


def _parsed_block(text: bytes, reads: Reads, lines_before: int) -> _Block:
    """Anything unusual is for dnaio to read, or to put into words."""
    found = [read.sequence for read in reads.records(io.BytesIO(text), lines_before)] if text.strip() else []
    lengths = np.array([len(each) for each in found], int)
    return np.frombuffer("".join(found).encode(), np.uint8), np.cumsum(lengths) - lengths, lengths


def _packed(letters: np.ndarray, starts: np.ndarray, width: int, reverse: bool) -> np.ndarray:
    """The barcodes of A, C, G and T alone, as keys that sort alphabetically."""
    windows = np.ndarray(len(letters) - width + 1, f"V{width}", letters, strides=(1,))
    text = windows[starts].tobytes().translate(_CODES)
    codes = np.frombuffer(text, np.uint8).reshape(-1, width)
    if _UNKNOWN in text:
        is_known = np.ones(len(codes), bool)
        is_known[np.flatnonzero(codes.ravel() == _UNKNOWN) // width] = False
        codes = codes.view(f"V{width}")[is_known].view(np.uint8)
    if reverse:
        codes = np.ascontiguousarray(3 - codes[:, ::-1])
    padded = codes.view(f"S{width}").astype(f"S{_n_bytes(width) * 4}")
    # One multiplication gathers four codes into the top byte.
    packed = (padded.view("<u4") * np.uint32(0x40100401) >> np.uint32(24)).astype(np.uint8)
    return (
        packed.view(">u8").ravel().astype(np.uint64) if width <= _WORD else packed.view(_key(width)).ravel()
    )


def _n_bytes(width: int) -> int:
    return 8 * -(-width // _WORD)


def _key(width: int) -> np.dtype:
    return np.dtype(np.uint64 if width <= _WORD else f"S{_n_bytes(width)}")


class _Counter:
    """Holds the distinct barcodes, and about as many reads again that wait to join them."""

    def __init__(self, width: int) -> None:
        self.barcodes, self.counts = np.zeros(0, _key(width)), np.zeros(0, np.int64)
        self._waiting: list[np.ndarray] = []
        self._n_waiting = 0

    def add(self, barcodes: np.ndarray) -> None:
        self._waiting.append(barcodes)
        self._n_waiting += len(barcodes)
        if self._n_waiting > max(_FEWEST_TO_MERGE, 2 * len(self.counts)):
            self.merge()

    def merge(self) -> None:
        if not self._n_waiting:
            return
        everything = np.concatenate([self.barcodes, *self._waiting])
        self._waiting, self._n_waiting = [], 0
        everything.sort()
        starts = np.flatnonzero(np.concatenate([[True], everything[1:] != everything[:-1]]))
        barcodes, counts = everything[starts], np.diff(starts, append=len(everything))
        counts[np.searchsorted(barcodes, self.barcodes)] += self.counts - 1
        self.barcodes, self.counts = barcodes, counts


def _lines(barcodes: np.ndarray, counts: np.ndarray, width: int, separator: bytes) -> bytes:
    packed = (barcodes.astype(">u8") if width <= _WORD else barcodes).view(np.uint8)
    n_digits = len(str(counts.max()))
    lines = np.zeros((len(counts), width + n_digits + 2), np.uint8)
    lines[:, :width] = _SPELLED.take(packed).view(np.uint8).reshape(len(counts), -1)[:, :width]
    lines[:, width], lines[:, -1] = ord(separator), _NEWLINE
    for place in range(n_digits):
        lines[:, -2 - place] = (counts % 10 + ord("0")) * (counts > 0)
        counts = counts // 10
    return lines.tobytes().replace(b"\0", b"")
