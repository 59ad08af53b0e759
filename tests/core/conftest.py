import numpy as np
import pandas as pd
import pytest
import torch

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Library

GPUS = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}


@pytest.fixture(params=["cpu", *(name for name, present in GPUS.items() if present)])
def device(request):
    return request.param


class Mutants:
    """Random variants of a random wild type, for tests that decide expression themselves."""

    def __init__(self, variants=2000, length=100, rate=0.1, siblings=0, seed=0):
        self.rng = rng = np.random.default_rng(seed)
        self.wild = rng.integers(0, 4, length)
        shift = rng.integers(1, 4, (variants, length)) * (rng.random((variants, length)) < rate)
        self.founder = np.concatenate([np.arange(variants), rng.integers(0, variants, siblings)])
        shift = shift[self.founder]
        copies = np.arange(variants, len(shift)), rng.integers(0, length, siblings)
        shift[copies] = (shift[copies] + 1) % 4
        self.bases, self.mutated = (self.wild + shift) % 4, shift > 0
        self.changes = ((self.bases + 1) * self.mutated).astype(np.uint8)
        self.wild_types = {"p": self.spell(self.wild)}

    @staticmethod
    def spell(bases):
        return "".join("ACGT"[base] for base in bases)

    def hits(self, start, end):
        return self.mutated[:, start:end].sum(axis=1)

    def batch(self, measured, **options):
        sequences = Sequences(self.changes)
        return Batch.of([Library.build(sequences, np.arange(len(sequences)), measured)], **options)

    def counts(self, log_expression, noise=0.3, reads=60):
        expression = np.exp(log_expression + self.rng.normal(0, noise, len(self.bases)))
        dna = self.rng.poisson(reads, len(expression))
        rna = self.rng.poisson(reads * expression / expression.mean())
        return pd.DataFrame({"sequence": [self.spell(row) for row in self.bases], "dna": dna, "rna": rna})


@pytest.fixture(scope="session")
def mutants():
    return Mutants


@pytest.fixture
def generator():
    return torch.Generator().manual_seed(0)
