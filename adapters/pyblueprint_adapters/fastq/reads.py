"""Opening FASTQ files, and what counting them gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import dnaio
from xopen import xopen

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.wording import first_line

COPY_AGAIN = "If the file was cut short, copy or download it again."


@dataclass
class Tally:
    """`left_out` has the number of reads for each reason."""

    n_reads: int = 0
    n_barcodes: int = 0
    left_out: dict[str, int] = field(default_factory=dict)

    def leave_out(self, reason: str, n_reads: int) -> None:
        if n_reads:
            self.left_out[reason] = self.left_out.get(reason, 0) + n_reads


TOO_SHORT, UNKNOWN_BASE = "that end before the barcode does", "with an N in the barcode"


class Reads:
    """A FASTQ file's unpacked bytes. Whatever goes wrong in unpacking them names the file."""

    def __init__(self, name: str, raw: IO[bytes]) -> None:
        self.name, self._raw = name, raw
        with self._named():
            self._unpacked = xopen(raw, "rb", threads=0)

    @property
    def position(self) -> int:
        """How much of the file has been read, as it is on disk; 0 for a pipe."""
        return self._raw.tell() if self._raw.seekable() else 0

    def read(self, size: int = -1) -> bytes:
        with self._named():
            return self._unpacked.read(size)

    def records(self, part: IO[bytes] | None = None, lines_before: int = 0) -> Iterator[dnaio.SequenceRecord]:
        """Those of the whole file, or of a part that was read from it."""
        try:
            yield from dnaio.FastqReader(part or self)  # type: ignore[arg-type]
        except dnaio.FileFormatError as error:
            place = self.name if error.line is None else f"{self.name}, line {lines_before + error.line + 1}"
            cause = first_line(ValueError(error.message)).rstrip(".")
            raise InputError(f"{place}: this is not whole FASTQ ({cause}). {COPY_AGAIN}") from None

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # Each of xopen's decompressors has errors of its own.
            cause = "ends too early" if isinstance(error, EOFError) else f"is damaged ({first_line(error)})"
            raise InputError(f"{self.name}: the file {cause}. Copy or download it again.") from None


@contextmanager
def open_reads(path: Path) -> Iterator[Reads]:
    try:
        raw = path.expanduser().open("rb")
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'unreadable').lower()}. Check the path.") from None
    with raw:
        yield Reads(str(path), raw)


@contextmanager
def open_table(draft: Path, columns: tuple[str, ...]) -> Iterator[tuple[IO[bytes], bytes]]:
    """The file, compressed as its name says and with its header written, and the separator to use."""
    separator = b"," if ".csv" in draft.suffixes else b"\t"
    with xopen(draft, "wb", threads=0) as file:
        file.write(separator.join(name.encode() for name in columns) + b"\n")
        yield file, separator
