"""`annotate`: give a finished run names, known sites and start sites, with no refit."""

import os
from pathlib import Path
from typing import Any

from pyblueprint.api.result import Result, load
from pyblueprint.pipeline.annotation import Annotations
from pyblueprint.run.data import REFIT
from pyblueprint.run.folder import check_destination
from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError


def annotate(
    run: Result | PathLike,
    *,
    motifs: PathLike | None = None,
    known: Any = None,
    tss: Any = None,
    genome: PathLike | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> Result:
    """A copy of a run, as if it had been fitted with these options. What is not given stays as it was.

    run: a Result or a run folder. The counts are not needed.
    motifs, known, tss, genome: as for `fit`.
    out: a run folder to write.
    """
    if motifs is None and known is None and tss is None:
        raise InputError("There is nothing to annotate with. Give --motifs, --known or --tss.")
    if out is not None:
        files = tuple(
            Path(each) for each in (motifs, known, tss, genome) if isinstance(each, str | os.PathLike)
        )
        check_destination(out, force, files)
    annotations = Annotations.of_motifs(motifs)
    result = run if isinstance(run, Result) else load(run)
    if result.predates_proteins and (motifs is not None or known is not None):
        raise InputError(REFIT)
    annotations = annotations.on(result.wild_types, result.regions, known, tss, genome)
    result = Result._of(annotations.mark(result) if motifs is None else annotations.finish(result))
    if out is not None:
        result.save(out, force)
    return result
