"""What `fit` prints when it is done."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pyblueprint.pipeline.progress import say
from pyblueprint.run.wording import counted, printable

if TYPE_CHECKING:
    from pyblueprint.api.result import Result

MOST_SITES = 30
_MOST_BASES = 30
_MOST_NAMED = 3
_NUMERIC = ("element", "start", "end", "log2 effect", "bits")


def closing_lines(result: "Result", out: Path) -> Iterator[str]:
    """A short table of sites, then what became of the libraries without any."""
    sites, summary = result.sites, result.summary
    if len(sites):
        yield from _site_table(result)
        if len(sites) > MOST_SITES:
            yield f"... and {len(sites) - MOST_SITES:,} more in {printable(str(out / 'sites.tsv'))}"
        yield ""
    n_with_sites = len(sites.drop_duplicates(["promoter", "condition"]))
    libraries = counted(len(summary), "library", "libraries")
    yield f"Found {counted(len(sites), 'site')} in {n_with_sites:,} of {libraries}."
    for status, group in summary[summary.status != "ok"].groupby("status"):
        names = [f"{row.promoter} in {row.condition}" for row in group.head(_MOST_NAMED).itertuples()]
        rest = f" and {len(group) - _MOST_NAMED:,} more" if len(group) > _MOST_NAMED else ""
        yield printable(f"  {status}: {', '.join(names)}{rest}")
    if len(result.gains):
        yield f"Found {counted(len(result.gains), 'substitution')} that can create activity (gains.tsv)."
    yield printable(f"Results are in {out}. Start with {out / 'report.html'}")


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


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a warning as its message alone, without a line of our source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        yield
