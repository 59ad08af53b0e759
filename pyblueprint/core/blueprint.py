"""Fit a batch of libraries, from their tensors to everything that is reported about them."""

from collections.abc import Iterator
from typing import NamedTuple

from torch.nn.utils.rnn import pad_sequence

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.describe.fit import Array, LibraryFit
from pyblueprint.core.describe.libraries import describe
from pyblueprint.core.describe.logic import judge_pairs
from pyblueprint.core.filters.default import learn_filters
from pyblueprint.core.filters.paper import fit_recipe
from pyblueprint.core.search.discoveries import CERTAIN
from pyblueprint.core.search.grouping import Grouping, group, join_parts
from pyblueprint.core.search.model import Model, with_energies
from pyblueprint.core.search.propose import Search, apart, refit, search
from pyblueprint.core.search.regression import Regression
from pyblueprint.core.search.scan import Scan, scan
from pyblueprint.core.sites import Element, Filters, Site
from pyblueprint.run.options import Options

MOST_MODELLED = 10  # sites, or elements, of the paper's recipe, whose noisy filters can give hundreds


class Fitted(NamedTuple):
    fit: LibraryFit
    push: Array  # how hard each variant pulls on the fitted model


class _Learned(NamedTuple):
    """Some libraries of a batch."""

    which: list[int]
    batch: Batch
    filters: list[Filters]
    model: Model
    effects: Scan


def fit_batch(batch: Batch, options: Options) -> list[Fitted | list[Site]]:
    """Each library's fit, or a pool's sites. They are the same in any batch, but for rounding.

    The paper's recipe takes one library alone.
    """
    found, flat = search(batch, options.site_width)
    results: list[Fitted | list[Site]] = list(found.sites)
    if which := [k for k, library in enumerate(batch.libraries) if not library.is_pool]:
        fits = _fit_found(batch.take(which), found.take(which), flat.take(which), options)
        for k, fit in zip(which, fits, strict=True):
            results[k] = fit
    return results


def _fit_found(batch: Batch, found: Search, flat: Regression, options: Options) -> list[Fitted]:
    separate = refit(batch, found.scan, apart(found.sites), found.model)
    if options.method == "paper":
        filters = fit_recipe(batch, options)
        separate = refit(batch, found.scan, apart([_strongest_sites(filters)]), separate)
        groupings = group(batch, separate, found.inflation)
        parts = [_with_own_energies([0], batch, found, [filters], separate)]
    else:
        groupings = group(batch, separate, found.inflation)
        elements = [_elements(batch, found, k, grouping, options) for k, grouping in enumerate(groupings)]
        model, parts = refit(batch, found.scan, elements, separate, only_new=True), []
        for which in _by_length(elements, exact=bool(options.filter)):
            n = len(elements[which[0]])
            own, searched, graded = batch.take(which), found.take(which), model.take(which)
            effects = scan(own, graded, searched.inflation, None if n else flat.take(which), with_folds=True)
            learned, order = learn_filters(own, searched, graded, effects, options.filter, options.steps)
            if n and options.filter:
                parts.append(_with_own_energies(which, own, searched, learned, graded))
                continue
            if n:
                energies = pad_sequence([each.disruption() for each in learned], batch_first=True)
                graded = with_energies(own, graded, [each.elements for each in learned], energies, order)
            parts.append(_Learned(which, own, learned, graded, effects))

    results: dict[int, Fitted] = {}
    for which, own, learned, graded, effects in parts:
        inflation = found.inflation[which]
        words = [each.elements for each in learned]
        pairs = judge_pairs(own, words, [groupings[k] for k in which], separate.take(which), inflation)
        signal = [bool(words[0] if options.method == "paper" else found.sites[k]) for k in which]
        fits = describe(own, learned, graded, effects, signal, pairs)
        results |= zip(which, map(Fitted, fits, own.own(graded.push)), strict=True)
    return [results[k] for k in range(len(batch))]


def _by_length(elements: list[list[Element]], exact: bool) -> Iterator[list[int]]:
    """A word's table doubles with each letter, so only words of nearly one length go together."""
    classes = [len(own) if exact else min((len(own) + 1) // 2, 3) for own in elements]
    for each in sorted(set(classes)):
        yield [k for k, own in enumerate(classes) if own == each]


def _elements(batch: Batch, found: Search, k: int, grouping: Grouping, options: Options) -> list[Element]:
    elements = grouping.elements
    if not batch.libraries[k].is_single_hit:  # single substitutions cannot show that two parts act as one
        elements = join_parts(grouping, found.widths[1])
    return elements if options.n_sites is None else _exactly(options.n_sites, elements, found.take([k]))


def _with_own_energies(
    which: list[int], batch: Batch, found: Search, filters: list[Filters], model: Model
) -> _Learned:
    """These filters only know "mutated or not", so their sites' energies are fitted apart."""
    elements = [list(map(_of_sign, each.elements, each.signs.tolist()[:MOST_MODELLED])) for each in filters]
    model = refit(batch, found.scan, elements, model)
    return _Learned(which, batch, filters, model, scan(batch, model, found.inflation))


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
        effect = sum(float(found.scan.loss[0, site.start : site.end].square().sum()) for site in element)
        return max(CERTAIN, min(site.p_value for site in element)), -effect

    chosen = sorted(elements, key=rank)
    for price in (0, -50):  # at the second, even the poorest stretches are candidates
        spare = found.candidates(found.scan.losses, found.scan.doubt, [price])[0]
        spare = [site for site in spare if found.scan.error[0, site.start : site.end].isfinite().any()]
        for site in sorted(spare, key=lambda site: site.p_value):
            if len(chosen) < count and not any(
                site.overlap(other) for element in chosen for other in element
            ):
                chosen.append((site,))
    return chosen[:count]
