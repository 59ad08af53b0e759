import numpy as np
from planted_fixtures import shares

from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.gains import explain_gains
from pyblueprint.run.sequences import base_codes
from pyblueprint_adapters.motif_database import KnownMotif

#           0         1         2         3         4         5         6
SEQUENCE = "GCGCCTTGACAGCCGGCGCCGCGGCCGCTGTAATGCGCCGGCCAGGGGAAGGCGCCGCCGGC"
CODES = base_codes(SEQUENCE).astype(np.int64) - 1


def test_a_substitution_that_completes_a_box_makes_a_new_one():
    said = explain_gains(CODES, [(29, "A"), (20, "A")], [], True, None)
    assert said == {(29, "A"): "makes a new -10 box, TATAAT at 28", (20, "A"): ""}
    assert explain_gains(CODES, [(29, "A")], [], False, None) == {(29, "A"): ""}


def test_a_substitution_that_completes_a_motif_is_named_on_either_strand():
    for consensus in ("CCGGAAGG", "CCTTCCGG"):
        counts = shares(consensus)
        collection = Collection.of([KnownMotif("m", "Ets", counts / counts.sum(axis=1, keepdims=True))])
        sequence = SEQUENCE[:44] + "CT" + SEQUENCE[46:]
        codes = base_codes(sequence).astype(np.int64) - 1
        assert sequence[44:52] == "CTGGAAGG"
        assert explain_gains(codes, [(45, "C"), (45, "A")], [], False, collection) == {
            (45, "C"): "creates a motif of Ets",
            (45, "A"): "",
        }
