"""AnnData: variants × conditions, or MPRAlib's replicates × barcodes."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.files.frames import from_frame
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import count_column, plain
from pyblueprint_adapters.readers.table import SampleColumns, Table
from pyblueprint_adapters.wording import first_line, listed

_REPLICATE = re.compile(r"(?:r|rep|replicate)?[ _-]?\d{1,2}", re.IGNORECASE)


def read_h5ad(source: Source, options: ReadOptions) -> Table:
    import anndata
    import h5py

    try:
        with warnings.catch_warnings(), source.seekable() as handle:
            warnings.simplefilter("ignore")  # about old versions and repeated names, which are fine here
            with h5py.File(handle) as file:
                file.visititems(lambda _, item: limits.check_bytes(source.name, getattr(item, "nbytes", 0)))
                parts = {
                    key: anndata.io.read_elem(file[key])
                    for key in ("X", "obs", "var", "layers", "varm")
                    if key in file
                }
            data = anndata.AnnData(**parts)
    except InputError:
        raise
    except Exception as error:  # h5py and anndata raise many kinds
        raise InputError(
            f"{source.name}: not a readable h5ad file ({first_line(error)}). Write it again."
        ) from None
    return from_anndata(data, options, source.name)


def from_anndata(data: Any, options: ReadOptions, name: str = "the AnnData") -> Table:
    def naming(axis: pd.DataFrame) -> tuple[bool, ...]:
        table = from_frame(axis.iloc[:0])
        own = options.columns.get("sequence") or options.columns.get("oligo")
        return own in table.header, *(table.find(role) is not None for role in ("sequence", "hgvs", "oligo"))

    transposed = (naming(data.var), data.n_vars) > (naming(data.obs), data.n_obs)
    variants, samples = (data.var, data.obs) if transposed else (data.obs, data.var)
    limits.check_columns(name, len(samples))
    limits.check_bytes(name, 16 * len(samples) * len(variants))
    index = variants.index.name or ("barcode" if transposed or options.variants else "id")
    table = from_frame(variants.rename_axis(index), f"{name}, {'var' if transposed else 'obs'}")
    table.name, table.layout, table.samples = name, "AnnData, transposed" if transposed else "AnnData", []
    described = from_frame(samples, f"{name}, {'obs' if transposed else 'var'}")
    found = {role: described.find(role) for role in ("condition", "replicate")}
    labels = {role: described.labels(column) for role, column in found.items() if column is not None}
    matrices = {
        role: (title, _by_sample(m, transposed))
        for role, (title, m) in _matrices(data, options, name).items()
    }
    # MPRAlib keeps the counts of the barcodes that it has filtered out, and marks them for each replicate.
    filtered = np.zeros((len(variants), len(samples)), bool)
    if transposed and np.shape(marks := data.varm.get("var_filter")) == filtered.shape:
        filtered = np.asarray(marks, bool)
    if filtered.any():
        table.remarks.append(f"{filtered.sum():,} counts that var_filter marks were left out")
    titles = [str(title) for title in samples.index]
    # In MPRAlib's layout the samples are replicates, but a merely transposed matrix still has conditions.
    is_mpralib = transposed and ("oligo" in variants or all(map(_REPLICATE.fullmatch, titles)))
    are_conditions = not (labels or is_mpralib or table.find("condition", options.columns) is not None)
    for i, title in enumerate(titles):
        given = {role: names[codes[i]] for role, (codes, names) in labels.items()}
        condition = title if are_conditions else given.get("condition")
        replicate = None if are_conditions else given.get("replicate", title)
        columns = {}
        for role, (layer, matrix) in matrices.items():
            values = matrix[:, [i]].toarray() if hasattr(matrix, "toarray") else matrix[:, i]
            columns[role] = [len(table.columns)]
            table.header.append(f"{layer}[{title}]")
            table.columns.append(
                pa.chunked_array([pa.array(np.asarray(values).ravel(), mask=filtered[:, i])])
            )
        table.samples.append(SampleColumns(columns, condition, replicate))
    return table


def _by_sample(matrix: Any, transposed: bool) -> Any:
    matrix = matrix.to_memory() if hasattr(matrix, "to_memory") else matrix
    matrix = matrix if hasattr(matrix, "tocsc") else np.asarray(matrix)
    matrix = matrix.T if transposed else matrix
    return matrix.tocsc() if hasattr(matrix, "tocsc") else matrix


def _matrices(data: Any, options: ReadOptions, name: str) -> dict[str, tuple[str, Any]]:
    layers = {key: data.layers[key] for key in data.layers if key is not None}
    if data.X is not None:
        layers["X"] = data.X
    titles = {column.molecule: key for key in layers if (column := count_column(key)) and not any(column[1:])}
    titles |= {role: title for role, title in options.columns.items() if role in ("dna", "rna")}
    if not titles or options.columns.get("expression"):
        default = next((key for key in layers if plain(key) == "expression"), "X")
        titles = {"expression": options.columns.get("expression") or default}
    elif len(titles) == 1:
        titles = {"dna": "dna", "rna": "rna"} | titles
    for role, title in titles.items():
        if title not in layers:
            raise InputError(
                f"{name}: there is no layer {title!r} for the {role}; it has {listed(layers) or 'none'}. "
                f"Name one with --column {role}=LAYER."
            )
    return {role: (title, layers[title]) for role, title in titles.items()}
