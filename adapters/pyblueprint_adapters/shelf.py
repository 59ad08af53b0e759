"""Keeps large things in a temporary file until they are needed."""

import os
import pickle
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any, Self, TypeVar

IN_MEMORY = 2**24  # bytes; a small experiment never touches the disk
LEFT_FREE = 2**28  # bytes, since the results may be going to the same disk

Item = TypeVar("Item")
Shelved = Callable[[], Item]  # gives the item, as often as it is called


class Shelf:
    """The file has no name, so nothing else reads it, and it goes with the process however that ends."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._room = IN_MEMORY

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            self._file.close()

    def put(self, item: Item, n_bytes: int) -> Shelved[Item]:
        if n_bytes > self._room:
            with suppress(OSError):  # With no room on the disk, memory has to do.
                if shutil.disk_usage(tempfile.gettempdir()).free > n_bytes + LEFT_FREE:
                    return self._write(item)
        self._room -= n_bytes
        return lambda: item

    def _write(self, item: Any) -> Shelved[Any]:
        # No buffer of its own, or a failed write would be tried again with every read.
        self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        start = self._file.seek(0, os.SEEK_END)
        try:
            with open(self._file.fileno(), "wb", closefd=False) as writer:
                pickle.dump(item, writer, protocol=5)
        except OSError:
            self._file.truncate(start)
            raise
        return partial(_read, self._file, start)


def _read(file: IO[bytes], start: int) -> Any:
    file.seek(start)
    with open(file.fileno(), "rb", closefd=False) as reader:
        return pickle.load(reader)
