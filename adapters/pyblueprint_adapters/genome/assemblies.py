"""UCSC's names for genome releases and their chromosomes."""

import re

_UCSC = {"grch38": "hg38", "grch37": "hg19", "grcm39": "mm39", "grcm38": "mm10"}


def browser_name(release: str) -> str:
    return _UCSC.get(release.lower().partition(".")[0], release)


def browser_chromosome(chrom: str, assembly: str) -> str:
    """Ensembl's 5 is UCSC's chr5."""
    if assembly in _UCSC.values() and re.fullmatch(r"\d+|X|Y|MT?", chrom):
        return "chr" + chrom.removesuffix("T")
    return chrom
