"""The graded model: how expression responds to each element's score, before any threshold.

    score     s = the summed binding energy of an element's substitutions
    drive     η = baseline + background + Σ sign · [softplus(knee - s) - softplus(knee)]
    level       = low + (high - low) · sigmoid(η)

A term falls (or, for a repressor, rises) with s until the site is empty, as occupancy does.
The search uses it to ask what a site adds beyond all that the others explain.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import softplus

from pyblueprint.core.algebra import solve_positive

KNEE, KNEE_SPREAD = 3.5, 2.5
LOW, LOW_SPREAD = 0.1, 0.07
HIGH_SPREAD = 0.04


class Response(NamedTuple):
    """Each is (candidates, variants), but occupancy, which is (candidates, elements, variants)."""

    level: Tensor
    slope: Tensor  # of level against drive
    drive: Tensor
    occupancy: Tensor


@dataclass(frozen=True)
class Problem:
    """Candidate groupings of the same features into elements, to be fitted side by side."""

    features: Tensor  # (features, variants)
    members: Tensor  # (candidates, elements, features), 1 where a feature is part of an element
    signs: Tensor  # (candidates, elements)
    offsets: Tensor  # (elements or 1, variants), a fixed part of the scores
    background: Tensor  # (variants,)
    level: Tensor  # (variants,)
    precision: Tensor  # (variants,)
    prior_mean: Tensor  # (features,)
    prior_spread: Tensor  # (features,)

    def split(self, parameters: Tensor) -> tuple[Tensor, ...]:
        """(candidates, parameters) -> feature weights, knees, baseline, low, high."""
        return parameters.split([self.members.shape[2], self.members.shape[1], 1, 1, 1], dim=1)

    def respond(self, parameters: Tensor) -> Response:
        weights, knees, baseline, low, high = self.split(parameters)
        scores = (self.members * weights[:, None]) @ self.features + self.offsets
        return respond(scores, self.signs, knees, baseline + self.background, low, high)

    def candidates(self, rows: slice) -> "Problem":
        return replace(self, members=self.members[rows], signs=self.signs[rows])


def respond(
    scores: Tensor, signs: Tensor, knees: Tensor, baseline: Tensor, low: Tensor, high: Tensor
) -> Response:
    """scores: (candidates, elements, variants); signs and knees: (candidates, elements)."""
    binding = knees[..., None] - scores
    intact = (signs * softplus(knees)).sum(dim=1, keepdim=True)
    drive = (signs[:, None] @ softplus(binding))[:, 0] + (baseline - intact)
    active = drive.sigmoid()
    rise = (high - low) * active
    return Response(low + rise, rise * (1 - active), drive, binding.sigmoid())


def solve(problem: Problem, parameters: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """Levenberg-Marquardt. Returns the parameters and each candidate's negative log posterior."""
    n_elements = problem.members.shape[1]
    new = parameters.new_tensor
    mean = torch.cat([problem.prior_mean, new([KNEE] * n_elements + [0, LOW, 1])])
    spread = torch.cat(
        [problem.prior_spread, new([KNEE_SPREAD] * n_elements + [10, LOW_SPREAD, HIGH_SPREAD])]
    )
    stiffness, root = spread**-2, problem.precision.sqrt()

    def evaluate(trial: Tensor) -> tuple[Response, Tensor, Tensor]:
        response = problem.respond(trial)
        residual = (problem.level - response.level) * root
        return response, residual, (residual.square().sum(dim=1) + (trial - mean).square() @ stiffness) / 2

    damping = parameters.new_full((len(parameters), 1), 1e-3)
    response, residual, loss = evaluate(parameters)
    for _ in range(steps):
        jacobian = _jacobian(problem, parameters, response, root)
        curvature = jacobian @ jacobian.mT
        diagonal = curvature.diagonal(dim1=1, dim2=2)
        diagonal.add_(stiffness).mul_(1 + damping)
        gradient = jacobian @ residual[..., None] - ((parameters - mean) * stiffness)[..., None]
        trial = parameters + solve_positive(curvature, gradient)[..., 0]
        new_response, new_residual, new_loss = evaluate(trial)
        better = (new_loss < loss)[:, None]
        parameters, residual = trial.where(better, parameters), new_residual.where(better, residual)
        response = Response(
            new_response.level.where(better, response.level),
            new_response.slope.where(better, response.slope),
            new_response.drive.where(better, response.drive),
            new_response.occupancy.where(better[..., None], response.occupancy),
        )
        loss, damping = (
            new_loss.where(better[:, 0], loss),
            torch.where(better, damping / 4, damping * 10 + 0.05),
        )
    return parameters, loss


def _jacobian(problem: Problem, parameters: Tensor, response: Response, root: Tensor) -> Tensor:
    """(candidates, parameters, variants), scaled by the root of each variant's precision."""
    knees = problem.split(parameters)[1]
    slope = (response.slope * root)[:, None]
    signed = problem.signs[..., None] * slope
    pull = signed * response.occupancy
    active = (response.drive.sigmoid() * root)[:, None]
    by_weight = (-problem.members.mT @ pull).mul_(problem.features)
    return torch.cat(
        [by_weight, pull - signed * knees.sigmoid()[..., None], slope, root - active, active], dim=1
    )
