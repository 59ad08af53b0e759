import pandas as pd
import pytest
from typer.testing import CliRunner

import pyblueprint as bp
from pyblueprint.cli import app
from pyblueprint.run.schema import as_table

ARCHITECTURES = {"constitutive": 700, "repression": 900, "activation": 800, "double-repression-or": 600}


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Four simulated promoters, one of them in two conditions: a folder with counts.tsv and wt.fasta."""
    folder = tmp_path_factory.mktemp("study")
    induction = {"plain": {}, "induced": {"repressor": 0}}
    made = [
        bp.simulate(name, variants=size, conditions=induction if name == "repression" else {"plain": {}})
        for name, size in ARCHITECTURES.items()
    ]
    pd.concat(each.counts for each in made).to_csv(folder / "counts.tsv", sep="\t", index=False)
    records = [f">{name}\n{bases}\n" for each in made for name, bases in each.wild_types.items()]
    (folder / "wt.fasta").write_text("".join(records))
    return folder


@pytest.fixture
def counts(study):
    return pd.read_csv(study / "counts.tsv", sep="\t")


@pytest.fixture(scope="session")
def unbroken(study):
    """The study fitted in one go, in this process. It is saved as `study / "run"`."""
    return bp.fit(study / "counts.tsv", study / "wt.fasta", jobs=1, out=study / "run")


@pytest.fixture(scope="session")
def fit_arguments(study):
    return ["fit", str(study / "counts.tsv"), "--wild-type", str(study / "wt.fasta")]


@pytest.fixture(scope="session")
def command():
    """Run the command line in this process."""

    def run(*words):
        return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def refusal(command):
    """Run a command that must be refused in one line, and give that line."""

    def run(*words):
        done = command(*words)
        assert (done.exit_code, done.stdout) == (1, "")
        (line,) = done.stderr.splitlines()
        return line

    return run


@pytest.fixture(scope="session")
def assert_same_tables():
    def check(one, other):
        for name, table in one.tables.items():
            pd.testing.assert_frame_equal(table, other.tables[name], check_exact=True, obj=name)

    return check


@pytest.fixture(scope="session")
def by_hand():
    """Make a result whose words can be worked out on paper.

    Element 1 activates, at 2-4, and is disrupted by any one mutation there.
    Element 2 represses, at 10-12, and is disrupted by two.
    """

    def make(libraries=(("p", "c"),), wild_type="ACGTTGCAAGCTCATGGATC"):
        rows = {"summary": [], "elements": [], "filters": [], "sites": []}
        for promoter, condition in libraries:
            library = {"promoter": promoter, "condition": condition}
            sizes = dict.fromkeys(["n_variants", "n_families", "n_left_out", "n_replicates"], 1)
            rows["summary"].append(library | sizes | {"n_elements": 2, "status": "ok", "detail": ""})
            for number, effect, start, weight, threshold in (
                (1, "activating", 2, 1.0, 0.5),
                (2, "repressing", 10, -1.0, 1.5),
            ):
                element = library | {"element": number, "effect": effect}
                rows["elements"].append(element | {"threshold": threshold})
                site = {"start": start, "end": start + 3, "sequence": wild_type[start : start + 3]}
                rows["sites"].append(element | site | {"effect_size": 1.0, "bits": 0.25})
                for at, wild in enumerate(wild_type):
                    here = weight if start <= at < start + 3 else 0.0
                    bases = {base: here * (base != wild) for base in "ACGT"}
                    rows["filters"].append(element | {"position": at, "weight": here} | bases)
        tables = {name: as_table(name, table) for name, table in rows.items()}
        return bp.Result(tables, {promoter: wild_type for promoter, _ in libraries})

    return make
