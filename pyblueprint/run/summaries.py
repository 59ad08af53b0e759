"""In words: a whole run, a regulon, and a promoter without proteins. sentences.py tells each protein."""

from collections.abc import Iterable
from typing import Any

from pyblueprint.run.labels import in_order
from pyblueprint.run.sentences import Finding, named_conditions
from pyblueprint.run.wording import counted

_MOST_NAMED = 4  # promoters; more are counted


def tally(found: dict[str, list[Finding]]) -> str:
    everyone = [each for own in found.values() for each in own]
    clear = [each for each in everyone if each.is_clear]
    factors = [each for each in clear if each.is_factor]
    kinds = [counted(len(factors), "factor site")] * bool(factors)
    kinds += [counted(len(clear) - len(factors), "polymerase site")] * (len(clear) > len(factors))
    promoters = f"{len({each.row.promoter for each in clear}):,} of {counted(len(found), 'promoter')}"
    said = f"Found {' and '.join(kinds)}, at {promoters}." if clear else "Found no clear protein."
    if new := sum(each.novelty == "new" for each in factors):
        said += f" {counted(new, 'factor site is', 'factor sites are')} new."
    if tentative := len(everyone) - len(clear):
        said += f" {counted(tentative, 'tentative call')} may be noise."
    return said


def why_no_proteins(statuses: Iterable[str]) -> str:
    """For a promoter with no clear protein, from the statuses of its libraries."""
    if not {"ok", "no_signal"} & set(statuses):
        return "Could not tell: no library has enough data."
    return "No protein stands out from noise; weak ones may be present."


def regulon_sentence(regulon: Any, conditions: Iterable[str]) -> str:
    """For a row of the regulons table, and the run's conditions."""
    who = f"{regulon.name}-like sites" if regulon.name else "Sites"
    where = regulon.promoters if regulon.n_promoters <= _MOST_NAMED else f"{regulon.n_promoters} promoters"
    said = f"{who} at {where} share a motif."
    apart = [
        f"{how} in {named_conditions(names)}"
        for how, names in conditions_apart(regulon, conditions).items()
        if names
    ]
    return f"{said} They are {', and '.join(apart)}." if apart else said


def conditions_apart(regulon: Any, conditions: Iterable[str]) -> dict[str, list[str]]:
    """The conditions that set a regulon apart. A name may hold the comma that joins them in the table."""
    longest_first = sorted(set(conditions), key=len, reverse=True)
    apart: dict[str, list[str]] = {}
    for how in ("stronger", "weaker"):
        rest, names = f", {getattr(regulon, f'{how}_in')}, ", []
        for name in longest_first:
            if f", {name}, " in rest:
                rest = rest.replace(f", {name}, ", ", ", 1)
                names.append(name)
        apart[how] = in_order(names)
    return apart
