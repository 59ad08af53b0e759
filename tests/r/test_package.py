"""The R package: R's own check with its testthat tests, and its agreement with the Python side."""

import filecmp
import inspect
import json
import lzma
import os
import re
import shutil
import subprocess
import sysconfig
from importlib import import_module
from pathlib import Path

import pytest
from needs import require, require_program

import pyblueprint as bp
from pyblueprint.outputs.export import FORMATS
from pyblueprint.run.data import REFIT
from pyblueprint.run.folder import FORMAT_VERSION
from pyblueprint.run.schema import TABLES

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "r-wrapper"
DESCRIPTION = (PACKAGE / "DESCRIPTION").read_text()


def declared(field):
    return re.findall(r"^ +([\w.]+)", re.search(rf"^{field}:\n((?: .*\n)+)", DESCRIPTION, re.M)[1], re.M)


@pytest.fixture(scope="module")
def run(tmp_path_factory, require_r_packages):
    """Runs a program with a new R library, and with this environment's pyblueprint on the PATH."""
    require_r_packages(*declared("Imports"))
    home = tmp_path_factory.mktemp("r")
    (home / "library").mkdir()
    # Plots go nowhere, and the check does not ask CRAN about dependency cycles.
    (home / "profile.R").write_text(
        f"options(device = function(...) grDevices::pdf(NULL), repos = c(CRAN = '{home.as_uri()}'))\n"
    )
    (home / "src/contrib").mkdir(parents=True)
    (home / "src/contrib/PACKAGES").touch()
    environment = {name: value for name, value in os.environ.items() if name != "PYBLUEPRINT_COMMAND"} | {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
        "R_LIBS": os.pathsep.join(filter(None, [str(home / "library"), os.environ.get("R_LIBS")])),
        "R_PROFILE_USER": str(home / "profile.R"),
        "R_USER_DATA_DIR": str(home),
        "LANGUAGE": "en",
        "LC_ALL": "C.UTF-8",
    }

    def run(*words, cwd=home, **variables):
        done = subprocess.run(words, cwd=cwd, env=environment | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="module")
def r(run):
    """Evaluates R code with the package installed, and gives its value through JSON."""
    run("R", "CMD", "INSTALL", PACKAGE)
    return lambda code, *arguments: json.loads(
        run("Rscript", "-e", f"given <- commandArgs(TRUE); cat(jsonlite::toJSON({{{code}}}))", *arguments)
    )


def test_r_cmd_check_finds_nothing_and_skips_no_test(run, require_r_packages, tmp_path):
    require_r_packages(*declared("Suggests"))
    require_program("pandoc")
    published = ROOT.parent / "shared" / "data"
    run("R", "CMD", "build", PACKAGE, cwd=tmp_path)
    (archive,) = tmp_path.glob("*.tar.gz")
    log = run(
        *("R", "CMD", "check", "--no-manual", archive),
        cwd=tmp_path,
        PYBLUEPRINT_PUBLISHED_DATA=str(published),
        _R_CHECK_TESTS_NLINES_="0",
        _R_CHECK_VIGNETTES_SKIP_RUN_MAYBE_="true",  # it is run anyway, when it is built again
    )
    assert "Status: OK" in log, log
    checked = tmp_path / "pyblueprint.Rcheck"
    # Without the program, examples and the vignette would pass by not running.
    assert "<blueprint_fit> 5 sites" in (checked / "pyblueprint-Ex.Rout").read_text()
    assert "GRanges object with 3 ranges" in (checked / "pyblueprint/doc/pyblueprint.html").read_text()
    tests = (checked / "tests/testthat.Rout").read_text()
    assert f"[ FAIL 0 | WARN 0 | SKIP {int(not published.is_dir())} |" in tests, tests
    require(published.is_dir(), "the published data sets in ../shared/data, for one R test")


def test_the_readme_works_as_written(run):
    code = re.search(r"^```r\n(.*?)^```", (ROOT / "README.md").read_text(), re.S | re.M)[1]
    assert len(code.splitlines()) == 5
    printed = run("Rscript", *(word for line in code.splitlines() for word in ("-e", line)), cwd=ROOT)
    assert "GRanges object with 5 ranges" in printed and "125-142" in printed


def test_lintr_finds_nothing(r, require_r_packages):
    require_r_packages("lintr")
    found = r("as.data.frame(lintr::lint_package(given))", PACKAGE)
    assert not found, "\n".join("{filename}:{line_number}: {message}".format(**lint) for lint in found)


def test_help_pages_are_those_of_the_comments(r, run, require_r_packages, tmp_path):
    require_r_packages("roxygen2")
    version = r("format(packageVersion('roxygen2'))")[0]
    require(f"RoxygenNote: {version}\n" in DESCRIPTION, "the roxygen2 that DESCRIPTION names")
    copy = shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.Rd"))
    run("Rscript", "-e", "roxygen2::roxygenise(load_code = 'installed')", cwd=copy)
    pages = {f"man/{page.name}" for folder in (copy, PACKAGE) for page in folder.glob("man/*")}
    assert filecmp.cmpfiles(PACKAGE, copy, ["NAMESPACE", *pages], shallow=False)[1:] == ([], [])


@pytest.mark.parametrize(
    ("command", "function", "renamed"),
    [
        ("fit", "fit_blueprint", {"inputs": "x", "column": "columns"}),
        ("annotate", "annotate_blueprint", {"run": "fit"}),
        ("export", "export_blueprint", {"run": "fit"}),
        ("plot", "plot.blueprint_fit", {"run": "x", "out": "file"}),
    ],
)
def test_every_flag_is_an_argument(r, command, function, renamed):
    flags = inspect.signature(getattr(import_module(f"pyblueprint.cli.{command}"), command)).parameters
    arguments = r(f"names(formals(pyblueprint:::{function}))")
    assert set(arguments) - {"..."} == {renamed.get(flag, flag) for flag in flags}


def test_r_reads_every_column_with_its_own_type(r, example, tmp_path):
    example.save(tmp_path / "run")
    read = r("lapply(pyblueprint::read_blueprint(given)$tables, lapply, typeof)", tmp_path / "run")
    names = {str: ["character"], int: ["integer"], float: ["double"]}
    assert read == {table: {c: names[kind] for c, kind in kinds.items()} for table, kinds in TABLES.items()}


def test_a_version_1_run_opens_and_says_why_it_has_no_proteins(r):
    code = """fit <- pyblueprint::read_blueprint(given);
    refusal <- tryCatch(pyblueprint::blueprint_proteins(fit), error = conditionMessage);
    c(length(pyblueprint::blueprint_sites(fit)), refusal)"""
    n_sites, message = r(" ".join(code.split()), ROOT / "tests/fixtures/run-v1")
    assert (int(n_sites), message) == (len(bp.load(ROOT / "tests/fixtures/run-v1").sites), REFIT)


def test_versions_formats_and_example_data_are_in_step():
    assert f"\nVersion: {bp.__version__}\n" in DESCRIPTION
    assert f"newest_run_format <- {FORMAT_VERSION}L\n" in (PACKAGE / "R/run.R").read_text()
    documented = re.findall(r'"(\w+)"', (PACKAGE / "man/export_blueprint.Rd").read_text())
    assert set(FORMATS) <= set(documented)
    copies = PACKAGE / "inst/extdata"
    assert lzma.decompress((copies / "counts.tsv.xz").read_bytes()) == (ROOT / "data/counts.tsv").read_bytes()
    assert filecmp.cmp(copies / "wild_type.fasta", ROOT / "data/wild_type.fasta", shallow=False)
