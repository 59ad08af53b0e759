"""One list of sites for a promoter, from the search of all its conditions together and of each alone."""

import math
from collections.abc import Sequence

import numpy as np

from pyblueprint.core.sites import Site
from pyblueprint.run import options

FALSE_ALARM = 0.02  # for all the single-condition searches together
FALSE_DISCOVERIES = 0.05


def catalogue(pooled: Sequence[Site], by_condition: Sequence[Sequence[Site]], narrowest: int) -> list[Site]:
    """The clearest call of each site sets its ends. Sites of one sign never overlap."""
    best = [len(by_condition) * min((site.p_value for site in sites), default=1) for sites in by_condition]
    clear = [p_value <= FALSE_ALARM for p_value in best]
    if not pooled and not any(clear):
        return []
    # Conditions in which the promoter is silent should not raise the bar for its lesser sites in the others.
    searches = [sum(clear) if is_clear else len(by_condition) for is_clear in clear]
    # But a condition's best site was picked from them all, and its lesser ones are no surer than that.
    single = [
        site._replace(p_value=min(1.0, max(floor, site.p_value * count)))
        for sites, floor, count in zip(by_condition, best, searches, strict=True)
        for site in sites
    ]
    kept: list[Site] = []
    for site in sorted([*pooled, *single], key=lambda site: (site.p_value, site)):
        if site in pooled or site.p_value <= FALSE_DISCOVERIES * (len(kept) + 1):
            rest = _uncovered(site, kept)
            if rest == site:
                kept.append(site)
            elif rest.end - rest.start >= max(narrowest, (site.end - site.start + 1) / 2):
                kept.append(rest._replace(p_value=math.nan))  # the evidence may all lie in the other part
    return sorted(kept)


def is_among(site: Site, calls: Sequence[Site]) -> bool:
    """Does a clear call of the same sign share half of the shorter of the two?"""
    return any(
        call.sign == site.sign
        and call.p_value <= options.FALSE_ALARM
        and 2 * call.overlap(site) >= min(call.end - call.start, site.end - site.start)
        for call in calls
    )


def _uncovered(site: Site, kept: Sequence[Site]) -> Site:
    """The longest stretch of a site that no kept site of its sign has."""
    free = np.zeros(site.end, bool)
    free[site.start :] = True
    for other in kept:
        if other.sign == site.sign:
            free[other.start : other.end] = False
    stretches = np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2).tolist()
    start, end = max(stretches, key=lambda ends: ends[1] - ends[0], default=(0, 0))
    return site._replace(start=start, end=end)
