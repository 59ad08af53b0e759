import io
import sys

import numpy as np
import pytest

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database import read_collection

COLLECTIONS = {
    "bare MEME": "MOTIF M1 Crp\nletter-probability matrix: nsites= 1\n\n.7 .1 .1 .1\n0 .5 .5 0",
    "MEME with log-odds": (
        "MEME version 5\r\nMOTIF M1 Crp\r\nlog-odds matrix: w= 2\r\n1 -1 -1 -1\r\n-9 1 1 -9\r\n"
        "letter-probability matrix: alength= 4 w= 2\r\n 0.7 0.1 0.1 0.1\r\n 0 0.5 0.5 0\r\n-----\r\nURL x\r\n"
    ),
    "JASPAR": "\ufeff>M1\tCrp\nA [ 7 0 ]\nC [ 1 5 ]\nG [ 1 5 ]\nT [ 1 0 ]\n\n",
    "JASPAR in another order": ">M1 Crp\nT [1 0]\nG [1 5]\nA [7 0]\nC [1 5]\n",
    "a row for each position": ">M1 Crp\n7 1 1 1\n0 5 5 0\n",
    "CIS-BP": "TF\tT1\nTF Name\tCrp\nMotif\tM1\nPos\tA\tC\tG\tT\n1\t.7\t.1\t.1\t.1\n2\t0\t.5\t.5\t0\n",
    "TRANSFAC": "AC  M1\nXX\nID  Crp\nP0  A C G T\n01  7 1 1 1 A\n02  0 5 5 0 S\nXX\n//\n",
    "RSAT's TRANSFAC": "AC  M1\nID  Crp\nDE  crème\nPO\ta\tc\tg\tt\n1\t7\t1\t1\t1\n2\t0\t5\t5\t0\n\n",
}


@pytest.mark.parametrize("kind", COLLECTIONS)
def test_collections_in_their_dialects(tmp_path, kind):
    (tmp_path / "db").write_bytes(COLLECTIONS[kind].encode())
    (known,) = read_collection(tmp_path / "db")
    assert known[:2] == ("M1", "Crp")
    assert known.probabilities == pytest.approx(np.loadtxt(io.StringIO(".7 .1 .1 .1\n0 .5 .5 0")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no motif found"),
        (">araAB\nACGTACGT\n", "cannot be read as JASPAR"),
        (">M1\nA [ 7 0 ]\nC [ 1 5 ]\n", "four rows"),
        ("MOTIF M1\nletter-probability matrix: w= 3\n.7 .1 .1 .1\n", "M1 has 1 rows, not 3"),
        ("MOTIF M1\nletter-probability matrix:\n.5 .2 .1 .1 .1\n", "four values"),
        ("ID  M1\nP0  A C G T\n01  -1 1 1 1\n//\n", "not counts or probabilities"),
        ("ID  M1\nP0  A C G T\n1  1 1 1 1\n3  1 1 1 1\n//\n", "line 4: expected position 2"),
        ("ID M1\nP0 A C G T\n1 1 1 1 1\nXX\n//\nID M2\nP0 A C G T\n1 1 1 1 1\n", "ends in the middle"),
        (">M1\n1 2 3 4\n1 2 3 4\n1 2", "differ in length"),
        ("MOTIF M1\n", "no motif found"),
        ("ALPHABET= ACDEFGHIKLMNPQRSTVWY\nMOTIF M1\n", "of proteins"),
        ("MOTIF M1\nletter-probability matrix:\n" + ".05 " * 20, "of proteins"),
        (f"ID M1\nP0 {' '.join('ACDEFGHIKLMNPQRSTVWY')}\n1 {'1 ' * 20}\n//", "of proteins"),
        (">M1\n" + "".join(f"{letter} [ 1 2 ]\n" for letter in "ACDEFGHIKLMNPQRSTVWY"), "of proteins"),
    ],
)
def test_bad_collections(tmp_path, text, message):
    (tmp_path / "db").write_text(text)
    with pytest.raises(InputError, match=message):
        read_collection(tmp_path / "db")


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "Crp.pfm").write_text(text)
        return read_collection(tmp_path / "Crp.pfm")

    return read_text


# TGAC, from ten sites. Its transpose has uneven totals.
FOUR = np.array([[1, 1, 0, 8], [0, 0, 9, 1], [6, 0, 3, 1], [1, 9, 0, 0]])


def rows(matrix):
    return "".join(" ".join(map(str, row)) + "\n" for row in matrix)


@pytest.mark.parametrize("header", [">Crp\n", ""])
@pytest.mark.parametrize("matrix", [FOUR, FOUR.T])
def test_four_positions_are_turned_by_their_totals(read, header, matrix):
    (known,) = read(header + rows(matrix))
    assert known.probabilities == pytest.approx(FOUR / 10)
    assert (known.name, known.n_sites) == ("Crp", 10)


def test_four_positions_with_even_totals_lie_as_the_others_do(read):
    even = np.eye(4, dtype=int)[[1, 2, 3, 0]] * 9
    assert read(f">a\n{rows(even)}>b\n{rows(FOUR[:3])}")[0].probabilities == pytest.approx(even / 9)
    assert read(f">a\n{rows(even)}>b\n{rows(FOUR[:3].T)}")[0].probabilities == pytest.approx(even.T / 9)
    with pytest.raises(InputError, match="line 1: the rows of a could be positions or bases"):
        read(f">a\n{rows(even)}")


@pytest.mark.parametrize(
    "text",
    [
        "MOTIF lone\nMOTIF M1\nletter-probability matrix: nsites= 12\n.7 .1 .1 .1\n",
        "MOTIF M1\nletter-probability matrix: nsites= 12\n.7 .1 .1 .1\n"
        "MOTIF lone\nletter-probability matrix: w= 0\n",
        ">lone\n>M1\n9 1 1 1\n",
        "ID lone\nP0 A C G T\nXX\n//\nID M1\nP0 A C G T\n1 9 1 1 1\nXX\n//\n",
    ],
)
def test_an_empty_motif_is_skipped_with_a_warning(read, caplog, text):
    assert [(known.name, known.n_sites) for known in read(text)] == [("M1", 12)]
    assert "empty matrix: lone" in caplog.text


def test_regulondb(shared_data):
    known = {motif.name: motif for motif in read_collection(shared_data / "motifs/regulonDB_2025-05.tf")}
    assert len(known) == 109 and {"H-NS", "RcsB-BglJ", "CRP", "Zur"} <= set(known)
    assert known["Ada"].n_sites == 4
    assert known["Ada"].probabilities[0].tolist() == [0.25, 0.5, 0.25, 0]


def test_jaspar_is_what_pyjaspar_fetches():
    from pyjaspar import jaspardb

    fetched = jaspardb().fetch_motifs(collection="CORE", tax_group=["urochordates"])
    known = {motif.identifier: motif for motif in read_collection("JASPAR:Urochordates")}
    assert set(known) == {motif.matrix_id for motif in fetched}
    for motif in fetched:
        assert known[motif.matrix_id].name == motif.name
        assert (
            pytest.approx(np.array([motif.pwm[b] for b in "ACGT"])) == known[motif.matrix_id].probabilities.T
        )


def test_jaspar_without_pyjaspar(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyjaspar", None)
    with pytest.raises(InputError, match="needs pyjaspar"):
        read_collection("jaspar")
