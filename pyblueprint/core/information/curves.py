"""How many bits a library's words hold about variants that the fit did not see."""

import numpy as np
from numpy.typing import NDArray

from pyblueprint.core.data.families import Rows
from pyblueprint.core.data.library import N_BINS, N_FOLDS, Library
from pyblueprint.core.sites import Curve

BACK_OFF = 8.0  # variants' worth of trust in the word that is one letter shorter
NULL_SIZE = 20_000
N_SHUFFLES = 19  # so that their maximum is a 95% bound


def word_curves(library: Library, letters: NDArray[np.bool_]) -> Curve:
    """Held-out, null and training bits of the first 1, 2, ... n letters.

    letters: (1 + folds, n, variants): the fit to all variants, then the fit without each fold.
    Each variant takes its word from the fit that never saw it. Held-out bits are the Donsker-Varadhan bound
    of a critic table that is counted on the other folds.
    """
    edges = np.searchsorted(library.fold, np.arange(N_FOLDS + 1))
    unseen = np.concatenate([letters[1 + k, :, edges[k] : edges[k + 1]] for k in range(N_FOLDS)], axis=1)
    sample = library.head(NULL_SIZE)
    stand_ins, first = sample.stand_ins(N_SHUFFLES, exact=True)
    shuffled = sample.bin[stand_ins].take(first + np.arange(N_SHUFFLES)[:, None])
    bits = _critic_bits(sample, unseen[:, : len(sample)], np.vstack([sample.bin, shuffled]), sample.fold)
    held_out, null = bits[0], bits[1:].max(axis=0).clip(0)
    if sample is not library:
        held_out = _critic_bits(library, unseen, library.bin[None], library.fold)[0]
    training = _critic_bits(library, letters[0], library.bin[None], None)[0]
    return Curve(held_out.tolist(), (null * len(sample) / len(library)).tolist(), training.tolist())


def number_words(letters: NDArray[np.bool_]) -> tuple[Rows, list[Rows]]:
    """Number the words of (n, variants) letters that occur, alphabetically.

    Also gives, for each length, each word as twice the number of its beginning plus its last letter.
    """
    word, spellings = np.zeros(letters.shape[1], np.intp), []
    for letter in letters:
        longer = 2 * word + letter
        occurs = np.bincount(longer) > 0
        word = (occurs.cumsum() - 1)[longer]
        spellings.append(np.flatnonzero(occurs))
    return word, spellings


def _critic_bits(
    library: Library, letters: NDArray[np.bool_], bins: Rows, fold: Rows | None
) -> NDArray[np.float64]:
    """(n, variants) letters and (draws, variants) bins -> (draws, n) bits.

    Each fold is scored by the critic of the others; without folds, all variants by their own.
    """
    word, spellings = number_words(letters)
    parents = [np.zeros(1, np.intp), *(spelling // 2 for spelling in spellings)]
    shape = (len(parents[-1]), 1 if fold is None else N_FOLDS, N_BINS, len(bins))
    cells = bins * len(bins) + np.arange(len(bins))[:, None]
    cells += (word if fold is None else word * N_FOLDS + fold) * (N_BINS * len(bins))
    weights = None if library.emphasis.min() == 1 else np.tile(library.emphasis, len(bins))
    # One table of counts for each word length: (words, folds, bins, draws).
    tables = [np.bincount(cells.ravel(), weights, int(np.prod(shape))).reshape(shape)]
    for parent in parents[:0:-1]:
        tables.insert(0, np.add.reduceat(tables[0], np.searchsorted(parent, np.arange(parent[-1] + 1))))
    critic, scores = np.full(tables[0].shape, 0.5 / BACK_OFF), []
    for table, parent in zip(tables, parents, strict=True):
        counted = table if fold is None else np.maximum(table.sum(axis=1, keepdims=True) - table, 0)
        critic = counted + BACK_OFF * critic[parent]
        critic /= critic.sum(axis=2, keepdims=True)
        scores.append((table * np.log2(critic)).sum(axis=(0, 1, 2)))
    return (np.array(scores[1:]) - scores[0]).T / library.emphasis.sum()
