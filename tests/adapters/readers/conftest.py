from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import ReadOptions, read_experiment


class Lab:
    """Makes sequences and files, and reads them back."""

    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)
        self.wild_type = self.bases(60)
        self.wild_types = {"lac": self.wild_type}
        self.sequences = self.variants(self.wild_type, 30)
        dna, rna = self.rng.integers(1, 3000, (2, 30))
        self.counts = pd.DataFrame({"sequence": self.sequences, "dna": dna, "rna": rna})

    def bases(self, n):
        return "".join(self.rng.choice(list("ACGT"), n))

    def mutated(self, sequence, positions):
        bases = list(sequence)
        for i in positions:
            bases[i] = self.rng.choice([base for base in "ACGT" if base != bases[i]])
        return "".join(bases)

    def variants(self, wild_type, n, mutations=4):
        found = set()
        while len(found) < n:
            found.add(self.mutated(wild_type, self.rng.choice(len(wild_type), mutations, replace=False)))
        return sorted(found)

    def changes(self, sequence):
        pairs = enumerate(zip(self.wild_type, sequence, strict=True), 1)
        return [(position, ref, alt) for position, (ref, alt) in pairs if ref != alt]

    def write(self, name, content, **to_csv):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(**{"sep": "," if ".csv" in name else "\t", "index": False} | to_csv)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def read(self, inputs=None, wild_type="lac", **options):
        return read_experiment(
            inputs, self.wild_types if wild_type == "lac" else wild_type, ReadOptions(**options)
        )

    def refusal(self, *args, **options):
        with pytest.raises(InputError) as caught:
            self.read(*args, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    def assert_counts(self, experiment, expected=None, condition=None):
        """The experiment holds exactly these sequences with exactly these values."""
        expected = (self.counts if expected is None else expected).sort_values("sequence")
        table = experiment.table
        table = table if condition is None else table[table.condition == condition]
        assert table.sequence.tolist() == expected.sequence.tolist()
        for column in expected.columns.drop("sequence"):
            assert table[column].tolist() == pytest.approx(expected[column].tolist(), rel=1e-9)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Lab()
