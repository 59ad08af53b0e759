"""One input file as a stream of unpacked bytes. What it is comes from its content, never from its name."""

import bz2
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import pyarrow as pa

from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.wording import first_line, listed

BLOCK_BYTES = 4 * 2**20
_ENOUGH_BLOCKS = 8  # to tell early where an archive is heading
_GZIP = b"\x1f\x8b"
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, pa.ArrowException)


class Source:
    def __init__(self, path: PathLike) -> None:
        self.name, self.path = str(path), Path(path).expanduser()
        self._piped: bytes | None = None
        try:
            if self.path.is_dir():
                raise InputError(f"{self.name}: this is a folder. Name the files in it.")
            if not self.path.is_file():
                with self.path.open("rb") as pipe:  # it can be read only once
                    self._piped = b"".join(self._limited(_read_all(pipe)))
            with self.open() as raw:
                self.size = raw.seek(0, io.SEEK_END)
        except OSError as error:
            raise InputError(
                f"{self.name}: {(error.strerror or 'unreadable').lower()}. Check the path."
            ) from None
        limits.check_bytes(self.name, self.size)

    def open(self) -> IO[bytes]:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)

    def checksum(self) -> str:
        digest = hashlib.sha256()
        with self.open() as raw:
            for block in _read_all(raw):
                digest.update(block)
        return digest.hexdigest()

    def start(self) -> bytes:
        """The first unpacked bytes, which tell the kind of file."""
        return next(self.blocks(4096), b"")

    def seekable(self) -> IO[bytes]:
        """The unpacked content, for formats that are not read from front to back."""
        raw = self.open()
        if raw.read(8) == self.start()[:8]:
            raw.seek(0)
            return raw
        raw.close()
        return io.BytesIO(b"".join(self.blocks()))

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        n_lines = n_bytes = 0
        with self.open() as raw:
            try:
                for block in self._limited(self._unpacked(raw, size or BLOCK_BYTES)):
                    n_bytes += len(block)
                    if n_bytes > raw.tell():
                        n_lines += block.count(b"\n")
                    if n_bytes > _ENOUGH_BLOCKS * BLOCK_BYTES:
                        limits.check_bytes(self.name, n_bytes * self.size / (raw.tell() + 1))
                        limits.check_expansion(self.name, raw.tell(), n_bytes)
                    yield block
            except _DAMAGE as error:
                cause = "ends too early (truncated)" if isinstance(error, EOFError) else "is damaged"
                detail = "" if isinstance(error, EOFError) else f" ({first_line(error)})"
                place = f"{self.name}, line {n_lines + 1}" if n_lines else self.name
                raise InputError(
                    f"{place}: the compressed file {cause}{detail}. Download or copy it again."
                ) from None

    def _limited(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        n_bytes = 0
        for block in blocks:
            n_bytes += len(block)
            limits.check_bytes(self.name, n_bytes)
            yield block

    def _unpacked(self, raw: IO[bytes], size: int) -> Iterator[bytes]:
        magic = raw.read(10)
        raw.seek(0)
        if magic.startswith(_GZIP):
            return _gunzip(raw, size)
        if magic.startswith(b"BZh") and magic[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            return _read_all(bz2.open(raw), size)
        if magic.startswith(b"\xfd7zXZ"):
            return _read_all(lzma.open(raw), size)
        if magic.startswith(b"\x28\xb5\x2f\xfd"):
            return _read_all(pa.CompressedInputStream(raw, "zstd"), size)
        if magic.startswith(b"PK\x03\x04"):
            return _read_all(self._zip_member(raw), size)
        return _read_all(raw, size)

    def _zip_member(self, raw: IO[bytes]) -> IO[bytes]:
        archive = zipfile.ZipFile(raw)
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(self.name, unpacked)
        if unpacked > _ENOUGH_BLOCKS * BLOCK_BYTES:
            limits.check_expansion(self.name, self.size, unpacked)
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names or "mimetype" in names:  # a workbook
            raw.seek(0)
            return raw
        if len(names) != 1:
            raise InputError(f"{self.name}: the archive holds {listed(names)}. Unpack it and name the files.")
        return archive.open(names[0])


def _read_all(stream: IO[bytes] | io.BufferedIOBase, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    return iter(lambda: stream.read(size), b"")


def _gunzip(raw: IO[bytes], size: int) -> Iterator[bytes]:
    """Every member of a gzip file. The gzip module would refuse the stray byte that GEO files end in."""
    packed = b""
    while True:
        packed += raw.read(2)
        if not packed.startswith(_GZIP):
            if (packed + raw.read(2**20)).strip(b"\0 \r\n\x1a")[1:]:
                raise zlib.error("other data follows its end")
            return
        member = zlib.decompressobj(wbits=31)
        while not member.eof:
            packed = packed or raw.read(2**18)
            block = member.decompress(packed, size)
            if block:
                yield block
            elif not packed:
                raise EOFError
            packed = member.unconsumed_tail
        packed = member.unused_data
