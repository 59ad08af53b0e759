"""What an IGV folder and a UCSC hub share: a pair of tracks for each condition, and a first view."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from pyblueprint_adapters.names import one_line, safe_names
from pyblueprint_adapters.writers.big import write_bigwig
from pyblueprint_adapters.writers.tracks import Feature, Tracks

_MARGIN = 20


class TrackFile(NamedTuple):
    file: str
    label: str
    is_signal: bool = False


def write_track_files(
    tracks: Tracks, folder: Path, suffix: str, write_features: Callable[[list[Feature], Path], None]
) -> Iterator[TrackFile]:
    """Write the tracks, in the order that they are shown. A track with nothing in it is left out."""
    write_features(tracks.assayed(), folder / f"promoters{suffix}")
    yield TrackFile(f"promoters{suffix}", "promoters")
    for condition, stem in safe_names(tracks.conditions).items():
        own = tracks.of_condition(condition)
        if features := own.features():
            write_features(features, folder / f"sites.{stem}{suffix}")
            yield TrackFile(f"sites.{stem}{suffix}", f"{one_line(condition)} sites")
        if len(signal := own.signal()):
            write_bigwig(signal, tracks.layout.extents(), folder / f"weights.{stem}.bw")
            yield TrackFile(f"weights.{stem}.bw", f"{one_line(condition)} weights", is_signal=True)


def first_view(tracks: Tracks) -> str:
    """The promoter with the most informative element, as a browser's 1-based locus."""
    ranked = [*tracks.sites.sort_values("bits", ascending=False)["promoter"], *tracks.layout.placements]
    at = tracks.layout.placements[ranked[0]]
    end = min(at.end + _MARGIN, tracks.layout.extents()[at.chrom])
    return f"{at.chrom}:{max(at.start - _MARGIN, 0) + 1}-{end}"
