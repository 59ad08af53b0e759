import numpy as np
import pandas as pd
import pytest
from Bio import SeqIO
from Bio.Seq import Seq, reverse_complement
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord

from pyblueprint_adapters.annotations import read_known, read_tss
from pyblueprint_adapters.errors import InputError

GENOME = "".join(np.random.default_rng(1).choice(list("ACGT"), 2000))
WILD_TYPES = {"fwd": GENOME[200:360], "rev": reverse_complement(GENOME[1000:1160])}
REGIONS = {
    "fwd": {"chrom": "5", "start": 200, "end": 360, "strand": "+", "assembly": "x"},
    "rev": {"chrom": "5", "start": 1000, "end": 1160, "strand": "-", "assembly": "x"},
}
SITES = [["fwd", 10, 30, "+", "CRP"], ["rev", 40, 60, "-", "Δ;LexA"]]


@pytest.fixture
def file(tmp_path):
    def write(text, name="side"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize("given", [115, "115", " +115", np.int64(115), 115.0])
def test_one_start_for_all(given):
    assert read_tss(given, WILD_TYPES) == {"fwd": 115, "rev": 115}


@pytest.mark.parametrize(
    "text",
    [
        "promoter\ttss\nrev\t-3\nother\t5\nfwd\t115\n",
        "note;TSS position;Gene\nx;115;fwd\ny;-3;rev\n",
        "fwd 115\nrev -3\n",
        "# starts\nfwd,115\nrev,-3\n",
    ],
)
def test_a_start_for_each(file, text):
    assert read_tss(file(text), WILD_TYPES) == {"fwd": 115, "rev": -3}


def test_doubtful_starts_draw_warnings():
    with pytest.warns(UserWarning, match=r"far outside rev \(-115"):
        assert read_tss({"fwd": 200, "rev": -115}, WILD_TYPES) == {"fwd": 200, "rev": -115}
    with pytest.warns(UserWarning, match="No start site is given for rev"):
        assert read_tss({"fwd": 0}, WILD_TYPES) == {"fwd": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("promoter,tss\nfwd,1\nfwd,2\n", "line 3: fwd already starts at 1"),
        ("promoter,tss\nfwd,1.5\n", "line 2: '1.5' is not a position"),
        ("promoter,tss\nFwd,1\n", "no start site for any of fwd, rev. It names Fwd"),
        ("promoter,length\nfwd,1\n", "no column tss"),
        ("fwd 1\nrev\n", "line 2"),
        ("", "empty"),
    ],
)
def test_bad_start_files(file, text, message):
    with pytest.raises(InputError, match=message):
        read_tss(file(text), WILD_TYPES)


@pytest.mark.parametrize("given", ["11o", 1.5, True, {"fwd": "x"}])
def test_bad_starts(given):
    with pytest.raises(InputError, match="whole number"):
        read_tss(given, WILD_TYPES)


ON_WILD_TYPES = {
    "BED": "track\tname=x\nfwd\t10\t30\tCRP\t0\t+\nother\t1\t5\tFis\nrev\t40\t60\tΔ;LexA\t0\t-\n",
    "GFF3": "##gff-version 3\nfwd\t.\tTF_binding_site\t11\t30\t.\t+\t.\tID=a;Name=CRP\n"
    "fwd\t.\tCDS\t140\t160\t.\t+\t0\tName=gene\nfwd\t.\tpromoter\t1\t160\t.\t+\t.\tName=all\n"
    "rev\t.\tprotein_binding_site\t41\t60\t.\t-\t.\tName=Δ%3BLexA\n##FASTA\n>fwd\nACGT\n",
    "table": "Promoter,TF,Start,End,Strand\nrev,Δ;LexA,40,60,reverse\nfwd,CRP,10,30,+\nfwd,CRP,10,30,+\n",
    "bases": f"promoter,name,sequence\nfwd,CRP,{GENOME[210:230]}\nrev,Δ;LexA,{GENOME[1100:1120]}\n",
    "counted from 1, with bases": "promoter,name,start,end,strand,sequence\n"
    f"fwd,CRP,11,30,+,{GENOME[210:230]}\nrev,Δ;LexA,41,60,-,{GENOME[1100:1120]}\n",
}
ON_GENOME = {
    "BED": "chr5\t210\t230\tCRP\t0\t+\nchr5\t1100\t1120\tΔ;LexA\t0\t+\nchr5\t355\t375\tmostly outside\n",
    "GFF3": "5\t.\tTFBS\t211\t230\t.\t+\t.\tName=CRP\n5\t.\tTFBS\t1101\t1120\t.\t+\t.\tName=Δ%3BLexA\n",
    "table": "chrom,start,end,strand,name\n5,210,230,+,CRP\n5,1100,1120,+,Δ;LexA\n",
    "R's ranges": "seqnames,start,end,strand,name\n5,211,230,+,CRP\n5,1101,1120,+,Δ;LexA\n",
}


@pytest.mark.parametrize("kind", ON_WILD_TYPES)
def test_sites_on_the_wild_types(file, kind):
    known = read_known(file(ON_WILD_TYPES[kind]), WILD_TYPES)
    assert list(known) == ["promoter", "start", "end", "strand", "name"]
    assert known.to_numpy().tolist() == SITES


@pytest.mark.parametrize("kind", ON_GENOME)
def test_sites_on_a_genome(file, kind):
    sites, genome = file(ON_GENOME[kind]), file(f">5\n{GENOME}\n", "genome")
    assert read_known(sites, WILD_TYPES, regions=REGIONS).to_numpy().tolist() == SITES
    assert read_known(sites, WILD_TYPES, genome=genome).to_numpy().tolist() == SITES


def test_a_wild_type_across_the_origin_and_one_not_in_the_genome(file):
    wild_types = {"round": GENOME[-60:] + GENOME[:100], "foreign": GENOME[::-1][:160]}
    with pytest.warns(UserWarning, match="without known sites: foreign"):
        known = read_known(file("c\t5\t25\nc\t90\t105\n"), wild_types, genome=file(f">c\n{GENOME}", "genome"))
    assert known[["start", "end", "name"]].to_numpy().tolist() == [
        [65, 85, "known site"],
        [150, 160, "known site"],
    ]


def test_genbank_features_are_laid_by_the_records_bases(tmp_path):
    found = [
        SeqFeature(SimpleLocation(210, 230, 1), "protein_bind", qualifiers={"bound_moiety": ["CRP"]}),
        SeqFeature(SimpleLocation(1100, 1120, 1), "misc_feature", qualifiers={"label": ["Δ;LexA"]}),
        SeqFeature(SimpleLocation(300, 320, 1), "primer_bind", qualifiers={"label": ["M13"]}),
    ]
    record = SeqRecord(Seq(GENOME), "fwd", "fwd", features=found, annotations={"molecule_type": "DNA"})
    (tmp_path / "plasmid.gb").write_text(record.format("genbank"), "utf-8")
    assert read_known(tmp_path / "plasmid.gb", WILD_TYPES).to_numpy().tolist() == SITES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr5\t210\t230\n", "add --genome"),
        ("promoter,start,end\nfwd,-35,-10\n", "line 2: -35 to -10 is outside"),
        ("fwd\t30\t10\n", "line 1: the site ends at 10"),
        ("fwd\t10\t30\nfwd\t4", "line 2"),
        ("promoter,start,end,sequence\nfwd,10,14,ACGTACGT\n", "does not have"),
        ("promoter,left,right\nfwd,1,5\n", "no column start"),
        ("LOCUS       x 5 bp\nFEATURES\n", "cut short"),
        ("", "no binding site"),
    ],
)
def test_bad_known_sites(file, text, message):
    with pytest.raises(InputError, match=message):
        read_known(file(text), WILD_TYPES)


def test_sites_that_miss_every_promoter(file):
    with pytest.raises(InputError, match="same genome release"):
        read_known(file("5\t500\t520\n"), WILD_TYPES, REGIONS)
    with pytest.raises(InputError, match="on NC_1, but the promoters are on 5"):
        read_known(file("NC_1\t210\t230\n"), WILD_TYPES, REGIONS)


def test_regulondb_sites(shared_data):
    with (shared_data / "environments/wild_types.fasta").open() as fasta:
        wild_types = {record.id: str(record.seq) for record in SeqIO.parse(fasta, "fasta")}
    table = shared_data / "environments/regulondb_sites.tsv"
    known = read_known(table, wild_types)
    assert len(known) == len(pd.read_table(table).drop_duplicates())
    assert read_known(table, {"tisBp": wild_types["tisBp"]}).query("name == 'LexA'").start.tolist() == [76]
