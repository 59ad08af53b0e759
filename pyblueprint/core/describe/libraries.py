"""From a batch's filters and models to each library's plain arrays."""

from collections.abc import Sequence

import torch
from torch.nn.utils.rnn import pad_sequence

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.describe import summaries
from pyblueprint.core.describe.energies import apparent_energies
from pyblueprint.core.describe.fit import Letter, LibraryFit
from pyblueprint.core.describe.gains import find_gains
from pyblueprint.core.describe.logic import Pair
from pyblueprint.core.describe.substitutions import log2_changes, substitution_effects
from pyblueprint.core.search.model import Model
from pyblueprint.core.search.scan import Scan
from pyblueprint.core.sites import Filters


def describe(
    batch: Batch,
    filters: Sequence[Filters],
    model: Model,
    effects: Scan,
    has_signal: Sequence[bool],
    pairs: Sequence[list[Pair]],
) -> list[LibraryFit]:
    background, (plain, by_position) = summaries.shrunk_background(effects), log2_changes(batch)
    disruption = pad_sequence([each.disruption() for each in filters], batch_first=True)
    thresholds = pad_sequence([each.thresholds for each in filters], batch_first=True)
    scores = batch.mutations.score(torch.cat([disruption, (background - model.background)[:, None]], dim=1))
    letters = batch.own(scores[:, :-1] > thresholds[..., None])
    drives = batch.own(model.drive - model.link[:, :1] + scores[:, -1])
    gains = find_gains(batch, model, effects, plain, [each.elements for each in filters])
    tensors = (
        disruption,
        model.energies,
        apparent_energies(batch, model),
        background,
        batch.counts.long(),
        summaries.footprint_bits(batch),
        by_position,
        *substitution_effects(batch, effects, plain),
    )
    disrupting, modelled, energies, rest, counts, bits, means, changes, errors = (
        t.cpu().numpy() for t in tensors
    )
    fits = []
    for k, (library, own, knees) in enumerate(
        zip(batch.libraries, filters, model.knees.tolist(), strict=True)
    ):
        n, signs = len(own.elements), own.signs.cpu().numpy()
        sizes = (-signs * summaries.letter_effects(library, letters[k][:n])).tolist() if n else []
        envelopes = (
            list(zip(own.centres, own.widths, strict=True)) if own.centres and own.widths else [None] * n
        )
        numbers = (
            signs.astype(int).tolist(),
            own.thresholds.tolist(),
            own.p_values,
            sizes,
            knees + [0.0] * n,
        )
        fit = LibraryFit(
            letters=list(map(Letter, own.elements, *numbers, envelopes)),
            has_signal=has_signal[k],
            curve=own.curve,
            weights=own.weights.cpu().numpy(),
            filters=disrupting[k, :n] * signs[:, None, None],
            modelled=model.elements[k],
            model=modelled[k, : len(model.elements[k])],
            energies=energies[k, : len(model.elements[k])],
            background=rest[k],
            response=summaries.response_curve(library, drives[k]),
            footprint=(bits[k], means[k]),
            substitutions=(changes[k], errors[k]),
            counts=counts[k],
            n_families=library.n_families,
            unit=library.unit,
            gains=gains[k],
            words=summaries.word_table(library, letters[k][:n]) if n else [],
            pairs=pairs[k],
        )
        fits.append(fit)
    return fits
