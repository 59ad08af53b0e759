"""A program written against a release keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from surface import surface

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("released-*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_released_call_still_binds(released):
    now = surface()["names"]
    for name, arguments in released["names"].items():
        assert [argument for argument in arguments if argument not in now[name]] == [], name
        positional = [argument for argument in arguments if argument[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        added = [argument for argument in now[name] if argument not in arguments]
        assert [a for a in added if a[2] == "required" and not a[1].startswith("VAR")] == [], name


@pytest.mark.parametrize("kind", ["flags", "columns"])
def test_released_flags_and_columns_remain(released, kind):
    now = surface()[kind]
    for owner, names in released[kind].items():
        assert set(names) <= set(now[owner]), owner


def test_importing_and_help_do_not_wait_for_torch():
    script = (
        "import sys, pyblueprint\n"
        "from pyblueprint.cli import app\n"
        "app(['fit', '--help'], standalone_mode=False)\n"
        "assert not {'torch', 'pandas'} & set(sys.modules)\n"
        "pyblueprint.load, pyblueprint.Result\n"
        "assert 'torch' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
