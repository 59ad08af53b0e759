"""Results built by hand, so that every expected value is known without a fit."""

import gzip

import numpy as np
import pytest

from pyblueprint.api.result import Result
from pyblueprint.run.schema import TABLES, as_table

# (element, start, end, effect): an activator in two parts, and a repressor.
SITES = [(1, 43, 60, "activating"), (1, 64, 81, "activating"), (2, 110, 128, "repressing")]


def _random_dna(length, seed):
    return "".join(np.random.default_rng(seed).choice(list("ACGT"), length))


def _build(wild_types, conditions=("glucose",), status=None):
    """Every library has SITES and a gain at 20, unless `status` gives its condition another status.

    The weight at position p is ±(p + 1) / 100. The wild-type base binds best, except at 45 and 112.
    """
    rows = {name: [] for name in ("summary", "sites", "filters", "gains", "energies")}
    for promoter, bases in wild_types.items():
        for condition in conditions:
            library = {"promoter": promoter, "condition": condition}
            state = (status or {}).get(condition, "ok")
            counts = {"n_variants": 900, "n_families": 900, "n_left_out": 0, "n_replicates": 1}
            rows["summary"].append(library | counts | {"n_elements": 2 * (state == "ok"), "status": state})
            if state != "ok":
                continue
            gain = {"position": 20, "ref": bases[20], "alt": "A" if bases[20] != "A" else "C"}
            rows["gains"].append(library | gain | {"effect_size": 2.0, "q_value": 0.002, "n_variants": 30})
            for site in SITES:
                _add_site(rows, library, bases, *site)
    return Result({name: as_table(name, table) for name, table in rows.items()}, wild_types)


def _add_site(rows, library, bases, element, start, end, effect):
    own = library | {"element": element}
    figures = {"effect_size": 1.5, "bits": 0.25 / element, "p_value": 3e-12, "site_p_value": 1e-5}
    place = {"start": start, "end": end, "effect": effect, "sequence": bases[start:end]}
    rows["sites"].append(own | place | figures)
    for position in range(start, end):
        weight = (position + 1) / 100 * (1 if effect == "activating" else -1)
        rows["filters"].append(own | {"position": position, "weight": weight})
        energies = {base: 0.5 + 0.1 * ((position + k) % 5) for k, base in enumerate("ACGT")}
        if position in (45, 112):
            energies["G" if bases[position] != "G" else "T"] = -0.4
        energies[bases[position]] = 0.0
        rows["energies"].append(own | {"position": position, "n_variants": 90} | energies)


@pytest.fixture(scope="session")
def random_dna():
    return _random_dna


@pytest.fixture(scope="session")
def build():
    return _build


@pytest.fixture
def small():
    return _build({"p1": _random_dna(160, 1), "p2": _random_dna(160, 2)}, ["glucose", "xylose"])


@pytest.fixture(scope="session")
def regseq_wild_types(shared_data):
    from Bio import SeqIO

    with (shared_data / "regseq" / "wild_types.fasta").open() as file:
        return {record.id: str(record.seq) for record in SeqIO.parse(file, "fasta")}


@pytest.fixture(scope="session")
def ecoli_gz(shared_data):
    return shared_data / "genome" / "MG1655-K12.fasta.gz"


@pytest.fixture(scope="session")
def ecoli(ecoli_gz, tmp_path_factory):
    """Unzipped, where other tools may put their index."""
    path = tmp_path_factory.mktemp("genome") / "ecoli.fa"
    path.write_bytes(gzip.decompress(ecoli_gz.read_bytes()))
    return path


def _with_proteins(result):
    """Each promoter gets a polymerase (on p2, the other strand), LexA over one box, and an unnamed one.

    LexA is inactive in the last condition. Its sites are one regulon. In every matrix the wild type binds
    best, and LexA's bases under the polymerase matter most to both.
    """
    rows = {name: [] for name in ("proteins", "activity", "matrices", "regulon_members", "effects")}
    conditions = result.summary.condition.unique().tolist()
    for number, (promoter, bases) in enumerate(result.wild_types.items()):
        boxes = {"strand": "+", "minus35": 80, "minus10": 103, "spacer": 17}
        boxes |= {"strand": "-", "minus35": 103, "minus10": 80} if number == 1 else {}
        own = [
            {"start": 43, "end": 60, "effect": "activating", "strand": ".", "confidence": "tentative"},
            {"start": 70, "end": 90, "effect": "repressing", "strand": "-", "name": "LexA", "regulon": "R1"},
            {"start": 80, "end": 109, "effect": "activating", "kind": "polymerase"} | boxes,
        ]
        rows["regulon_members"].append({"regulon": "R1", "promoter": promoter, "protein": 2, "start": 70})
        for protein, row in enumerate(own, start=1):
            key = {"promoter": promoter, "protein": protein}
            usual = {"kind": "factor", "confidence": "clear", "name": "", "regulon": "", "p_value": 1e-4}
            usual |= {"n_active": len(conditions), "sequence": bases[row["start"] : row["end"]]}
            rows["proteins"].append(key | usual | row)
            for condition in conditions:
                off = protein == 2 and condition == conditions[-1]
                state = {"state": "inactive", "effect_size": 0.0} if off else {"state": "active"}
                rows["activity"].append(key | {"condition": condition, "effect_size": protein / 2} | state)
            for position in range(row["start"], row["end"]):
                cost = 2.0 if 80 <= position < 86 else 1 + position / 1000
                energies = dict.fromkeys("ACGT", cost) | {bases[position]: 0.0}
                rows["matrices"].append(key | {"position": position} | energies)
    rows["regulons"] = [{"regulon": "R1", "name": "LexA", "n_promoters": 2, "n_members": 2}]
    rows["regulon_matrices"] = [
        {"regulon": "R1", "position": position} | dict.fromkeys("ACGT", 1.0) | {best: -1.0}
        for position, best in enumerate("CTGTACAG")
    ]
    zeros = {name: {column: 0 for column, kind in TABLES[name].items() if kind is int} for name in rows}
    return result.changed({name: as_table(name, [zeros[name] | row for row in rows[name]]) for name in rows})


@pytest.fixture(scope="session")
def with_proteins():
    return _with_proteins


@pytest.fixture
def bound(small):
    return _with_proteins(small)
