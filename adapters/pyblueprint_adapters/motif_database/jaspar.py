"""JASPAR's CORE collection, from the copy that pyjaspar holds."""

from contextlib import closing
from itertools import groupby
from operator import itemgetter

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.motif_database.known import KnownMotif, known_motif

JASPAR_GROUPS = "vertebrates", "plants", "insects", "fungi", "nematodes", "urochordates", "all"

# pyjaspar's own `fetch_motifs` scans whole tables for each motif, which takes seconds.
_NEWEST_VERSIONS = """
SELECT BASE_ID || '.' || VERSION, NAME, val FROM MATRIX JOIN MATRIX_DATA USING (ID)
WHERE COLLECTION = 'CORE'
    AND (BASE_ID, VERSION) IN (SELECT BASE_ID, MAX(VERSION) FROM MATRIX GROUP BY BASE_ID)
    AND (:group = 'all' OR ID IN (SELECT ID FROM MATRIX_ANNOTATION WHERE TAG = 'tax_group' AND VAL = :group))
ORDER BY ID, col, "row"
"""


def read_jaspar(group: str) -> list[KnownMotif]:
    """One group of the newest release."""
    if group not in JASPAR_GROUPS:
        raise InputError(f"JASPAR has no group {group!r}. Choose from {', '.join(JASPAR_GROUPS)}.")
    try:
        from pyjaspar import jaspardb
    except ImportError:
        raise InputError(
            "Reading JASPAR needs pyjaspar, which is not installed. "
            "In pyblueprint's source folder, run: pip install '.[motifs]'. Or give a file of motifs."
        ) from None
    with closing(jaspardb().conn) as database:
        cells = database.execute(_NEWEST_VERSIONS, {"group": group}).fetchall()
    return [
        known_motif(identifier, name, np.array([cell[2] for cell in own], float).reshape(-1, 4))
        for (identifier, name), own in groupby(cells, itemgetter(0, 1))
    ]
