"""A run as plain data: its tables, and one library's rows of them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pyblueprint.run.check_schema import CHECK_TABLES
from pyblueprint.run.options import Options
from pyblueprint.run.schema import TABLES, as_table
from pyblueprint.run.version import __version__
from pyblueprint.run.wording import listed
from pyblueprint_adapters.errors import InputError

Names = str | Iterable[str] | None
REFIT = "This run was fitted before pyblueprint called proteins, so it has none. Fit again to get them."
_DETAILS = (
    "wild_types",
    "options",
    "notes",
    "checksums",
    "reading",
    "fingerprint",
    "version",
    "tss",
    "regions",
)


class UnknownLibrary(InputError, KeyError):
    """No such promoter or condition."""

    __str__ = InputError.__str__  # KeyError would put the message in quotes.


class HasTables:
    """The tables of `schema.TABLES` as attributes, spelled out for editors and type checkers."""

    sites: pd.DataFrame
    elements: pd.DataFrame
    filters: pd.DataFrame
    curve: pd.DataFrame
    gains: pd.DataFrame
    energies: pd.DataFrame
    footprint: pd.DataFrame
    model: pd.DataFrame
    response: pd.DataFrame
    words: pd.DataFrame
    logic: pd.DataFrame
    atlas: pd.DataFrame
    effects: pd.DataFrame
    proteins: pd.DataFrame
    activity: pd.DataFrame
    matrices: pd.DataFrame
    regulons: pd.DataFrame
    regulon_members: pd.DataFrame
    regulon_matrices: pd.DataFrame
    known: pd.DataFrame
    checks: pd.DataFrame


class LibraryRows(HasTables):
    """What was found for one promoter in one condition: `result[promoter, condition]`.

    It has its own rows of each result table, under the same names.
    """

    def __init__(self, result: "Run", promoter: str, condition: str) -> None:
        self.result = result
        self.promoter = promoter
        self.condition = condition
        self.wild_type = result.wild_types[promoter]

    @cached_property
    def summary(self) -> pd.Series:
        """The library's row of the summary table."""
        return self._rows("summary").iloc[0]

    def __getattr__(self, name: str) -> pd.DataFrame:
        # A report visits hundreds of libraries and few of their tables, so rows are taken on first use.
        if name not in TABLES:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self.__dict__[name] = self._rows(name)
        return self.__dict__[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *TABLES})

    def __repr__(self) -> str:
        sites = ", ".join(f"{site.start}-{site.end} {site.effect}" for site in self.sites.itertuples())
        sites = sites or self.summary.status
        return f"<{type(self).__name__} of {self.promoter} in {self.condition}: {sites}>"

    def _rows(self, name: str) -> pd.DataFrame:
        return self.result.rows_of(name, self.promoter, self.condition)


class Run(HasTables):
    """One DataFrame for each table of a run folder.

    `run[promoter, condition]` is one library's rows, and iterating gives each library in turn.
    `notes` says how the input was read, `checksums` holds each input's SHA-256, and `reading`
    the reader options that were given. `fingerprint` is a digest of the data as read, and `version`
    the pyblueprint that fitted it. `tss` holds the position of each known start site (+1), and `regions`
    the `chrom`, `start`, `end`, `strand` and `assembly` of wild types whose place the input gave.
    """

    summary: pd.DataFrame

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        wild_types: Mapping[str, str],
        options: Options | None = None,
        notes: Iterable[str] = (),
        checksums: Mapping[str, str] | None = None,
        reading: Mapping[str, Any] | None = None,
        fingerprint: str | None = None,
        version: str = __version__,
        tss: Mapping[str, int] | None = None,
        regions: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        if unknown := set(tables) - set(TABLES):
            raise ValueError(f"not result tables: {', '.join(sorted(unknown))}")
        for name in TABLES:
            setattr(self, name, tables[name] if name in tables else as_table(name).astype(TABLES[name]))
        self.wild_types = dict(wild_types)
        self.options = options or Options()
        self.notes = list(notes)
        self.checksums = dict(checksums or {})
        self.reading = dict(reading or {})
        self.fingerprint = fingerprint
        self.version = version
        self.tss = dict(tss or {})
        self.regions = dict(regions or {})
        self._groups: dict[str, tuple[pd.DataFrame, pd.Index, dict[Any, np.ndarray]]] = {}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: getattr(self, name) for name in TABLES}

    @property
    def libraries(self) -> list[tuple[str, str]]:
        """Each (promoter, condition), in the summary's order."""
        return list(zip(self.summary.promoter, self.summary.condition, strict=True))

    def __len__(self) -> int:
        return len(self.summary)

    def __iter__(self) -> Iterator[LibraryRows]:
        return (self._library(*library) for library in self.libraries)

    def __contains__(self, key: object) -> bool:
        return key in self.libraries or key in self.summary.promoter.tolist()

    def __getitem__(self, key: str | tuple[str, str]) -> LibraryRows:
        """One library. The condition may be left out if the promoter has only one."""
        promoter, condition = key if isinstance(key, tuple) else (key, None)
        _check_known("promoter", [promoter], self.summary.promoter)
        conditions = self.summary.condition[self.summary.promoter == promoter].tolist()
        if condition is None:
            if len(conditions) > 1:
                raise UnknownLibrary(f"{promoter} has several conditions. Name one of {listed(conditions)}.")
            condition = conditions[0]
        _check_known("condition", [condition], conditions, owner=promoter)
        return self._library(promoter, condition)

    def __repr__(self) -> str:
        promoters = self.summary.promoter.nunique()
        found = f"{len(self.sites)} sites in {len(self)} libraries of {promoters} promoters"
        return f"<{type(self).__name__}: {found}>"

    def select(self, promoter: Names = None, condition: Names = None) -> Self:
        """The part that concerns these promoters and conditions: one name, or several."""
        tables = self.tables
        for column, given in (("promoter", promoter), ("condition", condition)):
            if given is not None:
                names = [given] if isinstance(given, str) else list(given)
                owner = promoter if column == "condition" and isinstance(promoter, str) else "This run"
                _check_known(column, names, tables["summary"][column], owner)
                tables = {name: _about(table, column, names) for name, table in tables.items()}
        if promoter is not None:
            for name in ("regulons", "regulon_matrices"):
                tables[name] = _about(tables[name], "regulon", tables["regulon_members"].regulon.tolist())
        tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
        wild_types = {name: self.wild_types[name] for name in tables["summary"].promoter.unique()}
        return self.changed(tables, wild_types=wild_types, fingerprint=None)

    def changed(self, tables: Mapping[str, pd.DataFrame], **details: Any) -> Self:
        """A copy with these tables, and these other arguments of the constructor, in place of its own."""
        own = {name: getattr(self, name) for name in _DETAILS}
        return type(self)(self.tables | dict(tables), **own | details)

    @property
    def predates_proteins(self) -> bool:
        """Was it fitted by a release that kept no effects, and so can have no proteins?"""
        return self.effects.empty and not self.footprint.empty

    def by_promoter(self, names: Iterable[str]) -> Callable[[str], dict[str, dict[str, np.ndarray]]]:
        """A quick way to take these tables' bare columns for one promoter after another."""
        tables = {name: getattr(self, name) for name in names}
        rows = {name: table.groupby("promoter", observed=True).indices for name, table in tables.items()}
        columns = {
            name: {key: each.to_numpy() for key, each in table.items()} for name, table in tables.items()
        }
        return lambda promoter: {
            name: {key: each[rows[name].get(promoter, [])] for key, each in own.items()}
            for name, own in columns.items()
        }

    def rows_of(self, name: str, promoter: str, condition: str) -> pd.DataFrame:
        """One library's rows of one table."""
        table = getattr(self, name)
        if "condition" not in table or name in CHECK_TABLES:
            own = _about(_about(table, "promoter", [promoter]), "condition", [condition])
            return own.reset_index(drop=True)
        grouped, index, groups = self._groups.get(name, (None, None, {}))
        # Users replace tables, or sort and drop rows in place, which gives them a new index.
        if grouped is not table or index is not table.index:
            groups = table.groupby(["promoter", "condition"], sort=False, observed=True).indices
            self._groups[name] = (table, table.index, groups)
        return table.take(groups.get((promoter, condition), [])).reset_index(drop=True)

    def _library(self, promoter: str, condition: str) -> LibraryRows:
        return LibraryRows(self, promoter, condition)


def _about(table: pd.DataFrame, column: str, names: list[str]) -> pd.DataFrame:
    """A row that names nothing in this column concerns all."""
    return table[table[column].isin([*names, ""])] if column in table else table


def _check_known(kind: str, names: Iterable[str], known: Iterable[str], owner: str = "This run") -> None:
    known = list(known)
    for name in names:
        if name not in known:
            raise UnknownLibrary(f"{owner} has no {kind} {name!r}. It has {listed(known)}.")
