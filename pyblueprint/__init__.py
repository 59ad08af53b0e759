"""Informational blueprints for mutagenesis reporter assays.

>>> import pyblueprint as bp
>>> result = bp.fit("counts.tsv", wild_type="promoters.fasta")
>>> result.sites
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyblueprint.api import released_names
from pyblueprint.run.version import __version__ as __version__

if TYPE_CHECKING:
    from pyblueprint.api.annotate import annotate
    from pyblueprint.api.fit import fit
    from pyblueprint.api.footprints import footprint, regional_footprint
    from pyblueprint.api.result import Blueprint, Result, load
    from pyblueprint.run.check_schema import DataWarning
    from pyblueprint.run.options import Options
    from pyblueprint.simulation import simulate
    from pyblueprint_adapters.errors import InputError

__all__ = [
    "Blueprint",
    "DataWarning",
    "InputError",
    "Options",
    "Result",
    "annotate",
    "fit",
    "footprint",
    "load",
    "regional_footprint",
    "simulate",
]

# Each name is imported on first use, so that `import pyblueprint` waits for nothing.
_HOMES = {
    "Blueprint": "pyblueprint.api.result",
    "DataWarning": "pyblueprint.run.check_schema",
    "InputError": "pyblueprint_adapters.errors",
    "Options": "pyblueprint.run.options",
    "Result": "pyblueprint.api.result",
    "annotate": "pyblueprint.api.annotate",
    "fit": "pyblueprint.api.fit",
    "footprint": "pyblueprint.api.footprints",
    "load": "pyblueprint.api.result",
    "regional_footprint": "pyblueprint.api.footprints",
    "simulate": "pyblueprint.simulation",
}

released_names.install()


def __getattr__(name: str) -> Any:
    if name in released_names.HOMES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
