"""From groups of sites to the regulon tables, and to their marks in `proteins`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.proteins.collection import Collection
from pyblueprint.regulons.filters import Members, consensus
from pyblueprint.regulons.groups import Group
from pyblueprint.regulons.likeness import ALIGNMENTS
from pyblueprint.regulons.naming import name_filter
from pyblueprint.regulons.sites import FRAME, Sites
from pyblueprint.run.schema import as_table
from pyblueprint.run.sequences import BASES

STANDS_APART = 3.3  # errors; the condition must also depart at least half as far as the furthest
FITS_ITS_REGULON = 3.0  # errors of the held-out correlation, for a member to take the regulon's name


def regulon_tables(
    proteins: pd.DataFrame, sites: Sites, groups: Sequence[Group], collection: Collection | None
) -> dict[str, pd.DataFrame]:
    regulons, members, matrices = [], [], []
    for number, group in enumerate(groups, start=1):
        regulon, table = f"R{number}", sites.table.iloc[list(group.members)]
        laid = Members.of(sites, group.members)
        # A site that was found with the filter would only hand the filter back.
        founders = (table["found_by"] != "regulon").to_numpy()
        founding = {
            site: how for (site, how), own in zip(group.members.items(), founders, strict=True) if own
        }
        energies, extent = laid[founders].fit(), laid[founders].extent()
        held_out = laid.correlations(energies)
        held_out[founders] = laid[founders].held_out()
        preferences = (energies.mean(axis=1, keepdims=True) - energies).astype(np.float32)
        name, *relatives = (name_filter(preferences, collection) if collection else []) or [""]
        regulons.append(
            {"regulon": regulon, "name": name, "relatives": ", ".join(relatives), "p_value": group.p_value}
            | {"consensus": consensus(energies[extent]), "n_members": len(table)}
            | {"n_promoters": table["promoter"].nunique(), "n_loci": len(set(laid.locus.tolist()))}
            | {"promoters": ", ".join(sorted(set(table["promoter"])))}
            | _conditions_apart(sites, founding)
        )
        matrices += [
            {"regulon": regulon, "position": position} | dict(zip(BASES, row, strict=True))
            for position, row in enumerate(energies[extent])
        ]
        signed = laid.strengths(energies) * np.where(table["effect"] == "activating", 1, -1)
        fits = held_out * np.sqrt(np.count_nonzero(laid.weight, axis=(1, 2))) > FITS_ITS_REGULON
        for k, (row, (site, how)) in enumerate(zip(table.itertuples(), group.members.items(), strict=True)):
            members.append(
                {"regulon": regulon, "promoter": row.promoter, "protein": row.protein}
                | _place(int(sites.origin[site]), how, extent)
                | {"strength": signed[k], "held_out_r": held_out[k], "name": name if fits[k] else ""}
            )
    return {
        "proteins": _marked(proteins, members),
        "regulons": as_table("regulons", regulons),
        "regulon_members": as_table("regulon_members", members),
        "regulon_matrices": as_table("regulon_matrices", matrices),
    }


def _place(origin: int, alignment: int, extent: slice) -> dict[str, Any]:
    """Where the filter lies on a member's wild type. It may overhang an end."""
    flipped, shift = ALIGNMENTS[alignment]
    first = FRAME - (extent.stop - shift) if flipped else extent.start - shift
    return {"start": origin + first, "strand": "-" if flipped else "+"}


def _conditions_apart(sites: Sites, members: dict[int, int]) -> dict[str, str]:
    loci, departures = sites.locus[list(members)], sites.departures[list(members)]
    by_locus = np.array([departures[loci == locus].mean(axis=0) for locus in sorted(set(loci.tolist()))])
    z = by_locus.sum(axis=0) / np.sqrt(np.count_nonzero(by_locus, axis=0).clip(1))
    agreeing = np.count_nonzero(by_locus * np.sign(z) > 1, axis=0) >= 2
    apart = agreeing & (np.abs(z) > max(STANDS_APART, np.abs(z).max() / 2))
    ranked = [k for k in np.argsort(-np.abs(z), kind="stable") if apart[k]]
    sides = (("stronger_in", 1), ("weaker_in", -1))
    return {side: ", ".join(sites.conditions[k] for k in ranked if sign * z[k] > 0) for side, sign in sides}


def _marked(proteins: pd.DataFrame, members: list[dict[str, Any]]) -> pd.DataFrame:
    member_of = {(member["promoter"], member["protein"]): member for member in members}
    own = [member_of.get(key, {}) for key in zip(proteins["promoter"], proteins["protein"], strict=True)]
    regulon, lent = (
        np.array([each.get(column, "") for each in own], object) for column in ("regulon", "name")
    )
    borrows = (proteins["name"] == "").to_numpy() & (lent != "")
    name, name_from = (
        np.where(borrows, lent, proteins["name"]),
        np.where(borrows, "regulon", proteins["name_from"]),
    )
    return proteins.assign(regulon=regulon, name=name, name_from=name_from)
