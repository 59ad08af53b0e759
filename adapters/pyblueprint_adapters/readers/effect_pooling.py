"""From placed effects to the tidy table: one value for each substitution in each library."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.combine import Rows
from pyblueprint_adapters.readers.effects.placing import NO_CHANGE, Placed, mutants
from pyblueprint_adapters.readers.effects.scales import from_baseline, in_spreads
from pyblueprint_adapters.readers.layouts.measurements import Measurements
from pyblueprint_adapters.readers.left_out import REASONS, LeftOut
from pyblueprint_adapters.readers.pooling import Part, Piece
from pyblueprint_adapters.readers.table import factorize, first, label_groups

_FEWEST_TO_CORRELATE = 10


def split_effects(measured: Measurements, position: np.ndarray, placed: Placed) -> tuple[Part, Counter[str]]:
    """A part whose variants are slots, and how many values were left out for each reason."""
    remarks = measured.remarks + placed.remarks
    roles = tuple(measured.samples[0].values)
    part = Part(measured.name, roles, pa.array([]), remarks, wild_types=placed.wild_types)
    reasons: Counter[str] = Counter()
    for sample in measured.samples:
        slot, effect = placed.slot[sample.rows], sample.values["expression"]
        left_out = np.where(placed.left_out[sample.rows] > 0, placed.left_out[sample.rows], sample.left_out)
        is_wild_type = (slot == NO_CHANGE) & (placed.left_out[sample.rows] == 0)
        if measured.measure == "marginal":  # a mean over no variant at all is written as 0
            left_out[(left_out == 0) & (effect == 0)] = LeftOut.NO_VALUE
        left_out[is_wild_type] = 0
        reasons.update({REASONS[LeftOut(i)]: int(n) for i, n in enumerate(np.bincount(left_out)) if i and n})
        labels = [placed.promoter, measured.condition, measured.replicate]
        for (promoter, condition, replicate), members in label_groups(labels, sample.rows):
            if promoter is None:
                continue
            kept = members[(left_out[members] == 0) & ~is_wild_type[members]]
            _check_once(measured, sample.rows[kept], slot[kept])
            values = {role: numbers[kept] for role, numbers in sample.values.items()}
            if measured.measure == "marginal":
                values = in_spreads(values)
            else:
                own = members[is_wild_type[members]]
                at = position[sample.rows]
                values, remark = from_baseline(values, at[kept], effect[own], at[own])
                remarks += [remark] if remark and remark not in remarks else []
            replicate = "/".join(filter(None, (replicate, sample.replicate))) or None
            n_left_out = int(np.count_nonzero(left_out[members]))
            part.pieces.append(
                Piece(
                    promoter, condition or sample.condition, replicate, Rows(slot[kept], values), n_left_out
                )
            )
    return part, reasons


def _check_once(measured: Measurements, rows: np.ndarray, slots: np.ndarray) -> None:
    if len(slots) and (sizes := np.bincount(slots)).max() > 1:
        earlier, later = rows[slots == slots[first(sizes[slots] > 1)]][:2]
        raise InputError(
            f"{measured.where(later)}: this substitution has a row already, at "
            f"{measured.where(earlier).rpartition(', ')[2]}. Keep one; or tell them apart with a column "
            "named promoter, condition, replicate or release (or name yours, as in --column condition=NAME)."
        )


def pool_effects(
    parts: list[Part], wild_types: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tidy table, its libraries, and the effects of each replicate."""
    grouped: dict[tuple[str, str], list[tuple[str, Rows]]] = defaultdict(list)
    n_left_out: Counter[tuple[str, str]] = Counter()
    for part in parts:
        for promoter, condition, replicate, rows, n_dropped in part.pieces:
            library = promoter, condition or part.condition
            n_left_out[library] += n_dropped
            if len(rows.variant):
                grouped[library].append(("/".join(filter(None, (part.replicate, replicate))), rows))
    summary, means, apart = [], [], []
    for library in sorted(n_left_out):
        given = sorted(grouped[library], key=lambda each: each[0])
        labelled = [(*library, label or str(i), rows) for i, (label, rows) in enumerate(given, 1)]
        mean, agreement = _mean([rows for _, rows in given], 4 * len(wild_types[library[0]]), parts[0].roles)
        summary.append((*library, n_left_out[library], len(given), agreement))
        means.append(mean)
        apart += labelled
    libraries = pd.DataFrame(
        summary, columns=["promoter", "condition", "n_left_out", "n_replicates", "replicate_r"]
    )
    return _tidy(libraries, means, wild_types), libraries, _by_replicate(apart)


def _mean(replicates: list[Rows], n_slots: int, roles: tuple[str, ...]) -> tuple[Rows, float]:
    """The weighted mean of the replicates, and their mean correlation."""
    effects, weights = np.zeros((2, len(replicates), n_slots))
    for i, rows in enumerate(replicates):
        effects[i, rows.variant] = rows.values["expression"]
        weights[i, rows.variant] = rows.values.get("weight", 1)
    slots = np.flatnonzero(total := weights.sum(axis=0))
    values = {"expression": (effects[:, slots] * (weights[:, slots] / total[slots])).sum(axis=0)}
    values |= {"weight": total[slots]} if "weight" in roles else {}
    pairs = []
    for i in range(len(replicates)):
        for j in range(i):
            a, b = (effects[k, weights[i] * weights[j] > 0] for k in (i, j))
            if len(a) >= _FEWEST_TO_CORRELATE:
                a, b = a - a.mean(), b - b.mean()
                pairs += [a @ b / norm] if (norm := np.sqrt((a @ a) * (b @ b))) else []
    return Rows(slots, values), round(sum(pairs) / len(pairs), 9) if pairs else np.nan


def _tidy(libraries: pd.DataFrame, means: list[Rows], wild_types: dict[str, str]) -> pd.DataFrame:
    sizes = [len(rows.variant) for rows in means]
    library_of_row = np.repeat(np.arange(len(means), dtype=np.int32), sizes)
    columns = {key: pd.Categorical(libraries[key])[library_of_row] for key in ("promoter", "condition")}
    # A promoter's conditions share their sequences, so each is spelled out once.
    spelled: list[pa.Array] = []
    entries = []
    for name, own in libraries.groupby("promoter").indices.items():
        slots, inverse = np.unique(np.concatenate([means[i].variant for i in own]), return_inverse=True)
        entries.append(inverse + sum(map(len, spelled)))
        spelled.append(mutants(wild_types[str(name)], slots))
    codes, distinct = factorize(pa.chunked_array(spelled))
    sequences = pd.Categorical(distinct.to_pylist())
    columns["sequence"] = sequences[codes[np.concatenate(entries)]]
    order = np.lexsort((columns["sequence"].codes, library_of_row))
    values = {role: np.concatenate([rows.values[role] for rows in means])[order] for role in means[0].values}
    columns["sequence"] = columns["sequence"][order]
    return pd.DataFrame(columns | values | {"n_barcodes": np.ones(len(order), np.int64)}, copy=False)


def _by_replicate(apart: list[tuple[str, str, str, Rows]]) -> pd.DataFrame:
    owner = np.repeat(np.arange(len(apart), dtype=np.int32), [len(each[3].variant) for each in apart])
    slots = np.concatenate([np.zeros(0, np.int32), *(each[3].variant for each in apart)])
    effects = [each[3].values["expression"].astype(np.float32) for each in apart]
    columns = {
        key: pd.Categorical([each[i] for each in apart])[owner]
        for i, key in enumerate(("promoter", "condition", "replicate"))
    }
    values = {
        "position": (slots // 4).astype(np.int16),
        "base": pd.Categorical.from_codes(slots % 4, pd.Index(list("ACGT"))),
        "effect": np.concatenate([np.zeros(0, np.float32), *effects]),
    }
    return pd.DataFrame(columns | values, copy=False)
