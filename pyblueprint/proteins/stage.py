"""From a promoter's tables to its protein tables."""

from typing import Any

from pyblueprint.run.options import Options


def add_proteins(tables: dict[str, Any], wild_type: str, options: Options) -> dict[str, Any]:
    return tables
