"""Result tables as Bioconductor objects."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pyblueprint_adapters.atomic import new_file
from pyblueprint_adapters.bioconductor.session import call
from pyblueprint_adapters.bioconductor.values import to_r

# Each kind of object, and the function of mapping-out.R that makes it.
OBJECTS = {
    "proteins": "proteins_to_granges",
    "activity": "activity_to_experiment",
    "sites": "sites_to_granges",
    "motifs": "motifs_to_pfmatrix_list",
    "atlas": "atlas_to_experiment",
    "filters": "filters_to_matrices",
}


def live_object(kind: str, tables: Mapping[str, Any]) -> Any:
    """`tables` are described at the top of mapping-out.R."""
    made = call(OBJECTS[kind], to_r(tables), about=f"The {kind}")
    from rpy2 import robjects

    return robjects.default_converter.rpy2py(made)


def write_rds(tables: Mapping[str, Any], path: Path) -> None:
    with new_file(path) as draft:
        objects = call("all_objects", to_r(tables), about=str(path))
        call("saveRDS", objects, str(draft), about=str(path))
