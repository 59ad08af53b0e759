"""Gathers the checks of the data, adds those that need the fit, and warns of what they found."""

import warnings
from collections.abc import Iterator

import pandas as pd

from pyblueprint.run.check_schema import CHECK_TABLES, DataWarning
from pyblueprint.run.schema import as_table
from pyblueprint.run.wording import listed
from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.readers import Experiment
from pyblueprint_adapters.readers.stored import StoredExperiment
from pyblueprint_adapters.tsv import round_significant

# Libraries are made at about 10%. At 20%, one variant in ten has ten given bases intact.
_HIGHEST_MUTATION_RATE = 0.2
_SITE_BASES = 10
_UNFITTED = ("too_few_variants", "no_dna", "no_rna")
_MOST_LINES_OF_A_KIND = 3


def before_fit(experiment: Experiment | StoredExperiment) -> dict[str, pd.DataFrame]:
    """Every table of the checks."""
    found = dict(experiment.findings)
    rows = [*experiment.warnings, *found.get("checks", pd.DataFrame()).itertuples(index=False, name=None)]
    found["checks"] = pd.DataFrame(rows, columns=Finding._fields)
    return {name: _typed(name, found.get(name, pd.DataFrame())) for name in CHECK_TABLES}


def after_fit(summary: pd.DataFrame) -> pd.DataFrame:
    """Further rows of the table `checks`."""
    return _typed("checks", pd.DataFrame(list(_weak_libraries(summary)), columns=Finding._fields))


def warn(checks: pd.DataFrame) -> None:
    """One warning for each finding, or one for all of a kind that has many."""
    for _, kind in checks.groupby("check", sort=False):
        places = [_place(*row) for row in zip(kind.promoter, kind.condition, kind.replicate, strict=True)]
        lines = [
            f"{place}: {detail}" if place else detail
            for place, detail in zip(places, kind.detail, strict=True)
        ]
        if len(lines) > _MOST_LINES_OF_A_KIND:
            others = listed((f"({place})" if "," in place else place for place in places[1:]), 3)
            lines = [f"{lines[0]} Likewise {others}: see checks.tsv."]
        for line in lines:
            warnings.warn(line, DataWarning, stacklevel=2)


def _place(promoter: str, condition: str, replicate: str) -> str:
    library = f"{promoter} in {condition}" if promoter and condition else promoter
    return ", ".join(
        filter(
            None,
            [library or (condition and f"condition {condition}"), replicate and f"replicate {replicate}"],
        )
    )


def _typed(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """With the digits that a saved run has."""
    columns = {column: values.to_numpy() for column, values in table.items()}
    for column in columns:
        if CHECK_TABLES[name][column] is float:
            columns[column] = round_significant(columns[column].astype(float)) + 0.0
    return as_table(name, columns).astype(CHECK_TABLES[name])


def _weak_libraries(summary: pd.DataFrame) -> Iterator[Finding]:
    for row in summary.itertuples():
        place = row.promoter, row.condition, ""
        if row.mutation_rate > _HIGHEST_MUTATION_RATE and row.measure in ("", "variants"):
            yield Finding(
                "mutation_rate",
                *place,
                f"{row.mutation_rate:.0%} of the bases are mutated, so only "
                f"{(1 - row.mutation_rate) ** _SITE_BASES:.1%} of the variants keep a site of {_SITE_BASES} "
                "bases whole, and sites may be missed. Check --wild-type, or make a library with about 10%.",
            )
        scarce = "RNA" if row.median_rna == 0 else "DNA" if row.median_dna == 0 else None
        if row.status in _UNFITTED:
            yield Finding(
                "too_few_reads",
                *place,
                f"it was not fitted ({row.detail}). Check that its files are whole, or sequence more deeply.",
            )
        elif row.status == "no_signal" and scarce:
            yield Finding(
                "too_few_reads",
                *place,
                f"most of its {row.n_variants:,} variants have no {scarce} read, so finding no site says "
                f"little. Sequence the {scarce} more deeply"
                + (", unless the promoter is off in this condition." if scarce == "RNA" else "."),
            )
