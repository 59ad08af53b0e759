"""Tables as the page carries them. Whole columns are converted at once, so a library costs next to nothing.

run.js and evidence.js unpack them.
"""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.run.data import Run
from pyblueprint.run.sequences import BASES

_MISSING, _LARGEST = -128, 127
_STEPS_TO_DOUBLE = 16  # of an error


class Packer:
    """Lays rows out in the order of a run's libraries. Rows of any other library are left out."""

    def __init__(self, run: Run) -> None:
        self._number = {library: k for k, library in enumerate(run.libraries)}
        self._lengths = np.array([len(run.wild_types[name]) for name, _ in self._number], int)

    def rows(self, table: pd.DataFrame, columns: tuple[str, ...], steps: dict[str, float]) -> dict[str, Any]:
        """Library k has the rows from starts[k] to starts[k + 1]. `steps` make whole numbers of a column."""
        owner = self._owners(table)
        order = np.argsort(owner, kind="stable")
        return {
            "starts": np.searchsorted(owner[order], np.arange(len(self._number) + 1)).tolist(),
            "steps": steps,
            "columns": {name: values(table[name].to_numpy()[order], steps.get(name)) for name in columns},
        }

    def footprints(self, footprint: pd.DataFrame) -> dict[str, Any]:
        """A byte for each base: its bits, negative where mutation lowers expression."""
        bits, effect = (footprint[name].to_numpy(float) for name in ("bits", "effect"))
        starts, (grid,) = self._along(footprint, [np.where(effect > 0, bits, -bits)[None]])
        return _signed_bytes(starts, grid)

    def effects(self, effects: pd.DataFrame) -> dict[str, Any]:
        """A byte for each substitution's effect, and one for its error unless a library's are all alike."""
        sides = [
            np.array([effects[f"{side}{base}"] for base in BASES], np.float32) for side in ("", "error_")
        ]
        starts, (grid, errors) = self._along(effects, sides)
        grid[~(errors > 0)] = np.nan
        least = np.nan_to_num(_by_library(np.fmin, starts, errors), nan=1).clip(1e-30)
        excess = _STEPS_TO_DOUBLE * np.log2(np.fmax(errors / np.repeat(least, np.diff(starts)), 1))
        codes = np.rint(np.fmin(excess, 255)).astype(np.uint8)
        packed = {"least": least.tolist(), "errors": _text(codes) if codes.any() else ""}
        return _signed_bytes(starts, grid) | packed | {"stepsToDouble": _STEPS_TO_DOUBLE}

    def _owners(self, table: pd.DataFrame) -> np.ndarray:
        """A library's rows mostly stand together, so only the first of each stretch is looked up."""
        promoter, condition = (table[name].to_numpy(object) for name in ("promoter", "condition"))
        is_first = np.ones(len(table), bool)
        is_first[1:] = (promoter[1:] != promoter[:-1]) | (condition[1:] != condition[:-1])
        firsts = np.flatnonzero(is_first)
        owners = [self._number.get(key, -1) for key in zip(promoter[firsts], condition[firsts], strict=True)]
        return np.repeat(np.array(owners, int), np.diff(firsts, append=len(table)))

    def _along(self, table: pd.DataFrame, parts: list[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
        """Each (width, rows) part as (width, places): a place for every base of each library with rows."""
        owner = self._owners(table)
        kept = owner >= 0
        has_rows = np.bincount(owner[kept], minlength=len(self._lengths)) > 0
        starts = np.r_[0, np.cumsum(self._lengths * has_rows)]
        places = starts[owner[kept]] + table["position"].to_numpy(int)[kept]
        if kept.all() and np.array_equal(places, np.arange(starts[-1])):
            return starts, [part.astype(np.float32, copy=False) for part in parts]
        grids = [np.full((len(part), starts[-1]), np.nan, np.float32) for part in parts]
        for grid, part in zip(grids, parts, strict=True):
            grid[:, places] = part[:, kept]
        return starts, grids


def values(column: np.ndarray, step: float | None = None) -> list[Any]:
    """JSON has no NaN or infinity: they become null."""
    if column.dtype.kind != "f":
        return np.where(pd.isna(column), None, column).tolist()  # type: ignore[call-overload]
    known = np.isfinite(column)
    if step:
        column = np.rint(np.where(known, column, 0) / step).astype(np.int64)
    return (column if known.all() else np.where(known, column, None)).tolist()  # type: ignore[call-overload]


def _signed_bytes(starts: np.ndarray, grid: np.ndarray) -> dict[str, Any]:
    """A byte holds the square root of a share of its library's largest, so small values stay exact enough."""
    seen = np.isfinite(grid)
    sizes = np.where(seen, np.abs(grid), np.float32(0))
    largest = np.nan_to_num(_by_library(np.fmax, starts, sizes)).clip(1e-30)
    codes = np.rint(np.copysign(_LARGEST * np.sqrt(sizes / np.repeat(largest, np.diff(starts))), grid))
    codes = np.where(seen, codes, np.float32(_MISSING)).astype(np.int8)
    return {"starts": starts.tolist(), "largest": largest.tolist(), "bytes": _text(codes)}


def _by_library(reducer: np.ufunc, starts: np.ndarray, grid: np.ndarray) -> np.ndarray:
    reduced, has_rows = np.full(len(starts) - 1, np.nan, np.float32), np.diff(starts) > 0
    if has_rows.any():
        reduced[has_rows] = reducer.reduceat(reducer.reduce(grid), starts[:-1][has_rows])
    return reduced


def _text(codes: np.ndarray) -> str:
    return b64encode(codes.T.tobytes()).decode()
