"""What the report's banner and pictures of the data are drawn from."""

import json
from itertools import combinations

from pyblueprint.report.quality import quality_data
from pyblueprint.run.data import Run
from pyblueprint.run.schema import as_table


def test_a_run_without_checks_has_nothing_to_draw():
    assert quality_data(Run({}, {})) == {"checks": [], "samples": [], "mutations": [], "likeness": None}


def test_replicates_are_neighbours_however_noisy():
    quality = {
        ("a", "1"): 0.9,
        ("b", "1"): 0.9,
        ("c", "1"): 0.9,
        ("a", "2"): 0.3,
        ("b", "2"): 0.3,
        ("c", "2"): 0.3,
    }
    titles = "condition", "replicate", "other_condition", "other_replicate", "r"
    rows = [
        dict(zip(titles, (*i, *j, quality[i] * quality[j] * (1 if i[0] == j[0] else 0.6)), strict=True))
        for i, j in combinations(quality, 2)
    ]
    likeness = quality_data(Run({"check_likeness": as_table("check_likeness", rows)}, {}))["likeness"]
    conditions = [condition for condition, _ in likeness["samples"]]
    assert conditions[::2] == conditions[1::2]
    assert likeness["r"][0][:2] == [None, 0.27]
    json.dumps(likeness, allow_nan=False)
