import gzip
import tracemalloc

import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome import Placement, fasta, find_wild_types, read_regions
from pyblueprint_adapters.writers.two_bit import write_two_bit


def save(path, **records):
    path.write_text("".join(f">{name} a description\n{bases}\n" for name, bases in records.items()))
    return path


def mutate(bases, positions):
    swap = dict(zip("ACGT", "CGTA", strict=True))
    return "".join(swap[base] if i in positions else base for i, base in enumerate(bases))


def test_every_regseq_wild_type_is_where_a_plain_search_puts_it(regseq_wild_types, ecoli, ecoli_gz):
    genome = str(SeqIO.read(ecoli, "fasta").seq)
    layout = find_wild_types(regseq_wild_types, ecoli_gz)
    assert layout.placements["araAB"] == Placement("K-12-MG1655", 70030, 70190, "-")
    assert layout.sizes == {"K-12-MG1655": len(genome)}
    for name, at in layout.placements.items():
        bases = genome[at.start : at.end]
        assert (bases if at.strand == "+" else reverse_complement(bases)) == regseq_wild_types[name]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    start=st.integers(0, 699),
    length=st.integers(60, 200),
    minus=st.booleans(),
    block=st.integers(40, 900),
    data=st.data(),
)
def test_found_anywhere_on_a_circle_with_any_mismatches(
    random_dna, tmp_path_factory, start, length, minus, block, data
):
    circle = random_dna(700, 0)
    wrong = data.draw(st.sets(st.integers(0, length - 1), max_size=length // 20))
    bases = mutate((circle * 2)[start : start + length], wrong)
    path = save(tmp_path_factory.getbasetemp() / "circle.fa", tiny="ACG", plasmid=circle, other="N" * 90)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fasta, "CHUNK_BYTES", block)
        layout = find_wild_types({"p": reverse_complement(bases) if minus else bases}, path)
    assert layout.placements["p"] == Placement("plasmid", start, start + length, "-" if minus else "+")
    assert layout.sizes == {"tiny": 3, "plasmid": 700, "other": 90}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_soft_masked_gzip_with_any_line_ends_and_unknown_wild_type_bases(random_dna, tmp_path, line_end):
    genome = random_dna(500, 3)
    lines = ["\ufeff>chr1", *(genome[i : i + 70].lower() for i in range(0, 500, 70))]
    (tmp_path / "genome").write_bytes(gzip.compress(line_end.join(lines).encode()))
    layout = find_wild_types({"p": "N" * 19 + genome[119:260]}, tmp_path / "genome")
    assert layout.placements["p"] == Placement("chr1", 100, 260, "+")
    assert [path.name for path in tmp_path.iterdir()] == ["genome"]


def test_mismatches_are_reported_on_the_wild_types_own_strand(random_dna, tmp_path, caplog):
    genome = random_dna(500, 3)
    true = reverse_complement(genome[100:260])
    wild_type = mutate(true, {7})
    path = save(tmp_path / "g.fa", chr1=genome)
    find_wild_types({"p": wild_type}, path)
    assert f"chr1:101-260 (-) with 1 mismatch: position 7 is {wild_type[7]}, genome {true[7]}" in caplog.text
    with pytest.raises(InputError, match="p was not found"):
        find_wild_types({"p": wild_type}, path, max_mismatches=0)


def test_the_better_of_two_copies_wins_and_the_other_is_named(random_dna, tmp_path, caplog):
    bases = random_dna(100, 4)
    path = save(tmp_path / "g.fa", a=mutate(bases, {50}) + "T" * 30, b="T" * 30 + bases)
    assert find_wild_types({"p": bases}, path).placements["p"] == Placement("b", 30, 130, "+")
    assert "also fits a:1-100 (+)" in caplog.text


def test_twice_and_never_are_both_named(random_dna, tmp_path):
    twice, once, never = (random_dna(100, seed) for seed in (4, 5, 6))
    path = save(tmp_path / "g.fa", a=twice + once, b="T" * 30 + reverse_complement(twice))
    with pytest.raises(InputError) as error:
        find_wild_types({"dup": twice, "fine": once, "lost": never}, path)
    assert "dup was found more than once, at a:1-100 (+) and b:31-130 (-)" in str(error.value)
    assert "lost was not found" in str(error.value)
    assert "fine" not in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"LOCUS U00096\n", "as FASTA"),
        (b">a\nACGT\n>a\nACGT\n", "two records are called a"),
        (b">\nACGT\n", "no name"),
        (gzip.compress(b">a\n" + b"ACGT" * 500, mtime=0)[:-12], "cut short"),
    ],
)
def test_bad_genomes(random_dna, tmp_path, content, message):
    (tmp_path / "g.fa").write_bytes(content)
    with pytest.raises(InputError, match=message):
        find_wild_types({"p": random_dna(100, 1)}, tmp_path / "g.fa")


def test_memory_does_not_grow_with_an_unwrapped_chromosome(random_dna, tmp_path, monkeypatch):
    monkeypatch.setattr(fasta, "CHUNK_BYTES", 1 << 16)
    bases, peaks = random_dna(160, 1), []
    for size in 200_000, 8_000_000:
        filler = np.frombuffer(b"ACGT", np.uint8)[np.random.default_rng(0).integers(4, size=size)]
        path = save(tmp_path / "g.fa", chr1=filler.tobytes().decode() + bases)
        tracemalloc.start()
        assert find_wild_types({"p": bases}, path).placements["p"].start == size
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 500_000


def test_two_bit_reads_back_in_biopython(random_dna, tmp_path):
    genome = {"a": random_dna(101, 1) + "N" * 9 + random_dna(33, 2), "b": "NAC"}
    chunks = [(name, bases[i : i + 7].encode()) for name, bases in genome.items() for i in range(0, 150, 7)]
    write_two_bit(chunks, {name: len(bases) for name, bases in genome.items()}, tmp_path / "g.2bit")
    with (tmp_path / "g.2bit").open("rb") as file:
        assert {record.id: str(record.seq) for record in SeqIO.parse(file, "twobit")} == genome


class TestRegions:
    @pytest.fixture
    def read(self, random_dna, tmp_path):
        genome = random_dna(500, 3)
        save(tmp_path / "g.fa", chr1=genome)
        wild_types = {"my p": reverse_complement(genome[450:] + genome[:50])}

        def read(text, with_genome=False, encoding="utf-8"):
            (tmp_path / "r.bed").write_text(text, encoding)
            path = tmp_path / "g.fa" if with_genome else None
            return read_regions(wild_types, tmp_path / "r.bed", path).placements["my p"]

        return read

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
    @pytest.mark.parametrize("rest", ["0\t-", "-"])
    def test_headers_and_other_lines_are_passed_over(self, read, encoding, rest):
        text = f"track name=x\r\n# note\r\nchr2\t1\t5\tother\r\nchr9\t10\t110\tmy p\t{rest}\r\n"
        assert read(text, encoding=encoding) == Placement("chr9", 10, 110, "-")

    def test_as_r_writes_it(self, read):
        assert read('"chr9"\t1e+05\t100100\t"my p"\t0\t"-"') == Placement("chr9", 100000, 100100, "-")

    def test_a_missing_strand_comes_from_the_genome_or_is_reported(self, read, caplog):
        assert read("chr1 450 550", with_genome=True) == Placement("chr1", 450, 550, "-")
        assert read("chr1 450 550").strand == "+"
        assert "no strand for my p" in caplog.text

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ("chr1\t451\t550\tmy p\t0\t-", "line 1: the region has 99 bases, but my p has 100"),
            ("chr1\t450\t550\tmy p\t0\t+", "It fits the - strand"),
            ("chr1\t451\t551\tmy p\t0\t-", "Check the position"),
            ("1\t450\t550\tmy p\t0\t-", "such as chr1"),
            ("chr1\t900\t1000\tmy p\t0\t-", "outside the 500 bases"),
            ("chr1\t450\t550\tp\t0\t-", "no line for my p"),
            ("chr1\t450\t550\tmy p\t0\tminus", "the strand is 'minus'"),
            ("chr1\t450\t550\tmy p\nchr1\t0\t100\tmy p", "line 2: my p is already at"),
            ("chrom\tstart\tend", "line 1: expected a whole number, not 'start'"),
            ("\t450\t550\tmy p", "line 1: expected chromosome"),
        ],
    )
    def test_mistakes(self, read, text, message):
        with pytest.raises(InputError, match=message):
            read(text, with_genome=True)
