"""RUN.partial: the finished promoters of an unfinished fit.

It is JSON lines: what is being fitted, then one line per promoter. Lines are only ever appended,
so a kill or a full disk can cut short the last one and harm no other.
"""

import errno
import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

from pyblueprint.pipeline.tasks import Outcome
from pyblueprint.run.options import Options
from pyblueprint.run.version import __version__
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import Experiment

_OPENING = b'{"format": "pyblueprint-partial"'
_ROWS_AT_ONCE = 65_536


def fingerprint(experiment: Experiment) -> str:
    """A digest of the files and the data as read: it sees any change in either, but not a moved file."""
    digest = hashlib.sha256(json.dumps(sorted(experiment.wild_types.items())).encode())
    digest.update("".join(sorted(experiment.checksums.values())).encode())
    for table in (experiment.libraries, experiment.table):
        for name, column in table.items():
            digest.update(f"{name}\0{len(column)}\0".encode())
            for start in range(0, len(column), _ROWS_AT_ONCE):
                part = column.iloc[start : start + _ROWS_AT_ONCE]
                if part.dtype.kind in "iuf":
                    digest.update(part.to_numpy(float).tobytes())
                else:
                    digest.update("\0".join(part.to_numpy(object)).encode() + b"\0")
    return digest.hexdigest()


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
    """An open RUN.partial. `finished` holds what an earlier attempt left in it."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self.finished: dict[str, Outcome] = {}
        self.n_kept = 0
        self._file = file

    def keep(self, outcome: Outcome) -> None:
        tables = {
            name: {column: values.tolist() for column, values in table.items()}
            for name, table in outcome.tables.items()
        }
        self._append({"promoter": outcome.promoter, "tables": tables})
        self.n_kept += 1

    def begin(self, fit: Mapping[str, Any], resume: bool, force: bool) -> None:
        """Take up the earlier attempt if it is the same fit. Other work is given up only with `force`."""
        earlier = self._read()
        changed = earlier and difference(earlier, fit)
        if changed and (resume or (self.finished and not force)):
            raise InputError(
                f"{self.path}: this unfinished fit was started with {changed}. To finish it, give --resume "
                "with the same inputs and options; to discard it, give --force without --resume."
            )
        if not earlier or changed or (force and not resume):
            self.finished.clear()
            self._file.truncate(0)
            self._append({"format": "pyblueprint-partial", **fit})
        self.n_kept = len(self.finished)

    def _read(self) -> dict[str, Any] | None:
        """Load every whole line, drop what follows, and give the first."""
        self._file.seek(0)
        if not _OPENING.startswith(self._file.read(len(_OPENING))):
            raise InputError(f"{self.path}: the fit needs this name for its progress. Choose another --out.")
        self._file.seek(0)
        header, intact = None, 0
        for line in self._file:
            try:
                record = json.loads(line[: line.index(b"\n")])
                if header is None:
                    header = {key: record[key] for key in ("data", "options", "version")}
                else:
                    name = record["promoter"]
                    self.finished[name] = Outcome.from_columns(name, record["tables"])
            except (ValueError, KeyError, TypeError):
                break
            intact += len(line)
        if header is None or header["version"] == __version__:
            self._file.truncate(intact)
        return header

    def _append(self, record: Mapping[str, Any]) -> None:
        # Unbuffered, so that a failed write is not tried again on closing.
        line = memoryview(json.dumps(record).encode() + b"\n")
        try:
            while line:
                line = line[os.write(self._file.fileno(), line) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None


@contextmanager
def open_journal(path: Path, fit: Mapping[str, Any], resume: bool, force: bool) -> Iterator[Journal]:
    """The journal is removed when the block succeeds, or fails with nothing worth keeping."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("a+b")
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
