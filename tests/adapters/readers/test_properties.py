"""Seeded property tests of the parsers."""

import contextlib
import csv
import gzip
import io
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import source
from pyblueprint_adapters.readers import read_table, read_wild_types
from pyblueprint_adapters.readers.combine import limit_jackpots
from pyblueprint_adapters.readers.file_names import conditions_from_names
from pyblueprint_adapters.readers.files import delimited

seeded = settings(derandomize=True, max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
names = st.text("abAN019 .,;\"'#°µ-", min_size=1, max_size=8).map(str.strip).filter(bool)
bases = st.text("ACGT", min_size=8, max_size=50)


@seeded
@given(
    rows=st.lists(st.tuples(names, bases, st.integers(0, 10**7)), min_size=1, max_size=12),
    separator=st.sampled_from("\t,;"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "My counts\n", "# made by a pipeline, v1; final\n\n"]),
    packed=st.booleans(),
    block=st.sampled_from([16, 61, 4096]),
)
def test_any_table_comes_back_cell_for_cell(
    lab, rows, separator, quoting, ending, encoding, title, packed, block
):
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([("condition", "sequence", "dna"), *rows])
    content = (title + text.getvalue()).encode(encoding)
    with patch.object(source, "BLOCK_BYTES", block):
        table = read_table(lab.write("table", gzip.compress(content) if packed else content))
    assert table.values.tolist() == [[name, sequence, str(count)] for name, sequence, count in rows]


@seeded
@given(bad=st.integers(0, 29), blanks=st.sets(st.integers(0, 29)), block=st.integers(16, 900))
def test_line_numbers_hold_across_blocks_blank_rows_and_cells_of_two_lines(lab, bad, blanks, block):
    text = "sequence,dna,rna,note\n"
    for i, sequence in enumerate(lab.sequences):
        text += "\n" * (i in blanks)
        if i == bad:
            line = text.count("\n") + 1
        text += f"{sequence},{-1 if i == bad else 1},1," + ('"two\nlines"\n' if i % 7 == 6 else "\n")
    with patch.object(source, "BLOCK_BYTES", block), patch.object(delimited, "LINES_EXAMINED", 6):
        assert lab.refusal(lab.write("t.csv", text)).startswith(f"t.csv, line {line}: '-1'")


@seeded
@given(
    values=st.lists(st.integers(-(10**9), 10**9).map(lambda n: n / 100), min_size=1, max_size=30),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
)
def test_numbers_in_any_convention(lab, values, marks):
    cells = [f"{value:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    table = pd.DataFrame({"sequence": lab.sequences[: len(cells)], "expression": cells})
    assert lab.read(lab.write("t.tsv", table)).table.expression.tolist() == values


@seeded
@given(
    sequences=st.lists(bases, min_size=1, max_size=4),
    width=st.integers(1, 60),
    ending=st.sampled_from("\n\r"),
)
def test_fasta_of_any_width(lab, sequences, width, ending):
    lines = []
    for i, sequence in enumerate(sequences):
        lines += [f">p{i} a gene", *(sequence[j : j + width].lower() for j in range(0, len(sequence), width))]
    assert read_wild_types(lab.write("wt", ending.join(lines))) == {
        f"p{i}": s for i, s in enumerate(sequences)
    }


@seeded
@given(positions=st.lists(st.sets(st.integers(0, 59), min_size=1), min_size=1, max_size=5))
def test_hgvs_gives_back_the_sequence(lab, positions):
    sequences = sorted({lab.mutated(lab.wild_type, each) for each in positions})
    lists = ["n.[" + ";".join(f"{i}{ref}>{alt}" for i, ref, alt in lab.changes(s)) + "]" for s in sequences]
    lab.write("t.csv", pd.DataFrame({"hgvs_nt": lists, "score": 1.5}))
    assert lab.read("t.csv").table.sequence.tolist() == sequences


@pytest.mark.parametrize("kind", ["tidy", "bins", "hgvs", "fasta", "list", "separate"])
@seeded
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 250), st.integers(0, 70), st.binary(max_size=2) | names.map(str.encode)),
        max_size=3,
    )
)
def test_damage_never_ends_in_a_traceback(lab, kind, edits):
    a, b = lab.sequences[:2]
    change = f"1{lab.wild_type[0]}>N"
    text = {
        "tidy": f"promoter,rep,sequence,dna,rna\nlac,1,{a},1,2\nlac,2,{b},3,4\n",
        "bins": f" seq ct_0 ct_1 ct_2\n {a} 1.0 2.0 0.0\n {b} 0.0 1.0 1.0\n",
        "hgvs": f"hgvs_nt\tscore\nn.{change}\t1\n_wt\t2\nn.[{change};3del]\t0\n",
        "fasta": f">lac x\n{lab.wild_type}\n>b\n{b[::-1]}\n",
        "list": f"AAAAAAAA lac:1:{change[1:]}\nCCCCCCCC\n",
        "separate": f"ID\tSequence\tTags\tCounts\nx\t{a}\tAA,CC\t1,2\ny\t{b}\tGG\t3\n",
    }[kind]
    content = bytearray(text.encode())
    for start, length, inserted in edits:
        start %= len(content) + 1
        content[start : start + length] = inserted
    lab.write("damaged", bytes(content))
    with contextlib.suppress(InputError):
        if kind == "fasta":
            experiment = lab.read(lab.counts, "damaged")
        elif kind == "list":
            experiment = lab.read(lab.write("counts", "AAAAAAAA\t1\t2\nCCCCCCCC\t3\t4\n"), variants="damaged")
        elif kind == "separate":
            experiment = lab.read(dna=lab.write("intact", text), rna="damaged")
        else:
            experiment = lab.read("damaged")
        for promoter, sequence in experiment.table[["promoter", "sequence"]].values:
            assert len(sequence) == len(experiment.wild_types[promoter])
            assert set(sequence) <= set("ACGTN")
        assert np.isfinite(experiment.table.select_dtypes("number").values).all()


@seeded
@given(st.lists(st.text("ab01._-", min_size=1, max_size=6), min_size=2, max_size=5, unique=True))
def test_different_files_get_different_conditions(stems):
    conditions = conditions_from_names([f"run{stem}.tsv" for stem in stems], [{"lac"}] * len(stems))
    assert len(set(conditions)) == len(stems)
    assert all(conditions)


@seeded
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 10**6), st.integers(0, 10**6)), min_size=1))
def test_the_jackpot_rule_only_removes_reads_and_spares_lone_barcodes(rows):
    group, dna, rna = np.array(rows).T
    limited = limit_jackpots(group, dna.astype(float), rna.astype(float))
    alone = np.bincount(group)[group] == 1
    for before, after in ((dna, limited["dna"]), (rna, limited["rna"])):
        assert ((after >= 0) & (after <= before)).all()
        assert (after[alone] == before[alone]).all()
