"""From the user's inputs to an experiment whose promoters wait on a shelf, to be fitted one by one."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.checks import Finding
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.effect_pooling import EffectPooling
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.inputs import list_inputs
from pyblueprint_adapters.readers.naming import describe_inputs
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.pooling import Pooling
from pyblueprint_adapters.readers.promoter_data import PromoterData
from pyblueprint_adapters.readers.reading import read_inputs
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.background import as_mutated
from pyblueprint_adapters.readers.sequences.checks import UNRELATED_OLIGOS
from pyblueprint_adapters.shelf import Shelf, Shelved
from pyblueprint_adapters.wording import counted


@dataclass(frozen=True)
class StoredPromoter:
    name: str
    wild_type: str
    libraries: list[dict[str, Any]]
    sizes: dict[str, int]  # rows, by condition
    digest: bytes  # of all that was read of it
    load: Shelved[PromoterData]

    @property
    def n_rows(self) -> int:
        return sum(self.sizes.values())


@dataclass
class StoredExperiment:
    """Promoters are in alphabetical order. The rest is as in Experiment."""

    promoters: list[StoredPromoter] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    tss: dict[str, int] = field(default_factory=dict)
    regions: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: dict[str, pd.DataFrame] = field(default_factory=dict)
    warnings: list[Finding] = field(default_factory=list)

    @property
    def wild_types(self) -> dict[str, str]:
        return {promoter.name: promoter.wild_type for promoter in self.promoters}

    @property
    def libraries(self) -> list[dict[str, Any]]:
        return [library for promoter in self.promoters for library in promoter.libraries]

    @property
    def fingerprint(self) -> str:
        """A digest of the files and the data as read: it sees any change in either, but not a moved file."""
        files = "".join(sorted(self.checksums.values())).encode()
        return hashlib.sha256(files + b"".join(promoter.digest for promoter in self.promoters)).hexdigest()


@contextmanager
def open_experiment(
    inputs: Any, wild_type: Any = None, options: ReadOptions | None = None
) -> Iterator[StoredExperiment]:
    """Reads and checks all that `read_experiment` does. Promoters can be loaded until the block ends."""
    with Shelf() as shelf:
        with Shelf() as unpooled:
            experiment = _store(inputs, wild_type, options or ReadOptions(), unpooled, shelf)
        pa.default_memory_pool().release_unused()
        yield experiment


def _store(
    inputs: Any, wild_type: Any, options: ReadOptions, unpooled: Shelf, shelf: Shelf
) -> StoredExperiment:
    loader = Loader(replace(options, format=None) if options.format == "auto" else options)
    notes: list[str] = []
    read, placer = read_inputs(list_inputs(inputs, loader), wild_type, loader, unpooled, notes)
    measure, parts = read[0].measure, [each.part for each in read]
    used = {name: sequence for part in parts for name, sequence in part.wild_types.items()}
    doubts = [doubt for each in read for doubt in each.doubts if doubt.promoter in ("", *used)]
    pooling = Pooling(parts, used) if measure == "variants" else EffectPooling(parts, used, measure)
    experiment = StoredExperiment(checksums=loader.checksums)
    corrections: list[str] = []
    most_barcodes, varies = 0, False
    for data in pooling:
        varies = varies or bool((data.letters[:2] != letters.as_codes(data.wild_type)).any())
        most_barcodes = max(
            most_barcodes, *(r.values["n_barcodes"].max(initial=0) for r in data.rows.values())
        )
        wild = as_mutated(data, corrections, doubts) if measure == "variants" else data.wild_type
        data = replace(
            data, wild_type=wild, libraries=[each | {"measure": measure} for each in data.libraries]
        )
        sizes = {condition: len(rows.variant) for condition, rows in data.rows.items()}
        experiment.promoters.append(
            StoredPromoter(
                data.name, wild, data.libraries, sizes, _digest(data), shelf.put(data, data.nbytes)
            )
        )
    if len(used) > 2 and most_barcodes and not varies:
        raise InputError(
            f"{parts[0].name}: every sequence is its own wild type, with no variant. {UNRELATED_OLIGOS}"
        )
    most_replicates = max((library["n_replicates"] for library in experiment.libraries), default=0)
    combined = _combined(measure, "dna" in parts[0].roles, most_barcodes, most_replicates)
    experiment.notes = [*describe_inputs(read), *notes, *pooling.notes, *corrections, *combined]
    experiment.tss = {name: at for name, at in placer.tss.items() if name in used}
    regions = placer.wild_types.regions | placer.regions
    experiment.regions = {name: region for name, region in regions.items() if name in used}
    experiment.findings, experiment.warnings = pooling.inspection.tables(), doubts
    return experiment


def _digest(promoter: PromoterData) -> bytes:
    described = [[str(value) for value in library.values()] for library in promoter.libraries]
    digest = hashlib.sha256(ascii([promoter.wild_type, described]).encode())
    digest.update(promoter.letters.ravel().data)
    for rows in promoter.rows.values():
        digest.update(ascii([len(rows.variant), *rows.values]).encode())
        for column in (rows.variant, *rows.values.values()):
            digest.update(np.ascontiguousarray(column).data)
    return digest.digest()


def _combined(measure: str, has_counts: bool, most_barcodes: int, most_replicates: int) -> list[str]:
    done = []
    if measure == "marginal":
        done.append("Each sample's shifts were divided by their robust spread, promoter by promoter.")
    if most_barcodes > 1:
        rule = "summed, with jackpots capped" if has_counts else "averaged"
        done.append(
            f"Rows with the same sequence (up to {most_barcodes:,}) were taken as barcodes and {rule}."
        )
    if most_replicates > 1:
        rule = "normalised one by one and pooled" if measure == "variants" else "averaged"
        done.append(f"Up to {counted(most_replicates, 'replicate')} of a library were {rule}.")
    return [" ".join(done)] if done else []
