"""I(T; μ) with the optimal critic, which for a short word and binned expression is a table."""

import torch
from torch import Tensor

TINY = 1e-12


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


def information_slopes(letters: Tensor, bins: Tensor) -> Tensor:
    """How the bits of all variants together change with the chance of each of (..., n, variants) letters.

    bins: (..., n_bins, variants), each variant's weight in each expression bin.
    """
    first, *rest = letters.split(1, dim=-2)
    words = [torch.cat([1 - first, first], dim=-2)]
    for letter in rest:
        longer = letters.new_empty(*letters.shape[:-2], 2 * words[-1].shape[-2], letters.shape[-1])
        zeros, ones = longer.chunk(2, dim=-2)
        torch.sub(words[-1], torch.mul(words[-1], letter, out=ones), out=zeros)
        words.append(longer)
    joint = words.pop() @ bins.mT
    # Only differences between words matter, so the share of a bin in a word is enough.
    surprise = ((joint + 1e-6) / (joint.sum(dim=-1, keepdim=True) + 1e-6 * joint.shape[-1])).log2()
    worth, slopes = surprise @ bins, []
    for letter in reversed(rest):
        zero, one = worth.chunk(2, dim=-2)
        gain = one.sub_(zero)
        slopes.append(words.pop().mul_(gain).sum(dim=-2, keepdim=True))
        worth = zero.addcmul_(gain, letter)
    return torch.cat([worth[..., 1:, :] - worth[..., :1, :], *reversed(slopes)], dim=-2)
