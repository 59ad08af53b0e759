"""All the proteins of one promoter: polymerases first, then factors in what those leave unexplained."""

from collections.abc import Sequence
from dataclasses import replace

from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.factors import find_factors
from pyblueprint.proteins.names import find_named
from pyblueprint.proteins.polymerase import find_polymerases
from pyblueprint.proteins.protein import Protein, Stretch
from pyblueprint.proteins.views import Views


def call_proteins(
    effects: Effects,
    sites: Sequence[Stretch],
    polymerase: bool = True,
    collection: Collection | None = None,
    regulons: Collection | None = None,
) -> list[Protein]:
    """In order along the sequence. regulons: filters to look for where nothing else was found."""
    views = Views.of(effects)
    polymerases, views = find_polymerases(effects, views) if polymerase else ([], views)
    factors = find_factors(effects, views, polymerases, sites)
    if collection is not None and (named := find_named(effects, views, polymerases, factors, collection)):
        named = [_with_evidence_of(factors, protein) for protein in named]
        factors = named + find_factors(effects, views, polymerases, sites, named)
    if regulons is not None:
        for protein in find_named(effects, views, polymerases, [], regulons):
            if not any(map(protein.is_same_site, factors)):
                factors.append(replace(protein, found_by="regulon"))
    return sorted(polymerases + factors, key=lambda protein: (protein.start, protein.end))


def _with_evidence_of(unnamed: Sequence[Protein], protein: Protein) -> Protein:
    """A site is no less sure for having been given a name."""
    same = list(filter(protein.is_same_site, unnamed))
    p_value = min(each.p_value for each in (protein, *same))
    return replace(protein, p_value=p_value, found_by="effects" if same else "motif")
