"""`fit`: the way in. It checks what it is asked before it imports anything heavy."""

import re
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyblueprint.pipeline.hardware import available_cores
from pyblueprint.pipeline.workers.processes import may_have_workers, warm_up
from pyblueprint.run.options import DEVICES, SITE_WIDTH, Options, check_choice, parse_site_width, whole_number
from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import ReadOptions

if TYPE_CHECKING:
    from pyblueprint.api.result import Result
    from pyblueprint.run.data import Run

_LOST_STAGE = re.compile(r"no (atlas|proteins) for this promoter.*")


def fit(
    inputs: Any = None,
    wild_type: Any = None,
    *,
    motifs: PathLike | None = None,
    known: Any = None,
    tss: Any = None,
    genome: PathLike | None = None,
    polymerase: bool = True,
    n_sites: int | None = None,
    site_width: tuple[int, int] | str = SITE_WIDTH,
    seed: int = 0,
    method: str = "default",
    filter: str | None = None,
    steps: int | None = None,
    restarts: int | None = None,
    device: str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    out: PathLike | None = None,
    force: bool = False,
    resume: bool = False,
    verbose: bool = False,
    **reading: Any,
) -> "Result":
    """Find every library's binding sites, each promoter's proteins, and the regulons among them.

    inputs: a path, a list of paths, a DataFrame or an AnnData.
    wild_type: a FASTA file, or a mapping from promoter name to sequence.
    motifs: a collection of known motifs to name factors by, or "jaspar".
    known: annotated sites, as a file or a DataFrame. genome: the FASTA file that they lie on, if they do.
    tss: how many bases come before the start site: one number, a mapping by promoter, or a file.
    polymerase: look for bacterial RNA polymerase.
    n_sites, site_width, seed, method, filter, steps, restarts: as the flags of `pyblueprint fit`.
    device, jobs: where to compute, and on how many cores (all, unless given).
    scheduler, client: the address of a dask scheduler, or a `distributed.Client`, to fit on instead.
    out: a run folder to write. Finished promoters are then kept as the fit goes, for `resume`.
    verbose: say on stderr how the input was read, and show progress.
    reading: reader options, such as `format`, `dna`, `rna`, `samples` and `columns`.

    Bad input raises InputError. A library that fails gets the status "failed", and a warning.
    """
    options = Options(
        n_sites, parse_site_width(site_width), seed, method, filter, steps, restarts, bool(polymerase)
    )
    offered = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(set(reading) - set(offered)):
        raise TypeError(f"fit() has no option {unknown[0]!r}. Its reader options are {', '.join(offered)}.")
    check_choice("--device", device, DEVICES)
    on_cluster = scheduler is not None or client is not None
    if scheduler is not None and client is not None:
        raise InputError("scheduler and client both name a cluster. Give one of them.")
    if on_cluster and jobs is not None:
        raise InputError("--jobs counts this machine's cores, but --scheduler uses a cluster's. Drop one.")
    if out is None and (resume or force):
        raise InputError(f"{'resume' if resume else 'force'} concerns a run folder. Name it with out.")
    cores = available_cores()
    jobs = cores if jobs is None else min(whole_number("--jobs", jobs, 1), cores)

    if jobs > 1 and not on_cluster and may_have_workers() and "torch" not in sys.modules:
        warm_up()  # torch loads in another process while this one loads pandas and reads.
    from pyblueprint.api.result import Result
    from pyblueprint.pipeline.annotation import Annotations
    from pyblueprint.pipeline.experiment import Plan, fit_experiment

    named = Annotations.of_motifs(motifs)

    def prepare(wild_types: Mapping[str, str], regions: Mapping[str, Any]) -> "Callable[[Run], Run]":
        return named.on(wild_types, regions, known, tss, genome).finish

    folder = None if out is None else Path(out).expanduser()
    plan = Plan(device, jobs, scheduler, client, folder, force, resume, verbose, prepare)
    result = Result._of(fit_experiment(inputs, wild_type, ReadOptions(**reading), options, plan))
    _warn_of_failures(result)
    return result


def _warn_of_failures(result: "Result") -> None:
    messages = []
    for library in result.summary.itertuples():
        if library.status == "failed":
            messages.append(f"{library.promoter} in {library.condition} failed: {library.detail}")
        elif lost := _LOST_STAGE.search(library.detail):
            messages.append(f"{library.promoter}: {lost[0]}")
    for message in dict.fromkeys(messages):
        warnings.warn(message, RuntimeWarning, stacklevel=3)
