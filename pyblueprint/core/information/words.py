"""I(T; μ) with the optimal critic, which for a short word and binned expression is a table."""

import torch
from torch import Tensor

from pyblueprint.core.data.library import N_BINS, Library

TINY = 1e-12
BACK_OFF = 8.0  # variants' worth of trust in the word that is one letter shorter
NULL_SIZE = 20_000
N_SHUFFLES = 19  # so that their maximum is a 95% bound


def word_probabilities(letters: Tensor) -> Tensor:
    """(..., n, variants) chances of each letter being 1 -> (..., 2**n, variants) chances of each word."""
    words = torch.ones_like(letters[..., :1, :])
    for letter in letters.split(1, dim=-2):
        ones = words * letter
        words = torch.cat([words - ones, ones], dim=-2)
    return words


def table_information(joint: Tensor) -> Tensor:
    """Mutual information in bits of (..., words, bins) counts."""
    joint = joint / joint.sum(dim=(-2, -1), keepdim=True).clamp(min=TINY)
    independent = joint.sum(dim=-1, keepdim=True) * joint.sum(dim=-2, keepdim=True)
    return (joint * torch.log2((joint + TINY) / (independent + TINY))).sum(dim=(-2, -1))


def word_information(words: Tensor, bins: Tensor) -> Tensor:
    """I(T; μ) in bits, per restart.

    words: (restarts, 2**n, variants), the probability of each word.
    bins: (variants, n_bins) or (restarts, variants, n_bins), each variant's weight in each expression bin.
    """
    return table_information(words @ bins)


def one_hot_bins(library: Library) -> Tensor:
    """(variants, n_bins), weighted by the library's emphasis."""
    return (library.bin[:, None] == torch.arange(N_BINS, device=library.bin.device)) * library.emphasis[
        :, None
    ]


def word_curves(library: Library, letters: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Held-out, null and training bits of the first 1, 2, ... n letters; each (n,).

    letters: (1 + folds, n, variants) booleans: the fit to all variants, then the fit without each fold.
    Each variant takes its word from the fit that never saw it. Held-out bits are the Donsker-Varadhan bound
    of a critic table that is counted on the other folds.
    """
    unseen = torch.cat([letters[fit, :, rows] for fit, rows in enumerate(library.folds, start=1)], dim=1)
    held_out = _critic_bits(library, unseen, library.bin[None], library.folds)[0]
    training = _critic_bits(library, letters[0], library.bin[None], None)[0]
    sample = library.head(NULL_SIZE)
    null = _critic_bits(
        sample, unseen[:, : len(sample)], sample.bin[sample.shuffles(N_SHUFFLES)], sample.folds
    )
    return held_out, null.amax(dim=0).clamp(min=0) * len(sample) / len(library), training


def _critic_bits(library: Library, letters: Tensor, bins: Tensor, folds: list[slice] | None) -> Tensor:
    """(n, variants) letters and (draws, variants) bins -> (draws, n) bits.

    Each fold is scored by the critic of the others; without folds, all variants by their own.
    """
    outcomes = bins.T[..., None] == torch.arange(N_BINS, device=bins.device)
    outcomes = outcomes * library.emphasis[:, None, None]
    word, parents = torch.zeros_like(library.bin), []
    for letter in letters:
        seen, word = torch.unique(2 * word + letter, return_inverse=True)  # only words that occur get a row
        parents.append(seen // 2)

    def summed(rows: Tensor, values: Tensor, size: int) -> Tensor:
        return values.new_zeros(size, *values.shape[1:]).index_add_(0, rows, values)

    # One table of counts for each word length: (words, folds, draws, bins).
    longest = [summed(word[rows], outcomes[rows], len(parents[-1])) for rows in folds or [slice(None)]]
    tables = [torch.stack(longest, dim=1)]
    for level in reversed(range(len(parents))):
        tables.insert(0, summed(parents[level], tables[0], len(parents[level - 1]) if level else 1))
    critic, scores = tables[0].new_full(tables[0].shape, 0.5 / BACK_OFF), []
    for table, parent in zip(tables, [word.new_zeros(1), *parents], strict=True):
        counted = table.sum(dim=1, keepdim=True) - table if folds else table
        critic = counted.clamp(min=0) + BACK_OFF * critic[parent]
        critic = critic / critic.sum(dim=-1, keepdim=True)
        scores.append((table * critic.log2()).sum(dim=(0, 1, 3)))
    return (torch.stack(scores[1:], dim=1) - scores[0][:, None]) / library.emphasis.sum()
