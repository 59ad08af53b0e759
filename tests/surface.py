"""What a program can rely on: names, arguments, flags and columns.

`python tests/surface.py`, run at a release, prints what tests/fixtures/released-*.json holds.
"""

import inspect
import json
from importlib import import_module

import typer

OFFERING = (
    "",
    ".atlas",
    ".bioconductor",
    ".estimators",
    ".footprints",
    ".motifs",
    ".plots",
    ".report",
    ".simulation",
)
FUNCTIONS = (
    "design.design",
    "export.export",
    "match.match",
    "predict.predict",
    "run_folder.load",
    "run_folder.save",
)


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    version = repr(import_module("pyblueprint").__version__)
    return [
        [
            p.name,
            p.kind.name,
            "required" if p.default is p.empty else repr(p.default).replace(version, "version"),
        ]
        for p in parameters
    ]


def surface():
    modules = [import_module(f"pyblueprint{name}") for name in OFFERING]
    places = [f"{module.__name__}.{name}" for module in modules for name in module.__all__]
    names = {}
    for place in [*places, *(f"pyblueprint.{name}" for name in FUNCTIONS)]:
        module, _, name = place.rpartition(".")
        value = getattr(import_module(module), name)
        names[place] = _arguments(value)
        if inspect.isclass(value) and not issubclass(value, Exception):
            for member in (member for member in dir(value) if member[0] != "_"):
                names[f"{place}.{member}"] = _arguments(getattr(value, member))
    commands = typer.main.get_command(import_module("pyblueprint.cli").app).commands
    tables = import_module("pyblueprint.schema").TABLES
    return {
        "names": names,
        "flags": {
            name: [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
            for name, command in commands.items()
        },
        "columns": {name: list(columns) for name, columns in tables.items()}
        | {"design": list(import_module("pyblueprint.design").COLUMNS)},
    }


if __name__ == "__main__":
    parts = (
        f'"{kind}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in part.items()) + "\n}"
        for kind, part in surface().items()
    )
    print("{" + ",\n".join(parts) + "}")
