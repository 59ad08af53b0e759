"""A result on disk: one TSV per table, and run.json for the rest. docs/commands.md describes it."""

import json
import logging
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pyblueprint.run.data import REFIT, Run
from pyblueprint.run.options import Options
from pyblueprint.run.schema import TABLES, as_table
from pyblueprint.run.version import __version__
from pyblueprint.run.wording import listed
from pyblueprint_adapters.atomic import (
    PathLike,
    check_folder,
    is_half_saved,
    is_in_use,
    new_folder,
    recover,
    refuse_overwriting,
)
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.tsv import read_tsv, write_tsv

FORMAT = "pyblueprint-run"
FORMAT_VERSION = 2
MANIFEST = "run.json"
FILES = (*(f"{name}.tsv" for name in TABLES), "report.html", MANIFEST)
# Version 1 had only these tables, without these columns.
_VERSION_1: dict[str, tuple[str, ...]] = {"summary": ("measure", "unit"), "gains": ("explanation",)}
_VERSION_1 |= dict.fromkeys(("sites", "elements", "filters", "curve", "energies", "footprint"), ())
_VERSION_1 |= dict.fromkeys(("model", "response", "words", "logic", "atlas"), ())

logger = logging.getLogger(__name__)


def write_run(
    result: Run, path: PathLike, write_report: Callable[[Run, Path], None], force: bool = False
) -> None:
    """Write the run folder, whole or not at all."""
    check_destination(path, force)
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "pyblueprint_version": result.version,
        "options": asdict(result.options),
        "reading": result.reading,
        "checksums": result.checksums,
        "fingerprint": result.fingerprint,
        "notes": result.notes,
        "wild_types": result.wild_types,
        "tss": result.tss,
        "regions": result.regions,
        "rows": {name: len(table) for name, table in result.tables.items()},
    }
    with new_folder(path, force=True, last=MANIFEST) as folder:
        for name, table in result.tables.items():
            write_tsv(table, folder / f"{name}.tsv")
        write_report(result, folder / "report.html")
        text = json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
        (folder / MANIFEST).write_text(text, "utf-8", "backslashreplace")  # File names need not be UTF-8.
        _check_contents(Path(path).expanduser(), force)  # Something may have come meanwhile.


def read_run(path: PathLike) -> Run:
    """Open a run folder that `pyblueprint fit` or `Result.save` wrote."""
    folder = Path(path).expanduser()
    manifest = _read_manifest(folder)
    try:
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: this run has format version {manifest['format_version']}, and pyblueprint "
                f"{__version__} reads up to version {FORMAT_VERSION}. Upgrade pyblueprint to open it."
            )
        tables = {}
        lacking = _VERSION_1 if manifest["format_version"] == 1 else dict.fromkeys(TABLES, ())
        for name, absent in lacking.items():
            columns = {column: kind for column, kind in TABLES[name].items() if column not in absent}
            file = folder / f"{name}.tsv"
            if not file.is_file():
                raise InputError(f"{file}: this table is missing. Copy the whole run folder, or fit again.")
            tables[name] = read_tsv(file, columns)
            if absent:
                tables[name] = as_table(name, dict(tables[name].items())).astype(TABLES[name])
            if len(tables[name]) != manifest["rows"][name]:
                raise InputError(
                    f"{file}: {len(tables[name])} rows, but the fit wrote {manifest['rows'][name]}. "
                    "It was edited or cut short: restore it, or fit again."
                )
        if unknown := set(tables["summary"].promoter) - set(manifest["wild_types"]):
            raise InputError(
                f"{folder / 'summary.tsv'}: the promoter {min(unknown)} was not in the fit. "
                "If a spreadsheet changed the name, restore the file or fit again."
            )
        options = Options(**manifest["options"])
        details = (
            manifest[key] for key in ("notes", "checksums", "reading", "fingerprint", "pyblueprint_version")
        )
        run = Run(tables, manifest["wild_types"], options, *details)
        run.tss, run.regions = manifest.get("tss", {}), manifest.get("regions", {})
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / MANIFEST}: damaged ({error}). Restore it, or fit again.") from None
    if run.predates_proteins:
        logger.warning("%s: %s", folder, REFIT)
    return run


def is_run(path: PathLike) -> bool:
    try:
        _read_manifest(Path(path).expanduser())
    except InputError:
        return False
    return True


def partial_path(path: PathLike) -> Path:
    """Where an unfinished fit keeps its finished promoters: beside the run, if that is writable."""
    folder = Path(path).expanduser().resolve()
    is_confined = folder.is_dir() and not os.access(folder.parent, os.W_OK)
    return (folder if is_confined else folder.parent) / f"{folder.name}.partial"


def check_destination(path: PathLike, force: bool, inputs: tuple[PathLike, ...] = ()) -> None:
    """Refuse a place where saving would cost the user anything but, with `force`, an earlier run."""
    folder = Path(path).expanduser()
    check_folder(folder, force=True)
    recover(folder, last=MANIFEST)
    _check_contents(folder, force)
    for name in FILES:
        refuse_overwriting(folder / name, *inputs)


def _check_contents(folder: Path, force: bool) -> None:
    is_unfinished = os.path.lexists(partial_path(folder))
    if is_run(folder):
        if is_unfinished and not force:
            raise InputError(
                f"{folder}: a fit into this folder was interrupted. Add --resume to finish it, "
                "or --force to start again."
            )
        check_folder(folder, force)
    elif is_in_use(folder) and not is_unfinished:
        raise InputError(
            f"{folder}: this folder already exists and is not a pyblueprint run, so even --force "
            "leaves it alone. Choose another --out."
        )
    elif taken := [name for name in FILES if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: it holds {listed(taken)}, which the fit would replace, and no finished run. "
            "Move that away, or choose another --out."
        )


def _read_manifest(folder: Path) -> dict[str, Any]:
    file = folder / MANIFEST
    if not file.is_file():
        if partial_path(folder).is_file():
            raise InputError(f"{folder}: this fit has not finished. Run it again with --resume.")
        if is_half_saved(folder):
            raise InputError(f"{folder}: saving this run was interrupted. Save it again, with --force.")
        cause = f"not a run folder (it has no {MANIFEST})" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}. Give the folder that `pyblueprint fit --out` wrote.")
    try:
        manifest = json.loads(file.read_text("utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{file}: damaged ({error}). Restore it, or fit again.") from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{file}: not written by pyblueprint. Give the folder that `pyblueprint fit` wrote.")
    return manifest
