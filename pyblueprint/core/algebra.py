"""Batches of positive definite linear systems.

Not torch.linalg.solve: its batched LU fails under MKL with several threads, and it waits for a GPU.
"""

from collections.abc import Callable

import torch
from torch import Tensor

LARGEST_FACTORED = 48  # past this size, products of blocks are quicker than triangular solves


def solve_positive(matrix: Tensor, right: Tensor) -> Tensor:
    """matrix⁻¹ right."""
    lower = torch.linalg.cholesky_ex(matrix).L
    halfway = torch.linalg.solve_triangular(lower, right, upper=False)
    return torch.linalg.solve_triangular(lower.mT, halfway, upper=True)


def invert_positive(matrix: Tensor) -> Tensor:
    """(batch, size, size), by halves and their Schur complement."""
    size = matrix.shape[-1]
    if size <= LARGEST_FACTORED:
        identity = torch.eye(size, dtype=matrix.dtype, device=matrix.device)
        root = torch.linalg.solve_triangular(torch.linalg.cholesky_ex(matrix).L, identity, upper=False)
        return root.mT @ root
    half = size // 2
    first, between = invert_positive(matrix[:, :half, :half]), matrix[:, :half, half:]
    carried = first @ between
    last = invert_positive(torch.baddbmm(matrix[:, half:, half:], between.mT, carried, alpha=-1))
    corner = (carried @ last).neg_()
    top = torch.cat([torch.baddbmm(first, corner, carried.mT, alpha=-1), corner], dim=2)
    return torch.cat([top, torch.cat([corner.mT, last], dim=2)], dim=1)


def solve_near(product: Callable[[Tensor], Tensor], inverse: Tensor, right: Tensor, steps: int) -> Tensor:
    """Conjugate gradients for (batch, systems, size), given the inverse of a matrix that is like theirs."""
    solution, direction = torch.zeros_like(right), right @ inverse
    size = (right * direction).sum(dim=2, keepdim=True)
    for _ in range(steps):
        image = product(direction)
        length = size / (direction * image).sum(dim=2, keepdim=True).clamp(min=1e-30)
        solution, right = solution.addcmul(length, direction), right.addcmul(length, image, value=-1)
        guess, before = right @ inverse, size.clamp(min=1e-30)
        size = (right * guess).sum(dim=2, keepdim=True)
        direction = guess.addcmul(size / before, direction)
    return solution


def dot(a: Tensor, b: Tensor) -> Tensor:
    """The sum of products along the last axis, which is kept."""
    return (a * b).sum(dim=-1, keepdim=True)
