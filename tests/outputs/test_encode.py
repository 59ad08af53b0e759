import gzip

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp

WILD = "ACGTTGCAAGCTCATGGATC"
# See the `by_hand` fixture: one change at 2-4 disrupts element 1, and two at 10-12 disrupt element 2.
WORDS = {
    WILD: "00",
    "ACATTGCAAGCTCATGGATC": "10",
    "ACGTTGCAAGATCATGGATC": "00",
    "ACGTTGCAAGAACATGGATC": "01",
    "ACGTAGCAAGAAAATGGATC": "11",
    "TCGTTACAAGCTCATGGATA": "00",
    "ACNNNGCAAGNNNATGGATC": "00",
}


@pytest.fixture
def run(by_hand, tmp_path):
    by_hand().save(tmp_path / "run")
    return tmp_path / "run"


def test_words_follow_the_filters_and_thresholds(by_hand):
    blueprint = by_hand()["p"]
    assert blueprint.encode(WORDS) == list(WORDS.values())
    assert blueprint.encode(WILD.lower()) == ["00"]
    assert blueprint.encode([]) == []
    assert blueprint.encode(WILD.translate(str.maketrans("ACGT", "CGTA"))) == ["11"]
    with pytest.raises(bp.InputError, match="Sequence 2: the sequence has 4 bases, but p has 20"):
        blueprint.encode([WILD, "ACGT"])


def test_encode_keeps_every_row_and_cell_as_it_was(command, run, tmp_path):
    lines = [f"00{number},NA,{sequence},-1.50" for number, sequence in enumerate([*WORDS, WILD])]
    (tmp_path / "new.csv.gz").write_bytes(gzip.compress("\n".join(["id,note,Sequence,x", *lines]).encode()))
    done = command("encode", run, tmp_path / "new.csv.gz", "--out", tmp_path / "words.tsv")
    assert (done.exit_code, done.output) == (0, "")
    expected = [f"{line},{word}" for line, word in zip(lines, [*WORDS.values(), "00"], strict=True)]
    written = (tmp_path / "words.tsv").read_text().replace("\t", ",").splitlines()
    assert written == ["id,note,Sequence,x,word", *expected]


def test_words_of_the_fitted_variants_are_those_that_the_fit_counted(unbroken, counts):
    encoded = unbroken.encode(counts)
    counted = encoded.groupby(["promoter", "condition", "word"]).size()
    words = unbroken.words.set_index(["promoter", "condition", "word"]).n_variants
    assert len(counted) > 10 and counted.to_dict() == words[words > 0].to_dict()


def test_flanks_and_barcodes_are_trimmed_as_in_a_fit(unbroken, counts):
    blueprint = unbroken["repression", "plain"]
    sequences = counts.query("promoter == 'repression'").sequence.head(200).tolist()
    barcodes = ["".join(row) for row in np.random.default_rng(0).choice(list("ACGT"), (200, 20))]
    flanked = [f"GGATCC{sequence}{barcode}" for sequence, barcode in zip(sequences, barcodes, strict=True)]
    assert len(set(blueprint.encode(sequences))) == 4
    assert blueprint.encode(flanked) == blueprint.encode(sequences)
    assert blueprint.predict(flanked).tolist() == blueprint.predict(sequences).tolist()


def test_promoter_and_condition_may_be_left_out_only_when_plain(by_hand):
    table = pd.DataFrame({"sequence": list(WORDS)}, index=range(7, 0, -1))
    two_conditions = by_hand([("p", "LB"), ("p", "M9")])
    with pytest.raises(bp.InputError, match=r"no condition is named, and p has several \(LB, M9\)"):
        two_conditions.encode(table)
    assert two_conditions.encode(table, condition="M9").equals(table.assign(word=list(WORDS.values())))
    with pytest.raises(bp.InputError, match="disagrees"):
        two_conditions.encode(table.assign(condition="LB"), condition="M9")

    twins = by_hand([("p", "c"), ("q", "c")])
    with pytest.raises(bp.InputError, match="promoter"):
        twins.encode(table)
    twins.wild_types["q"] = WILD.translate(str.maketrans("ACGT", "CGTA"))
    both = pd.DataFrame({"sequence": [twins.wild_types["q"], "ACATTGCAAGCTCATGGATC"]})
    assert twins.encode(both).word.tolist() == ["00", "10"]


def test_a_library_without_elements_has_empty_words(by_hand):
    result = by_hand([("p", "LB"), ("p", "M9")])
    result.elements = result.elements[result.elements.condition == "LB"]
    table = pd.DataFrame({"sequence": WILD, "condition": ["M9", "LB", "M9"]})
    assert result.encode(table).word.tolist() == ["", "00", ""]


def test_a_stray_row_gets_no_word_and_a_warning(command, run, tmp_path):
    (tmp_path / "new.tsv").write_text(f"sequence\n{WILD}\n{WILD[1:]}\n{WILD}\n")
    done = command("encode", run, tmp_path / "new.tsv", "--out", tmp_path / "words.tsv")
    assert "No word for 1 of 3 rows" in done.stderr and "row 2: the sequence has 19 bases" in done.stderr
    assert (tmp_path / "words.tsv").read_text() == f"sequence\tword\n{WILD}\t00\n{WILD[1:]}\t\n{WILD}\t00\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\tcount\nx\t1\n", "sequence"),
        (f"sequence\tword\n{WILD}\tx\n", "named word already"),
        (f"promoter\tsequence\np\t{WILD}\nq\t{WILD}\n", "row 2: the run has no promoter 'q'. It has p."),
        (f"condition\tsequence\nLB\t{WILD}\n", "row 1: p has no condition 'LB'. It has c."),
        (f"sequence\n{WILD.translate(str.maketrans('ACGT', 'CGTA'))}\n", "not a variant of p"),
        (f"sequence\n{WILD[:-1]}!\n", "holds '!'"),
        ("", "empty"),
    ],
)
def test_a_bad_table_is_one_line_and_no_file(refusal, run, tmp_path, text, message):
    (tmp_path / "new.tsv").write_text(text)
    line = refusal("encode", run, tmp_path / "new.tsv", "--out", tmp_path / "words.tsv")
    assert "new.tsv" in line and message in line and not (tmp_path / "words.tsv").exists()


def test_encode_overwrites_neither_its_table_nor_the_run(refusal, run, tmp_path):
    (tmp_path / "new.tsv").write_text(f"sequence\n{WILD}\n")
    for out in (tmp_path / "new.tsv", run / "words.tsv"):
        assert "is an input" in refusal("encode", run, tmp_path / "new.tsv", "--out", out)
