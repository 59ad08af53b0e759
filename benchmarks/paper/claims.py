"""One function per claim of the paper. Each prints what it measured and returns its figure."""

import itertools
import math
from dataclasses import replace

import numpy as np
from drawing import COLOURS, draw_curve, draw_filters, grid
from fits import Fitter

from pyblueprint import estimators
from pyblueprint.api.footprints import footprint, regional_footprint
from pyblueprint.core.filters import paper as recipe
from pyblueprint.simulation import Architecture, Binder, architecture, simulate


def switch_like():
    """Simple repression in which any one substitution abolishes a site, so that a site is truly one bit."""
    wild_type = architecture("repression").wild_type

    def binder(name, start, energy, copies):
        matrix = [[12.0 * (base != own) for base in "ACGT"] for own in wild_type[start : start + 6]]
        return Binder(name, start, matrix, energy, copies)

    binders = (binder("rnap", 103, -5.3, 4600), binder("repressor", 124, -15.3, 20))
    return Architecture("switch-like repression", wild_type, binders, {("rnap", "repressor"): math.inf})


def chosen_length(curve) -> str:
    n = recipe.word_length(curve.train_bits.tolist(), [0.0] * len(curve))
    return f"{n} or more" if n == len(curve) else str(n)


def staircases(fitter: Fitter):
    figure, (panels,) = grid(1, 4, 2.6, sharey=True)
    cases = [("constitutive", 4), ("repression", 4), ("double-repression-or", 5), (switch_like(), 3)]
    for axes, (model, longest) in zip(panels, cases, strict=True):
        made = simulate(model)
        (name,), true_length = made.wild_types, made.truth.element.max()
        curve, default = fitter.scan(made, range(1, longest + 1)), fitter.default(made)
        lengths = f"true {true_length}, recipe {chosen_length(curve)}, default {default.n}"
        print(f" {name}: {lengths}")
        draw_curve(axes, curve, "recipe, training", "C1")
        draw_curve(axes, default.curve, "default, held out", "C0", "bits")
        axes.axvline(true_length, color="grey", linestyle=":")
        axes.set_title(f"{name}\n{lengths}")
    panels[-1].legend(loc="lower right")
    return figure


def objective(_: Fitter):
    """What the best words are worth when built from the true energies, with no training at all."""
    for name in ("constitutive", "repression"):
        made = simulate(name, variants=20_000)
        model, counts = made.models["default"], made.counts
        mutated = model.encode(counts.sequence) != model.encode([model.wild_type])
        scores = [mutated @ model.energy_matrix(binder).sum(1) for binder in model.names]
        expression = np.log((counts.rna + 0.5) / (counts.dna + 0.5))

        def best(*letters, expression=expression):
            cuts = [[score > cut for cut in np.quantile(score, np.arange(1, 10) / 10)] for score in letters]
            words = (np.dot(2 ** np.arange(len(word)), word) for word in itertools.product(*cuts))
            return max(estimators.histogram(word, expression, bins=32) for word in words)

        both = scores[0] - sum(scores[1:])
        apart, twice = best(*scores), best(both, both)
        print(f"  {name}: one filter per element {apart:.2f} bits, one score cut twice {twice:.2f}")


def side_by_side(fitter: Fitter, cases, families=("free",), checked=False):
    """One row per (title, simulation, word length): the recipe with each family, then the default fit."""
    figure, rows = grid(len(cases), len(families) + 1, 0.95, sharex=True)
    for panels, (title, made, n) in zip(rows, cases, strict=True):
        for axes, family in zip(panels, families, strict=False):
            draw_filters(axes, fitter.recipe(made, n, family, checked), made.truth, f"{title}, {family}")
        draw_filters(panels[-1], fitter.default(made), made.truth, f"{title}, default")
    return figure


def architectures(fitter: Fitter):
    names = {"constitutive": 1, "repression": 2, "activation": 2, "double-repression-or": 3, "looping": 2}
    cases = [
        (name.replace("double-repression-or", "double (OR)"), simulate(name), n) for name, n in names.items()
    ]
    return side_by_side(fitter, cases, ("free", "envelope", "rectangle"))


def overlap(fitter: Fitter):
    shared = (2, 4, 6, 8, 10, 11)
    return side_by_side(
        fitter, [(f"{k} bp", simulate(architecture("overlap", overlap=k)), 2) for k in shared]
    )


def logic(fitter: Fitter):
    cases = [("AND", simulate("double-repression-and"), 2), ("OR", simulate("double-repression-or"), 3)]
    return side_by_side(fitter, cases)


def looping(fitter: Fitter):
    models = {energy: architecture("looping", loop_energy=energy) for energy in (0, -1.5, -3, -5)}
    return side_by_side(
        fitter, [(f"loop {energy} kT", simulate(model), 3) for energy, model in models.items()]
    )


def noise(fitter: Fitter):
    made = {sigma: simulate("repression", variants=1500, barcodes=3, noise=sigma) for sigma in (1, 3, 6)}
    return side_by_side(
        fitter, [(f"σ = {sigma}", made[sigma], 2) for sigma in made], ("free", "envelope"), checked=True
    )


def size(fitter: Fitter):
    whole, sizes = simulate("repression"), (500, 1500, 5000)
    nested = [replace(whole, counts=whole.counts.head(count)) for count in sizes]
    figure, ((axes, filters),) = grid(1, 2, 2.4)
    fits = {f"recipe, n = {n}, training": [fitter.recipe(made, n) for made in nested] for n in (2, 10, 100)}
    defaults = [fitter.default(made) for made in nested]
    series = {label: [fit.bits("train_bits") for fit in by_size] for label, by_size in fits.items()}
    series["default, held out"] = [fit.bits() for fit in defaults]
    for label, bits in series.items():
        print(f"  {label}, at {sizes} variants: {np.round(bits, 2).tolist()}")
        axes.plot(sizes, bits, "o-", label=label, markersize=3)
    axes.set(xlabel="variants", ylabel="bits", xticks=sizes, ylim=(0, None))
    axes.legend()
    draw_filters(filters, defaults[0], whole.truth, "500 variants, default")
    return figure


def long_words(fitter: Fitter):
    made = simulate("double-repression-or")
    fit = fitter.recipe(made, 160)
    squares = fit.weights**2
    shares = squares.max(1) / squares.sum(1)
    print(f"  top base's share of squared weight: median {np.median(shares):.0%}, most {shares.max():.0%}")
    figure, ((axes,),) = grid(1, 1, 2.6)
    draw_filters(axes, fit, made.truth, "160 free filters")
    return figure


def footprints(_: Fitter):
    made = simulate("repression")
    data = (made.counts, made.wild_types)
    figure, (panels,) = grid(1, 3, 2.2, sharex=True)
    inside = np.concatenate([np.arange(site.start, site.end) for site in made.truth.itertuples()])
    regions = [(start, start + 20) for start in range(0, 141, 4)]
    for estimator in ("histogram", "infonce"):
        bases = footprint(*data, estimator=estimator)
        windows = regional_footprint(*data, regions=regions, estimator=estimator)
        sites = regional_footprint(*data, regions=[(80, 112), (124, 142)], estimator=estimator)
        median = bases.bits[inside].median()
        print(f"  {estimator}: median base of a site {median:.3f} bits, sites {sites.bits.round(2).tolist()}")
        panels[0].plot(bases.position + 0.5, bases.bits, label=estimator, linewidth=0.8)
        panels[1].plot((windows.start + windows.end) / 2, windows.bits, linewidth=0.8)
    model = made.models["default"]
    cost = (model.energy_matrix("repressor") - model.energy_matrix("rnap")).sum(1)
    print(
        f"  linear solution against the signed mean energies: r = {np.corrcoef(bases.linear, cost)[0, 1]:.2f}"
    )
    panels[2].bar(bases.position + 0.5, bases.linear, width=1, color="black")
    titles = {"per base": "bits", "per 20 bp": "bits", "linear solution": "log2 change"}
    for axes, (title, unit) in zip(panels, titles.items(), strict=True):
        axes.set(title=title, ylabel=unit, xlabel="position")
        for site in made.truth.itertuples():
            axes.axvspan(site.start, site.end, color=COLOURS[site.effect], alpha=0.12, linewidth=0)
    panels[0].legend()
    return figure


def full_settings(fitter: Fitter):
    published = replace(fitter, steps=recipe.STEPS, restarts=recipe.RESTARTS)
    made = simulate("constitutive")
    contacts = made.models["default"].energy_matrix("rnap").any(1)
    figure, (panels,) = grid(1, 2, 1.3)
    for n, axes in enumerate(panels, 1):
        fit = published.recipe(made, n)
        draw_filters(axes, fit, made.truth, f"n = {n}, {fit.bits('train_bits'):.2f} bits")
        print(f"  largest weight outside the site: {np.abs(fit.weights[:, ~contacts]).max():.0%} of the peak")
    return figure


CLAIMS = {
    claim.__name__.replace("_", "-"): claim
    for claim in (
        staircases,
        objective,
        architectures,
        overlap,
        logic,
        looping,
        noise,
        size,
        long_words,
        footprints,
        full_settings,
    )
}
