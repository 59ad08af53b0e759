"""From a run's proteins to its regulons."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.motif_evidence import best_views
from pyblueprint.proteins.stage import NEEDED, read_effects
from pyblueprint.proteins.views import Views
from pyblueprint.regulons.filters import Members, as_probabilities
from pyblueprint.regulons.groups import Group, find_groups, joint
from pyblueprint.regulons.likeness import matrix_likeness
from pyblueprint.regulons.sites import Sites
from pyblueprint.regulons.tables import regulon_tables
from pyblueprint.run.data import Run
from pyblueprint.run.sequences import base_codes
from pyblueprint_adapters.motif_database import KnownMotif

DECOY_SETS = 30
TOUCHING = 1  # bases
LIKELY_SEQUENCE, LIKELY_EFFECTS = 4.0, 2.5  # log odds that make a promoter worth calling again

# Calls these promoters' proteins again, looking for these filters too.
Recall = Callable[[Run, Sequence[str], Collection], Run]


def add_regulons(run: Run, collection: Collection | None, recall: Recall) -> dict[str, pd.DataFrame]:
    """The tables that regulons make or change."""
    sites = Sites.of(run)
    groups = find_groups(sites)
    if groups:
        motifs = [
            _motif(str(number), Members.of(sites, group.members)) for number, group in enumerate(groups)
        ]
        if promising := _promising(run, Collection.of(motifs, 0, fewest_sets=0)):
            run = recall(run, promising, Collection.of(motifs, 0, DECOY_SETS))
            earlier, sites = sites, Sites.of(run)
            groups = [_carried(group, str(number), earlier, sites) for number, group in enumerate(groups)]
    changed = {name: run.tables[name] for name in ("activity", "matrices", "gains")}
    return changed | regulon_tables(run.proteins, sites, groups, collection)


def _motif(name: str, members: Members) -> KnownMotif:
    return KnownMotif(name, name, as_probabilities(members.fit()[members.extent()]))


def _promising(run: Run, filters: Collection) -> list[str]:
    """Promoters where a filter suits the sequence outside the factors, and the effects hint at it."""
    tables_of, found = run.by_promoter([*NEEDED, "proteins"]), []
    for promoter in run.effects["promoter"].unique():
        wild_type, tables = run.wild_types[promoter], tables_of(promoter)
        matches = filters.matches(base_codes(wild_type).astype(np.int64) - 1)
        proteins, ends = tables["proteins"], matches.start + filters.widths[matches.row]
        shared = np.minimum(ends, proteins["end"][:, None]) - np.maximum(
            matches.start, proteins["start"][:, None]
        )
        on_factor, on_polymerase = (
            (shared[proteins["kind"] == kind] > TOUCHING).any(axis=0) for kind in ("factor", "polymerase")
        )
        free = ~on_factor & (matches.log_odds > LIKELY_SEQUENCE)
        if free.any():
            own = read_effects(tables, wild_type)[0]
            _, sign, rough = best_views(own, Views.of(own), filters, matches[free])
            odds = rough + matches.log_odds[free] - math.log(len(filters.widths) * len(wild_type))
            # Losses on the polymerase are its own.
            if ((np.minimum(rough, odds) > LIKELY_EFFECTS) & ((sign < 0) | ~on_polymerase[free])).any():
                found.append(promoter)
    return found


def _carried(group: Group, name: str, earlier: Sites, sites: Sites) -> Group:
    """The same group in the new numbering, with the sites that its filter found."""
    before, now = (
        pd.MultiIndex.from_frame(each.table[["promoter", "start", "end", "effect"]])
        for each in (earlier, sites)
    )
    number = {key: site for site, key in enumerate(now)}
    members = {number[before[site]]: how for site, how in group.members.items()}
    if len(new := np.flatnonzero(sites.table["regulon"] == name)):
        alignments = matrix_likeness(joint(sites, members)[0][None], sites.preferences[new])[1][0]
        members |= dict(zip(new.tolist(), alignments.tolist(), strict=True))
    return replace(group, members=members)
