"""Exports with one record for each protein or regulon."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import anndata
import h5py
import pandas as pd
import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement
from needs import require_program

import pyblueprint as bp
from pyblueprint.outputs.export import FORMATS
from pyblueprint_adapters.annotations import read_known
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database import read_collection


def rows(path):
    return [line.split("\t") for line in path.read_text("utf-8").splitlines() if not line.startswith("#")]


@pytest.fixture
def genome(bound, random_dna, tmp_path):
    """p1 is at 100 on the plus strand, and p2 at 400 on the minus strand."""
    p1, p2 = bound.wild_types.values()
    bases = random_dna(100, 7) + p1 + random_dna(140, 8) + reverse_complement(p2) + random_dna(50, 9)
    (tmp_path / "g.fa").write_text(f">c\n{bases}\n")
    return tmp_path / "g.fa"


def test_bed_has_a_line_for_each_protein_and_each_gain_once(bound, genome, tmp_path):
    (bed,) = bound.export("bed", tmp_path / "a.bed", level="protein", gains=False, genome=genome)
    assert [(int(r[1]), int(r[2]), r[3], r[5]) for r in rows(bed)] == [
        (143, 160, "unnamed|p1|p1|active:glucose,xylose|tentative|p=0.0001", "."),
        (170, 190, "LexA|p1|p2|active:glucose|p=0.0001", "-"),
        (180, 209, "RNAP|p1|p3|active:glucose,xylose|p=0.0001", "+"),
        (451, 480, "RNAP|p2|p3|active:glucose,xylose|p=0.0001", "+"),
        (470, 490, "LexA|p2|p2|active:glucose|p=0.0001", "+"),
        (500, 517, "unnamed|p2|p1|active:glucose,xylose|tentative|p=0.0001", "."),
    ]
    assert [r[6:8] for r in rows(bed) if "RNAP" in r[3]] == [["203", "209"], ["474", "480"]]
    gains = [r[3] for r in rows(*bound.export("bed", bed, level="protein")) if "gain" in r[3]]
    assert len(bound.gains) == 4 and [name.split("|")[1:3] for name in gains] == [
        [promoter, "active:glucose,xylose"] for promoter in ("p1", "p2")
    ]
    members = rows(*bound.export("bed", bed, level="regulon", gains=False))
    assert [r[3].split("|")[:3] for r in members] == [["R1", "LexA", "p1"], ["R1", "LexA", "p2"]]


def test_many_conditions_make_a_short_name(build, with_proteins, random_dna, tmp_path):
    result = with_proteins(build({"p": random_dna(160, 1)}, [f"medium {n}" for n in range(40)]))
    names = [r[3] for r in rows(*result.export("bed", tmp_path / "a.bed", level="protein", gains=False))]
    assert [name.split("|")[3] for name in names] == ["active:all", "active:all_but_medium_39", "active:all"]


def test_gff3_is_valid_and_its_boxes_hold_the_right_bases(bound, genome, tmp_path):
    (gff3,) = bound.export("gff3", tmp_path / "a.gff3", level="protein", genome=genome)
    subprocess.run([require_program("gt"), "gff3validator", "-typecheck", "so", gff3], check=True)
    bases, (p1, p2) = str(SeqIO.read(genome, "fasta").seq), bound.wild_types.values()
    found = {}
    for row in rows(gff3):
        own = bases[int(row[3]) - 1 : int(row[4])]
        found.setdefault(row[2], []).append(reverse_complement(own) if row[6] == "-" else own)
    assert found["minus_10_signal"] == [p1[103:109], reverse_complement(p2[80:86])]
    assert found["minus_35_signal"] == [p1[80:86], reverse_complement(p2[103:109])]
    assert (len(found["TF_binding_site"]), len(found["bacterial_RNApol_promoter"])) == (4, 2)
    assert "active_in=glucose,xylose" in rows(gff3)[0][8]


def test_biopython_reads_genbank_back_on_both_strands(bound, tmp_path):
    bound.tss = {"p1": 115}
    (path,) = bound.export("genbank", tmp_path / "a.gb")
    (p1, p2), found = bound.wild_types.values(), {}
    for record in SeqIO.parse(path, "genbank"):
        assert record.seq == bound.wild_types[record.id]
        for feature in record.features:
            about = feature.qualifiers.get("regulatory_class") or feature.qualifiers["label"]
            found[record.id, feature.type, about[0]] = str(feature.extract(record.seq))
    assert (
        found.items()
        >= {
            ("p1", "protein_bind", "unknown activator (tentative)"): p1[43:60],
            ("p1", "protein_bind", "LexA"): reverse_complement(p1[70:90]),
            ("p1", "protein_bind", "RNA polymerase"): p1[80:109],
            ("p1", "regulatory", "minus_35_signal"): p1[80:86],
            ("p1", "regulatory", "minus_10_signal"): p1[103:109],
            ("p1", "misc_feature", "start site (+1)"): p1[115],
            ("p1", "variation", f"gain n.21{p1[20]}>{bound.gains.alt[0]}"): p1[20],
            ("p2", "regulatory", "minus_35_signal"): reverse_complement(p2[103:109]),
            ("p2", "regulatory", "minus_10_signal"): reverse_complement(p2[80:86]),
        }.items()
    )
    known = read_known(path, bound.wild_types).query("name == 'LexA'")
    assert known[["start", "end", "strand"]].to_numpy().tolist() == [[70, 90, "-"]] * 2


def test_genbank_of_libraries_has_each_site(small, tmp_path):
    records = SeqIO.parse(
        *small.export("genbank", tmp_path / "a.gb", level="library", gains=False), "genbank"
    )
    found = [str(feature.extract(record.seq)) for record in records for feature in record.features]
    assert sorted(found) == sorted(small.sites.sequence)


def test_awkward_names_stay_text(build, with_proteins, random_dna, tmp_path):
    name = 'Δcrp [37°C]; a="b", 5%\t/note'
    result = with_proteins(build({name * 3: random_dna(160, 1)}, [name, "other"]))
    result.proteins["name"] = result.proteins["name"].replace("LexA", name)
    (gff3,) = result.export("gff3", tmp_path / "a.gff3", level="protein")
    assert 'bound_moiety=Δcrp [37°C]%3B a%3D"b"%2C 5%25%09/note;' in gff3.read_text("utf-8")
    record = SeqIO.read(*result.export("genbank", tmp_path / "a.gb"), "genbank")
    assert record.features[2].qualifiers["bound_moiety"] == ['deltacrp [37_C]; a="b", 5% /note']
    assert {len(row) for row in rows(*result.export("bed", tmp_path / "a.bed", level="protein"))} == {12}


def test_one_motif_for_each_protein_and_each_regulon(bound, tmp_path):
    known = read_collection(*bound.export("meme", tmp_path / "a.meme", level="protein"))
    assert [motif.name for motif in known[:3]] == ["p1_p1", "p1_p2_LexA", "p1_p3_RNAP"]
    consensus = ["".join("ACGT"[best] for best in motif.probabilities.argmax(axis=1)) for motif in known]
    assert consensus == bound.proteins.sequence.tolist()
    (regulon,) = bound.motifs(level="regulon")
    assert (regulon.name, regulon.consensus) == ("R1_LexA", "CTGTACAG")
    assert [motif.protein for motif in bound["p2", "xylose"].motifs(level="protein")] == [1, 2, 3]


def test_tables_and_folders_of_proteins(bound, genome, tmp_path):
    table = pd.read_table(*bound.export("tsv", tmp_path / "a.tsv", level="protein", genome=genome))
    assert table.active_in.tolist()[:2] == ["glucose, xylose", "glucose"]
    data = anndata.read_h5ad(*bound.export("h5ad", tmp_path / "a.h5ad", level="regulon"))
    assert data.obs_names.tolist() == ["p1:2", "p2:2"] and data.X.tolist() == [[1, 0], [1, 0]]
    (folder,) = bound.export("igv", tmp_path / "igv", level="protein")
    session = ElementTree.parse(folder / "igv_session.xml")
    assert [file.get("path") for file in session.iter("Resource")] == ["promoters.bed", "proteins.bed"]


def test_bigbed_names_the_conditions(bound, tmp_path):
    pybigtools = pytest.importorskip("pybigtools")
    (path,) = bound.export("bigbed", tmp_path / "a.bb", level="protein", gains=False)
    with pybigtools.open(str(path)) as file:
        assert 'lstring active_in; "Conditions where it is active"' in file.sql().splitlines()[16]
        assert tuple(list(file.records("p1"))[1][11:14]) == ("p1", "glucose", "repressing")


@pytest.mark.parametrize("level", ["protein", "regulon"])
@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"rds", "bigbed", "bigwig", "bedgraph", "hub"}))
def test_a_run_with_no_protein_exports(small, tmp_path, format, level):
    assert small.export(format, tmp_path / "out", level=level)[0].exists()


def test_what_has_no_such_level_says_so(bound, tmp_path):
    with pytest.raises(InputError, match="Leave out --level"):
        bound.export("bedgraph", tmp_path / "out", level="protein")
    with pytest.raises(InputError, match="library, protein, regulon"):
        bound.export("bed", tmp_path / "out", level="proteins")
    old = bp.load(Path(__file__).parents[1] / "fixtures" / "run-v1")
    with pytest.raises(InputError, match="Fit again"):
        old.export("meme", tmp_path / "out", level="protein")
    assert not list(tmp_path.iterdir())
    assert "protein_bind" in old.export("genbank", tmp_path / "out")[0].read_text()


@pytest.mark.parametrize("strings", [False, True])
def test_h5ad_holds_only_what_older_readers_and_r_know(bound, tmp_path, strings):
    with pd.option_context("future.infer_string", strings):
        (path,) = bound.export("h5ad", tmp_path / "a.h5ad", level="protein")
    kinds = set()
    with h5py.File(path) as file:
        file.visititems(lambda _, item: kinds.add(item.attrs["encoding-type"]))
    assert kinds == {"array", "string-array", "dict", "dataframe", "numeric-scalar"}


class TestPlacesFromTheInput:
    @pytest.fixture
    def placed(self, bound):
        at = {"chrom": "5", "start": 1000, "end": 1160, "strand": "-", "assembly": "GRCh38"}
        return bound.changed({}, regions={"p1": at})

    def test_tracks_need_no_genome(self, placed, tmp_path):
        (bed,) = placed.export("bed", tmp_path / "a.bed", promoter="p1", level="regulon", gains=False)
        assert rows(bed)[0][:3] == ["5", "1070", "1090"]

    def test_a_browser_gets_its_own_names(self, placed, tmp_path):
        (folder,) = placed.export("igv", tmp_path / "igv", promoter="p1")
        assert ElementTree.parse(folder / "igv_session.xml").getroot().get("genome") == "hg38"
        assert rows(folder / "promoters.bed")[0][:3] == ["chr5", "1000", "1160"]
        with pytest.raises(InputError, match="are on hg38"):
            placed.export("bed", tmp_path / "a.bed", promoter="p1", assembly="hg19")

    def test_places_are_never_mixed_with_wild_types(self, placed, tmp_path, caplog):
        assert {row[0] for row in rows(*placed.export("bed", tmp_path / "a.bed"))} == {"p1", "p2"}
        assert "Only p1" in caplog.text


def test_without_pybigtools_only_its_formats_are_refused(small, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pybigtools", None)
    for format in "bigbed", "bigwig", "hub":
        with pytest.raises(InputError, match=r"needs pybigtools.*Use --format"):
            small.export(format, tmp_path / "out")
    assert (small.export("igv", tmp_path / "out")[0] / "weights.xylose.bedgraph").is_file()


def test_bedgraph_opens_with_a_track_line_unless_told(small, tmp_path):
    with_line, without = (
        small.export("bedgraph", tmp_path / name, condition="xylose", track_line=wanted)[0].read_text()
        for name, wanted in (("a", True), ("b", False))
    )
    line, rest = with_line.split("\n", 1)
    assert line.startswith("track type=bedGraph name=weights.xylose ") and rest == without
