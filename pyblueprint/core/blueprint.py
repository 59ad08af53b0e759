"""Fit one library, from its tensors to everything that is reported about it."""

from torch import Tensor

from pyblueprint.core.data.library import Library
from pyblueprint.core.describe import summaries
from pyblueprint.core.describe.energies import apparent_energies
from pyblueprint.core.describe.fit import Array, Letter, LibraryFit
from pyblueprint.core.describe.gains import find_gains
from pyblueprint.core.describe.logic import judge_pairs
from pyblueprint.core.describe.substitutions import substitution_effects
from pyblueprint.core.filters.default import learn_filters
from pyblueprint.core.filters.paper import fit_recipe
from pyblueprint.core.search.grouping import group, join_parts
from pyblueprint.core.search.model import with_energies
from pyblueprint.core.search.propose import Search, refit, search
from pyblueprint.core.search.scan import scan
from pyblueprint.core.sites import Element, Filters, Site
from pyblueprint.run.options import Options

MOST_MODELLED = 10  # sites, or elements, of the paper's recipe, whose noisy filters can give hundreds


def fit_library(library: Library, options: Options) -> tuple[LibraryFit, Tensor]:
    """The fit, and how hard each variant pulls on its model."""
    found = search(library, options.site_width)
    if options.method == "paper":
        filters = fit_recipe(library, options)
        sites = _strongest_sites(filters)
        model = apart = refit(library, found.scan, [(site,) for site in sites], found.model)
        grouping = group(library, apart, found.inflation)
    else:
        model = apart = found.model
        grouping = group(library, apart, found.inflation)
        elements = grouping.elements
        if not library.is_single_hit:  # single substitutions cannot show that two parts act as one
            elements = join_parts(grouping, found.widths[1])
        if options.n_sites is not None:
            elements = _exactly(options.n_sites, elements, found)
        if elements != apart.elements:
            model = refit(library, found.scan, elements, apart)
        effects = scan(library, model, found.inflation, with_folds=True)
        filters, order = learn_filters(library, found, model, effects, options.filter, options.steps)

    if filters.by_base is not None:
        model = with_energies(library, model, filters.elements, filters.disruption(), order)
    else:
        # These filters only know "mutated or not", so their sites' energies are fitted apart.
        signs = filters.signs.tolist()[:MOST_MODELLED]
        model = refit(library, found.scan, list(map(_of_sign, filters.elements, signs)), model)
        effects = scan(library, model, found.inflation)
    background = summaries.shrunk_background(effects)
    letters = library.mutations.score(filters.disruption()) > filters.thresholds[:, None]
    sizes = (-filters.signs * summaries.letter_effects(library, letters)).tolist()
    knees = model.knees.tolist() + [0.0] * len(sizes)
    envelopes = (
        list(zip(filters.centres, filters.widths or [], strict=True))
        if filters.centres
        else [None] * len(sizes)
    )

    def arrays(pair: tuple[Tensor, Tensor]) -> tuple[Array, Array]:
        return pair[0].cpu().numpy(), pair[1].cpu().numpy()

    fit = LibraryFit(
        letters=list(
            map(
                Letter,
                filters.elements,
                filters.signs.int().tolist(),
                filters.thresholds.tolist(),
                filters.p_values,
                sizes,
                knees,
                envelopes,
            )
        ),
        has_signal=bool(filters.elements if options.method == "paper" else found.sites),
        curve=filters.curve,
        weights=filters.weights.cpu().numpy(),
        filters=(filters.disruption() * filters.signs[:, None, None]).cpu().numpy(),
        modelled=model.elements,
        model=model.energies.cpu().numpy(),
        energies=apparent_energies(library, model).cpu().numpy(),
        background=background.cpu().numpy(),
        response=summaries.response_curve(library, model, background),
        footprint=arrays(summaries.footprint(library)),
        substitutions=arrays(substitution_effects(library, effects)),
        counts=library.mutations.counts.cpu().numpy(),
        n_families=library.n_families,
        unit=library.unit,
        gains=find_gains(library, model, effects, [site for element in filters.elements for site in element]),
        words=summaries.word_table(library, letters) if filters.elements else [],
        pairs=judge_pairs(library, filters.elements, grouping, apart, found.inflation),
    )
    return fit, model.slope * model.precision * (library.level - model.level)


def _strongest_sites(filters: Filters) -> list[Site]:
    """Those with the most weight that do not overlap."""
    mass = {
        site: float(weights[site.start : site.end].abs().sum())
        for element, weights in zip(filters.elements, filters.weights, strict=True)
        for site in element
    }
    kept: list[Site] = []
    for site in sorted(mass, key=mass.__getitem__, reverse=True):
        if len(kept) < MOST_MODELLED and not any(site.overlap(other) for other in kept):
            kept.append(site)
    return sorted(kept)


def _of_sign(element: Element, sign: float) -> Element:
    """An unconstrained filter may mix signs; its graded model takes the filter's own for all its sites."""
    return tuple(site._replace(sign=int(sign)) for site in element)


def _exactly(count: int, elements: list[Element], found: Search) -> list[Element]:
    """The `count` best-supported elements, filled up with stretches that were not significant."""

    def rank(element: Element) -> tuple[float, float]:
        effect = sum(float(found.scan.loss[site.start : site.end].square().sum()) for site in element)
        return min(site.p_value for site in element), -effect  # the clearest sites can share a p-value

    chosen = sorted(elements, key=rank)
    for price in (0, -50):  # at the second, even the poorest stretches are candidates
        spare = found.candidates(found.scan.losses, found.scan.doubt, price)[0]
        spare = [site for site in spare if found.scan.error[site.start : site.end].isfinite().any()]
        for site in sorted(spare, key=lambda site: site.p_value):
            if len(chosen) < count and not any(
                site.overlap(other) for element in chosen for other in element
            ):
                chosen.append((site,))
    return chosen[:count]
