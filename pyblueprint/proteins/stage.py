"""From a promoter's tables to its protein tables. Nothing else is needed, so a saved run can be redone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyblueprint.atlas import states
from pyblueprint.atlas.effects import Z_95
from pyblueprint.proteins.activity import Activity, measure
from pyblueprint.proteins.call import call_proteins
from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.gains import explain_gains
from pyblueprint.proteins.protein import Protein, Stretch
from pyblueprint.proteins.sigma import LARGE_LOSS
from pyblueprint.run.options import Options
from pyblueprint.run.schema import EFFECTS, TABLES
from pyblueprint.run.sequences import BASES

Table = Mapping[str, Any]  # a DataFrame, or columns by name

NEEDED = ("summary", "effects", "sites", "atlas", "gains")
MADE = ("proteins", "activity", "matrices", "gains")
_SIGNS = {effect: sign for sign, effect in EFFECTS.items()}


def add_proteins(
    tables: Mapping[str, Table],
    wild_type: str,
    options: Options,
    collection: Collection | None = None,
    regulons: Collection | None = None,
) -> dict[str, Table]:
    """The same tables, with those of MADE in place."""
    summary, gains = tables["summary"], tables["gains"]
    if not len(tables["effects"]["position"]):
        return dict(tables)
    effects, sites = read_effects(tables, wild_type)
    proteins = call_proteins(effects, sites, options.polymerase, collection, regulons)
    made = _tabulate(next(iter(summary["promoter"])), list(summary["condition"]), effects, proteins)
    changes = list(zip(gains["position"], gains["alt"], strict=True))
    explained = explain_gains(effects.codes, changes, proteins, options.polymerase, collection)
    made["gains"] = dict(gains.items()) | {"explanation": [explained[change] for change in changes]}
    return dict(tables) | made


def read_effects(tables: Mapping[str, Table], wild_type: str) -> tuple[Effects, list[Stretch]]:
    """One promoter's effects, and every site of its libraries and its atlas."""

    def stretches(table: Table) -> list[Stretch]:
        rows = sorted(set(zip(table["start"], table["end"], table["effect"], strict=True)))
        return [Stretch(int(start), int(end), _SIGNS[effect]) for start, end, effect in rows]

    # Forty libraries' chance sites would cover the promoter. The atlas has weighed them together.
    weighed = stretches(tables["atlas"])
    marginal = "marginal" in list(tables["summary"]["measure"])
    return Effects.from_table(wild_type, tables["effects"], marginal, weighed), weighed + stretches(
        tables["sites"]
    )


def _tabulate(
    promoter: str, conditions: list[str], effects: Effects, proteins: Sequence[Protein]
) -> dict[str, Table]:
    made: dict[str, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    activities = measure(effects, proteins) if proteins else []
    for number, (protein, activity) in enumerate(zip(proteins, activities, strict=True), start=1):
        # Large gains beside large losses show that a stretch matters, but not that it activates or represses.
        clearest = np.nan_to_num(activity.size / activity.error).max(keepdims=True)
        protein = replace(protein, p_value=max(protein.p_value, float(states.upper_tail(clearest)[0])))
        rows = {
            "proteins": {
                name: [value] for name, value in _protein_row(protein, activity, effects.wild_type).items()
            },
            "activity": _activity_rows(activity, effects.conditions, conditions),
            "matrices": _matrix_rows(protein, activity),
        }
        for table, columns in rows.items():
            size = len(next(iter(columns.values())))
            columns |= {"promoter": [promoter] * size, "protein": [number] * size}
            for name, kind in TABLES[table].items():
                made[table][name].extend(columns.get(name, ["" if kind is str else np.nan] * size))
    return {
        table: {name: made[table][name] for name in TABLES[table]}
        for table in ("proteins", "activity", "matrices")
    }


def _protein_row(protein: Protein, activity: Activity, wild_type: str) -> dict[str, Any]:
    row: dict[str, Any] = {
        "kind": "polymerase" if protein.boxes else "factor",
        "start": protein.start,
        "end": protein.end,
        "strand": protein.strand,
        "effect": EFFECTS[protein.sign],
        "confidence": "clear" if protein.is_clear else "tentative",
        "p_value": protein.p_value,
        "effect_size": activity.typical_size,
        "n_active": np.count_nonzero(activity.state == states.ACTIVE),
        "found_by": protein.found_by,
        "sequence": wild_type[protein.start : protein.end],
    }
    if boxes := protein.boxes:
        row |= {"minus10": boxes.minus10, "sigma": boxes.sigma, "extended": "yes" if boxes.extended else "no"}
        if boxes.minus35 is not None:
            row |= {"minus35": boxes.minus35, "spacer": boxes.spacer}
    if (name := protein.name) and protein.found_by == "regulon":
        row["regulon"] = name.name
    elif name:
        row |= {"name": name.name, "relatives": ", ".join(name.relatives)}
        row |= {"name_p_value": name.p_value, "name_from": "motif"}
    return row


def _activity_rows(activity: Activity, fitted: list[str], conditions: list[str]) -> dict[str, Any]:
    """A condition that could not be fitted has a row too, and is undetermined."""
    at = [fitted.index(name) if name in fitted else -1 for name in conditions]
    size, error, shared = (
        np.append(each, np.nan)[at] for each in (activity.size, activity.error, activity.shared_error)
    )
    return {
        "condition": conditions,
        "state": [states.NAMES[code] for code in np.append(activity.state, states.UNDETERMINED)[at].tolist()],
        "effect_size": size,
        "low": size - Z_95 * error,
        "high": size + Z_95 * error,
        "error": error,
        "shared_error": shared,
        "material": [activity.material] * len(at),
    }


def _matrix_rows(protein: Protein, activity: Activity) -> dict[str, Any]:
    rows: dict[str, Any] = {"position": range(protein.start, protein.end)}
    rows |= dict(zip(BASES, activity.energies.T, strict=True))
    rows["error"] = [activity.energy_error] * len(activity.energies)
    if protein.boxes:
        odds = np.exp(LARGE_LOSS * protein.pattern.sum(axis=0)[protein.start : protein.end])
        motif = odds / odds.sum(axis=1, keepdims=True)
    elif protein.name and protein.found_by != "regulon":
        motif = protein.name.probabilities
    else:
        return rows
    return rows | {f"motif_{base}": shares for base, shares in zip(BASES, motif.T, strict=True)}
