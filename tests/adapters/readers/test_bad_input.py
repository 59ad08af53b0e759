"""Bad input gets one line with the place and the cause."""

import gzip
import lzma

import pytest

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits, source
from pyblueprint_adapters.readers import ReadOptions


@pytest.mark.parametrize(
    "row, cause",
    [
        ("{}\t-3\t4", "'-3' in column 'dna' is negative"),
        ("{}\t3\tmany", "'many' in column 'rna' is not a number"),
        ("{}\t0x10\t4", "'0x10' in column 'dna' is not a number"),
        ("{}\tinf\t4", "too large"),
        ("{}\t\t4", "the count in 'dna' is empty or missing, but 'rna' is filled"),
        ("{}\t3", "the row has 2 cells, but the table has 3 columns"),
        ("{}\t3\t4\t5", "the row has 4 cells"),
        ('"{}\t3\t4', "never closed"),
        ("\t3\t4", "the sequence is empty"),
        ("Total\t3\t4", "'Total' holds 'o', which is not a base"),
    ],
)
def test_a_bad_row_is_named_by_its_line(lab, row, cause):
    lines = ["# a comment", *lab.counts.to_csv(sep="\t", index=False).splitlines()]
    lines[9:9] = ["", row.format(lab.wild_type)]
    message = lab.refusal(lab.write("counts.tsv", "\r\n".join(lines)))
    assert message.startswith("counts.tsv, line 11: ")
    assert cause in message


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "the file is empty"),
        (gzip.compress(b"\n\n", mtime=0), "the file is empty"),
        ("sequence\tdna\trna\n", "no rows"),
        ("sequence\tdna\nACGTAC\t1\n", "no `rna` column beside 'dna'"),
        ("dna\trna\n1\t1\n", "no `sequence` column"),
        ("sequence\tfoo\tbar\nACGTAC\t1\t2\n", "Its columns are sequence, foo, bar"),
        ("sequence\tdna_a\trna_a\tdna_b\nACGTAC\t1\t2\t3\n", "no RNA column that goes with 'dna_b'"),
        ("sequence\tdna\tDNA\trna\nACGTAC\t1\t2\t3\n", "could each be the dna"),
        ("sequence\tscore\tmedium\ttreatment\nACGTAC\t1\ta\tb\n", "could each be the condition"),
        ("sequence\tscore\nACGTAC\tNA\n", "no value here or in any other row"),
        ("sequence,dna,rna\nACGTAC,1,5,3\nACGTAA,2,5,3\n", "line 2: the row has 4 cells"),
        ("ACGTACGT\t1\t2\n", "Add --variants or --design"),
        (">lac\nACGT\n", "this is FASTA"),
        ("@read\nACGT\n+\nIIII\n", "FASTQ"),
        ("<!DOCTYPE html>\n", "web page"),
        (bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0....", "Save it as xlsx"),
        (b"PAR1\x15\x04....", "Parquet file is damaged"),
        (b"\x89HDF\r\n....", "not a readable h5ad"),
        (b"PK\x03\x04....", "damaged"),
    ],
)
def test_a_bad_file_is_named(lab, content, cause):
    message = lab.refusal(lab.write("counts", content))
    assert message.startswith("counts")
    assert cause in message


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
@pytest.mark.parametrize("cut", [3, 200])
def test_truncated_archives(lab, compress, cut):
    lab.write("counts.gz", compress(lab.counts.to_csv().encode())[:-cut])
    assert "truncated" in lab.refusal("counts.gz")


def test_a_truncated_gzip_names_the_line_it_reached(lab):
    lab.write("counts.gz", gzip.compress(lab.counts.to_csv().encode())[:-8])
    assert lab.refusal("counts.gz").startswith("counts.gz, line 32: the compressed file ends too early")


def test_paths(lab):
    assert lab.refusal("absent.tsv").startswith("absent.tsv: no such file")
    assert "folder" in lab.refusal(".")
    assert "given twice" in lab.refusal([lab.write("a.tsv", lab.counts), "./a.tsv"])
    assert "go together" in lab.refusal(dna="a.tsv")
    assert "nothing to read" in lab.refusal()
    lab.write("sheet.csv", "file,condition\na.tsv,LB\nb.tsv,M9\n")
    assert lab.refusal(samples="sheet.csv").startswith("sheet.csv, line 3: there is no file 'b.tsv'")


def test_counts_and_scores_do_not_mix(lab):
    scores = lab.write("scores.tsv", lab.counts[["sequence"]].assign(score=1))
    assert "separate runs" in lab.refusal([lab.write("counts.tsv", lab.counts), scores])


@pytest.mark.parametrize(
    "fasta, start",
    [
        (">a x\nACGT\n\n>b\nAC\n>a y\nGG\n", "wt.fa, line 6: the name 'a' appears twice (first at line 1)"),
        (">a\n>b\nACGT\n", "wt.fa, line 1: the wild type 'a' has no sequence"),
        (">a\nACGT\n>b\nMKLE\n", "wt.fa, line 3: the sequence 'MKLE' holds 'L'"),
        (">\nACGT\n", "wt.fa, line 1: there is no name"),
    ],
)
def test_bad_fasta(lab, fasta, start):
    assert lab.refusal(lab.counts, lab.write("wt.fa", fasta)).startswith(start)


def test_a_promoter_absent_from_the_fasta(lab):
    lab.write("counts.tsv", lab.counts.assign(promoter=["lac"] * 20 + ["Lac"] * 10))
    message = lab.refusal("counts.tsv", lab.write("wt.fa", f">lac\n{lab.wild_type}\n"))
    assert message == "counts.tsv, line 22: the promoter 'Lac' is not in wt.fa, which has lac. Is it 'lac'?"


@pytest.mark.parametrize("labels", [{}, {"promoter": "lac"}])
def test_the_wrong_wild_type(lab, labels):
    lab.write("counts.tsv", lab.counts.assign(**labels))
    reverse = lab.wild_type.translate(str.maketrans("ACGT", "TGCA"))[::-1]
    for wild_type, cause in [
        (lab.bases(60), "is not a variant of lac"),
        (lab.wild_type + "AC", "has 60 bases, but lac has 62"),
        (reverse, "is the reverse complement"),
    ]:
        assert lab.refusal("counts.tsv", {"lac": wild_type}).startswith(
            f"counts.tsv, line 2: the sequence {cause}"
        )


def test_one_wrong_wild_type_among_right_ones(lab):
    table = lab.counts.assign(promoter=["lac"] * 18 + ["gal"] * 12)
    assert "row 18: the sequence is not a variant of gal" in lab.refusal(
        table, lab.wild_types | {"gal": lab.bases(60)}
    )


def test_unrelated_oligos(lab):
    oligos = {f"oligo{i}": lab.bases(60) for i in range(30)}
    lab.write("design.fa", "".join(f">{name}\n{sequence}\n" for name, sequence in oligos.items()))
    lab.write("counts.tsv", lab.counts[["dna", "rna"]].assign(oligo_name=list(oligos)))
    for wild_type in (None, "lac", {"first": oligos["oligo0"]}, "design.fa"):
        assert "Unrelated oligos" in lab.refusal("counts.tsv", wild_type, design="design.fa")
    assert lab.refusal("counts.tsv", design="design.fa").startswith("design.fa, line 1: ")


@pytest.mark.parametrize(
    "change, cause",
    [
        ("n.2A>G", "does not fit p, which has C there"),
        ("n.9A>G", "which has 4 bases"),
        ("c.-35A>G", "does not count from 1"),
        ("p.Met1Val", "is not a change of bases"),
    ],
)
def test_changes_that_do_not_fit(lab, change, cause):
    message = lab.refusal(lab.write("scores.csv", f"hgvs_nt,score\nn.1A>G,1\n{change},2\n"), {"p": "ACGT"})
    assert message.startswith(f"scores.csv, line 3: {change!r}")
    assert cause in message


def test_files_that_do_not_belong_together(lab):
    lab.write("dna.tsv", f"sequence\ttags\tcounts\n{lab.wild_type}\tAA,CC\t1,2\n")
    lab.write("rna.tsv", f"sequence\ttags\tcounts\n{lab.wild_type}\tAA,CC\t12\n")
    assert lab.refusal(dna="dna.tsv", rna="rna.tsv").startswith(
        "rna.tsv, line 2: the row lists 2 barcodes but 1"
    )
    lab.write("rna.tsv", f"sequence\ttags\tcounts\n{lab.wild_type}\tGG\t12\n")
    assert "belong together" in lab.refusal(dna="dna.tsv", rna="rna.tsv")
    lab.write("counts.tsv", "AAAAAAAA\t1\t2\n")
    assert "belong together" in lab.refusal("counts.tsv", variants=lab.write("list.txt", "CCCCCCCC\n"))


@pytest.mark.parametrize(
    "options", [{"format": "bam"}, {"columns": {"colour": "x"}}, {"decimal": ";"}, {"encoding": "hex"}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=r"^--"):
        ReadOptions(**options)


@pytest.mark.parametrize(
    "limit, value, cause",
    [
        ("ROWS", 29, "29 rows"),
        ("COLUMNS", 2, "2 columns"),
        ("SEQUENCE_LENGTH", 59, "60 bases, over the limit"),
        ("FILE_BYTES", 1500, "once unpacked"),
        ("LINE_BYTES", 20, "a line is over the limit"),
    ],
)
def test_limits(lab, monkeypatch, limit, value, cause):
    lab.write("counts.gz", gzip.compress(lab.counts.to_csv(index=False).encode()))
    monkeypatch.setattr(source, "BLOCK_BYTES", 100)
    monkeypatch.setattr(limits, limit, value)
    assert cause in lab.refusal("counts.gz")


@pytest.mark.parametrize("limit, cause", [(500e6, "once unpacked"), (5e9, "200 times its size")])
def test_an_archive_that_will_pass_a_limit_is_refused_early(lab, monkeypatch, limit, cause):
    member = gzip.compress(f"{lab.wild_type}\t1\t1\n".encode() * 15_000)  # 1 MB
    lab.write("bomb.gz", member * 1000)
    monkeypatch.setattr(source, "BLOCK_BYTES", 2**14)
    monkeypatch.setattr(limits, "FILE_BYTES", limit)
    unpacked = 0
    with pytest.raises(InputError, match=cause):
        for block in source.Source("bomb.gz").blocks():
            unpacked += len(block)
    assert unpacked < 100e6


@pytest.mark.parametrize("names", [("LB_Plasmid.tsv", "LB_mRNA.tsv"), ("pDNA_1.tsv", "cDNA_1.tsv")])
def test_dna_and_rna_files_the_wrong_way_round(lab, names):
    dna, rna = (
        lab.write(name, lab.counts[["sequence"]].assign(count=lab.counts[role]))
        for name, role in zip(names, ("dna", "rna"), strict=True)
    )
    lab.assert_counts(lab.read(dna=dna, rna=rna))
    assert "their names say the opposite" in lab.refusal(dna=rna, rna=dna)
