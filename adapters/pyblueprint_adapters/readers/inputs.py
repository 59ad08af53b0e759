"""Everything that the user named, as one list of inputs: files, DNA and RNA pairs, and sample sheet rows."""

import glob
from collections import defaultdict
from dataclasses import dataclass
from os import PathLike
from os.path import exists, realpath
from pathlib import Path
from typing import Any

import pandas as pd

from pyblueprint_adapters.bioconductor import is_r_object
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.file_names import molecules_named, without_molecule
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import count_column, plain
from pyblueprint_adapters.readers.table import Table
from pyblueprint_adapters.wording import listed, quoted

_LABELS = ("condition", "replicate", "promoter")
_SWAPPED = ({"rna"}, {"dna"})


@dataclass(frozen=True)
class Input:
    table: Any  # a path, DataFrame or AnnData; with `dna`, the RNA file
    dna: Any = None
    condition: str | None = None
    replicate: str | None = None
    promoter: str | None = None

    @property
    def path(self) -> str | None:
        return str(self.table) if isinstance(self.table, str | PathLike) else None


def list_inputs(given: Any, loader: Loader) -> list[Input]:
    options = loader.options
    inputs = [Input(table) for table in _expand(given)] + _pairs(options)
    if options.samples is not None:
        if inputs:
            raise InputError(
                "--samples already lists the count files. Give the sheet or the files, not both."
            )
        inputs = _read_sheet(loader.lookup(options.samples), options.samples)
    if not inputs:
        raise InputError("There is nothing to read. Give count files, --dna with --rna, or --samples.")
    seen = set()
    for each in inputs:
        if each.path and (key := (realpath(each.path), each.promoter)) in seen:
            raise InputError(f"{each.path}: given twice, which would count its reads twice. Give it once.")
        if each.path:
            seen.add(key)
            _check_not_swapped(each.dna, each.path)
    return inputs


def _check_not_swapped(dna: Any, rna: str) -> None:
    """A swapped pair would fit well, with every activator called a repressor."""
    if isinstance(dna, str | PathLike) and (molecules_named(str(dna)), molecules_named(rna)) == _SWAPPED:
        raise InputError(
            f"{dna} is given as DNA and {rna} as RNA, but their names say the opposite. "
            "Give them the right way round, or rename them."
        )


def _expand(given: Any) -> list[Any]:
    """A list of tables, with patterns and comma-separated names expanded as a shell might not have."""
    if given is None:
        return []
    if isinstance(given, str | PathLike):
        path = str(given)
        if not exists(path):  # noqa: PTH110  (which, unlike Path.exists, accepts any text)
            if all(map(exists, path.split(","))):
                return list(path.split(","))
            return sorted(glob.glob(path)) or [given]  # noqa: PTH207
        return [given]
    is_one_table = (
        isinstance(given, pd.DataFrame | dict | bytes) or is_r_object(given) or hasattr(given, "obs")
    )
    if is_one_table or not hasattr(given, "__iter__"):
        return [given]
    return [table for each in given for table in _expand(each)]


def _pairs(options: ReadOptions) -> list[Input]:
    dna, rna = _expand(options.dna), _expand(options.rna)
    if bool(dna) != bool(rna):
        raise InputError("--dna and --rna go together. Give both, or one table that holds both counts.")
    if both := {realpath(p) for p in dna if isinstance(p, str | PathLike)} & {
        realpath(p) for p in rna if isinstance(p, str | PathLike)
    }:
        raise InputError(
            f"{listed(both)}: given as both --dna and --rna. A table that holds both needs neither."
        )
    if len(dna) == 1:
        return [Input(table, dna[0]) for table in rna]
    by_name = {without_molecule(str(table)): table for table in dna}
    if len(by_name) == len(dna) and set(by_name) == {without_molecule(str(table)) for table in rna}:
        return [Input(table, by_name[without_molecule(str(table))]) for table in rna]
    if len(dna) != len(rna):
        raise InputError(
            f"There are {len(dna)} --dna files for {len(rna)} --rna files. Give one for each, or one for all."
        )
    return [Input(table, partner) for table, partner in zip(rna, dna, strict=True)]


def _read_sheet(sheet: Table, location: Any) -> list[Input]:
    folder = Path(location).parent if isinstance(location, str | PathLike) else Path()
    titles = [plain(title).removesuffix("file").removesuffix("path") for title in sheet.header]
    columns = {role: sheet.find(role) for role in ("file", *_LABELS)}
    for i, title in enumerate(titles):
        if title in ("type", "molecule", "material", "fraction") and sheet.holds(i, r"(?i:.?[dr]na|plasmid)"):
            columns["molecule"] = i
        elif (name := count_column(title)) and not any(name[1:]):
            columns[name.molecule] = i
    cells = {role: sheet.text(column).to_pylist() for role, column in columns.items() if column is not None}
    if "file" not in cells and not {"dna", "rna"} <= set(cells):
        raise sheet.lacks(
            "`file` column", "A sample sheet has file (or dna and rna), condition, replicate, promoter."
        )

    def path(role: str, row: int) -> Path:
        name = cells[role][row] if role in cells else ""
        for place in (folder / Path(name).expanduser(), folder / name.replace("\\", "/"), Path(name)):
            if name and exists(place):  # noqa: PTH110
                return place
        cause = f"there is no file {quoted(name, 200)}" if name else "no file is named"
        raise InputError(f"{sheet.where(row)}: {cause}. Paths start from the sheet's folder.")

    inputs, halves = [], defaultdict(list)
    for row in range(len(sheet)):
        labels = tuple(cells[role][row] or None if role in cells else None for role in _LABELS)
        if not labels[0] and any(cells.get("condition", ())):
            raise InputError(f"{sheet.where(row)}: the condition is empty. Fill it in on every row.")
        if "molecule" in cells:
            name = count_column(cells["molecule"][row])
            if not name:
                raise InputError(
                    f"{sheet.where(row)}: {quoted(cells['molecule'][row])} is neither DNA nor RNA."
                )
            halves[name.molecule].append((row, labels, path("file", row)))
        elif "file" in cells and (cells["file"][row] or "rna" not in cells):
            inputs.append(Input(path("file", row), None, *labels))
        else:
            inputs.append(Input(path("rna", row), path("dna", row), *labels))
    for row, labels, rna in halves["rna"]:
        # Its own DNA sample, or else the one that its condition, or the whole sheet, shares.
        for compared in ((0, 1, 2), (0, 2), (2,)):
            if partners := [
                file for _, other, file in halves["dna"] if all(other[i] == labels[i] for i in compared)
            ]:
                break
        if len(partners) != 1:
            raise InputError(
                f"{sheet.where(row)}: {len(partners)} DNA files go with this RNA file. List exactly one."
            )
        inputs.append(Input(rna, partners[0], *labels))
    for row, _, dna in halves["dna"]:
        if all(each.dna != dna for each in inputs):
            raise InputError(f"{sheet.where(row)}: no RNA file goes with this DNA file. Check its labels.")
    return inputs
