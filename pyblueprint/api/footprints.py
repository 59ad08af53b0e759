"""Information footprints, per base and per region, and the paper's linear solution."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.library import N_BINS, Library
from pyblueprint.core.information.critics import BOUNDS, held_out_bits, standardised
from pyblueprint.core.information.curves import N_SHUFFLES
from pyblueprint.core.information.words import table_information
from pyblueprint.pipeline.libraries import split_rows
from pyblueprint.run.options import MAX_SEED, check_choice, whole_number
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers import ReadOptions
from pyblueprint_adapters.readers.stored import StoredExperiment, open_experiment

__all__ = ["footprint", "regional_footprint"]

ESTIMATORS = ("histogram", *BOUNDS)
WINDOW = 20

_MOST_COUNTED = 5  # regions with more mutations than this share a cell of the histogram
_CRITIC_STEPS, _CRITICS_AT_ONCE, _CRITIC_SAMPLE = 400, 32, 20_000

Region = tuple[int, int]


def footprint(
    inputs: Any = None, wild_type: Any = None, *, estimator: str = "histogram", seed: int = 0, **reading: Any
) -> pd.DataFrame:
    """I(B_i; μ) and the linear solution Σ⁻¹C at every position of every library.

    inputs, wild_type and the reader options are those of `fit`.
    Columns: promoter condition position base n_variants bits null_bits linear.
    """
    tables = []
    with _open(inputs, wild_type, estimator, seed, reading) as experiment:
        for names, sequence, library in _libraries(experiment, seed):
            bases = [(at, at + 1) for at in range(library.length)]
            columns: dict[str, Any] = {"position": range(library.length), "base": list(sequence)}
            columns |= _information(library, bases, estimator) | {"linear": linear_solution(library)}
            tables.append(pd.DataFrame(names | columns))
    return pd.concat(tables, ignore_index=True)


def regional_footprint(
    inputs: Any = None,
    wild_type: Any = None,
    *,
    window: int | None = None,
    regions: Iterable[Region | str] | None = None,
    estimator: str = "histogram",
    seed: int = 0,
    **reading: Any,
) -> pd.DataFrame:
    """The information in whole stretches: every `window` of that many bases (20), or (start, end) `regions`.

    Columns: promoter condition start end n_variants bits null_bits.
    """
    if window is not None and regions is not None:
        raise InputError("--window and --region both choose the stretches. Give one of them.")
    width = whole_number("--window", WINDOW if window is None else window, 1)
    given = None if regions is None else [_region(region) for region in regions]
    if given == []:
        raise InputError("regions is empty. Give (start, end) pairs, or leave it out for sliding windows.")
    tables = []
    with _open(inputs, wild_type, estimator, seed, reading) as experiment:
        for name, sequence in experiment.wild_types.items():
            if (reach := width if given is None else max(end for _, end in given)) > len(sequence):
                flag = "--window" if given is None else "--region"
                raise InputError(
                    f"{flag} reaches {reach}, but {name} has only {len(sequence)} bases. Give a smaller one."
                )
        for names, _, library in _libraries(experiment, seed):
            stretches = given or [(start, start + width) for start in range(library.length - width + 1)]
            places = dict(zip(("start", "end"), zip(*stretches, strict=True), strict=True))
            tables.append(pd.DataFrame(names | places | _information(library, stretches, estimator)))
    return pd.concat(tables, ignore_index=True)


def linear_solution(library: Batch) -> np.ndarray:
    """Σ⁻¹C with μ in log2: each position's effect with the others held fixed. NaN where it never varies."""
    moments = library.mutations.gram(library.present)[0].double().numpy() / library.n_variants
    rates = moments[-1, :-1]
    covariance = moments[:-1, :-1] - np.outer(rates, rates)
    with_expression = library.mutations.total(library.log2 - library.log2.mean())[0].sum(1)
    # Where positions cannot be told apart, as in a single-hit library, the smallest solution is taken.
    solution = np.linalg.lstsq(covariance, with_expression.numpy() / library.n_variants, rcond=1e-9)[0]
    return np.where(covariance.diagonal() > 0, solution, np.nan)


def _region(region: Any) -> Region:
    try:
        start, end = map(int, region.split(":")) if isinstance(region, str) else region
    except (TypeError, ValueError):
        raise InputError(
            f"--region {region}: give START:END, 0-based and half-open, such as 80:112."
        ) from None
    start = whole_number("--region start", start, 0)
    return start, whole_number("--region end", end, start + 1)


def _open(
    inputs: Any, wild_type: Any, estimator: str, seed: int, reading: dict[str, Any]
) -> AbstractContextManager[StoredExperiment]:
    check_choice("--estimator", estimator, ESTIMATORS)
    whole_number("--seed", seed, 0, MAX_SEED)
    return open_experiment(inputs, wild_type, ReadOptions(**reading))


def _libraries(experiment: StoredExperiment, seed: int) -> Iterator[tuple[dict[str, Any], str, Batch]]:
    """Those with enough data. The others are named in warnings, or in an error if that is all of them."""
    left_out = []
    for promoter in experiment.promoters:
        sequences, by_condition = split_rows(promoter.load())
        for condition, rows in by_condition.items():
            if cause := rows.obstacle():
                left_out.append(f"{promoter.name} in {condition} has no footprint: {cause[1]}.")
                continue
            library = Batch.of([Library.build(sequences, rows.variant, rows.measurement(), seed)])
            yield {"promoter": promoter.name, "condition": condition}, promoter.wild_type, library
    if len(left_out) == len(experiment.libraries):
        raise InputError(f"{left_out[0]} No library has enough data; are these the right counts?")
    for message in left_out:
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _information(library: Batch, regions: list[Region], estimator: str) -> dict[str, Any]:
    mutated = library.designs[0].mutated
    carriers = [int(mutated[:, start:end].any(1).sum()) for start, end in regions]
    if estimator == "histogram":
        bits, null = _counted_bits(library, regions)
    else:
        bits, null = _critic_bits(library.head(_CRITIC_SAMPLE), regions, estimator), np.nan
    return {"n_variants": carriers, "bits": bits.double().numpy(), "null_bits": null}


def _counted_bits(library: Batch, regions: list[Region]) -> tuple[Tensor, float]:
    """The information in each region's number of mutations, and the most that a shuffle gives any."""
    orders = torch.cat(
        [torch.arange(library.n_variants)[None], torch.from_numpy(library.libraries[0].shuffles(N_SHUFFLES))]
    )
    outcomes = (library.bin[0, orders.T, None] == torch.arange(N_BINS)).flatten(1)
    outcomes = outcomes * library.emphasis.T
    bits = []
    for start, end in regions:
        hits = library.designs[0].mutated[:, start:end].sum(1).clamp(max=_MOST_COUNTED)
        joint = outcomes.new_zeros(_MOST_COUNTED + 1, outcomes.shape[1]).index_add_(0, hits, outcomes)
        bits.append(table_information(joint.double().unflatten(1, (len(orders), -1)).transpose(0, 1)))
    table = torch.stack(bits).clamp(min=0)
    return table[:, 0], float(table[:, 1:].max())


def _critic_bits(library: Batch, regions: list[Region], estimator: str) -> Tensor:
    """A neural critic per region sees which of its bases are mutated."""
    generator = torch.Generator().manual_seed(library.libraries[0].seed)
    expression = standardised(library.log2.T)
    bits = []
    for first in range(0, len(regions), _CRITICS_AT_ONCE):
        block = regions[first : first + _CRITICS_AT_ONCE]
        patterns = torch.zeros(
            len(block), library.n_variants, max(end - start for start, end in block), dtype=torch.bool
        )
        for pattern, (start, end) in zip(patterns, block, strict=True):
            pattern[:, : end - start] = library.designs[0].mutated[:, start:end]
        bits.append(held_out_bits(patterns, expression, BOUNDS[estimator], _CRITIC_STEPS, generator))
    return torch.cat(bits)
