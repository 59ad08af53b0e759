"""The checks of an experiment that has an effect for each substitution.

Such a table does not say how noisy it is, so a sample is judged by its agreement with the others, over
all promoters together.
"""

from collections.abc import Iterator

import numpy as np

from pyblueprint_adapters.checks.likeness import Likeness
from pyblueprint_adapters.checks.profiles import standardised
from pyblueprint_adapters.checks.replicates import copy_detail
from pyblueprint_adapters.checks.sample import Finding, Sample, sample_name

_COPY = 0.9999
_UNRELATED = 0.15
_DEAD = 0.25


def side_by_side(samples: list[Sample]) -> tuple[list[tuple[str, str]], np.ndarray, np.ndarray]:
    """Their conditions and replicates; [those, substitutions] standardised effects; and which are known."""
    names = sorted({(sample.condition, sample.replicate) for sample in samples})
    row = {name: i for i, name in enumerate(names)}
    effects = np.full((len(names), max(sample.variant.max() for sample in samples) + 1), np.nan, np.float32)
    for sample in samples:
        effects[row[sample.condition, sample.replicate], sample.variant] = sample.values["expression"]
    effects = effects[:, np.isfinite(effects).any(axis=0)]
    is_seen = np.isfinite(effects)
    return names, standardised(np.nan_to_num(effects), is_seen.astype(np.float32)), is_seen


def judge_samples(likeness: Likeness, are_scaled: bool) -> Iterator[tuple[Finding, bool]]:
    """Each finding, and whether its sample would drown the others and is to be left out.

    Among samples that were scaled to one spread, a dead one is no louder than the rest, and only blurs them.
    """
    r, samples = likeness.correlations(), likeness.samples
    np.fill_diagonal(r, np.nan)
    best = np.nan_to_num(r).max(axis=1, initial=0)
    for i, sample in enumerate(samples):
        siblings = [j for j in likeness.siblings(i) if np.isfinite(r[i, j])]
        if len(originals := np.flatnonzero(r[i, :i] > _COPY)):
            detail = copy_detail("effects", sample_name(*samples[originals[0]]))
            yield Finding("copy", "", *sample, detail), False
        if not siblings:
            continue
        nearest, strongest = max(siblings, key=lambda j: r[i, j]), max(siblings, key=lambda j: best[j])
        # Of two that only have each other, it is enough to name one.
        is_second = len(siblings) > 1 or (best[i], -i) < (best[nearest], -nearest)
        agreement = f"replicate {samples[nearest][1]} (r = {r[i, nearest]:.2f})"
        if r[i, nearest] < -_UNRELATED:
            check, evidence = (
                "replicate_inverted",
                f"this replicate's effects are the opposite of {agreement}",
            )
        elif best[i] < _DEAD * best[strongest] and best[strongest] > 2 * _UNRELATED:
            check = "replicate_dead"
            evidence = (
                f"this replicate is nearly all noise: it agrees with no sample above r = {best[i]:.2f}, "
                f"while replicate {samples[strongest][1]} reaches {best[strongest]:.2f}"
            )
        elif max(best[i], best[nearest]) < _UNRELATED:
            check = "replicates_disagree"
            evidence = f"this replicate hardly agrees with {agreement}, so one failed or there is no signal"
        else:
            continue
        is_outvoted = check == "replicate_inverted" and len(siblings) > 1
        if is_outvoted or (check == "replicate_dead" and not are_scaled):
            yield (
                Finding(check, "", *sample, f"{evidence}. It was left out of the fit. Check its file."),
                True,
            )
        elif is_second:
            yield Finding(check, "", *sample, f"{evidence}. Check it, and fit again without it."), False
