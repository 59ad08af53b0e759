"""Who binds, where and when, in words: written once for the terminal, the report and the figures.

A sentence is a list of text and `Span`s, so that each reader of it can number the bases its own way.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import pandas as pd

from pyblueprint.run.data import Run
from pyblueprint.run.labels import (
    EFFECT_TABLES,
    STATE_LABELS,
    Sentence,
    Span,
    fold,
    in_order,
    unit_label,
    units,
)

_MOST_NAMED = 3  # conditions; more are counted
_MINUS10_TO_START = range(9, 18)  # bases from the first of a −10 box to +1

# For each start, end and effect of the atlas, each condition's effect size and state.
_Sites = dict[tuple[int, int, str], dict[str, tuple[float, str]]]


@dataclass(frozen=True)
class Finding:
    """One protein."""

    row: Any  # of the proteins table
    label: str  # as on a picture
    sentence: Sentence
    size: Sentence  # the headline effect size
    sureness: str
    details: Sentence
    novelty: str  # "new", "known", "known site: ...", or empty if no annotation says
    conditions: dict[str, list[str]]  # by state

    @property
    def is_clear(self) -> bool:
        return self.row.confidence == "clear"

    @property
    def is_factor(self) -> bool:
        return self.row.kind == "factor"

    @property
    def switches(self) -> bool:
        return bool(self.conditions["active"] and self.conditions["inactive"])


def findings(run: Run) -> dict[str, list[Finding]]:
    """Every promoter, those that most deserve a look first, with its proteins in the order to tell them."""
    states: dict[tuple, dict[str, list[str]]] = defaultdict(lambda: {state: [] for state in STATE_LABELS})
    for promoter, protein, state, condition in _rows(run.activity, "promoter protein state condition"):
        states[promoter, protein][state].append(condition)
    rank = {name: k for k, name in enumerate(in_order(run.activity["condition"].unique()))}
    unit_of, annotated, mapped = units(run.summary), not run.known.empty, _mapped_sites(run)
    found: dict[str, list[Finding]] = {promoter: [] for promoter in run.summary["promoter"].unique()}
    for row in run.proteins[run.proteins["promoter"].isin(found)].itertuples():
        own = states[row.promoter, row.protein]
        conditions = {state: sorted(names, key=rank.__getitem__) for state, names in own.items()}
        finding = Finding(
            row=row,
            label=_label(row),
            sentence=_sentence(row, conditions),
            size=_size(row, conditions["active"], mapped[row.promoter], unit_of[row.promoter]),
            sureness=_sureness(row),
            details=_boxes(row, run.tss.get(row.promoter)) if row.kind == "polymerase" else _naming(row),
            novelty=_novelty(row, annotated),
            conditions=conditions,
        )
        found[row.promoter].append(finding)
    for told in found.values():
        told.sort(key=lambda each: (not each.is_clear, each.is_factor, each.row.p_value))
    return dict(sorted(found.items(), key=lambda item: _rank(item[1])))


def _rows(table: pd.DataFrame, columns: str) -> Iterator[tuple]:
    return zip(*(table[name].tolist() for name in columns.split()), strict=True)


def _mapped_sites(run: Run) -> dict[str, _Sites]:
    """An effect table has no variants with a whole site mutated, so its promoters are left out."""
    tables = run.summary["promoter"][run.summary["measure"].isin(EFFECT_TABLES)]
    atlas = run.atlas[~run.atlas["promoter"].isin(tables) & run.atlas["effect_size"].notna()]
    sites: dict[str, _Sites] = defaultdict(lambda: defaultdict(dict))
    for promoter, start, end, effect, condition, size, state in _rows(
        atlas, "promoter start end effect condition effect_size state"
    ):
        sites[promoter][start, end, effect][condition] = size, state
    return sites


def _rank(own: list[Finding]) -> tuple:
    """A new factor is one reason to look, and one that switches is another. Evidence breaks ties."""
    factors = [each for each in own if each.is_clear and each.is_factor]
    reasons = any(each.novelty == "new" for each in factors) + any(each.switches for each in factors)
    best = factors or [each for each in own if each.is_clear]
    return (
        not factors,
        -reasons,
        not best,
        not own,
        min((each.row.p_value for each in best or own), default=1),
    )


def _label(row: Any) -> str:
    return "RNA polymerase" if row.kind == "polymerase" else row.name or f"factor {row.protein}"


def _sentence(row: Any, conditions: dict[str, list[str]]) -> Sentence:
    who = row.name or f"Unnamed factor {row.protein}"
    does, may = ("activates", "activate") if row.effect == "activating" else ("represses", "repress")
    if row.kind == "polymerase":
        hints = [f"perhaps {row.sigma.replace('sigma', 'σ')}"] * (row.sigma not in ("", "sigma70"))
        hints += ["other strand"] * (row.strand == "-")
        who, does, may = "RNA polymerase" + f" ({', '.join(hints)})" * bool(hints), "works", "may work"
    verb = does if row.confidence == "clear" else f"may {may}"
    when = _when(**conditions)
    if row.n_active and not conditions["active"]:  # Those in which it works were left out of this selection.
        when = f" in other conditions{_exceptions(conditions['inactive'], conditions['undetermined'])}"
    return [f"{who} {verb} at ", Span(row.start, row.end), when]


def _when(active: list[str], inactive: list[str], undetermined: list[str]) -> str:
    total = len(active) + len(inactive) + len(undetermined)
    if not active:
        return "; could not tell in which conditions." if total > 1 else "."
    if len(active) == total:
        return {1: ".", 2: " in both conditions."}.get(total, f" in all {total} conditions.")
    said = (
        f" in {named_conditions(active)}"
        if len(active) <= _MOST_NAMED
        else f" in {len(active)} of {total} conditions"
    )
    return said + _exceptions(inactive, undetermined)


def _exceptions(inactive: list[str], undetermined: list[str]) -> str:
    said = ""
    if inactive:
        few = len(inactive) <= _MOST_NAMED
        said = f", but not in {named_conditions(inactive) if few else f'{len(inactive)} others'}"
    return f"{said} (could not tell in {len(undetermined)} more)." if undetermined else f"{said}."


def named_conditions(conditions: Sequence[str]) -> str:
    """A condition called 25 must not pass for a count."""
    joined = f"{', '.join(conditions[:-1])} and {conditions[-1]}" if len(conditions) > 1 else conditions[0]
    if any(name.replace(".", "").isdigit() for name in conditions):
        return f"condition{'s' * (len(conditions) > 1)} {joined}"
    return joined


def _novelty(row: Any, annotated: bool) -> str:
    if row.known:
        same = row.kind == "polymerase" or row.name.casefold() in row.known.casefold().split(", ")
        return "known" if same else f"known site: {row.known}"
    # Lists of known sites seldom hold the polymerase, so its absence from one says nothing.
    return "new" if annotated and row.kind == "factor" else ""


def _size(row: Any, active: list[str], sites: _Sites, unit: str) -> Sentence:
    """The atlas's effect size is the headline one, so it is quoted where the atlas has the site."""
    first, last = (row.minus10, row.minus10 + 6) if row.kind == "polymerase" else (row.start, row.end)
    moves = "lowers" if row.effect == "activating" else "raises"
    on_it = []
    for (start, end, effect), cells in sites.items():
        shared, own = min(end, last) - max(start, first), [cells[name] for name in active if name in cells]
        works = effect == row.effect and any(state == "active" for _, state in own)
        if works and 2 * shared >= min(end - start, last - first):
            size = median(size for size, _ in own)
            on_it.append((shared * size, Span(start, end), size, len(own)))
    if on_it and max(on_it)[0] > 0:
        _, site, size, n = max(on_it)
        return [
            "Mutating ",
            site,
            f" {moves} expression {_amount(size, unit)}{f' (median of {n} conditions)' * (n > 1)}.",
        ]
    if not row.effect_size > 0 or (row.n_active and not active):
        return []
    part = " in the −10 box" if row.kind == "polymerase" else ""
    return [f"The average substitution{part} {moves} expression {_amount(row.effect_size, unit)}."]


def _amount(size: float, unit: str) -> str:
    return (
        f"{fold(size)}-fold"
        if unit == "log2"
        else f"by {size:,.{max(0, 1 - math.floor(math.log10(max(size, 1e-6))))}f} {unit_label(unit)}"
    )


def _boxes(row: Any, tss: int | None) -> Sentence:
    def box(first: float) -> Sentence:
        bases = row.sequence[int(first) - row.start :][:6]
        if row.strand == "-":
            bases = bases[::-1].translate(str.maketrans("ACGT", "TGCA"))
        return [f"{bases} at ", Span(int(first), int(first) + 6)]

    said: Sentence = [f"Its {'extended ' * (row.extended == 'yes')}−10 box is ", *box(row.minus10)]
    if math.isnan(row.minus35):
        said.append("; no −35 box shows.")
    else:
        said += [", and its −35 box ", *box(row.minus35), f", with a spacer of {row.spacer:.0f}."]
    if row.sigma not in ("", "sigma70"):
        said.append(" The σ factor is only a hint from the sequence.")
    if tss is not None and row.strand != "-" and tss - int(row.minus10) not in _MINUS10_TO_START:
        said.append(" It would start elsewhere than at the given start site.")
    return said


def _naming(row: Any) -> Sentence:
    said = []
    if row.name_from == "regulon":
        said.append(f"The name is borrowed from regulon {row.regulon}; this site alone would not give it.")
    elif row.name:
        said.append(f"The name comes from the motif alone: the effects here fit that of {row.name}.")
    if row.relatives:
        said.append(f"It could as well be {row.relatives}.")
    if row.known:
        said.append(f"It lies on a known site of {row.known}.")
    return [" ".join(said)] if said else []


def _sureness(row: Any) -> str:
    if row.confidence == "clear":
        return f"Clear ({_p_value(row.p_value)})."
    return f"Tentative ({_p_value(row.p_value)}): many such calls are noise, so confirm it first."


def _p_value(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.1g}"
