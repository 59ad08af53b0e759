"""What an IGV folder and a UCSC hub share: the tracks' files, and a first view."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pyblueprint_adapters.writers.bed import write_bedgraph
from pyblueprint_adapters.writers.big import can_write_big, write_bigwig
from pyblueprint_adapters.writers.tracks import Feature, Tracks

_MARGIN = 20


class TrackFile(NamedTuple):
    file: str
    label: str
    is_signal: bool = False


def write_track_files(
    tracks: Tracks, folder: Path, suffix: str, write_features: Callable[[list[Feature], Path], None]
) -> Iterator[TrackFile]:
    """Write the tracks, in the order that they are shown."""
    write_features(tracks.assayed(), folder / f"promoters{suffix}")
    yield TrackFile(f"promoters{suffix}", "promoters")
    for stem, label, content in tracks.shown():
        if isinstance(content, list):
            write_features(content, folder / f"{stem}{suffix}")
            yield TrackFile(f"{stem}{suffix}", label)
        elif can_write_big():
            write_bigwig(content, tracks.layout.extents(), folder / f"{stem}.bw")
            yield TrackFile(f"{stem}.bw", label, is_signal=True)
        else:  # IGV reads this as well
            write_bedgraph(content, folder / f"{stem}.bedgraph")
            yield TrackFile(f"{stem}.bedgraph", label, is_signal=True)


def first_view(tracks: Tracks) -> str:
    """The promoter with the most informative element, as a browser's 1-based locus."""
    ranked = [*tracks.sites.sort_values("bits", ascending=False)["promoter"], *tracks.layout.placements]
    at = tracks.layout.placements[ranked[0]]
    end = min(at.end + _MARGIN, tracks.layout.extents()[at.chrom])
    return f"{at.chrom}:{max(at.start - _MARGIN, 0) + 1}-{end}"
