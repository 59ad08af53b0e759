"""One promoter's samples against each other: copies, swapped DNA and RNA, and replicates that disagree."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pyblueprint_adapters.checks.profiles import Profiles
from pyblueprint_adapters.checks.sample import Finding, Sample

_FEWEST_DISTINCT = 10
# A replicate whose effects stand out a quarter as far as another's has a sixteenth of its information.
_DEAD = 0.25
# Below this signal, noise that is not quite independent would pass for disagreement.
_STRONG = 2.0
# Correlations between effects, corrected for noise.
_UNRELATED, _DIFFERENT, _ALIKE = 0.5, 0.8, 0.9


def find_copies(samples: list[Sample]) -> Iterator[Finding]:
    """No two measurements agree to the last digit."""
    earlier: dict[tuple[int, float], list[Sample]] = defaultdict(list)
    for sample in samples:
        role = "rna" if "rna" in sample.values else "expression"
        values = sample.values[role]
        alike = earlier[len(values), float(values.sum())]
        for other in alike:
            if np.array_equal(values, other.values[role]) and len(np.unique(values)) >= _FEWEST_DISTINCT:
                yield sample.finding(
                    "copy", copy_detail("RNA counts" if role == "rna" else "values", other.name)
                )
                break
        alike.append(sample)


def copy_detail(what: str, original: str) -> str:
    return (
        f"its {what} are identical to those of {original}. A copy agrees with its original whatever the "
        "noise. Remove one, or give the file that was meant."
    )


def find_swapped(samples: list[Sample], profiles: Profiles) -> dict[int, Finding]:
    """Mutations change how much RNA a variant makes, and hardly how common its plasmid is."""
    if "dna" not in profiles.scores:
        return {}
    value, dna, rna = (profiles.signal(key) for key in ("value", "dna", "rna"))
    is_swapped = (np.minimum(value, dna) > profiles.clear_signal) & (dna > 4 * rna)
    return {
        int(i): samples[i].finding(
            "dna_rna_swapped",
            f"mutations change the DNA counts ({dna[i] + 1:.1f} times as much as chance) and hardly the RNA "
            f"({rna[i] + 1:.1f} times). If DNA and RNA are swapped, every activator is called a repressor "
            "and the reverse. Check which column or file is which.",
        )
        for i in np.flatnonzero(is_swapped)
    }


class Comparison:
    """Judges the replicates of each condition. `left_out` holds those that would drown the others."""

    def __init__(self, samples: list[Sample], profiles: Profiles, swapped: set[int]) -> None:
        self.findings: list[Finding] = []
        self.left_out: set[int] = set()
        self._samples, self._swapped, self._clear = samples, swapped, profiles.clear_signal
        scores = profiles.scores["value"].astype(float)
        self._shared = scores @ scores.T / scores.shape[1]
        self._signal = self._shared.diagonal() - 1
        power = np.maximum(self._shared.diagonal(), 1)
        self._error = np.sqrt(np.outer(power, power) / scores.shape[1])
        self._r = self._shared / np.sqrt(np.outer(power, power))
        signal = np.maximum(self._signal, self._clear)
        self._true_r = self._shared / np.sqrt(np.outer(signal, signal))
        conditions = defaultdict(list)
        for i, sample in enumerate(samples):
            conditions[sample.condition].append(i)
        for members in conditions.values():
            best = max(members, key=lambda i: self._signal[i])
            if len(members) > 1 and self._signal[best] > self._clear:
                living = [i for i in members if i == best or not self._is_dead(i, best)]
                self._check_labels(self._upright(living, best))

    def _report(self, i: int, check: str, detail: str) -> None:
        self.findings.append(self._samples[i].finding(check, detail))

    def _is_dead(self, i: int, best: int) -> bool:
        share, error = (each[i, best] / self._signal[best] for each in (self._shared, self._error))
        has_own_signal = self._signal[i] > max(self._clear, _DEAD**2 * self._signal[best])
        if has_own_signal or abs(share) > _DEAD or abs(share) + 3 * error > 2 * _DEAD:
            return False
        self.left_out.add(i)
        self._report(
            i,
            "replicate_dead",
            f"this replicate is nearly all noise: it shows {max(share, 0):.0%} of the signal of replicate "
            f"{self._samples[best].replicate}. It was left out of the fit. Check its reads and barcodes.",
        )
        return True

    def _upright(self, members: list[int], best: int) -> list[int]:
        """The members that are not inverted, as far as that can be told."""
        against = [i for i in members if self._shared[i, best] < -5 * self._error[i, best]]
        if not against:
            return members
        sides = [against, [i for i in members if i not in against]]
        # The wrong side is the one with DNA and RNA swapped, or else the smaller.
        merits = [(not self._swapped & set(side), len(side)) for side in sides]
        wrong, right = sides if merits[0] <= merits[1] else sides[::-1]
        if merits[0] == merits[1]:
            outcome = "They cancel, and the data do not say which is right"
        else:
            outcome = "It was left out of the fit"
            self.left_out.update(wrong)
        for i in wrong:
            other = min(right, key=lambda j: self._r[i, j])
            self._report(
                i,
                "replicate_inverted",
                f"this replicate's effects are the opposite of replicate {self._samples[other].replicate}'s "
                f"(r = {self._r[i, other]:.2f}). {outcome}. Check for swapped DNA and RNA, reversed bins or "
                "a changed sign.",
            )
        return right

    def _check_labels(self, members: list[int]) -> None:
        strong = np.flatnonzero(self._signal > max(_STRONG, self._clear)).tolist()
        own = [i for i in members if i in strong]
        others = [j for j in strong if self._samples[j].condition != self._samples[members[0]].condition]
        unrelated = []
        for i in own if len(own) > 1 else ():
            sibling = max((j for j in own if j != i), key=lambda j: self._true_r[i, j])
            stranger = max(others, key=lambda j: self._true_r[i, j], default=i)
            agreement = f"replicate {self._samples[sibling].replicate} (r = {self._r[i, sibling]:.2f})"
            if others and self._true_r[i, sibling] < _DIFFERENT and self._true_r[i, stranger] > _ALIKE:
                self._report(
                    i,
                    "replicate_label",
                    f"this replicate is more like {self._samples[stranger].name} "
                    f"(r = {self._r[i, stranger]:.2f}) than its own condition's {agreement}. Pooling blurs "
                    "the conditions. Check the samples' labels.",
                )
            elif self._true_r[i, sibling] < _UNRELATED:
                unrelated.append((i, agreement))
        for i, agreement in unrelated[len(unrelated) == len(own) :]:  # Of two, it is enough to name one.
            self._report(
                i,
                "replicates_disagree",
                f"this replicate has clear effects, but not those of {agreement}. Check the samples' labels, "
                "or fit them as separate conditions.",
            )
