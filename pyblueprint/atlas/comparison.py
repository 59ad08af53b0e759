"""Does a site or a protein work differently in two conditions?"""

import numpy as np
import pandas as pd

from pyblueprint.atlas import states
from pyblueprint.atlas.effects import Z_95
from pyblueprint.run.data import REFIT, Names, Run
from pyblueprint.run.options import check_choice
from pyblueprint_adapters.errors import InputError

_KEYS = {
    "site": ["promoter", "site", "start", "end", "effect"],
    "protein": ["promoter", "protein", "kind", "name", "start", "end", "effect"],
}
_MEASURED = ["condition", "state", "effect_size"]


def compare(
    result: Run, a: str, b: str, *, promoter: Names = None, fdr: float = 0.05, level: str = "site"
) -> pd.DataFrame:
    """Test every atlas site, or at `level` "protein" every protein, clearest difference first.

    `difference` is the effect size in `a` minus that in `b`, with its 95% interval in `low` and `high`.
    `verdict` is "stronger" or "weaker" (in `a`) where `q_value` is at most `fdr`, "not_shown" where it is
    not, and "untested" where either condition could not be measured.
    """
    check_choice("--level", level, _KEYS)
    if level == "protein" and result.predates_proteins:
        raise InputError(REFIT)
    if not 0 < fdr < 1:
        raise InputError(f"--fdr {fdr:g}: give a share between 0 and 1, such as 0.05.")
    if a == b:
        raise InputError(f"Both conditions are {a!r}. Name two different ones.")
    chosen = result.select(promoter, [a, b])
    if not chosen.summary["promoter"].duplicated().any():
        raise InputError(
            f"No promoter was measured in both {a!r} and {b!r}. summary.tsv lists the libraries."
        )
    keys = _KEYS[level]
    rows = chosen.atlas if level == "site" else chosen.activity.merge(chosen.proteins[keys])
    first, second = (rows[rows["condition"] == name] for name in (a, b))
    both = first.merge(second, on=keys, suffixes=("_a", "_b"))

    difference = both["effect_size_a"] - both["effect_size_b"]
    covariance = both["shared_error_a"] * both["shared_error_b"]
    error = np.sqrt(both["error_a"] ** 2 + both["error_b"] ** 2 - 2 * covariance)
    p_values = 2 * states.upper_tail((difference / error).abs().to_numpy())
    q_values = states.q_values(p_values)
    verdict = np.select(
        [np.isnan(q_values), q_values > fdr, difference > 0], ["untested", "not_shown", "stronger"], "weaker"
    )
    table = both[keys + [f"{name}_{side}" for name in _MEASURED for side in "ab"]].assign(
        difference=difference,
        low=difference - Z_95 * error,
        high=difference + Z_95 * error,
        p_value=p_values,
        q_value=q_values,
        verdict=verdict,
    )
    return table.sort_values("p_value", kind="stable", ignore_index=True)
