"""RUN.partial: the finished promoters of an unfinished fit.

A line of JSON says what is being fitted. Each promoter then has a line of JSON, followed by its columns
as raw numbers. Records are only ever appended, so a kill or a full disk can cut short the last one and
harm no other.
"""

import errno
import json
import os
import sys
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pyblueprint.pipeline.outcomes import Outcome
from pyblueprint.run.options import Options
from pyblueprint.run.schema import PROMOTER_TABLES
from pyblueprint.run.version import __version__
from pyblueprint_adapters.errors import InputError

_OPENING = b'{"format": "pyblueprint-partial"'
_CHUNK = 65_536
# Text is kept as codes.
_STORED: dict[type, np.dtype] = {str: np.dtype("<i4"), int: np.dtype("<i8"), float: np.dtype("<f8")}


def identity(data: str | None, options: Options, version: str = __version__) -> dict[str, Any]:
    """What two fits must share to give the same tables."""
    return json.loads(json.dumps({"data": data, "options": asdict(options), "version": version}))


def difference(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    """How the earlier fit differed, in words, if it did."""
    if earlier["version"] != now["version"]:
        return f"pyblueprint {earlier['version']}"
    for name, value in earlier["options"].items():
        if value != now["options"].get(name):
            flag = "--" + name.replace("_", "-")
            shown = ":".join(map(str, value)) if isinstance(value, list) else value
            return f"no {flag}" if value is None else f"{flag} {shown}"
    return "other inputs (counts, wild types or reader options)" if earlier["data"] != now["data"] else None


class Journal:
    """An open RUN.partial. The tables stay on disk until they are asked for.

    n_libraries: for each promoter that is kept.
    replaces_run: the fit that is being taken up was allowed to replace an earlier run.
    """

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self.n_libraries: dict[str, int] = {}
        self.replaces_run = False
        self._starts: dict[str, int] = {}
        self._file = file

    @property
    def n_kept(self) -> int:
        return len(self.n_libraries)

    def keep(self, outcome: Outcome) -> None:
        rows, texts, blocks = {}, [], []
        for name, kinds in PROMOTER_TABLES.items():
            for column, kind in kinds.items():
                values = outcome.tables[name][column]
                if kind is str:
                    values, distinct = _coded(values)
                    texts.append(distinct)
                blocks.append(np.asarray(values, _STORED[kind]).tobytes())
            rows[name] = len(values)
        data, start = b"".join(blocks), self._file.seek(0, os.SEEK_END)
        record = {"promoter": outcome.promoter, "rows": rows, "texts": texts, "crc": zlib.crc32(data)}
        self._append(record, data)
        self._starts[outcome.promoter], self.n_libraries[outcome.promoter] = start, outcome.n_libraries

    def outcome(self, promoter: str) -> Outcome:
        self._file.seek(self._starts[promoter])
        return self._next_outcome()

    def begin(self, fit: Mapping[str, Any], resume: bool, force: bool) -> None:
        """Take up the earlier attempt if it is the same fit. Other work is given up only with `force`."""
        earlier = self._read_header()
        changed = earlier and difference(earlier, fit)
        if earlier and changed and (resume or (self._file.read(1) and not force)):
            means = "that version" if earlier["version"] != fit["version"] else "the same inputs and options"
            raise InputError(
                f"{self.path}: this unfinished fit was started with {changed}. To finish it, give --resume "
                f"with {means}; to discard it, give --force without --resume."
            )
        if not earlier or changed or (force and not resume):
            self._file.truncate(0)
            self._append({"format": "pyblueprint-partial", "force": force, **fit})
        else:
            self.replaces_run = earlier["force"]
            self._find_promoters()

    def _read_header(self) -> dict[str, Any] | None:
        self._file.seek(0)
        if not _OPENING.startswith(self._file.read(len(_OPENING))):
            raise InputError(f"{self.path}: the fit needs this name for its progress. Choose another --out.")
        self._file.seek(0)
        try:
            record = self._next_line()
            return {key: record[key] for key in ("data", "options", "version")} | {
                "force": record.get("force")
            }
        except (ValueError, KeyError):
            return None

    def _find_promoters(self) -> None:
        """Note every whole record, and drop what follows."""
        while True:
            start = self._file.tell()
            try:
                outcome = self._next_outcome()
            except (ValueError, LookupError, TypeError):
                break
            self._starts[outcome.promoter], self.n_libraries[outcome.promoter] = start, outcome.n_libraries
        self._file.truncate(start)

    def _next_line(self) -> dict[str, Any]:
        start, line = self._file.tell(), b""
        while b"\n" not in line and (more := self._file.read(_CHUNK)):
            line += more
        self._file.seek(start + line.index(b"\n") + 1)
        return json.loads(line[: line.index(b"\n")])

    def _next_outcome(self) -> Outcome:
        record, crc = self._next_line(), 0
        tables: dict[str, dict[str, np.ndarray]] = {name: {} for name in PROMOTER_TABLES}
        for name, kinds in PROMOTER_TABLES.items():
            for column, kind in kinds.items():
                data = self._file.read(record["rows"][name] * _STORED[kind].itemsize)
                values, crc = np.frombuffer(data, _STORED[kind], record["rows"][name]), zlib.crc32(data, crc)
                tables[name][column] = (
                    np.array(record["texts"].pop(0), object)[values] if kind is str else values
                )
        if crc != record["crc"]:
            raise ValueError("a damaged record")
        return Outcome(record["promoter"], tables)

    def _append(self, record: Mapping[str, Any], data: bytes = b"") -> None:
        rest = memoryview(json.dumps(record).encode() + b"\n" + data)
        try:
            while rest:
                rest = rest[os.write(self._file.fileno(), rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None


def _coded(texts: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Most repeat the one before, so only the others are looked up."""
    is_new = np.ones(len(texts), bool)
    is_new[1:] = texts[1:] != texts[:-1]
    distinct: dict[str, int] = {}
    codes = [distinct.setdefault(text, len(distinct)) for text in texts[is_new].tolist()]
    return np.array(codes, int)[is_new.cumsum() - 1], list(distinct)


@contextmanager
def open_journal(path: Path, fit: Mapping[str, Any], resume: bool, force: bool) -> Iterator[Journal]:
    """The journal is removed when the block succeeds, or fails with nothing worth keeping."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b", buffering=0)  # so that a failed write is not tried again on closing
    except OSError as error:
        cause = "part of this path is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{path}: cannot write here ({cause}). Choose another --out.") from None
    with file:
        _lock(file, path)
        journal = Journal(path, file)
        journal.begin(fit, resume, force)
        try:
            yield journal
        except BaseException as error:
            if journal.n_kept:
                error.add_note(f"Finished promoters are kept ({journal.n_kept}): add --resume to go on.")
            elif isinstance(error, Exception):
                file.close()
                path.unlink(missing_ok=True)
            raise
    path.unlink(missing_ok=True)


def _lock(file: BinaryIO, path: Path) -> None:
    """The system drops this lock with the process, so a killed run leaves none behind."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is a file system without locks, as on many clusters.
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise InputError(f"{path}: another fit is writing this run now. Choose another --out.") from None
