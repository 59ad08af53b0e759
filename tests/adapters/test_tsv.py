import csv
import gzip
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.tsv import read_tsv, write_tsv

AWKWARD_TEXT = st.text(alphabet="=+-@'\"\t\n\r ,;.01eNA\\é#", max_size=6)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(rows=st.lists(st.tuples(AWKWARD_TEXT, st.floats(), st.integers(-(2**63), 2**63 - 1)), max_size=5))
def test_any_table_comes_back_unchanged_and_holds_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "round-trip.tsv"
    types = {"name": str, "value": float, "count": int}
    frame = pd.DataFrame(rows, columns=list(types)).astype(types)
    write_tsv(frame, path)
    pd.testing.assert_frame_equal(read_tsv(path, types), frame, check_exact=True)
    with path.open(newline="", encoding="utf-8") as file:
        for name, _, _ in csv.reader(file, delimiter="\t"):
            if name.lstrip().startswith(tuple("=+-@")):
                assert re.fullmatch(r"[+-]([01.,]+(e[+-]?[01]+)?)?", name)


def test_a_column_in_several_arrow_chunks_is_written_whole(tmp_path):
    part = pd.DataFrame({"x": [1, 2]}, dtype="int64[pyarrow]")
    write_tsv(pd.concat([part, part]), tmp_path / "x.tsv")
    assert (tmp_path / "x.tsv").read_text() == "x\n1\n2\n1\n2\n"


def test_ordinary_names_and_negative_numbers_are_written_plainly(tmp_path):
    names = ["araAB", "NA", "001", "-10", "-", "5' end", "'quoted'", "a-b", "Δcrp"]
    write_tsv(pd.DataFrame({"name": names, "value": -0.25, "count": -3}), tmp_path / "t.tsv")
    lines = (tmp_path / "t.tsv").read_text("utf-8").splitlines()
    assert lines[1:] == [f"{name}\t-0.25\t-3" for name in names]


@pytest.mark.parametrize("name", ["=SUM(1)", "+IPTG", "-1+1", "@cmd", " =1"])
def test_formulas_are_defused_in_cells_and_headers(tmp_path, name):
    write_tsv(pd.DataFrame({name: [name]}), tmp_path / "t.tsv")
    assert (tmp_path / "t.tsv").read_text() == f"'{name}\n'{name}\n"


def test_missing_values_are_empty_and_digits_round(tmp_path):
    frame = pd.DataFrame(
        {"a": [None, "x"], "b": [np.nan, 0.1 + 0.2], "c": pd.array([None, 2], "Int64"), "d": [None, None]}
    )
    write_tsv(frame, tmp_path / "t.tsv.gz", digits=6)
    assert gzip.decompress((tmp_path / "t.tsv.gz").read_bytes()) == b"a\tb\tc\td\n\t\t\t\nx\t0.3\t2\t\n"


@pytest.mark.parametrize("text", ["", "a\tb\nx\n", "a\tb\nx\tmany\n", "a\tb\nx\t\n", "a\tc\nx\t1\n"])
def test_a_damaged_table_is_named(tmp_path, text):
    (tmp_path / "t.tsv").write_text(text)
    with pytest.raises(InputError, match=r"t\.tsv: .*edited"):
        read_tsv(tmp_path / "t.tsv", {"a": str, "b": int})
