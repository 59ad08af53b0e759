"""The products of a batch whose libraries may stand on different lists of variants."""

from collections.abc import Callable, Sequence
from itertools import groupby

import torch
from torch import Tensor

from pyblueprint.core.data.mutations import Mutations


class Designs:
    """The first axis of every tensor is the libraries. Neighbours on one design share each sparse product.

    The methods are those of Mutations. All designs have one length, and are padded to one number of variants.
    """

    def __init__(self, of_library: Sequence[Mutations]):
        runs = [(design, len(list(own))) for design, own in groupby(of_library)]
        self._designs, self._sizes = [design for design, _ in runs], [size for _, size in runs]

    def score(self, table: Tensor) -> Tensor:
        return self._each(Mutations.score, table)

    def project(self, weights: Tensor) -> Tensor:
        """Λ·B, whatever the substituted base: (libraries, ..., length) -> (libraries, ..., variants)."""
        return self.score(weights[..., None].expand(*weights.shape, 4))

    def total(self, values: Tensor) -> Tensor:
        return self._each(Mutations.total, values)

    def gather(self, values: Tensor) -> Tensor:
        """(..., variants) -> (..., length + 1): sums over each position's mutants, then over all variants."""
        return torch.cat(
            [self._each(Mutations.by_position, values), values.sum(dim=-1, keepdim=True)], dim=-1
        )

    def columns(self, positions: Tensor) -> Tensor:
        return self._each(Mutations.columns, positions).float()

    def gram(self, weight: Tensor) -> Tensor:
        return self._each(Mutations.gram, weight)

    def _each(self, product: Callable[[Mutations, Tensor], Tensor], given: Tensor) -> Tensor:
        if len(self._designs) == 1:
            return product(self._designs[0], given).contiguous()
        return torch.cat(list(map(product, self._designs, given.split(self._sizes))))
