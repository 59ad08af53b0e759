"""Which known factor is this site? Tomtom ranks a collection's motifs against each one."""

import importlib.util
import logging
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from pyblueprint.outputs.motifs import Motif, motifs
from pyblueprint.run.data import Names, Run
from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database import KnownMotif, jaspar_group, read_collection

logger = logging.getLogger(__name__)

_COLUMNS: dict[str, type] = {"promoter": str, "condition": str, "element": int, "start": int, "end": int}
_COLUMNS |= {"match": str, "p_value": float, "q_value": float, "match_id": str, "rank": int}
_COLUMNS |= {"strand": str, "overlap": int, "effect": str, "consensus": str}
_FEWEST_RELIABLE = 50  # MEME's own advice: Tomtom's null comes from the collection's columns


def match(
    result: Run,
    database: PathLike = "jaspar",
    *,
    top: int = 5,
    scale: float | None = None,
    promoter: Names = None,
    condition: Names = None,
) -> pd.DataFrame:
    """The `top` known motifs for each site, best first.

    database: a file of motifs; "jaspar" for its vertebrates; or "jaspar:plants" and so on.
    """
    if top < 1:
        raise InputError(f"--top is {top}, but must be 1 or more.")
    _require_memelite()
    sites = motifs(result.select(promoter, condition), scale, per_site=True)
    known = _read_database(database)
    if flat := [site.name for site in sites if not site.energies.any()]:
        logger.warning("Not matched, since the data prefer no base there: %s.", ", ".join(flat))
    sites = [site for site in sites if site.energies.any()]
    if scale is None:
        sites = [_as_sharp_as_known_motifs(site) for site in sites]
    if not sites:
        logger.warning("There is no site to match.")
    rows = _best_matches(sites, known, top) if sites else []
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _as_sharp_as_known_motifs(site: Motif) -> Motif:
    """Rescale to one bit for each position that was measured.

    Tomtom takes flat columns for a rare likeness to a known motif's spacer, so a weak site at its own
    scale gets small p-values whatever its bases are.
    """
    low, high = 1e-3, 1e3
    wanted = np.count_nonzero(site.energies.any(axis=1))
    while high > 1.001 * low:
        site = replace(site, scale=(low * high) ** 0.5)
        low, high = (site.scale, high) if site.information.sum() < wanted else (low, site.scale)
    return site


def _require_memelite() -> None:
    if importlib.util.find_spec("memelite") is None:
        raise InputError(
            "Matching needs memelite, which is not installed. "
            "In pyblueprint's source folder, run: pip install '.[motifs]'"
        )


def _read_database(database: PathLike) -> list[KnownMotif]:
    known = read_collection(database)
    if str(database).lower() == "jaspar":
        logger.warning("Using JASPAR's vertebrate motifs. It has no bacteria: for those, give a file.")
    if not jaspar_group(database) and len(known) < _FEWEST_RELIABLE:
        logger.warning(
            "%s has only %d motifs. With under %d, trust the order more than the p-values.",
            *(database, len(known), _FEWEST_RELIABLE),
        )
    return known


def _best_matches(sites: list[Motif], known: list[KnownMotif], top: int) -> list[tuple]:
    from memelite import tomtom
    from scipy.stats import false_discovery_control

    # One thread, since each needs scratch space that grows with the cube of the widest site.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "tomtom was given")  # said above, in the user's terms
        p_values, scores, _, overlaps, strands = tomtom(
            [site.probabilities.T for site in sites], [motif.probabilities.T for motif in known], n_jobs=1
        )
    p_values = p_values.clip(0, 1)
    q_values = false_discovery_control(p_values, axis=1)
    rows = []
    for i, site in enumerate(sites):
        place = site.promoter, site.condition, site.element, site.start, site.end
        for rank, j in enumerate(np.lexsort((-scores[i], p_values[i]))[:top], start=1):
            found = known[j].name, p_values[i, j], q_values[i, j], known[j].identifier, rank
            alignment = "-" if strands[i, j] else "+", overlaps[i, j]
            rows.append((*place, *found, *alignment, site.effect, site.consensus))
    return rows
