"""The end of a fit, and all of `annotate`: names, regulons, known sites and start sites, from the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.pipeline.outcomes import saved_columns
from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.known import match_known
from pyblueprint.proteins.stage import MADE, NEEDED, add_proteins
from pyblueprint.regulons.stage import add_regulons
from pyblueprint.run.data import Run
from pyblueprint.run.schema import TABLES
from pyblueprint_adapters.annotations import read_known, read_tss
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database import read_collection
from pyblueprint_adapters.tsv import round_significant


@dataclass(frozen=True)
class Annotations:
    """What the user knows beforehand, read and checked."""

    collection: Collection | None = None
    known: pd.DataFrame | None = None
    tss: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def of_motifs(cls, source: Any) -> "Annotations":
        if source is None:
            return cls()
        motifs = read_collection(source)
        return cls(Collection.of(motifs), notes=(f"Names are from the {len(motifs):,} motifs of {source}.",))

    def on(
        self, wild_types: Mapping[str, str], regions: Mapping[str, Any], known: Any, tss: Any, genome: Any
    ) -> "Annotations":
        """With the files that can only be read once the wild types are known."""
        if genome is not None and known is None:
            raise InputError(
                "--genome serves to place --known sites on the wild types. Add --known, or drop it."
            )
        return replace(
            self,
            known=None if known is None else read_known(known, wild_types, regions, genome),
            tss={} if tss is None else read_tss(tss, wild_types),
        )

    def finish(self, run: Run) -> Run:
        """Names and regulons afresh, whatever the run had."""
        proteins, gains = run.proteins, run.gains
        stale = {*proteins.promoter[(proteins["name"] != "") | (proteins.found_by == "regulon")]}
        stale |= {*gains.promoter[gains.explanation.str.startswith("creates")]}
        promoters = [name for name in run.summary.promoter.unique() if self.collection or name in stale]
        run = run.changed({"proteins": proteins.assign(regulon="")})
        run = _call_again(run, promoters, collection=self.collection)
        tables = add_regulons(run, self.collection, partial(_call_again, collection=self.collection))
        notes = [note for note in run.notes if not note.startswith("Names are from")]
        return self.mark(run.changed(_as_saved(tables), notes=[*notes, *self.notes]))

    def mark(self, run: Run) -> Run:
        """Known sites and start sites. What the run has stays, unless there is something new."""
        known = run.known if self.known is None else self.known
        return run.changed(
            _as_saved(match_known(run.proteins, known, run.summary)), tss=run.tss | dict(self.tss)
        )


def _call_again(
    run: Run,
    promoters: Sequence[str],
    regulons: Collection | None = None,
    collection: Collection | None = None,
) -> Run:
    if not promoters:
        return run
    tables_of, parts, again = run.by_promoter({*NEEDED, *MADE}), [], set(promoters)
    for promoter in run.summary.promoter.unique():
        own: dict[str, Any] = tables_of(promoter)
        if promoter in again:
            own = add_proteins(own, run.wild_types[promoter], run.options, collection, regulons)
            own = {name: saved_columns(name, own[name]) for name in MADE}
        parts.append({name: own[name] for name in MADE})
    joined = {
        name: {column: np.concatenate([part[name][column] for part in parts]) for column in TABLES[name]}
        for name in MADE
    }
    return run.changed({name: pd.DataFrame(columns).astype(TABLES[name]) for name, columns in joined.items()})


def _as_saved(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    typed = {name: table.astype(TABLES[name]) for name, table in tables.items()}
    for name in (name for name in typed if name not in MADE):
        for column in typed[name].select_dtypes(float):
            typed[name][column] = round_significant(typed[name][column].to_numpy()) + 0.0
    return typed
