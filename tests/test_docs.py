"""The manual, done as it is written: each page's blocks run in turn, in a folder of their own.

What would download, install, wait for a cluster or take minutes is only checked against the real arguments.
In a block of quoted output, `...` stands for any text, and decimals may drift.
"""

import argparse
import ast
import contextlib
import gzip
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import typer
from needs import require, require_program
from typer.testing import CliRunner

import pyblueprint as bp
from pyblueprint.cli import app

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL, R_PAGE = ROOT / "docs/tutorial.md", ROOT / "docs/r.md"
VIGNETTE = ROOT / "r-wrapper/vignettes/pyblueprint.Rmd"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
BLOCK = re.compile(r"^```\{?(\w*)[^\n]*\n(.*?)^```$", re.M | re.S)

# Each repository that the tutorial clones: its files, and the copies that stand in for them.
DOWNLOADS = {
    "https://github.com/RPGroup-PBoC/reg-seq_env": {
        "data/metadata/wt_sequences.fasta": "environments/wt_sequences.fasta",
        "data/metadata/mg1655_genome.fasta": "genome/MG1655-K12.fasta.gz",
        "data/expression_shifts/": "environments/shifts",
    },
    "https://github.com/rsa-tools/motif_databases": {
        "REGULONDB/RegulonDB_PSSM_2025-05.transfac": "motifs/regulonDB_2025-05.tf"
    },
}
# Other published files that pages name.
PUBLISHED = {
    "elements.tsv.gz": "kircher/elements.tsv.gz",
    "motifs.tf": "motifs/regulonDB_2025-05.tf",
    "sites.tsv": "environments/regulondb_sites.tsv",
}
SHORT_RECIPE = ["--steps", "20", "--restarts", "1", "--n-sites", "1"]


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text())
    return [(language, code) for language, code in found if not languages or language in languages]


def prose(page):
    return BLOCK.sub("", page.read_text())


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


class Parsed(Exception):
    """A benchmark has read its arguments, and is stopped before its work."""


def parse_benchmark(script, arguments):
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser):
        parse_args(parser, arguments)
        raise Parsed

    assert "parse_args()" in script.read_text(), f"{script.name} would run"
    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop),
        mock.patch.object(sys, "path", [str(script.parent), *sys.path]),
        pytest.raises(Parsed),
    ):
        runpy.run_path(str(script), run_name="__main__")


def parse(words):
    """Fails unless the real program, script or project has these arguments."""
    match words:
        case ["pyblueprint", name, *arguments]:
            COMMANDS[name].make_context(name, arguments)
        case ["python", script, *arguments]:
            parse_benchmark(ROOT / script, arguments)
        case ["make", target]:
            subprocess.run([require_program("make"), "-n", target], cwd=ROOT, check=True, capture_output=True)
        case ["pip", "install", "-c", constraints, project]:
            declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
            assert (ROOT / constraints).is_file()
            assert project in [".", *(f".[{extra}]" for extra in declared["optional-dependencies"])]
        case ["dask", name, *arguments]:
            require(find_spec("distributed"), "dask")
            import_module(f"distributed.cli.dask_{name}").main.make_context(name, arguments)
        case ["git", "clone", "--depth", "1", address]:
            assert address in DOWNLOADS
        case _:
            pytest.fail(f"nothing checks {words}")


def run_command(words):
    # The first match compiles Tomtom, for minutes.
    if words[0] != "pyblueprint" or words[1] == "match" or "--scheduler" in words:
        parse(words)
        return ""
    arguments = [str(x) for word in words[1:] for x in (sorted(Path().glob(word)) if "*" in word else [word])]
    if words[1] == "fit":
        arguments += ["--jobs", "1", *(SHORT_RECIPE if "paper" in words else [])]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{words}\n{done.output}"
    assert Path(words[words.index("--out") + 1]).exists()
    return done.output


def run_python(code, names):
    if "SLURMCluster" not in code:
        exec(code, names)
        plt.close("all")
        return
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    (fit,) = [call for call in calls if ast.unparse(call.func) == "bp.fit"]
    assert {keyword.arg for keyword in fit.keywords} <= set(inspect.signature(bp.fit).parameters)


def follow(page, printed=""):
    """Does a page in the working directory, and gives all that its commands printed."""
    names = {}
    for language, code in blocks(page):
        if language == "sh" or language == "bash":
            printed += "".join(map(run_command, commands(code)))
        elif language == "python":
            run_python(code, names)
        elif language == "toml":
            Path(re.search(r"`(\w+\.toml)`", prose(page))[1]).write_text(code)
        elif language == "text":
            for line in code.splitlines():
                parts = (re.sub(r"\d+\\\.\d+", r"[\\d.]+", re.escape(part)) for part in line.split("..."))
                assert re.search(".*".join(parts), printed), f"{line}\nis not in\n{printed}"
        else:
            assert language == "r", f"nothing runs a block of {language or 'no language'}"
    return printed


def link(source, folder):
    for path in source.iterdir():
        (folder / path.name).symlink_to(path)


@pytest.fixture(scope="module")
def downloads(shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("downloads")
    for address, files in DOWNLOADS.items():
        for name, copy in files.items():
            is_folder = name.endswith("/")
            for source in (shared_data / copy).iterdir() if is_folder else [shared_data / copy]:
                target = folder / Path(address).name / name / (source.stem if is_folder else "")
                target.parent.mkdir(parents=True, exist_ok=True)
                with (gzip.open if source.suffix == ".gz" else open)(source, "rb") as file:
                    target.write_bytes(file.read())
    return folder


@pytest.fixture(scope="module")
def tutorial(downloads, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    link(downloads, folder)
    with contextlib.chdir(folder):
        return folder, follow(TUTORIAL)


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    """What the pages suppose that a reader has: the clone's example, and an experiment with its reads."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "data").symlink_to(ROOT / "data")
    made = bp.simulate("repression", variants=300, reads=20, barcodes=1.1)
    counts = made.counts
    counts.to_csv(folder / "counts.tsv", sep="\t", index=False)
    (folder / "promoters.fasta").write_text(f">repression\n{made.wild_types['repression']}\n")
    reads = {name: counts.barcode.repeat(counts[name]) for name in ("dna", "rna")}
    for name, sequences in (reads | {"barcodes": counts.barcode, "mates": counts.sequence}).items():
        records = (f"@r{n}\n{bases}\n+\n{'I' * len(bases)}\n" for n, bases in enumerate(sequences))
        (folder / f"{name}.fastq.gz").write_bytes(gzip.compress("".join(records).encode()))
    return folder


def test_the_tutorial_leads_where_it_says(tutorial):
    folder, _ = tutorial
    differences = pd.read_csv(folder / "differences.tsv", sep="\t")
    assert list(differences.query("promoter == 'tisBp' and name == 'LexA'").verdict) == ["weaker"]
    assert "LexA|tisBp" in (folder / "browser/proteins.bed").read_text()
    designs = pd.read_csv(folder / "designs.tsv", sep="\t")
    assert set(designs.purpose) == {"disrupt", "control", "tune"}
    (disrupt,) = designs.query("purpose == 'disrupt'").itertuples()
    assert disrupt.predicted_log2_change > 0 and pd.isna(disrupt.also_inside)
    assert re.search("CTG.{10}CAG", bp.load(folder / "run").regulons.consensus[0].upper())


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=lambda page: page.stem)
def test_a_page_works_as_written(page, own_files, tmp_path, monkeypatch, request):
    link(own_files, tmp_path)
    monkeypatch.chdir(tmp_path)
    code, printed = "".join(code for _, code in blocks(page)), ""
    if re.search(r"(?<![\w-])run\b|LexA represses", code):
        folder, printed = request.getfixturevalue("tutorial")
        link(folder, tmp_path)
    for name, copy in PUBLISHED.items():
        if name in code.split():
            shutil.copy(request.getfixturevalue("shared_data") / copy, name)
    if "rpy2" in code:
        require_program("R")
        require(find_spec("rpy2"), "rpy2")
    follow(page, printed)
    for inline in re.findall(r"`((?:pyblueprint [a-z]|python |make |pip )[^`]*)`", prose(page)):
        parse(shlex.split(inline))


def test_the_vignette_and_the_r_page_work_as_written(downloads, tmp_path):
    """r/test_package.py runs the README's R, and the vignette's last chunk, which needs no download."""
    r, rscript = require_program("R"), require_program("Rscript")
    for _, code in blocks(VIGNETTE, "sh"):
        assert code in TUTORIAL.read_text()
    link(downloads, tmp_path)
    (tmp_path / "library").mkdir()
    environment = os.environ | {
        "R_LIBS": os.pathsep.join(filter(None, [str(tmp_path / "library"), os.environ.get("R_LIBS")])),
        "PYBLUEPRINT_COMMAND": shutil.which("pyblueprint", path=sysconfig.get_path("scripts")),
    }
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
    wanted = "c('SummarizedExperiment', 'jsonlite', 'knitr', 'png', 'processx')"
    present = subprocess.run([rscript, "-e", f"stopifnot({wanted} %in% .packages(TRUE))"], **options)
    require(present.returncode == 0, f"the R packages {wanted}")
    subprocess.run(
        [r, "CMD", "INSTALL", "--no-docs", "--no-byte-compile", ROOT / "r-wrapper"], check=True, **options
    )
    chunks = [code for page in (VIGNETTE, R_PAGE) for _, code in blocks(page, "r") if "extdata" not in code]
    # An installation needs the network, so it is only parsed.
    script = "".join(
        f"invisible(quote({{{code}}}))\n" if "install.packages" in code else code for code in chunks
    )
    (tmp_path / "script.R").write_text(script)
    done = subprocess.run([rscript, "script.R"], **options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "condition 38, replicate 2" in done.stderr
    assert re.search(r'25 +28 *\n"inactive" "inactive" *\n', done.stdout), done.stdout
    assert re.search(r"LexA +dinQp, sulAp, tisBp", done.stdout) and "disrupt" in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_files_and_flags_exist(page):
    text = prose(page)
    for address in re.findall(r"\]\((?!https?:)([^)]+)\)", text):
        name, _, anchor = address.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), address
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], address
    for name in re.findall(r"`((?:benchmarks|tests)/[\w/.]+)`", text):
        assert (ROOT / name).exists(), name
    flags = {flag for each in COMMANDS.values() for p in each.params for flag in p.opts + p.secondary_opts}
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= flags | {"--help", "--data"}
    assert page.name == "code.md" or "../shared" not in page.read_text()
