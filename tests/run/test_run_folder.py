import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pyblueprint as bp

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "run-v1"


@pytest.fixture
def saved(unbroken, study, tmp_path):
    return shutil.copytree(study / "run", tmp_path / "run")


def edit_manifest(folder, **changes):
    manifest = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(manifest | changes))


def test_load_gives_back_exactly_what_was_fitted(unbroken, saved, assert_same_tables):
    loaded = bp.load(saved)
    assert_same_tables(loaded, unbroken)
    for name in ("options", "wild_types", "notes", "checksums", "reading", "fingerprint", "version"):
        assert getattr(loaded, name) == getattr(unbroken, name)


def test_the_manifest_records_the_format_the_seed_and_the_checksums(saved, study):
    manifest = json.loads((saved / "run.json").read_text())
    assert (manifest["format_version"], manifest["options"]["seed"]) == (2, 0)
    assert hashlib.sha256((study / "counts.tsv").read_bytes()).hexdigest() in manifest["checksums"].values()
    assert {path.suffix for path in saved.iterdir()} == {".tsv", ".json", ".html"}


def test_a_saved_run_of_version_1_still_opens_and_encodes_as_it_did():
    result = bp.load(VERSION_1)
    assert json.loads((VERSION_1 / "run.json").read_text())["format_version"] == 1
    assert set(result["repression"].sites.effect) == {"activating", "repressing"}
    then = pd.read_csv(VERSION_1.with_suffix(".words.tsv"), sep="\t", dtype=str)
    assert then.word.nunique() > 2
    assert result["repression"].encode(then.sequence) == then.word.tolist()


def test_version_1_has_no_proteins_says_why_and_saves_whole(caplog, tmp_path, assert_same_tables):
    result = bp.load(VERSION_1)
    assert result.proteins.empty and "Fit again" in caplog.text
    with pytest.raises(bp.InputError, match="Fit again"):
        bp.annotate(result, known=pd.DataFrame({"promoter": ["repression"], "start": [1], "end": [9]}))
    result.save(tmp_path / "run")
    assert_same_tables(bp.load(tmp_path / "run"), result)


def test_a_saved_run_of_version_2_still_opens_with_its_proteins_and_regulons():
    folder = VERSION_1.with_name("run-v2")
    result = bp.load(folder)
    assert result.proteins.minus10.dropna().tolist() == [32, 32, 32]
    assert result.regulons.promoters.tolist() == ["a, b, c"]
    assert result.known.status.tolist() == ["found"] and result.tss == dict.fromkeys("abc", 44)
    then = pd.read_csv(folder.with_suffix(".words.tsv"), sep="\t", dtype=str)
    assert result["a"].encode(then.sequence) == then.word.tolist()


def test_a_newer_format_is_refused(saved):
    edit_manifest(saved, format_version=3)
    with pytest.raises(bp.InputError, match=r"format version 3.*Upgrade"):
        bp.load(saved)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda run: shutil.rmtree(run), "no such folder"),
        (lambda run: (run / "run.json").unlink(), "not a run folder"),
        (lambda run: (run / "run.json").write_text("{"), "run.json: damaged"),
        (lambda run: (run / "run.json").write_text("[]"), "not written by pyblueprint"),
        (lambda run: edit_manifest(run, options=None), "run.json: damaged"),
        (lambda run: edit_manifest(run, wild_types={}), "was not in the fit"),
        (lambda run: (run / "filters.tsv").unlink(), "filters.tsv: this table is missing"),
        (lambda run: keep_lines(run / "filters.tsv", 10), "filters.tsv: 9 rows"),
    ],
)
def test_a_damaged_run_is_refused(saved, damage, message):
    damage(saved)
    with pytest.raises(bp.InputError, match=message):
        bp.load(saved)


def keep_lines(path, count):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:count]))


def test_awkward_names_survive_fit_save_and_load(counts, unbroken, tmp_path, assert_same_tables):
    names = dict(zip(unbroken.wild_types, ["NA", "001", "=SUM(1)", "[red]1e3"], strict=True))
    table = counts.assign(
        promoter=counts.promoter.map(names),
        condition=counts.condition.map({"plain": "nan", "induced": "+IPTG"}),
    )
    wild_types = {names[name]: bases for name, bases in unbroken.wild_types.items()}
    result = bp.fit(table, wild_types, jobs=1, out=tmp_path / "run")
    loaded = bp.load(tmp_path / "run")
    assert set(loaded.libraries) == set(zip(table.promoter, table.condition, strict=True))
    assert_same_tables(loaded, result)
    for file in (tmp_path / "run").glob("*.tsv"):
        cells = file.read_text().replace("\n", "\t").split("\t")
        assert not [cell for cell in cells if cell.startswith(("=", "+")) and cell != "+"]  # a strand


def test_save_replaces_a_run_only_with_force_and_nothing_else_ever(unbroken, saved, tmp_path):
    part = unbroken.select("constitutive")
    with pytest.raises(bp.InputError, match="--force"):
        part.save(saved)
    assert len(bp.load(saved)) == 5
    (saved / "sites.bed").write_text("mine")
    part.save(saved, force=True)
    assert len(bp.load(saved)) == 1 and (saved / "sites.bed").read_text() == "mine"
    with pytest.raises(bp.InputError, match="not a pyblueprint run"):
        part.save(tmp_path, force=True)
