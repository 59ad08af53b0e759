"""What one record of an output stands for: a library's element, a protein, or a regulon."""

from pyblueprint.run.data import REFIT, Run
from pyblueprint.run.options import check_choice
from pyblueprint_adapters.errors import InputError

LEVELS = ("library", "protein", "regulon")


def check_level(result: Run, level: str) -> None:
    check_choice("--level", level, LEVELS)
    if level != "library" and result.predates_proteins:
        raise InputError(REFIT)
