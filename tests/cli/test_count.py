import bz2
import gzip
import lzma
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from Bio.Seq import reverse_complement

from pyblueprint_adapters.fastq import counts
from pyblueprint_adapters.readers import ReadOptions, read_experiment


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(counts, "_BLOCK_BYTES", 5000)
    monkeypatch.setattr(counts, "_FEWEST_TO_MERGE", 100)


def fastq(sequences, mate=1):
    """Qualities start with @, as titles do."""
    return "".join(f"@read{i} {mate}:N\n{s}\n+\n{'@' * len(s)}\n" for i, s in enumerate(sequences)).encode()


def random_bases(rng, n, length):
    return ["".join(row) for row in rng.choice(list("ACGT"), (n, length))]


@pytest.fixture(scope="module")
def reads():
    rng = np.random.default_rng(0)
    pool = [*random_bases(rng, 300, 80), "A" * 80, "T" * 80, "ACGT", "", "acgt" * 20, "ACN" * 27]
    return [*rng.choice(pool, 1500), *[pool[0]] * 120]


def plain_count(reads, first, last):
    barcodes = (read[first - 1 : last].upper() for read in reads if len(read) >= last)
    return Counter(barcode for barcode in barcodes if "N" not in barcode)


def written(name="out.tsv", **options):
    return pd.read_csv(name, **{"sep": "\t"} | options).set_index("barcode")["count"].to_dict()


@pytest.mark.parametrize(("first", "last"), [(1, 1), (1, 20), (3, 9), (2, 33), (1, 33), (5, 80)])
def test_counts_are_a_plain_count(command, reads, tmp_path, first, last):
    (tmp_path / "r.fastq").write_bytes(fastq(reads))
    done = command("count", "r.fastq", "--barcode", f"{first}:{last}", "--out", "out.tsv")
    expected = plain_count(reads, first, last)
    assert list(written().items()) == sorted(expected.items())
    assert last == 1 or f"{reads.count('ACN' * 27)} with an N" in done.stderr
    command("count", "r.fastq", "--barcode", f"{first}:{last}", "--out", "out.csv.gz", "--reverse-barcode")
    assert written("out.csv.gz", sep=",") == {reverse_complement(key): n for key, n in expected.items()}


@pytest.mark.parametrize(
    "save",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda text: gzip.compress(text[:999]) + gzip.compress(text[999:]),
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text[:-1],
        lambda text: text + b"\n",
    ],
)
def test_however_the_file_was_saved(command, reads, tmp_path, save):
    (tmp_path / "reads").write_bytes(save(fastq(reads)))
    assert command("count", "reads", "--barcode", "1:5", "--out", "out.tsv").exit_code == 0
    assert written() == plain_count(reads, 1, 5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: gzip.compress(text)[:-20], "ends too early"),
        (lambda text: gzip.compress(text)[:-8] + bytes(8), "damaged"),
        (lambda text: text[:-10], "line 6480: this is not whole FASTQ"),
        (lambda text: text[:-83], "not whole FASTQ"),
        (lambda text: text.replace(b"@read900 1:N\n", b""), "line 3601: this is not whole FASTQ"),
        (lambda text: b">read\nACGT\n" * 9, "line 1: this is not whole FASTQ"),
        (lambda text: b"", "no reads"),
        (lambda text: fastq(["ACGT"]), "Check --barcode 1:20"),
    ],
)
def test_a_broken_file_leaves_no_output(refusal, reads, tmp_path, damage, message):
    (tmp_path / "reads").write_bytes(damage(fastq(reads)))
    assert message in refusal("count", "reads", "--barcode", "1:20", "--out", "out.tsv")
    assert [path.name for path in tmp_path.iterdir()] == ["reads"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: text.index(b"@read1000 ")], "r2: it ends after 1,000 reads"),
        (lambda text: text.replace(b"@read7 ", b"@read8 "), "r2, line 29: the read 'read8' is not the mate"),
        (lambda text: gzip.compress(text)[:-20], "r2: the file ends too early"),
    ],
)
def test_pairs_out_of_step_leave_no_output(refusal, reads, tmp_path, damage, message):
    (tmp_path / "r1").write_bytes(fastq(reads))
    (tmp_path / "r2").write_bytes(damage(fastq(reads, 2)))
    assert message in refusal("count", "r1", "r2", "--barcode", "1:20", "--out", "out.tsv")
    assert len(list(tmp_path.iterdir())) == 2


def test_bad_arguments(refusal, tmp_path):
    (tmp_path / "r").write_bytes(fastq(["ACGT"]))
    for barcode in ("0:20", "5:4", "20"):
        assert "counted from 1" in refusal("count", "r", "--barcode", barcode, "--out", "out.tsv")
    assert "is an input" in refusal("count", "r", "--barcode", "1:4", "--out", "r")
    assert "first file again" in refusal("count", "r", "r", "--barcode", "1:4", "--out", "out.tsv")


def test_a_map_and_two_counts_give_the_library(command, tmp_path):
    rng = np.random.default_rng(1)
    wild_type, barcodes = random_bases(rng, 1, 60)[0], random_bases(rng, 41, 12)

    def changed(sequence, at):
        return sequence[:at] + {"A": "C"}.get(sequence[at], "A") + sequence[at + 1 :]

    variants = [changed(wild_type, at) for at in range(40)]
    # No read is free of errors, and the last barcode is on two variants.
    pairs = [(b, changed(v, at)) for b, v in zip(barcodes, variants, strict=False) for at in (50, 52, 54)]
    pairs += [(barcodes[-1], variants[0]), (barcodes[-1], variants[1])]
    (tmp_path / "r1").write_bytes(fastq(barcode + "CCTG" for barcode, _ in pairs))
    (tmp_path / "r2").write_bytes(fastq((reverse_complement(sequence) for _, sequence in pairs), 2))
    done = command("count", "r1", "r2", "--barcode", "1:12", "--reverse-sequence", "--out", "map.tsv")
    assert "40 barcodes from 122 pairs. Left out: 2 whose" in done.stderr
    reads = rng.integers(1, 9, (2, 41))
    for name, numbers in zip(("dna", "rna"), reads, strict=True):
        (tmp_path / name).write_bytes(fastq(np.repeat(barcodes, numbers)))
        command("count", name, "--barcode", "1:12", "--out", f"{name}.tsv")
    options = ReadOptions(dna="dna.tsv", rna="rna.tsv", design="map.tsv")
    table = read_experiment(None, {"p": wild_type}, options).table
    assert table[["sequence", "dna", "rna"]].values.tolist() == sorted(
        map(list, zip(variants, *reads, strict=False))
    )


@pytest.mark.parametrize("molecule", ["DNA", "RNA"])
def test_the_papers_reads(command, shared_data, molecule):
    path = shared_data / f"environments/reads/gc-rep_{molecule}.fastq.gz"
    assert command("count", path, "--barcode", "1:20", "--out", "out.tsv").exit_code == 0
    assert written() == plain_count(gzip.decompress(path.read_bytes()).decode().splitlines()[1::4], 1, 20)
