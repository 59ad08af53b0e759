"""The tables of the data checks. They describe the input as a whole, so no promoter's fit makes them."""

CHECK_TABLES: dict[str, dict[str, type]] = {
    "checks": dict.fromkeys(("check", "promoter", "condition", "replicate", "detail"), str),
}
