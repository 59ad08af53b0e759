import struct
import subprocess
from urllib.parse import unquote
from xml.etree import ElementTree

import pandas as pd
import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st
from needs import require_program

from pyblueprint.outputs.export import export
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.names import safe_names

pybigtools = pytest.importorskip("pybigtools")  # It is not installed on the newest Pythons.

AWKWARD = [
    "my promoter",
    "a;b=c,d%",
    "../../up",
    "a/b",
    "a_b",
    "crème",
    "Δcrp",
    "crp",
    "track",
    "=1+1",
    "<i>",
]


def run(program, *arguments):
    done = subprocess.run([require_program(program), *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(path):
    return [
        line.split("\t")
        for line in path.read_text("utf-8").splitlines()
        if not line.startswith(("#", "track "))
    ]


def fetched(bed, genome, *flags):
    """{name: sequence} by bedtools."""
    lines = run("bedtools", "getfasta", "-s", "-nameOnly", "-tab", *flags, "-fi", genome, "-bed", bed)
    return [(line.split("\t")[0][:-3], line.split("\t")[1]) for line in lines.splitlines()]


def attributes(row):
    return {key: unquote(value) for key, value in (pair.split("=") for pair in row[8].split(";"))}


def validate(gff3):
    assert "input is valid GFF3" in run("gt", "gff3validator", "-typecheck", "so", gff3)


def signal(path):
    with pybigtools.open(str(path)) as file:
        return {(chrom, start): value for chrom in file.chroms() for start, _, value in file.records(chrom)}


@pytest.fixture(scope="module")
def regseq(build, regseq_wild_types):
    return build(regseq_wild_types)


def test_bedtools_returns_each_sites_own_sequence_on_both_strands(regseq, ecoli, ecoli_gz, tmp_path):
    (bed,) = export(regseq, "bed", tmp_path / "sites.bed", genome=ecoli_gz)
    assert {row[5] for row in rows(bed)} == {"+", "-"}
    assert run("bedtools", "sort", "-i", bed).count("\n") == 3 * len(regseq)
    starts = [int(row[1]) for row in rows(bed)]
    assert starts == sorted(starts)
    joined = regseq.sites.groupby(["promoter", "element"]).sequence.sum()
    whole = [bases for name, bases in fetched(bed, ecoli, "-split") if "|gain_" not in name]
    assert sorted(whole) == sorted(joined)
    (tmp_path / "blocks.bed").write_text(run("bedtools", "bed12tobed6", "-i", bed))
    expected = [(f"{s.promoter}|glucose|e{s.element}|p=3e-12", s.sequence) for s in regseq.sites.itertuples()]
    expected += [
        (f"{g.promoter}|glucose|gain_{g.ref}to{g.alt}|q=0.002", g.ref) for g in regseq.gains.itertuples()
    ]
    assert sorted(fetched(tmp_path / "blocks.bed", ecoli)) == sorted(expected)


def test_one_minus_strand_element_in_each_format(build, regseq_wild_types, ecoli, tmp_path):
    """araAB is 70030 to 70190 on the minus strand, so 43-60 and 64-81 are 70130-70147 and 70109-70126."""
    result = build({"araAB": regseq_wild_types["araAB"]})
    for format in "bed", "gff3", "tsv", "bedgraph":
        export(result, format, tmp_path / format, genome=ecoli)
    repressor, activator, gain = rows(tmp_path / "bed")
    assert " ".join(activator) == (
        "K-12-MG1655 70109 70147 araAB|glucose|e1|p=3e-12 250 - 70109 70147 0,114,178 2 17,17 0,21"
    )
    assert (repressor[8], gain[1:3], gain[4]) == ("213,94,0", ["70169", "70170"], "500")
    _, _, parent, left, right, _ = rows(tmp_path / "gff3")
    assert [row[3:5] for row in (parent, left, right)] == [
        ["70110", "70147"],
        ["70110", "70126"],
        ["70131", "70147"],
    ]
    assert attributes(left)["Parent"] == attributes(right)["Parent"] == attributes(parent)["ID"]
    assert attributes(left).items() >= {"condition": "glucose", "bits": "0.25", "p_value": "3e-12"}.items()
    site = pd.read_table(tmp_path / "tsv").iloc[-1]
    columns = ["start", "end", "strand", "chrom_length", "wild_type_start", "wild_type_end"]
    assert site[columns].tolist() == [70130, 70147, "-", 4639675, 43, 60]
    values = {int(row[1]): float(row[3]) for row in rows(tmp_path / "bedgraph")}
    assert (values[70146], values[70147], values[70079], len(values)) == (0.44, 0, -1.11, 160)


def test_gff3_is_valid_and_holds_the_sites_sequences(regseq, ecoli, tmp_path):
    (gff3,) = export(regseq, "gff3", tmp_path / "sites.gff3", genome=ecoli)
    validate(gff3)
    found = [bases for kind, bases in fetched(gff3, ecoli) if kind == "TF_binding_site"]
    assert sorted(found) == sorted(regseq.sites.sequence)


def test_big_files_read_back_as_their_text_forms(regseq, ecoli, tmp_path):
    for format, name in {"bed": "a.bed", "bigbed": "a.bb", "bedgraph": "a.bg", "bigwig": "a.bw"}.items():
        export(regseq, format, tmp_path / name, genome=ecoli)
    text = {(chrom, int(start)): float(value) for chrom, start, _, value in rows(tmp_path / "a.bg")}
    assert len(text) == len(rows(tmp_path / "a.bg"))
    assert signal(tmp_path / "a.bw") == pytest.approx(text, rel=1e-6)
    with pybigtools.open(str(tmp_path / "a.bb")) as file:
        assert file.chroms() == {"K-12-MG1655": 4639675}
        records = [list(map(str, record)) for record in file.records("K-12-MG1655")]
    assert [r[:2] + r[3:11] for r in records] == [r[1:3] + r[4:] for r in rows(tmp_path / "a.bed")]
    assert ["araAB", "glucose", "repressing", "1.5", "0.125", "3e-12", "NA"] in [r[11:] for r in records]
    assert struct.unpack("=2H", (tmp_path / "a.bb").read_bytes()[32:36]) == (19, 12)


@pytest.mark.parametrize("minus", [False, True])
def test_a_site_across_the_origin_is_written_in_two_parts(build, random_dna, tmp_path, minus):
    bases = random_dna(160, 1)
    circle = bases[50:] + random_dna(300, 2) + bases[:50]
    (tmp_path / "g.fa").write_text(f">c\n{reverse_complement(circle) if minus else circle}\n")
    result = build({"p": bases})
    for format in "bed", "gff3", "bigwig", "bigbed":
        export(result, format, tmp_path / f"a.{format}", genome=tmp_path / "g.fa", gains=False)
    found = {sequence for _, sequence in fetched(tmp_path / "a.bed", tmp_path / "g.fa", "-split")}
    assert found == {bases[43:50], bases[50:60] + bases[64:81], bases[110:128]}
    validate(tmp_path / "a.gff3")
    values = signal(tmp_path / "a.bigwig")
    assert [values["c", 459], values["c", 0]] == pytest.approx([0.51, 0.50] if minus else [0.50, 0.51])


def test_signal_has_a_file_for_each_condition_and_none_where_the_data_could_not_tell(
    build, random_dna, tmp_path, caplog
):
    status = {"quiet": "no_signal", "thin": "too_few_variants"}
    result = build({"p": random_dna(160, 1)}, ["on", "quiet", "thin"], status)
    on, quiet = export(result, "bigwig", tmp_path / "w.bw")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["w.on.bw", "w.quiet.bw"]
    assert (signal(on)["p", 43], set(signal(quiet).values())) == (pytest.approx(0.44), {0})
    assert "could not tell, not for lack of sites: p in thin" in caplog.text
    assert export(result, "bigwig", tmp_path / "one.bw", condition="on") == [tmp_path / "one.bw"]
    with pytest.raises(InputError, match="no signal"):
        export(result, "bigwig", tmp_path / "w.bw", condition="thin")
    with pytest.raises(InputError, match="cannot be empty"):
        export(result, "bigbed", tmp_path / "w.bb", condition="quiet")
    assert export(result, "bed", tmp_path / "w.bed", condition="quiet")[0].read_text() == ""


def test_where_promoters_overlap_the_larger_weight_stands(small, tmp_path):
    (tmp_path / "r.bed").write_text("chr1\t1000\t1160\tp1\t0\t+\nchr1\t1060\t1220\tp2\t0\t+\n")
    (path,) = export(small, "bigwig", tmp_path / "w.bw", regions=tmp_path / "r.bed", condition="xylose")
    values = signal(path)
    assert len(values) == 220
    assert [values["chr1", 1105], values["chr1", 1110]] == pytest.approx([0.46, -1.11])


def test_chrom_sizes_give_lengths_that_regions_lack(small, tmp_path):
    (tmp_path / "r.bed").write_text("chr1\t1000\t1160\tp1\t0\t+\n")
    (tmp_path / "sizes").write_text("chr1\t5000\n")
    where = {"promoter": "p1", "regions": tmp_path / "r.bed"}
    export(small, "tsv", tmp_path / "a.tsv", **where)
    export(small, "tsv", tmp_path / "b.tsv", **where, chrom_sizes=tmp_path / "sizes")
    assert pd.read_table(tmp_path / "a.tsv").chrom_length.isna().all()
    assert set(pd.read_table(tmp_path / "b.tsv").chrom_length) == {5000}


@pytest.mark.parametrize("format", ["bed", "gff3", "bigbed", "bedgraph", "bigwig", "igv", "hub", "tsv"])
def test_a_wild_type_that_is_not_found_leaves_nothing(small, tmp_path, format):
    (tmp_path / "g.fa").write_text(f">c\n{small.wild_types['p1']}\n")
    with pytest.raises(InputError, match="p2 was not found"):
        export(small, format, tmp_path / "out", genome=tmp_path / "g.fa")
    assert [path.name for path in tmp_path.iterdir()] == ["g.fa"]


def test_the_genome_is_never_overwritten(small, tmp_path):
    genome = tmp_path / "genome.fa"
    genome.write_text(text := ">c my own\n" + "".join(small.wild_types.values()))
    for format, out in ("bed", genome), ("igv", tmp_path):
        with pytest.raises(InputError, match="is an input"):
            export(small, format, out, genome=genome, force=True)
    assert genome.read_text() == text


def stanzas(path):
    blocks = path.read_text("utf-8").strip().split("\n\n")
    return [dict(line.split(" ", 1) for line in block.splitlines()) for block in blocks]


def test_folders_on_a_hosted_assembly_bring_no_sequence(small, tmp_path):
    (tmp_path / "r.bed").write_text("chr5\t1000\t1160\tp1\t0\t-\n")
    where = {"promoter": "p1", "regions": tmp_path / "r.bed"}
    with pytest.raises(InputError, match="--assembly"):
        export(small, "hub", tmp_path / "hub", **where)
    with pytest.raises(InputError, match="Add --genome or --regions"):
        export(small, "hub", tmp_path / "hub", assembly="hg38")
    export(small, "hub", tmp_path / "hub", **where, assembly="hg38", email="lab@example.org")
    export(small, "igv", tmp_path / "igv", **where, assembly="hg38")
    hub, genome, *_ = stanzas(tmp_path / "hub" / "hub.txt")
    assert (hub["email"], genome) == ("lab@example.org", {"genome": "hg38"})
    assert ElementTree.parse(tmp_path / "igv" / "igv_session.xml").getroot().get("genome") == "hg38"
    assert not list(tmp_path.glob("*/genome.*"))


class TestAwkwardNames:
    @pytest.fixture
    def result(self, build, random_dna):
        """Each name is once a promoter and once a condition."""
        result = build({name: random_dna(160, seed) for seed, name in enumerate(AWKWARD)})
        for table in result.tables.values():
            if "condition" in table:
                table["condition"] = table["promoter"]
        return result

    def test_features(self, result, tmp_path):
        for format in "bed", "gff3", "bigbed", "fasta":
            export(result, format, tmp_path / f"a.{format}")
        found = fetched(tmp_path / "a.bed", tmp_path / "a.fasta", "-split")
        assert len(dict(found)) == 3 * len(AWKWARD)
        assert {bases[110:128] for bases in result.wild_types.values()} < {bases for _, bases in found}
        validate(tmp_path / "a.gff3")
        assert {attributes(row)["condition"] for row in rows(tmp_path / "a.gff3")} == set(AWKWARD)
        with pybigtools.open(str(tmp_path / "a.bigbed")) as file:
            assert "crème" in file.chroms()
            assert len(file.chroms()) == len(AWKWARD)

    def test_signal_files_stay_in_the_folder(self, result, tmp_path):
        folder = tmp_path / "a" / "b"
        written = export(result, "bigwig", folder / "w.bw")
        assert {path for path in tmp_path.rglob("*") if path.is_file()} == set(written)
        assert [path.parent for path in set(written)] == [folder] * len(AWKWARD)
        assert all(len(signal(path)) == 160 for path in written)

    def test_igv_session(self, result, tmp_path):
        (folder,) = export(result, "igv", tmp_path / "igv")
        session = ElementTree.parse(folder / "igv_session.xml").getroot()
        named = {resource.get("path") for resource in session.iter("Resource")}
        assert len(named) == 1 + 2 * len(AWKWARD)
        others = {"igv_session.xml", "genome.fa", "genome.fa.fai"}
        assert {path.name for path in folder.iterdir()} == named | others
        assert {f"{name} sites" for name in AWKWARD} < {track.get("name") for track in session.iter("Track")}
        whole = [bases for _, bases in fetched(folder / "promoters.bed", folder / "genome.fa")]
        assert sorted(whole) == sorted(result.wild_types.values())

    def test_hub(self, result, tmp_path):
        (folder,) = export(result, "hub", tmp_path / "hub")
        _, genome, *tracks = stanzas(folder / "hub.txt")
        with (folder / genome["twoBitPath"]).open("rb") as file:
            sizes = {record.id: len(record) for record in SeqIO.parse(file, "twobit")}
        assert len({track["track"] for track in tracks}) == 1 + 2 * len(AWKWARD)
        for track in tracks:
            assert track["track"].isidentifier() and "<" not in track["longLabel"]
            with pybigtools.open(str(folder / track["bigDataUrl"])) as file:
                assert file.is_bigwig == (track["type"] == "bigWig")
                assert file.chroms().items() <= sizes.items()


@settings(derandomize=True, deadline=None)
@given(st.sets(st.text(max_size=80) | st.text("aA_./ é", max_size=3), max_size=12))
def test_safe_names_are_distinct_and_never_paths(names):
    safe = safe_names(names).values()
    assert len({name.lower() for name in safe}) == len(names)
    for name in safe:
        assert name.isascii() and name and not name.startswith(".")
        assert not set(name) & set("/\\ ;=:\t\n") and ".." not in name


def test_safe_names_stay_readable():
    names = ["motAB-cheAW", "0.2% glucose", "crème", "Δcrp"]
    assert list(safe_names(names).values()) == ["motAB-cheAW", "0.2_glucose", "creme", "deltacrp"]
