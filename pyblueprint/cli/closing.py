"""What `fit` prints when it is done."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pyblueprint.run.labels import spell
from pyblueprint.run.sentences import Finding, findings
from pyblueprint.run.summaries import regulon_sentence, tally
from pyblueprint.run.wording import counted, printable

if TYPE_CHECKING:
    from pyblueprint.api.result import Result

MOST_PROMOTERS = 6
MOST_SITES = 30  # shown only where no protein is clear
_MOST_PROTEINS = 4
_MOST_REGULONS = 5
_PLAIN = str.maketrans({"−": "-", "–": "-", "σ": "sigma"})  # Not every terminal has these.
_MOST_BASES = 30
_MOST_NAMED = 3
_NUMERIC = ("element", "start", "end", "log2 effect", "bits")


def closing_lines(result: "Result", out: Path) -> Iterator[str]:
    """Who binds where and when, what became of the libraries, and where to go next."""
    sites, summary, found = result.sites, result.summary, findings(result)
    if told := {name: own for name, own in found.items() if own and own[0].is_clear}:
        yield from _promoters(result, told, out)
    elif len(sites):
        yield from _site_table(result)
        if len(sites) > MOST_SITES:
            yield f"... and {len(sites) - MOST_SITES:,} more in {printable(str(out / 'sites.tsv'))}"
        yield ""
    for regulon in result.regulons.head(_MOST_REGULONS).itertuples():
        yield printable(
            f"Regulon {regulon.regulon}, {regulon.consensus}: {regulon_sentence(regulon, summary.condition)}"
        )
    if len(result.regulons) > _MOST_REGULONS:
        yield f"... and {len(result.regulons) - _MOST_REGULONS:,} more in regulons.tsv"
    if len(result.regulons):
        yield ""
    if not result.effects.empty:
        yield tally(found)
    if unseen := int((result.known.status == "no_effect_seen").sum()):
        yield f"{unseen:,} of {counted(len(result.known), 'known site')} showed no effect (known.tsv)."
    n_with_sites = len(sites.drop_duplicates(["promoter", "condition"]))
    libraries = counted(len(summary), "library", "libraries")
    if told:
        yield f"Each on its own, {n_with_sites:,} of {libraries} showed sites (sites.tsv)."
    else:
        yield f"Found {counted(len(sites), 'site')} in {n_with_sites:,} of {libraries}."
    for status, group in summary[summary.status != "ok"].groupby("status"):
        names = [f"{row.promoter} in {row.condition}" for row in group.head(_MOST_NAMED).itertuples()]
        rest = f" and {len(group) - _MOST_NAMED:,} more" if len(group) > _MOST_NAMED else ""
        yield printable(f"  {status}: {', '.join(names)}{rest}")
    if gains := len(result.gains.drop_duplicates(["promoter", "position", "alt"])):
        yield f"Found {counted(gains, 'substitution')} that can create activity (gains.tsv)."
    if len(result.proteins):
        command = (
            f"pyblueprint export {shlex.quote(str(out))} --level protein --format bed --out proteins.bed"
        )
        yield printable(f"For a genome browser: {command}")
    yield printable(f"Results are in {out}. Start with {out / 'report.html'}")


def _promoters(result: "Result", told: dict[str, list[Finding]], out: Path) -> Iterator[str]:
    shown = list(told)[:MOST_PROMOTERS]
    for name in shown:
        clear, tss = [each for each in told[name] if each.is_clear], result.tss.get(name)
        yield printable(name)
        for each in clear[:_MOST_PROTEINS]:
            novelty = f" [{each.novelty}]" if each.novelty else ""
            yield printable(f"  {spell(each.sentence, tss).translate(_PLAIN)}{novelty}")
            yield "    " + f"{spell(each.size, tss).translate(_PLAIN)} {each.sureness}".strip()
        rest = [
            f"{count:,} {kind}"
            for count, kind in (
                (len(clear) - _MOST_PROTEINS, "more clear"),
                (len(told[name]) - len(clear), "tentative"),
            )
            if count > 0
        ]
        if rest:
            yield f"  ({', '.join(rest)})"
    if len(told) > len(shown):
        more = counted(len(told) - len(shown), "more promoter")
        yield f"... and {more} in {printable(str(out / 'proteins.tsv'))}"
    if any(name in result.tss for name in shown):
        yield "Signed positions count from the start site, +1."
    if (result.summary["measure"] == "marginal").any():
        yield "One robust SD is the typical spread of a sample's shifts, which have no scale of their own."
    yield ""


def _site_table(result: "Result") -> Iterator[str]:
    header: tuple[str, ...] = (
        "promoter",
        "condition",
        "element",
        "start",
        "end",
        "effect",
        "log2 effect",
        "bits",
    )
    header += ("confidence", "sequence")
    rows: list[tuple[str, ...]] = [header]
    for site in result.sites.head(MOST_SITES).itertuples():
        names = (site.promoter, site.condition, site.element, site.start, site.end, site.effect)
        long = len(site.sequence) > _MOST_BASES
        sequence = site.sequence[: _MOST_BASES - 3] + "..." if long else site.sequence
        figures = (f"{site.effect_size:.2f}", "" if math.isnan(site.bits) else f"{site.bits:.3f}")
        rows.append((*(printable(str(name)) for name in names), *figures, site.confidence, sequence))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(header, row, widths, strict=True)
        yield "  ".join(c.rjust(w) if name in _NUMERIC else c.ljust(w) for name, c, w in cells).rstrip()
