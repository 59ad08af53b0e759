"""One fit from start to end: read, take up earlier work, fit the rest, save."""

import json
import os
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pyblueprint.pipeline import checks, progress
from pyblueprint.pipeline.journal import difference, identity, open_journal
from pyblueprint.pipeline.outcomes import Outcome, join, split
from pyblueprint.pipeline.tasks import Task, share_tasks
from pyblueprint.pipeline.workers.cluster import connect, run_on_cluster
from pyblueprint.pipeline.workers.local import LocalPool
from pyblueprint.report import write_report
from pyblueprint.run import folder as run_folder
from pyblueprint.run.data import Run
from pyblueprint.run.options import Options
from pyblueprint.run.wording import counted
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import ReadOptions
from pyblueprint_adapters.readers.stored import StoredExperiment, open_experiment


@dataclass(frozen=True)
class Plan:
    """Where and how a fit runs. None of this changes a promoter's own tables."""

    device: str
    jobs: int
    scheduler: str | None
    client: Any
    out: Path | None
    force: bool
    resume: bool
    verbose: bool
    # Given the wild types and regions, it checks its own inputs, and gives the stages that end the fit.
    prepare: Callable[[Mapping[str, str], Mapping[str, Any]], Callable[[Run], Run]]

    def say(self, text: str) -> None:
        if self.verbose:
            progress.say(text)


def fit_experiment(inputs: Any, wild_type: Any, reading: ReadOptions, options: Options, plan: Plan) -> Run:
    if plan.out is not None:
        files = tuple(_paths_in([inputs, wild_type, *vars(reading).values()]))
        run_folder.check_destination(plan.out, plan.force or plan.resume, files)
    with ExitStack() as stack:
        client = plan.client if plan.scheduler is None else stack.enter_context(connect(plan.scheduler))
        experiment = stack.enter_context(open_experiment(inputs, wild_type, reading))
        wild_types, data = experiment.wild_types, experiment.fingerprint
        options.check_against(wild_types)
        finish = plan.prepare(wild_types, experiment.regions)

        # An outcome is held in memory only if the journal does not have it.
        held: dict[str, Outcome] = {}
        journal = None
        if plan.out is not None:
            fit = identity(data, options)
            partial = run_folder.partial_path(plan.out)
            journal = stack.enter_context(open_journal(partial, fit, plan.resume, plan.force))
            held = _finished_in_run(plan.out, fit, plan.force or journal.replaces_run) if plan.resume else {}
        finished = {name: each.n_libraries for name, each in held.items()}
        finished |= journal.n_libraries if journal else {}

        found = checks.before_fit(experiment)
        with closing(_fit_the_rest(experiment, finished, found, options, plan, client)) as outcomes:
            for outcome in outcomes:
                if journal is None or outcome.failed:  # A resumed run tries failures again.
                    held[outcome.promoter] = outcome
                else:
                    journal.keep(outcome)

        details = experiment.notes, experiment.checksums, _given(reading), data
        experiment.promoters.clear()  # The results need not share memory with the counts.
        tables = join(
            [held.pop(name) if name in held or not journal else journal.outcome(name) for name in wild_types]
        )
        late = checks.after_fit(tables["summary"])
        checks.warn(late)
        found["checks"] = pd.concat([found["checks"], late], ignore_index=True)
        result = Run(
            tables | found, wild_types, options, *details, tss=experiment.tss, regions=experiment.regions
        )
        result = finish(result)
        if plan.out is not None:
            run_folder.write_run(result, plan.out, write_report, force=plan.force or plan.resume)
    return result


def _fit_the_rest(
    experiment: StoredExperiment,
    finished: Mapping[str, int],
    found: Mapping[str, pd.DataFrame],
    options: Options,
    plan: Plan,
    client: Any,
) -> Generator[Outcome, None, None]:
    promoters = experiment.wild_types
    remaining = [name for name in promoters if name not in finished]
    n_libraries, n_done = len(experiment.libraries), sum(finished.values())
    if not remaining:
        checks.warn(found["checks"])
        plan.say("Every promoter was fitted already")
        return
    # A task that was partly kept is fitted whole again, so that its results are those of an unbroken fit.
    groups = share_tasks(experiment.promoters, options)
    groups = [group for group in groups if any(each.name not in finished for each in group)]
    tasks = (Task([each.load() for each in group], options) for group in groups)
    with ExitStack() as stack:
        if client is None:
            pool = stack.enter_context(LocalPool(plan.device, plan.jobs, len(groups)))
            outcomes, where = pool.run(tasks, plan.say), pool.description
        else:
            outcomes, where = run_on_cluster(client, tasks, plan.device, plan.say), "the cluster"
        stack.callback(outcomes.close)
        # Said only now, so that a refusal above is the only line on stderr.
        for note in experiment.notes:
            plan.say(note)
        checks.warn(found["checks"])
        if finished:
            plan.say(f"Resuming: {len(finished):,} of {counted(len(promoters), 'promoter')} fitted already")
        libraries = counted(n_libraries - n_done, "library", "libraries")
        plan.say(f"Fitting {libraries} of {counted(len(remaining), 'promoter')} on {where}")
        advance = stack.enter_context(progress.show_progress(n_done, n_libraries, plan.verbose))
        for outcome in outcomes:
            if outcome.promoter not in finished:
                advance(outcome.n_libraries)
                yield outcome


def _finished_in_run(out: Path, fit: Mapping[str, Any], force: bool) -> dict[str, Outcome]:
    """The promoters of a complete run of this same fit, except those with a failed library."""
    if not run_folder.is_run(out):
        return {}
    try:
        earlier = run_folder.read_run(out)
    except InputError:
        if force:
            return {}
        raise
    if changed := difference(identity(earlier.fingerprint, earlier.options, earlier.version), fit):
        if force:
            return {}
        raise InputError(
            f"{out}: this finished run was fitted with {changed}, so there is nothing to resume. "
            "Choose another --out, or add --force to replace it."
        )
    return {outcome.promoter: outcome for outcome in split(earlier.tables) if not outcome.failed}


def _paths_in(values: Any) -> Iterator[Path]:
    if isinstance(values, str | os.PathLike):
        yield Path(values)
    elif isinstance(values, list | tuple):
        for value in values:
            yield from _paths_in(value)


def _given(reading: ReadOptions) -> dict[str, Any]:
    """The reader options that were set, as they will come back from the manifest."""
    return json.loads(json.dumps({key: value for key, value in vars(reading).items() if value}, default=str))
