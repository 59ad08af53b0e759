"""The sentences that the terminal, the report and the figures share."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from pyblueprint.cli.closing import closing_lines
from pyblueprint.run.labels import in_order, spell
from pyblueprint.run.schema import as_table
from pyblueprint.run.sentences import findings
from pyblueprint.run.summaries import conditions_apart

STATES = {"+": "active", "-": "inactive", "?": "undetermined"}


@pytest.mark.parametrize(
    ("states", "when"),
    [
        ("+", "."),
        ("+++++", " in all 5 conditions."),
        ("++++-+-", " in 5 of 7 conditions, but not in conditions 5 and 7."),
        ("++++??", " in 4 of 6 conditions (could not tell in 2 more)."),
        ("-+----", " in condition 2, but not in 5 others."),
        ("??", "; could not tell in which conditions."),
    ],
)
def test_undetermined_is_never_told_as_off(bound, states, when):
    result = bound().select("lac")
    cells = [{"condition": str(k), "state": STATES[state]} for k, state in enumerate(states, 1)]
    result.proteins["n_active"] = states.count("+")
    result.activity = as_table("activity", [{"promoter": "lac", "protein": 3} | cell for cell in cells[::-1]])
    assert spell(findings(result)["lac"][1].sentence, 43) == f"LacI represses at −3 to +5{when}"


def test_a_selection_of_conditions_does_not_put_a_protein_to_work_there(bound):
    repressor = findings(bound().select("lac", "dark"))["lac"][1]
    assert spell(repressor.sentence, None) == "LacI represses at 40–48 in other conditions, but not in dark."
    assert not repressor.size


def test_nothing_is_new_unless_known_sites_were_given(bound):
    result = bound()
    result.proteins.loc[result.proteins.known != "", "known"] = "GalR"
    assert [[each.novelty for each in own] for own in findings(result).values()] == [
        ["", "new", "new"],
        ["", "known site: GalR", "new"],
        [],
    ]
    result.known = result.known[:0]
    assert [each.novelty for each in findings(result)["lac"]] == [""] * 3


def test_a_polymerase_on_the_other_strand_has_its_boxes_read_there(bound):
    result = bound()
    result.proteins = result.proteins.assign(strand="-", minus10=10, minus35=30, sigma="sigma32")
    polymerase = findings(result)["ara"][0]
    assert spell(polymerase.sentence, None).startswith("RNA polymerase (perhaps σ32, other strand) works")
    assert "−10 box is TGTCAA at 10–16, and its −35 box ATTATA at 30–36" in spell(polymerase.details, None)


def test_conditions_sort_as_numbers_and_may_hold_commas():
    assert in_order(["b", "10", "A2", "9", "a10"]) == ["9", "10", "A2", "a10", "b"]
    regulon = SimpleNamespace(stronger_in="LB, 37C, M9", weaker_in="")
    assert conditions_apart(regulon, ["LB", "LB, 37C", "M9"]) == {"stronger": ["LB, 37C", "M9"], "weaker": []}


def test_the_terminal_leads_with_the_answer_in_plain_letters(bound):
    lines = list(closing_lines(bound("Lac\nI"), Path("my run")))
    when = "in glucose, but not in dark (could not tell in 1 more)."
    assert lines[:6] == [
        "lac",
        f"  RNA polymerase works at -33 to -8 {when}",
        "    Mutating -13 to -8 lowers expression 4.0-fold. Clear (p < 0.0001).",
        rf"  Lac\nI represses at -3 to +5 {when} [new]",
        "    Mutating -3 to +5 raises expression 4.0-fold. Clear (p = 0.003).",
        "  (1 tentative)",
    ]
    assert "1 of 2 known sites showed no effect (known.tsv)." in lines
    assert "pyblueprint export 'my run' --level protein" in lines[-2]
    assert all(line.isascii() for line in lines)
