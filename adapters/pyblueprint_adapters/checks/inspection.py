"""All checks of an experiment, a promoter at a time."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyblueprint_adapters.checks.counts import check_counts
from pyblueprint_adapters.checks.effect_tables import judge_samples, side_by_side
from pyblueprint_adapters.checks.likeness import Likeness
from pyblueprint_adapters.checks.pictures import Pictures
from pyblueprint_adapters.checks.profiles import profile
from pyblueprint_adapters.checks.replicates import Comparison, find_copies, find_swapped
from pyblueprint_adapters.checks.sample import Finding, Sample
from pyblueprint_adapters.wording import listed

_FEWEST_ROWS = 25


class Inspection:
    """`samples` names every condition and replicate that is to come."""

    def __init__(self, samples: set[tuple[str, str]], n_promoters: int) -> None:
        self.findings = list(_numbered_conditions(samples))
        self.likeness = Likeness(list(samples), n_promoters)
        self.pictures = Pictures(len(samples), n_promoters)

    def check_rows(self, sample: Sample) -> None:
        """A sample as it was given: a row for each barcode, in the file's order."""
        self.findings += check_counts(sample)

    def note_failed(self, sample: Sample, molecule: str, n_in_others: int) -> None:
        """It has none of this molecule. Where the other replicates have next to none, that is no news."""
        if n_in_others >= _FEWEST_ROWS:
            detail = f"this replicate has no {molecule.upper()} reads, and was left out. Check its file."
            self.findings.append(sample.finding("replicate_dead", detail))

    def check_promoter(self, samples: list[Sample], wild_type: str, letters: np.ndarray) -> set[int]:
        """Each has one row a variant, in order. Gives the places of those that the fit should leave out."""
        if not samples:
            return set()
        promoter, names = samples[0].promoter, [(sample.condition, sample.replicate) for sample in samples]
        profiles = profile(samples, wild_type, letters)
        swapped = find_swapped(samples, profiles)
        comparison = Comparison(samples, profiles, set(swapped))
        self.findings += [*find_copies(samples), *swapped.values(), *comparison.findings]
        self.likeness.add(names, profiles.scores["value"])
        self.pictures.add_points(promoter, names, profiles.measured, profiles.is_seen)
        self.pictures.add_mutations(promoter, profiles.mutation_rate)
        for sample in samples:
            self.pictures.add_reads(sample)
        return comparison.left_out

    def check_effects(self, samples: list[Sample]) -> None:
        """One promoter's samples of an effect table. They are judged once all promoters have been seen."""
        if samples:
            names, effects, is_seen = side_by_side(samples)
            self.likeness.add(names, effects)
            self.pictures.add_points(samples[0].promoter, names, {"value": effects}, is_seen)

    def judge_effects(self, are_scaled: bool = False) -> set[tuple[str, str]]:
        """Gives the conditions and replicates that the fit should leave out."""
        judged = list(judge_samples(self.likeness, are_scaled))
        self.findings += [finding for finding, _ in judged]
        return {(finding.condition, finding.replicate) for finding, is_left_out in judged if is_left_out}

    def tables(self) -> dict[str, pd.DataFrame]:
        checks = pd.DataFrame([*self.likeness.exchanged_labels(), *self.findings], columns=Finding._fields)
        return {"checks": checks, "check_likeness": self.likeness.table(), **self.pictures.tables()}


def _numbered_conditions(samples: set[tuple[str, str]]) -> Iterator[Finding]:
    """A few conditions called 1, 2, 3, none with replicates of its own."""
    conditions = sorted(condition for condition, _ in samples)
    numbers = [re.fullmatch(r"(?i:r|rep|replicate)?[_ -]?0?([1-9])", name) for name in conditions]
    if len(numbers) > 1 and [number and int(number[1]) for number in numbers] == [
        *range(1, len(numbers) + 1)
    ]:
        yield Finding(
            "numbered_conditions",
            "",
            "",
            "",
            f"{listed(conditions)} were fitted as separate conditions. If they are replicates, name the "
            "columns as in dna_rep1 and rna_rep1, or list the files in a --samples sheet, to pool them.",
        )
