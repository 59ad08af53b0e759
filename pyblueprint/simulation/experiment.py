"""Mutate a promoter, tag the variants with barcodes, and sequence their DNA and RNA."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.run.schema import as_table
from pyblueprint.simulation import architectures
from pyblueprint.simulation.model import BASES, Architecture
from pyblueprint.simulation.truth import true_sites
from pyblueprint_adapters.atomic import new_folder
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.tsv import write_tsv

_BARCODE_LENGTH = 20
_ABUNDANCE_SPREAD = 0.5  # of the natural log of a barcode's share of the plasmid pool


@dataclass(frozen=True, eq=False)
class Simulation:
    """A tidy table of counts, the sites behind it, and the model of each condition."""

    counts: pd.DataFrame
    truth: pd.DataFrame
    models: Mapping[str, Architecture]

    @property
    def wild_types(self) -> dict[str, str]:
        return {model.name: model.wild_type for model in self.models.values()}

    def expression(self, sequences: Iterable[str], condition: str | None = None) -> NDArray[np.float64]:
        """The noise-free expression of any sequences. The condition may be left out if there is only one."""
        if condition is None and len(self.models) == 1:
            (condition,) = self.models
        if condition is None or condition not in self.models:
            raise InputError(f"Name one of the simulated conditions: {', '.join(self.models)}.")
        return self.models[condition].expression(sequences)

    def save(self, path: str | Path, force: bool = False) -> None:
        """Write counts.tsv, wild_type.fasta and truth.tsv into a new folder."""
        with new_folder(Path(path), force=force) as folder:
            write_tsv(self.counts, folder / "counts.tsv")
            write_tsv(self.truth.round({"effect_size": 3}), folder / "truth.tsv")
            fasta = "".join(f">{name}\n{sequence}\n" for name, sequence in self.wild_types.items())
            (folder / "wild_type.fasta").write_text(fasta, encoding="utf-8")


def simulate(
    architecture: str | Path | Architecture,
    *,
    variants: int = 5000,
    mutation_rate: float = 0.1,
    reads: float = 200,
    barcodes: float = 1,
    dispersion: float = 0.5,
    noise: float = 0.25,
    conditions: Mapping[str, Mapping[str, float]] | None = None,
    seed: int = 0,
) -> Simulation:
    """One library of random mutants, measured in each condition.

    reads: the mean DNA count of a variant, and its mean RNA count, in each condition.
    barcodes: the mean number per variant: one, plus a negative binomial with variance m + dispersion m².
    noise: the standard deviation of the natural log of each barcode's RNA/DNA ratio, before counting.
    conditions: for each name, the copy numbers that differ from the architecture's.
    """
    for flag, value, valid, wanted in (
        ("variants", variants, variants >= 1, "1 or more"),
        (
            "mutation-rate",
            mutation_rate,
            0 < mutation_rate <= 1,
            "a share above 0 and at most 1, such as 0.1",
        ),
        ("reads", reads, 0 < reads <= 1e9, "a number above 0 and at most 1e9"),
        ("barcodes", barcodes, 1 <= barcodes <= 1e4, "a mean from 1 to 10000"),
        ("dispersion", dispersion, 0 < dispersion < math.inf, "a number above 0"),
        ("noise", noise, 0 <= noise <= 10, "a standard deviation from 0 to 10"),
        ("seed", seed, seed >= 0, "0 or more"),
    ):
        if not valid:
            raise InputError(f"--{flag} is {value:g}. Give {wanted}.")
    if not isinstance(architecture, Architecture):
        architecture = architectures.architecture(architecture)
    models = {
        name: architecture.with_copies(copies) for name, copies in (conditions or {"default": {}}).items()
    }

    random = np.random.default_rng(seed)
    wild_type = architecture.encode([architecture.wild_type])
    shape = (variants, wild_type.size)
    steps = (random.random(shape) < mutation_rate) * random.integers(1, 4, shape, dtype=np.uint8)
    sequences = _spell((wild_type + steps) % 4)
    extra = random.negative_binomial(1 / dispersion, 1 / (1 + dispersion * (barcodes - 1)), variants)
    variant_of = np.repeat(np.arange(variants), 1 + extra)
    rows = {"sequence": sequences[variant_of]}
    if barcodes > 1:
        rows["barcode"] = _spell(random.integers(0, 4, (len(variant_of), _BARCODE_LENGTH)))
    abundance = random.lognormal(0, _ABUNDANCE_SPREAD, len(variant_of))

    def sequence_pool(amounts: NDArray[np.float64]) -> NDArray[np.int64]:
        return random.poisson(reads * variants * amounts / amounts.sum())

    tables = []
    for name, model in models.items():
        ratio = model.expression(sequences)[variant_of] * random.lognormal(0, noise, len(variant_of))
        counts = {"dna": sequence_pool(abundance), "rna": sequence_pool(abundance * ratio)}
        tables.append(pd.DataFrame({"promoter": architecture.name, "condition": name} | rows | counts))
    truth = as_table("sites", [row for name, model in models.items() for row in true_sites(model, name)])
    return Simulation(pd.concat(tables, ignore_index=True), truth, models)


def _spell(bases: NDArray[np.integer]) -> NDArray[np.object_]:
    letters = np.frombuffer(BASES.encode(), dtype=np.uint8)[bases]
    return np.array([row.tobytes().decode() for row in letters], dtype=object)
