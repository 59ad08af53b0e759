"""Opens any input as a Table, and remembers the checksum of every file."""

from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import pandas as pd

from pyblueprint_adapters.bioconductor import RDS_START, is_r_object
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.files.annotated import from_anndata, read_h5ad
from pyblueprint_adapters.readers.files.delimited import read_delimited
from pyblueprint_adapters.readers.files.frames import from_frame, read_parquet
from pyblueprint_adapters.readers.files.r_objects import from_r_object, read_rds
from pyblueprint_adapters.readers.files.workbook import read_workbook
from pyblueprint_adapters.readers.options import FilePath, ReadOptions
from pyblueprint_adapters.readers.table import Table

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as xlsx or CSV.",
    b"%PDF": "a PDF, not a table. Give the data as CSV, TSV or xlsx.",
    b"RDX": "an R workspace. Save the one object with saveRDS().",
    b"\x80\x04\x95": "a Python pickle, which is not safe to open. Write it out as a table.",
}


@dataclass
class Loader:
    options: ReadOptions
    checksums: dict[str, str] = field(default_factory=dict)

    def source(self, path: FilePath) -> Source:
        source = Source(path)
        self.checksums[source.name] = source.checksum()
        return source

    def counts(self, given: Any) -> Table:
        """A table of measurements, to which the user's format and column options apply."""
        return _with_rows(self.table(given, self.options))

    def lookup(self, given: Any) -> Table:
        """A table that describes the experiment: wild types, a design or a sample sheet."""
        return _with_rows(self.table(given, replace(self.options, columns={}, format=None)))

    def table(self, given: Any, options: ReadOptions) -> Table:
        if is_r_object(given):
            return from_r_object(given, options.columns)
        if isinstance(given, pd.DataFrame):
            return from_frame(given)
        if hasattr(given, "obs") and hasattr(given, "layers"):
            return from_anndata(given, options)
        if not isinstance(given, str | PathLike | Source):
            raise InputError(
                f"Cannot read type {type(given).__name__}. Give a path, a DataFrame or an AnnData."
            )
        source = given if isinstance(given, Source) else self.source(given)
        start = source.start()
        for magic, what in _REFUSED.items():
            if start.startswith(magic) and (magic != b"RDX" or b"\0" in start):
                raise InputError(f"{source.name}: this is {what}")
        if start.startswith(b"\x89HDF") or options.format == "anndata":
            return read_h5ad(source, options)
        if start.startswith(RDS_START):
            return from_r_object(read_rds(source), options.columns, source.name)
        if start.startswith(b"PAR1\x15"):
            return read_parquet(source)
        if start.startswith(b"PK\x03\x04"):
            return read_workbook(source, options)
        return read_delimited(source, options)


def _with_rows(table: Table) -> Table:
    if not len(table):
        raise InputError(
            f"{table.name}: the table is empty: it has no rows. Check that it was saved completely."
        )
    return table
