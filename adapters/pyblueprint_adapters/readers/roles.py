"""What a column's name says about its role."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

# The first name of each role wins outright; the rest are tried in order. Compared after `plain`.
SYNONYMS = {
    "sequence": "sequence seq ntseq sequences variantsequence variantseq oligosequence oligoseq dnasequence "
    "dnaseq promotersequence promoterseq eseq geneseq wildtypesequence wtsequence wtseq",
    "expression": "expression score fitness activity expr meanexpression log2expression logexpression "
    "log2foldchange log2fc logfc log2ratio logratio log2 ratio rnadna rnadnaratio fluorescence y",
    "weight": "weight",
    "sigma": "sigma se stderr stderror standarderror sem lfcse",
    "n_barcodes": "nbarcodes numbarcodes nbc nbcs nobsbc ntags barcodecount numberofbarcodes barcodes tags",
    "p_value": "pvalue pval p",
    "position": "position pos genomicposition coordinate",
    "ref": "ref reference refallele referenceallele refbase referencebase wtbase wildtypebase wtnt wt "
    "wildtype wtallele from",
    "alt": "alt alternative alternate altallele alternativeallele alternateallele altbase mutbase mutantbase "
    "mutnt mut mutant mutallele newbase base allele nucleotide to",
    "chrom": "chrom chromosome chr contig seqnames",
    "release": "release assembly genomebuild build genomerelease",
    # These two count only in a table of substitutions: elsewhere such words mean too many things.
    "effect": "effect coefficient coef expressionshift expressionshifts exshift exshifts expshift effectsize "
    "log2effect varianteffect log2varianteffect beta estimate lfc foldchange value",
    "element": "element elementname",
    "promoter": "promoter gene promotername promoterid genename enhancer operon locus",
    "condition": "condition conditions cond conditionname growthcondition treatment medium media celltype "
    "cellline",
    "replicate": "replicate rep replicates replicateid biorep biologicalreplicate",
    "barcode": "barcode barcodes bc tag tags",
    "oligo": "oligoname oligo oligoid name eid id label seqid variantid variant insert element",
    "hgvs": "hgvsnt hgvs hgvsc hgvsg mutations mutation changes",
    "count": "count counts reads readcount readcounts nreads ct umi umis umicount n",
    "file": "file files filename path filepath",
}
_KNOWN = {name for names in SYNONYMS.values() for name in names.split()} - {"from", "to", "p"}

_GAP = r"[\s_.:-]"
_UNIT = rf"(?:raw{_GAP}*)?(?:read{_GAP}*)?(?:counts?|reads|cts?|umis?)"
_MOLECULE = r"(?:(?P<dna>[pg]?dna|plasmid|input)|(?P<rna>m?rna|cdna|output))"
_COUNT_COLUMNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_MOLECULE}\W*\w*\W+condition[ .](?P<sample>.+?)[,.][ .]replicate[ .](?P<replicate>.+?)[).]",
        rf"(?:(?:{_UNIT}|n|num){_GAP}*)?{_MOLECULE}(?P<unit>{_GAP}*\(?{_UNIT}\)?)?"
        rf"(?:(?P<replicate>\d+[a-z]?)|(?:\s*[_.:-]\s*|\s+)(?P<sample>.+?)(?:{_GAP}+{_UNIT})?)?",
        rf"(?P<sample>.+?){_GAP}+{_MOLECULE}(?:{_GAP}*{_UNIT})?(?:{_GAP}*(?:rep|r)?(?P<replicate>\d+))?",
    )
]
_DIMSUM_COUNTS = re.compile(r"(?:.*_)?e(?P<replicate>\d+)_s(?P<round>[01])(?:_b\w+_count)?", re.IGNORECASE)
_REPLICATE = re.compile(rf"(?:(.*?){_GAP}+)?(?:replicate|rep|r){_GAP}*(\d+)", re.IGNORECASE)
# Columns such as dna_normalized, log2_rna_dna or plasmid_id hold no counts.
_DERIVED = re.compile(
    r"(?<![a-z])(?:norm|normali[sz]ed|ratio|log2|[ct]pm)(?![a-z])|^(?:seq|sequence|barcode|id|name|[dr]na)$",
    re.IGNORECASE,
)
_SCORES = re.compile(rf"(?:expression|score|activity){_GAP}+(.+)", re.IGNORECASE)
_BIN = re.compile(r"(?:ct|bin|countbin|countsbin)(\d+)(?:counts?|reads)?")


class SampleName(NamedTuple):
    molecule: str  # dna, rna or expression
    condition: str | None
    replicate: str | None


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A column name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def sample_name(molecule: str, sample: str | None, replicate: str | None) -> SampleName:
    if sample and not replicate and (match := _REPLICATE.fullmatch(sample)):
        sample, replicate = match.groups()
    return SampleName(molecule, sample or None, replicate)


def count_column(name: str) -> SampleName | None:
    """Reads `dna`, `RNA_count`, `dna_LB`, `LB_rna_rep2`, `dna_count_3` and the pipelines' own names."""
    if len(name) > 200 or plain(name) in _KNOWN:
        return None
    if match := _DIMSUM_COUNTS.fullmatch(name):
        return SampleName("dna" if match["round"] == "0" else "rna", None, match["replicate"])
    for pattern in _COUNT_COLUMNS:
        if match := pattern.fullmatch(name):
            sample, replicate = match["sample"], match["replicate"]
            if sample and _DERIVED.search(sample):
                return None
            if sample and sample.isdigit() and match.groupdict().get("unit"):
                sample, replicate = None, sample
            return sample_name("dna" if match["dna"] else "rna", sample, replicate)
    return None


def score_column(name: str) -> SampleName | None:
    match = _SCORES.fullmatch(name)
    return sample_name("expression", match[1], None) if match else None


def bin_number(name: str) -> int | None:
    match = _BIN.fullmatch(plain(name))
    return int(match[1]) if match else None


def is_known(name: str, chosen: Mapping[str, str]) -> bool:
    """Does this cell look like part of a header?"""
    return bool(name and name in chosen.values() and not name.isdigit()) or _has_role(name[:201])


@lru_cache(maxsize=4096)  # a table with no sequences has all its first cells examined, and they repeat
def _has_role(name: str) -> bool:
    return any(map(str.isalpha, name)) and bool(
        plain(name) in _KNOWN or bin_number(name) is not None or count_column(name) or score_column(name)
    )
