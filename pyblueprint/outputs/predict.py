"""Expression of new sequences, from a library's graded model. It needs no torch."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pyblueprint.run.data import LibraryRows
from pyblueprint.run.sequences import score, substitutions
from pyblueprint_adapters.errors import InputError


def predict(blueprint: LibraryRows, sequences: Iterable[str]) -> NDArray[np.float64]:
    """Each sequence's log2 change in expression from the wild type."""
    if blueprint.response.empty:
        raise InputError(
            f"{blueprint.promoter} in {blueprint.condition} was not fitted ({blueprint.summary.status}), "
            "so it cannot predict. Choose another library."
        )
    changes = substitutions(_checked(blueprint, sequences), blueprint.wild_type)
    model = blueprint.model
    drive = score(model[model.element == 0], changes)
    for element in blueprint.elements.itertuples():
        energy = score(model[model.element == element.element], changes)
        term = np.logaddexp(0, element.knee - energy) - np.logaddexp(0, element.knee)
        drive += term if element.effect == "activating" else -term
    return np.interp(drive, blueprint.response.drive, blueprint.response.log2_change)


def _checked(blueprint: LibraryRows, sequences: Iterable[str]) -> list[str]:
    cleaned = [str(sequence).strip().upper().replace("U", "T") for sequence in sequences]
    for number, sequence in enumerate(cleaned, start=1):
        if len(sequence) != len(blueprint.wild_type):
            raise InputError(
                f"Sequence {number} has {len(sequence)} bases, but {blueprint.promoter} has "
                f"{len(blueprint.wild_type)}. Give variants with substitutions only."
            )
        if strange := set(sequence) - set("ACGTN"):
            raise InputError(f"Sequence {number} holds {min(strange)!r}. Use only A, C, G, T and N.")
    return cleaned
