"""Installed as a user would, and run outside the checkout. Dependencies are borrowed, not downloaded."""

import ast
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from needs import require

import pyblueprint as bp

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]


def run(*words, **settings):
    done = subprocess.run(words, capture_output=True, text=True, timeout=600, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def built_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    (wheel,) = folder.glob("*.whl")
    return wheel


def git_url(_):
    require(shutil.which("git") and (ROOT / ".git").exists(), "a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_fits_the_example(tmp_path, source):
    home = tmp_path / "venv"
    venv.create(home)
    # A folder named in a .pth file lends its packages, but not its own .pth files: the checkout stays unseen.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin/python"
    run(python, "-m", "pip", "install", "--ignore-installed", *OFFLINE, source(tmp_path), cwd=tmp_path)
    where = "import pyblueprint as a, pyblueprint_adapters as b; print(a.__file__, b.__file__, sep='\\n')"
    assert all(
        Path(file).is_relative_to(home) for file in run(python, "-c", where, cwd=tmp_path).splitlines()
    )

    mapping = sorted(file.name for file in packages.glob("pyblueprint_adapters/bioconductor/R/*"))
    assert mapping and mapping == sorted(file.name for file in ROOT.glob("r-wrapper/R/mapping-*.R"))

    shutil.copytree(ROOT / "data", tmp_path / "data")
    words = ["fit", "data/counts.tsv", "--wild-type", "data/wild_type.fasta", "--out", "run"]
    assert "RNA polymerase works at 80-109" in run(home / "bin/pyblueprint", *words, cwd=tmp_path)
    assert set(bp.load(tmp_path / "run").summary.status) == {"ok"}
    assert (tmp_path / "run/report.html").stat().st_size > 1000


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        each for name, group in project["optional-dependencies"].items() if name != "dev" for each in group
    ]
    # "dask[distributed]>=1" declares both of its names.
    declared = {
        name.lower() for line in project["dependencies"] + extras for name in re.findall(r"[\w-]+", line)
    }
    imported = set()
    for file in [*ROOT.glob("pyblueprint/**/*.py"), *ROOT.glob("adapters/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.split(".")[0])
    outside = imported - set(sys.stdlib_module_names) - {"pyblueprint", "pyblueprint_adapters"}
    providers = packages_distributions()
    assert "torch" in outside
    assert not {name for name in outside if not declared & {p.lower() for p in providers.get(name, [name])}}
