"""Which of a scan's stretches are reported, and with what p-values."""

from pyblueprint.core.sites import Site

FALSE_DISCOVERIES = 0.1  # among a library's sites, once one of them is clear
WEAKEST = 0.2  # p-value
CERTAIN = 1e-9  # smaller p-values say how wide a site is, and no longer how strong
FLATTERY = 2.0  # how much too small the second scan's p-values are; benchmarks/p_values.py checks it


def unflattered(sites: list[Site], any_signal: float) -> list[Site]:
    """The shuffles calibrate the first scan. The second sees these sites through a model of them.

    So none may be surer than the first scan was of any signal at all. That settles the best site. The
    others are flattered as well, by a factor that fades towards the weakest p-value that is kept.
    """
    best = min((site.p_value for site in sites), default=1)

    def corrected(p: float) -> float:
        return p if p == best else FLATTERY * p / (1 + (FLATTERY - 1) * p / WEAKEST)

    return [site._replace(p_value=max(any_signal, corrected(site.p_value))) for site in sites]


def discoveries(sites: list[Site], first: float) -> list[Site]:
    """Nothing, unless one site is clear; then as many as keep the expected share of false ones low."""
    p_values = sorted(site.p_value for site in sites)
    if not sites or p_values[0] > first:
        return []
    weakest = max(p for rank, p in enumerate(p_values, start=1) if rank == 1 or p <= FALSE_DISCOVERIES * rank)
    return sorted(site for site in sites if site.p_value <= weakest)
