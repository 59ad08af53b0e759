"""R objects, live or saved as .rds, as what the readers take."""

from collections.abc import Mapping
from typing import Any

from pyblueprint_adapters.bioconductor.session import call, require_r
from pyblueprint_adapters.bioconductor.values import to_frame, to_r
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.files.frames import from_frame
from pyblueprint_adapters.readers.table import Table


def read_rds(source: Source) -> Any:
    require_r(f"{source.name}: an R object", "Or fit it with the R package.")
    from rpy2 import rinterface

    content = rinterface.ByteSexpVector.from_memoryview(memoryview(b"".join(source.blocks())))
    try:
        return call("unserialize", content, about=source.name)
    except InputError as error:
        raise InputError(f"{error} Write it again with saveRDS().") from None


def from_r_object(value: Any, columns: Mapping[str, str], name: str | None = None) -> Table:
    """A data.frame, or a SummarizedExperiment with one row per variant and sample."""
    require_r("An R object")
    label = name or call("object_label", value, about="The R object")[0]
    flat = call("flatten_counts", value, label, to_r(columns), about=label)
    parts = dict(zip(flat.names, flat, strict=True))
    table = from_frame(to_frame(parts["table"]), label)
    table.where = lambda row: f"{label}, {call('row_place', flat, int(row) + 1, about=label)[0]}"
    table.remarks += list(parts.get("notes") or ())
    return table


def named_sequences(value: Any, name: str) -> tuple[list[str], ...] | None:
    """The names, titles and sequences of a DNAStringSet or a character vector. None for a data.frame."""
    require_r("An R object")
    if "data.frame" in value.rclass:
        return None
    records = to_frame(call("sequence_records", value, name, about=name))
    return tuple(records[column].astype(object).fillna("").tolist() for column in records)
