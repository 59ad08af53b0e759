"""The tables of the data checks. They describe the input as a whole, so no promoter's fit makes them.

An empty promoter or condition means all. docs/checks.md explains the columns.
"""

_SAMPLE: dict[str, type] = dict.fromkeys(("promoter", "condition", "replicate"), str)

CHECK_TABLES: dict[str, dict[str, type]] = {
    "checks": {"check": str, **_SAMPLE, "detail": str},
    # What the report's pictures of the data are drawn from.
    "check_points": _SAMPLE | {"point": int, "value": float, "dna": float, "rna": float},
    "check_reads": _SAMPLE | {"reads": int, "n_dna": int, "n_rna": int},
    "check_mutations": {"promoter": str, "condition": str, "position": int, "rate": float},
    "check_likeness": _SAMPLE | {"other_condition": str, "other_replicate": str, "r": float},
}


class DataWarning(UserWarning):
    """Something looks wrong with the data. The table `checks` has every finding."""
