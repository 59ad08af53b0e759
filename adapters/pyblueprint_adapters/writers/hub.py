"""A UCSC track hub, on one of UCSC's assemblies or with its own sequence."""

import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.names import one_line, safe_names
from pyblueprint_adapters.writers.big import write_bigbed
from pyblueprint_adapters.writers.track_folder import TrackFile, first_view, write_track_files
from pyblueprint_adapters.writers.tracks import COLOURS, Feature, Tracks
from pyblueprint_adapters.writers.two_bit import write_two_bit

logger = logging.getLogger(__name__)

HUB = "hub.txt"

_NO_EMAIL = "nobody@example.org"
_FEATURE_LOOK = {"type": "bigBed 12 +", "visibility": "pack", "itemRgb": "on"}
_SIGNAL_LOOK = {
    "type": "bigWig",
    "visibility": "full",
    "autoScale": "on",
    "alwaysZero": "on",
    "maxHeightPixels": "100:40:10",
    "color": COLOURS["activating"],
    "altColor": COLOURS["repressing"],
}


def write_hub(tracks: Tracks, folder: Path, assembly: str | None = None, email: str | None = None) -> None:
    """`assembly` names a genome that UCSC hosts. Without it, the hub brings the sequence along."""
    layout = tracks.layout
    if not assembly and not layout.has_sequence:
        raise InputError("A hub must name its genome. Add --assembly (such as hg38) or --genome FASTA.")
    if not email:
        logger.warning("A hub must have a contact address. It is %s until you give --email.", _NO_EMAIL)
    genome = {"genome": assembly or "blueprintGenome"}
    if not assembly:
        write_two_bit(layout.chunks(), layout.sizes, folder / "genome.2bit")
        source = layout.fasta.name if layout.fasta else "wild types"
        genome |= {"twoBitPath": "genome.2bit", "defaultPos": first_view(tracks), "orderKey": "1"}
        genome |= dict.fromkeys(["organism", "description", "scientificName"], safe_names([source])[source])

    def write_features(features: list[Feature], path: Path) -> None:
        write_bigbed(features, layout.extents(), path)

    files = write_track_files(tracks, folder, ".bb", write_features)
    hub = {"hub": "pyblueprint", "shortLabel": "Blueprints", "longLabel": "Sites found by pyblueprint"}
    # One file is the only layout that IGV opens too.
    hub |= {"useOneFile": "on", "email": email or _NO_EMAIL}
    _write_stanzas([hub, genome, *(_stanza(n, file) for n, file in enumerate(files, start=1))], folder / HUB)


def _stanza(number: int, track: TrackFile) -> dict[str, str]:
    # UCSC puts labels into its pages as they are, and reads a final backslash as "continued".
    label = re.sub(r"[<>&\"\\]", "_", track.label)
    name = re.sub(r"\W", "_", f"{Path(track.file).stem}_{number}")
    settings = {"track": name, "bigDataUrl": track.file, "shortLabel": label, "longLabel": label}
    return settings | {"priority": str(number)} | (_SIGNAL_LOOK if track.is_signal else _FEATURE_LOOK)


def _write_stanzas(stanzas: Iterable[Mapping[str, str]], path: Path) -> None:
    blocks = ["".join(f"{key} {one_line(value)}\n" for key, value in stanza.items()) for stanza in stanzas]
    path.write_text("\n".join(blocks), encoding="utf-8", newline="\n")
