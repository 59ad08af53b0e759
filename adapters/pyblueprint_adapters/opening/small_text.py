"""Small side files (regions, motif collections) as text, however they were saved."""

import codecs
from pathlib import Path

from pyblueprint_adapters.opening.source import Source


def read_small_text(path: Path) -> str:
    data = b"".join(Source(path).blocks())
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
