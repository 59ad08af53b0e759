"""The names that `bedtools getfasta` writes: `araAB::chr:70030-70190(-)`, or `araAB(-)` with -nameOnly."""

import re
from collections import Counter
from typing import Any

_NAME = re.compile(
    r"(?P<name>.+?)(?:::(?P<chrom>.+):(?P<start>\d+)-(?P<end>\d+))?(?:\((?P<strand>[-+.]?)\))?"
)
_PLACE_ALONE = re.compile(r".*:\d+-\d+")


def without_bedtools_endings(
    names: list[str], lengths: list[int]
) -> tuple[list[str], dict[str, dict[str, Any]]]:
    """The names alone, wherever they stay distinct, and the genome positions that came with them."""
    parts = [_NAME.fullmatch(name) for name in names]
    uses = Counter(match["name"] for match in parts if match)
    short, regions = [], {}
    for name, match, length in zip(names, parts, lengths, strict=True):
        if match and uses[match["name"]] == 1 and not _PLACE_ALONE.fullmatch(match["name"]):
            name = match["name"]
        short.append(name)
        if match and match["chrom"] and int(match["end"]) - int(match["start"]) == length:
            regions[name] = {
                "chrom": match["chrom"],
                "start": int(match["start"]),
                "end": int(match["end"]),
                "strand": "-" if match["strand"] == "-" else "+",
                "assembly": None,
            }
    return short, regions
