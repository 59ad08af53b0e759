"""Bytes in any usual encoding and line ending become blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.wording import quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def text_blocks(source: Source, encoding: str | None, remarks: list[str]) -> Iterator[tuple[int, bytes]]:
    """The number of each block's first line, and the block, in which every line ends in "\\n"."""
    blocks = source.blocks()
    start = next(blocks, b"")
    encoding = _marked_encoding(start) or encoding
    blocks = chain([start], blocks)
    if encoding and codecs.lookup(encoding).name != "utf-8":
        blocks = _recoded(blocks, encoding, source.name)
    line = 1
    for block in _whole_lines(blocks, source.name):
        if b"\0" in block:
            raise InputError(
                f"{_place(source.name, line, block, block.index(0))}: this is not text. "
                "Give a CSV, TSV, xlsx, Parquet or h5ad file."
            )
        if not block.isascii():
            block = _as_utf8(block, source.name, line, encoding is None, remarks)
        following = line + block.count(b"\n")
        limits.check_rows(source.name, following - 2)
        yield line, block
        line = following


def read_text(source: Source, encoding: str | None, remarks: list[str]) -> str:
    return "".join(block.decode() for _, block in text_blocks(source, encoding, remarks))


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = start[0:400:2], start[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding
    return None


def _recoded(blocks: Iterator[bytes], encoding: str, name: str) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.encode()
    except UnicodeError:
        raise InputError(
            f"{name}: the text is cut short or not {encoding}. Save it as UTF-8, or change --encoding."
        ) from None


def _whole_lines(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        block = rest + block
        # A final "\r" may be the first half of a Windows line ending.
        end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
        if len(block) - end > limits.LINE_BYTES:
            raise InputError(
                f"{name}: a line is over the limit of {limits.LINE_BYTES / 2**20:g} MiB. Is this a table?"
            )
        rest = block[end:]
        if end:
            yield _unix(block[:end])
    if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
        yield _unix(rest + b"\n")


def _unix(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def _place(name: str, line: int, block: bytes, offset: int) -> str:
    line += block.count(b"\n", 0, offset)
    return f"{name}, line {line}"


def _as_utf8(block: bytes, name: str, line: int, may_guess: bool, remarks: list[str]) -> bytes:
    try:
        return block.decode().replace("\ufeff", "").encode()
    except UnicodeDecodeError as error:
        place = _place(name, line, block, error.start)
    try:
        text = block.decode("cp1252") if may_guess else ""
    except UnicodeDecodeError:
        text = ""
    if not text:
        raise InputError(f"{place}: the text is not UTF-8. Save it as UTF-8, or name its --encoding.")
    if not any("--encoding" in remark for remark in remarks):
        example = re.findall(r"[^\t\n,;]{0,12}[^\0-\x7f][^\t\n,;]{0,12}", text[: block.find(b"\n", 2**20)])
        reads = f", which gives {quoted(example[0])}" if example else ""
        remarks.append(f"decoded as Windows-1252{reads} (--encoding overrides)")
    return text.encode()
