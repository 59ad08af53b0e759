"""Files as people save them give the result of the clean file."""

import bz2
import csv
import gzip
import lzma
import os
import threading
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from pyblueprint_adapters.readers import read_wild_types

RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces after commas": lambda text: text.replace(",", " , "),
    "header in other words": lambda text: " Seq ,DNA_count,rna COUNTS,Treatment\n" + text.partition("\n")[2],
    "title": lambda text: "DNA, RNA and sequence counts\nExported: today,,,\n\n" + text,
    "comments": lambda text: "# sequence, dna\n" + text + "# end\n",
    "commented header": lambda text: "#" + text,
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n   \n"),
    "separator after each row": lambda text: text.replace("C\n", "C,\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in parts": lambda text: (
        gzip.compress(text[:99].encode()) + gzip.compress(text[99:].encode()) + b"\n"
    ),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": lambda text: pa.compress(text.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_resaved_text(lab, resave):
    text = lab.counts.assign(condition="42 °C").to_csv(index=False)
    lab.assert_counts(lab.read(lab.write("counts", resave(text))), condition="42 °C")


def test_a_guessed_code_page_is_announced_and_can_be_overridden(lab):
    lab.write("counts.csv", lab.counts.assign(condition="тепло").to_csv().encode("cp1251"))
    assert "Windows-1252" in lab.read("counts.csv").notes[0]
    lab.assert_counts(lab.read("counts.csv", encoding="cp1251"), condition="тепло")


@pytest.mark.parametrize("separator, titled", [(",", True), ("\t", False), (" ", False)])
def test_r_row_names_and_quotes(lab, separator, titled):
    table = lab.counts.assign(condition="LB  rich, 1").set_axis([str(i + 1) for i in range(30)])
    text = table.to_csv(sep=separator, quoting=csv.QUOTE_NONNUMERIC, index_label=None if titled else False)
    lab.assert_counts(lab.read(lab.write("r.txt", text)), condition="LB  rich, 1")


def test_files_joined_end_to_end(lab):
    text = lab.counts[:9].to_csv(index=False) + "\ufeff" + lab.counts[9:].to_csv(index=False)
    lab.assert_counts(lab.read(lab.write("joined.csv", text)))


@pytest.mark.parametrize(
    "separator, column, cells, values",
    [
        (";", "expression", ["1,5", "-0,25", "1.234,5"], [1.5, -0.25, 1234.5]),
        (";", "expression", ["1,234", "2,500"], [1.234, 2.5]),
        ("\t", "expression", ["1.234", "2", "−3e-2"], [1.234, 2, -0.03]),
        ("\t", "expression", ["1,234", "0,5"], [1.234, 0.5]),
        (",", "dna", ['"1,234"', "56", '"1,234,567"'], [1234, 56, 1234567]),
        ("\t", "dna", ["1,234", "56"], [1234, 56]),
        (";", "dna", ["1.234", "56"], [1234, 56]),
        (";", "dna", ["1 234", "1\u202f234,0", "1'234"], [1234] * 3),
        ("\t", "dna", ["1e+05", "14.000000", "2.125"], [100000, 14, 2.125]),
    ],
)
def test_numbers(lab, separator, column, cells, values):
    rows = [["sequence", column, "other" if column == "expression" else "rna"]]
    rows += [[sequence, cell, "1"] for sequence, cell in zip(lab.sequences, cells, strict=False)]
    lab.write("numbers.txt", "\n".join(map(separator.join, rows)))
    assert lab.read("numbers.txt").table[column].tolist() == values


def test_an_ambiguous_number_is_not_guessed(lab):
    lab.write("counts.tsv", "sequence\tdna\trna\n{}\t5\t7\n{}\t1.234\t8\n".format(*lab.sequences))
    assert "counts.tsv, line 3: '1.234' in column 'dna' could hold" in lab.refusal("counts.tsv")
    assert lab.read("counts.tsv", decimal=",").table.dna.tolist() == [5, 1234]
    assert lab.read("counts.tsv", decimal=".").table.dna.tolist() == [5, 1.234]


def test_a_point_among_whole_counts_is_a_separator_only_if_many_cells_agree(lab):
    counts = pd.DataFrame(
        {"sequence": lab.variants(lab.wild_type, 150), "dna": range(1000, 2050, 7), "rna": 5}
    )
    typed = counts.assign(dna=[f"{n:,}".replace(",", ".") for n in counts.dna])
    lab.assert_counts(lab.read(lab.write("counts.tsv", typed)), counts)
    assert "--decimal" in lab.refusal(lab.write("counts.tsv", typed.assign(rna=5000)))


def test_a_column_of_only_large_counts_follows_its_neighbour(lab):
    lab.write("counts.csv", "sequence;dna;rna\n{};1.200;7\n{};3.400;2.000\n".format(*lab.sequences))
    assert lab.read("counts.csv").table[["dna", "rna"]].values.tolist() == [[1200, 7], [3400, 2000]]


@pytest.mark.parametrize("name", ["NA", "001", "1e3", "42 °C", "nan", "TRUE", "1.50", "#1", 'a "b"'])
def test_names_stay_as_typed(lab, name):
    table = lab.counts.assign(promoter=name, condition=name)[
        ["promoter", "condition", "sequence", "dna", "rna"]
    ]
    experiment = lab.read(lab.write("counts.csv", table), lab.write("wt.fa", f">{name}\n{lab.wild_type}\n"))
    assert experiment.libraries[["promoter", "condition"]].values.tolist() == [[name, name]]
    lab.assert_counts(experiment)


def test_workbook_with_notes_a_title_and_numbers_as_names(lab):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("counts")
    for row in (["Table S1"], [], [None, *lab.counts.columns, "condition"]):
        sheet.append(row)
    for i, (sequence, dna, rna) in enumerate(lab.counts.values):
        sheet.append([None, sequence, dna, str(rna) if i % 2 else rna, 37])
    book.save("book.xlsx")
    lab.assert_counts(lab.read("book.xlsx"), condition="37")
    book.copy_worksheet(sheet)["C5"] = -1
    book.save("book.xlsx")
    assert "Choose with --sheet" in lab.refusal("book.xlsx")
    lab.assert_counts(lab.read("book.xlsx", sheet="counts"))
    assert "book.xlsx, sheet 'counts Copy', row 5: " in lab.refusal("book.xlsx", sheet="counts Copy")


def test_parquet_zip_and_pipe(lab):
    lab.counts.astype({"sequence": "category"}).to_parquet("counts.parquet")
    lab.assert_counts(lab.read("counts.parquet"))
    lab.assert_counts(lab.read(lab.write("counts.gz", gzip.compress(Path("counts.parquet").read_bytes()))))
    with zipfile.ZipFile("counts.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("counts.csv", lab.counts.to_csv())
        archive.writestr("__MACOSX/._counts.csv", "")
    lab.assert_counts(lab.read("counts.zip"))
    os.mkfifo("pipe")
    threading.Thread(target=lab.write, args=("pipe", lab.counts), daemon=True).start()
    lab.assert_counts(lab.read("pipe"))


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_fasta_wrapped_masked_described_and_left_untouched(lab, pack):
    lab.write("wt.fa", pack("; note\r\n>lac the lac promoter\r\nacgu\r\nNNRT \r\n\r\n>gal\r\nGG\r\n"))
    assert read_wild_types("wt.fa") == {"lac": "ACGTNNNT", "gal": "GG"}
    assert [path.name for path in Path().iterdir()] == ["wt.fa"]  # so its folder may be read-only


def test_other_ways_to_give_a_wild_type(lab):
    locus = f"LOCUS       lac {60:24} bp    DNA     linear   UNK 01-JAN-1980"
    genbank = f"{locus}\nORIGIN\n        1 {lab.wild_type}\n//\n"
    for given in (
        lab.write("lac.txt", lab.wild_type.lower()),
        lab.write("plasmid.gb", genbank),
        lab.write("table.tsv", f"lac\t{lab.wild_type}\n"),
        pd.DataFrame({"gene": ["lac"], "seq": [lab.wild_type]}),
    ):
        assert read_wild_types(given) == lab.wild_types


def test_accents_match_however_they_are_composed(lab):
    lab.assert_counts(lab.read(lab.counts.assign(promoter="lace\u0301"), {"lac\xe9": lab.wild_type}))
