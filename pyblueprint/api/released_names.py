"""Keeps released module names, such as `pyblueprint.motifs`, importable wherever their code now lives."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each released module, and the modules that hold its functions and classes.
HOMES = {
    "bioconductor": ("outputs.r_objects",),
    "blueprint": ("api.result", "run.data"),
    "design": ("outputs.design",),
    "encoding": ("outputs.encode",),
    "export": ("outputs.export",),
    "fitting": ("api.fit",),
    "footprints": ("api.footprints",),
    "match": ("outputs.match",),
    "motifs": ("outputs.motifs",),
    "options": ("run.options",),
    "predict": ("outputs.predict",),
    "result": ("api.result", "run.data"),
    "run_folder": ("api.result", "run.folder"),
    "schema": ("run.schema",),
    "sequences": ("run.sequences",),
}


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        return ModuleSpec(name, self) if package == "pyblueprint" and module in HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        for home in HOMES[module.__name__.partition(".")[2]]:
            names = vars(import_module(f"pyblueprint.{home}")).items()
            vars(module).update((key, value) for key, value in names if key[0] != "_" or key == "__all__")


def install() -> None:
    sys.meta_path.append(_Finder())
