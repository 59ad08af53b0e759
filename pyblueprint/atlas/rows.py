"""From measured sites to the columns of the atlas."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyblueprint.atlas import states
from pyblueprint.atlas.catalogue import FALSE_ALARM
from pyblueprint.atlas.effects import Z_95, Floats
from pyblueprint.core.sites import Site
from pyblueprint.run.schema import EFFECTS


class Measured(NamedTuple):
    """One site. Arrays are (fitted conditions,)."""

    site: Site
    material: float
    state: NDArray[np.int64]
    effect: Floats
    error: Floats
    shared_error: Floats


def atlas_columns(
    measured: Sequence[Measured], wild_type: str, fitted: Sequence[str], names: Sequence[str]
) -> dict[str, Any]:
    """Every site in each named condition, whether or not it is among the fitted ones."""
    # A doubtful call, or what is left of one beside a clearer site, has to prove itself somewhere.
    kept = [each for each in measured if each.site.p_value <= FALSE_ALARM or states.ACTIVE in each.state]
    sites, columns = [each.site for each in kept], [names.index(name) for name in fitted]
    state = np.full((len(kept), len(names)), states.UNDETERMINED)
    effect, error, shared = np.full((3, *state.shape), np.nan)
    for k, each in enumerate(kept):
        state[k, columns], effect[k, columns], error[k, columns], shared[k, columns] = each[2:]
    per_site: dict[str, Sequence[Any]] = {
        "site": range(1, len(sites) + 1),
        "start": [site.start for site in sites],
        "end": [site.end for site in sites],
        "effect": [EFFECTS[site.sign] for site in sites],
        "sequence": [wild_type[site.start : site.end] for site in sites],
        "site_p_value": [site.p_value for site in sites],
        "material": [each.material for each in kept],
    }
    return {name: [value for value in values for _ in names] for name, values in per_site.items()} | {
        "condition": list(names) * len(sites),
        "state": [states.NAMES[code] for code in state.ravel().tolist()],
        "effect_size": effect.ravel(),
        "low": (effect - Z_95 * error).ravel(),
        "high": (effect + Z_95 * error).ravel(),
        "error": error.ravel(),
        "shared_error": shared.ravel(),
        "group": np.tile(states.group_conditions(state, effect, error), len(sites)),
    }
