"""Readers: every layout of counts ends in one tidy table. docs/inputs.md describes the layouts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyblueprint_adapters.readers.options import ReadOptions

if TYPE_CHECKING:
    from pyblueprint_adapters.readers.experiment import Experiment, read_experiment, read_wild_types
    from pyblueprint_adapters.readers.lists import (
        assign_promoters,
        find_column,
        read_table,
        trim_to_wild_type,
    )

__all__ = [
    "Experiment",
    "ReadOptions",
    "assign_promoters",
    "find_column",
    "read_experiment",
    "read_table",
    "read_wild_types",
    "trim_to_wild_type",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `--help` does not wait for pandas.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    experiment = import_module(".experiment", __name__)
    return getattr(experiment if hasattr(experiment, name) else import_module(".lists", __name__), name)
