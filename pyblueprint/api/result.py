"""`Result` and `Blueprint`: a run's tables, with what can be done with them as methods."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from pyblueprint.atlas import compare
from pyblueprint.outputs.design import design
from pyblueprint.outputs.encode import checked_sequences, encode_table, words_of
from pyblueprint.outputs.export import export
from pyblueprint.outputs.match import match
from pyblueprint.outputs.motifs import Motif, motifs
from pyblueprint.outputs.predict import predict
from pyblueprint.outputs.r_objects import to_r
from pyblueprint.report import write_report
from pyblueprint.run.data import LibraryRows, Run
from pyblueprint.run.folder import read_run, write_run
from pyblueprint_adapters.atomic import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Blueprint(LibraryRows):
    """What was found for one promoter in one condition: `result[promoter, condition]`.

    It has its own rows of each result table, under the same names.
    """

    def encode(self, sequences: str | Iterable[str]) -> list[str]:
        """Each sequence's word: one letter per element, 1 where it is disrupted."""
        return words_of(self, checked_sequences(self, sequences))

    def predict(self, sequences: str | Iterable[str]) -> np.ndarray:
        """Each sequence's predicted log2 change in expression from the wild type."""
        return predict(self, checked_sequences(self, sequences))

    def plot(self, kind: str | None = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The blueprint, or another of `pyblueprint.plots.KINDS`."""
        from pyblueprint.plots import plot

        return plot(self, kind, ax, **options)

    def motifs(self, **options: Any) -> list[Motif]:
        """Each element's motif. The options are those of `pyblueprint.outputs.motifs.motifs`."""
        return motifs(self, **options)


class Result(Run):
    """Everything that a fit found, as one DataFrame for each table of a run folder.

    `result[promoter, condition]` is one library's Blueprint, and iterating gives each in turn.
    """

    @classmethod
    def _of(cls, run: Run) -> "Result":
        result = cls.__new__(cls)
        vars(result).update(vars(run))
        return result

    def _library(self, promoter: str, condition: str) -> Blueprint:
        return Blueprint(self, promoter, condition)

    def __iter__(self) -> Iterator[Blueprint]:
        return cast(Iterator[Blueprint], super().__iter__())

    def __getitem__(self, key: str | tuple[str, str]) -> Blueprint:
        return cast(Blueprint, super().__getitem__(key))

    def save(self, path: PathLike, force: bool = False) -> None:
        """Write a run folder. An earlier run there is replaced only with `force`."""
        save(self, path, force)

    def encode(
        self, table: pd.DataFrame | PathLike, promoter: str | None = None, condition: str | None = None
    ) -> pd.DataFrame:
        """The table's rows, in order, plus the `word` of each row's sequence."""
        return encode_table(self, table, promoter, condition)

    def plot(self, kind: str | None = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The map of sites across conditions, or another of `pyblueprint.plots.KINDS`."""
        from pyblueprint.plots import plot

        return plot(self, kind, ax, **options)

    def compare(self, a: str, b: str, **options: Any) -> pd.DataFrame:
        """Which sites differ between two conditions, as `pyblueprint compare` tests them."""
        return compare(self, a, b, **options)

    def export(self, format: str, out: PathLike, **options: Any) -> list[Path]:
        """Write tracks, motifs or objects for other programs, as `pyblueprint export` does."""
        return export(self, format, out, **options)

    def motifs(self, **options: Any) -> list[Motif]:
        """Each element's motif. The options are those of `pyblueprint.outputs.motifs.motifs`."""
        return motifs(self, **options)

    def match(self, database: PathLike = "jaspar", **options: Any) -> pd.DataFrame:
        """The known factors that each site resembles, as `pyblueprint match` finds them."""
        return match(self, database, **options)

    def design(self, **options: Any) -> pd.DataFrame:
        """Variants that test or tune each element, as `pyblueprint design` proposes them."""
        return design(self, **options)

    def to_r(self, kind: str, **options: Any) -> Any:
        """The sites, motifs, atlas or filters as a Bioconductor object, through rpy2."""
        return to_r(self, kind, **options)


def save(result: Result, path: PathLike, force: bool = False) -> None:
    """Write the run folder, whole or not at all."""
    write_run(result, path, write_report, force)


def load(path: PathLike) -> Result:
    """Open a run folder that `pyblueprint fit` or `Result.save` wrote."""
    return Result._of(read_run(path))
