"""R objects into and out of Python, live and as .rds."""

import os
import subprocess
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
from needs import require
from typer.testing import CliRunner

import pyblueprint as bp
from pyblueprint.cli import app
from pyblueprint_adapters.bioconductor import session
from pyblueprint_adapters.readers import ReadOptions, read_experiment

ROOT = Path(__file__).resolve().parents[2]
COUNTS, FASTA = ROOT / "data/counts.tsv", ROOT / "data/wild_type.fasta"
WILD = FASTA.read_text().split()[1]
OBJECTS = """function(path) {
  counts <- read.delim(path, stringsAsFactors = TRUE)
  dna <- with(counts, tapply(dna, list(sequence, condition), sum))
  rna <- with(counts, tapply(rna, list(sequence, condition), sum))
  make <- function(dna, rna, rows = data.frame(sequence = factor(rownames(dna))), ...) {
    SummarizedExperiment::SummarizedExperiment(list(DNA = dna, RNA = rna), rowData = rows, ...)
  }
  environment()
}"""


@pytest.fixture(scope="module")
def r(require_r_packages):
    """Evaluates R code beside the example's `counts`, `dna` and `rna`, and any objects given by name."""
    require(find_spec("rpy2"), "rpy2")
    require_r_packages("SummarizedExperiment", "TFBSTools", "Matrix")
    session.require_r("The tests")
    from rpy2 import robjects

    objects = robjects.r(OBJECTS)(str(COUNTS))

    def evaluate(code, **given):
        for name, value in given.items():
            objects[name] = value
        return robjects.r["eval"](robjects.r["parse"](text=code), objects)

    return evaluate


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize(
    "code",
    [
        "counts",
        "S4Vectors::DataFrame(counts)",
        "make(dna, rna)",
        "make(Matrix::Matrix(dna, sparse = TRUE), Matrix::Matrix(rna, sparse = TRUE))",
    ],
)
def test_objects_are_read_as_the_file_is(r, code):
    pd.testing.assert_frame_equal(read_experiment(r(code), FASTA).table, read_experiment(COUNTS, FASTA).table)


@pytest.mark.parametrize(
    "code",
    ["Biostrings::DNAStringSet(c('lac from K12' = w))", "c(lac = w)", "data.frame(name = 'lac', seq = w)"],
)
def test_wild_types_may_be_r_objects(r, code):
    assert read_experiment(r("make(dna, rna)"), r(code, w=WILD)).wild_types == {"lac": WILD}


def test_na_leaves_a_variant_out_of_that_sample_only(r):
    read = read_experiment(r("make(dna, replace(rna, 1:10, NA))"), FASTA)
    assert read.table.condition.value_counts().to_dict() == {"induced": 990, "uninduced": 1000}
    assert read.libraries.n_left_out.tolist() == [10, 0]
    assert "10 with NA for only one" in read.notes[0]


def test_coldata_pools_replicates_under_any_name(r):
    x = r("make(dna, rna, colData = data.frame(sugar = factor(c(name, name))))", name="Δcrp NA")
    libraries = read_experiment(x, FASTA, ReadOptions(columns={"condition": "sugar"})).libraries
    assert libraries[["condition", "n_replicates"]].to_numpy().tolist() == [["Δcrp NA", 2]]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("make(replace(dna, 1003, -4), rna)", "the SummarizedExperiment, row 3, column uninduced: '-4'"),
        ("transform(counts, dna = replace(dna, 2, -4))", "the data.frame, row 2: '-4'"),
        ("SummarizedExperiment::SummarizedExperiment(list(reads = dna))", "dna and rna.* has reads"),
        ("list(1)", "cannot read a list"),
        ("counts[0, ]", "empty"),
    ],
)
def test_a_bad_object_is_one_line_with_its_place(r, capfd, code, message):
    with pytest.raises(bp.InputError, match=message):
        read_experiment(r(code), FASTA)
    assert capfd.readouterr().err == ""


def test_an_mpraset_goes_in_and_rds_comes_out_at_the_command_line(r, example, tmp_path):
    saved, run, out = tmp_path / "José's counts.rds", tmp_path / "run", tmp_path / "é.rds"
    mpra_set = """x <- make(dna, rna, data.frame(eid = "lac", eseq = rownames(dna)))
    saveRDS(`attr<-`(x, "class", structure("MPRASet", package = "mpra")), path)"""
    r(mpra_set, path=str(saved))
    assert command("fit", saved, "--wild-type", FASTA, "--out", run, "--jobs", 1).exit_code == 0
    pd.testing.assert_frame_equal(bp.load(run).sites, example.sites)

    (tmp_path / "at.bed").write_text("chr\t1000\t1160\trepression\t0\t-\n")
    done = command("export", run, "--format", "rds", "--out", out, "--regions", tmp_path / "at.bed")
    assert done.exit_code == 0
    assert list(r("vapply(all <- readRDS(path), function(x) class(x)[1], '')", path=str(out))) == [
        *("GRanges", "RangedSummarizedExperiment", "list", "data.frame"),
        *("GRanges", "RangedSummarizedExperiment", "PFMatrixList"),
    ]
    assert r("as.character(all$sites)")[-1] == "chr:1019-1036:-"
    assert list(r("is.na(as.data.frame(GenomicRanges::seqinfo(all$sites))$seqlengths)")) == [True]
    assert not r("any(is.nan(all$summary$replicate_r))")[0]


def test_a_damaged_rds_is_one_line(r, tmp_path):
    saved = tmp_path / "cut.rds"
    r("saveRDS(counts, path, compress = FALSE)", path=str(saved))
    saved.write_bytes(saved.read_bytes()[:5000])
    with pytest.raises(bp.InputError, match=r"^[^\n]*cut\.rds: .*saveRDS"):
        read_experiment(saved, FASTA)


def test_live_objects_hold_the_results_values(r, example):
    sites = example.to_r("sites")
    assert sites.rclass[0] == "GRanges" and r("methods::validObject(x)", x=sites)[0]
    assert list(r("GenomicRanges::start(x)", x=sites)) == (example.sites.start + 1).tolist()
    assert list(r("GenomicRanges::end(x)")) == example.sites.end.tolist()
    assert list(r("x$effect_size")) == example.sites.effect_size.tolist()

    induced = example.atlas[example.atlas.condition == "induced"]
    atlas = example.to_r("atlas")
    assert list(r("SummarizedExperiment::assay(x, 'state')[, 'induced']", x=atlas)) == induced.state.tolist()

    motifs = example.to_r("motifs", per_site=True)
    last = example.motifs(per_site=True)[-1]
    assert list(r("as.vector(TFBSTools::Matrix(x[[name]]))", x=motifs, name=last.name)) == [*last.counts.flat]
    assert list(r("dim(x[[1]])", x=example.to_r("filters", condition="uninduced"))) == [2, 160]


def test_proteins_and_their_activity_equal_the_tables(r, example):
    proteins = example.proteins.assign(
        strand=["-", "."][: len(example.proteins)] + ["+"] * (len(example.proteins) - 2)
    )
    result = example.changed({"proteins": proteins})
    r("x <- x", x=result.to_r("proteins"))
    assert list(r("GenomicRanges::start(x)")) == (proteins.start + 1).tolist() and len(proteins) > 1
    assert list(r("GenomicRanges::end(x)")) == proteins.end.tolist()
    assert list(r("as.character(GenomicRanges::strand(x))"))[:2] == ["-", "*"]
    for column in "protein", "kind", "effect", "confidence", "name", "p_value":
        assert list(r("S4Vectors::mcols(x)[[column]]", column=column)) == proteins[column].tolist()
    r("x <- x", x=result.to_r("activity"))
    for row in result.activity.itertuples():
        cell = f"[ '{row.promoter}:{row.protein}', '{row.condition}']"
        for assay in "state", "effect_size", "low", "high":
            assert r(f"SummarizedExperiment::assay(x, '{assay}'){cell}")[0] == getattr(row, assay)
    motifs = result.to_r("motifs", level="protein")
    assert list(r("names(x)", x=motifs)) == [motif.name for motif in result.motifs(level="protein")]


def test_a_run_that_knows_its_places_gives_ranges_on_the_genome(r, example):
    at = {"chrom": "5", "start": 1000, "end": 1160, "strand": "-", "assembly": "GRCh38"}
    ranges = example.changed({}, regions={"repression": at}).to_r("proteins")
    assert list(r("GenomicRanges::end(x)", x=ranges)) == (1160 - example.proteins.start).tolist()


def test_no_sites_give_empty_objects_of_the_usual_types(r, example):
    empty = bp.Result({"summary": example.summary.assign(n_elements=0)}, example.wild_types)
    usual = example.to_r("sites")
    assert r("identical(S4Vectors::mcols(x), S4Vectors::mcols(y[0]))", x=empty.to_r("sites"), y=usual)[0]
    assert list(r("dim(x)", x=empty.to_r("atlas"))) == list(r("dim(x)", x=empty.to_r("activity"))) == [0, 2]
    assert r("methods::is(x, 'PFMatrixList') && !length(x)", x=empty.to_r("motifs"))[0]


@pytest.mark.parametrize(("absent", "advice"), [("R", "install R"), ("rpy2", "pip install '.[r]'")])
def test_without_r_or_rpy2_the_message_says_what_to_install(example, tmp_path, monkeypatch, absent, advice):
    example.save(tmp_path / "run")
    if absent == "R":
        monkeypatch.setenv("PATH", "")
        monkeypatch.delenv("R_HOME", raising=False)
    else:
        monkeypatch.setitem(sys.modules, "rpy2", None)
    (tmp_path / "counts.rds").write_bytes(b"X\n\0\0\0\3")
    out = tmp_path / "out"
    for words in (["fit", tmp_path / "counts.rds"], ["export", tmp_path / "run", "--format", "rds"]):
        done = command(*words, "--out", out)
        assert done.exit_code == 1 and advice in done.output and done.output.count("\n") == 1
        assert not out.exists()
    assert command("export", tmp_path / "run", "--format", "ranges", "--out", out).exit_code == 0


def test_the_wheel_brings_the_mapping_and_leaves_the_library_path_alone(r, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = """
import os
from pyblueprint_adapters.bioconductor import session
(answer,) = session.call("listed", "a", about="")
print(*session.mapping_files(), answer, os.environ["LD_LIBRARY_PATH"], sep="\\n")
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "LD_LIBRARY_PATH": "/own"}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    shipped = tmp_path / "site/pyblueprint_adapters/bioconductor/R"
    expected = [str(shipped / file.name) for file in sorted(ROOT.glob("r-wrapper/R/mapping-*.R"))]
    assert printed.splitlines() == [*expected, "a", "/own"]
