"""The graded model: how expression responds to each element's score, before any threshold.

    score     s = the summed binding energy of an element's substitutions
    drive     η = baseline + background + Σ sign · [softplus(knee - s) - softplus(knee)]
    level       = low + (high - low) · sigmoid(η)

A term falls (or, for a repressor, rises) with s until the site is empty, as occupancy does.
The search uses it to ask what a site adds beyond all that the others explain.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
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


class _Run(NamedTuple):
    """Neighbouring candidates that have as many features, without those that they lack."""

    candidates: slice
    lacking: int
    features: Tensor
    pulls: Tensor  # (candidates, features, elements), -1 for a feature's element


@dataclass(frozen=True)
class Problem:
    """Models to be fitted side by side: of several libraries, or several groupings of one library's sites.

    An element that a candidate lacks has the sign 0. The features that it lacks come first, and are in
    no element.
    """

    features: Tensor  # (candidates, features, variants)
    members: Tensor  # (candidates, elements, features), 1 where a feature is part of an element
    signs: Tensor  # (candidates, elements)
    offsets: Tensor  # a fixed part of the (candidates, elements, variants) scores
    background: Tensor  # (candidates, variants)
    level: Tensor  # (candidates, variants)
    precision: Tensor  # (candidates, variants)
    prior_mean: Tensor  # (candidates, features)
    prior_spread: Tensor  # (candidates, features)
    lacking: list[int]  # features, for each candidate

    @cached_property
    def runs(self) -> list[_Run]:
        """The curvature costs the square of the features, so padding them would cost more than the calls."""
        runs, first, pulls = [], 0, self.members.mT.neg()
        for lacking, own in groupby(self.lacking):
            which = slice(first, first := first + len(list(own)))
            runs.append(_Run(which, lacking, self.features[which, lacking:], pulls[which, lacking:]))
        return runs

    def split(self, parameters: Tensor) -> tuple[Tensor, ...]:
        """(candidates, parameters) -> feature weights, knees, baseline, low, high."""
        return parameters.split([self.members.shape[2], self.members.shape[1], 1, 1, 1], dim=1)

    def respond(self, parameters: Tensor) -> Response:
        weights, knees, baseline, low, high = self.split(parameters)
        scores = torch.baddbmm(self.offsets, self.members * weights[:, None], self.features)
        return respond(scores, self.signs, knees, baseline + self.background, low, high)


def respond(
    scores: Tensor, signs: Tensor, knees: Tensor, baseline: Tensor, low: Tensor, high: Tensor
) -> Response:
    """scores: (candidates, elements, variants); signs and knees: (candidates, elements)."""
    # Softplus and sigmoid, spelled out to share one exponential.
    bound = (knees[..., None] - scores).clamp_(-30, 80).exp_()
    either = bound + 1
    occupancy = bound.div_(either)
    intact = (signs * softplus(knees)).sum(dim=1, keepdim=True)
    drive = (signs[:, None] @ either.log_())[:, 0].add_(baseline - intact).clamp_(-40, 40)
    active = drive.sigmoid()
    rise = (high - low) * active
    return Response(low + rise, rise.addcmul(rise, active, value=-1), drive, occupancy)


def solve(problem: Problem, parameters: Tensor, steps: int) -> tuple[Tensor, Tensor]:
    """Levenberg-Marquardt. Returns the parameters and each candidate's negative log posterior."""
    n_candidates, n_elements, _ = problem.members.shape
    priors = [[KNEE] * n_elements + [0, LOW, 1], [KNEE_SPREAD] * n_elements + [10, LOW_SPREAD, HIGH_SPREAD]]
    means, spreads = parameters.new_tensor(priors)[:, None].expand(-1, n_candidates, -1)
    mean = torch.cat([problem.prior_mean, means], dim=1)
    stiffness = torch.cat([problem.prior_spread, spreads], dim=1) ** -2
    root = problem.precision.sqrt()
    # The Jacobian, with the residuals as its last row: one product gives the curvature and the gradient.
    rows = root.new_empty(n_candidates, parameters.shape[1] + 1, root.shape[1])
    residual = rows[:, -1]
    owned = [(rows[run.candidates, run.lacking :], run.features.shape[1]) for run in problem.runs]
    views = [(own[:, :n_features], own[:, :-1], own.mT) for own, n_features in owned]

    def evaluate(trial: Tensor) -> tuple[Response, Tensor]:
        response = problem.respond(trial)
        torch.sub(problem.level, response.level, out=residual).mul_(root)
        return response, (residual.square().sum(dim=1) + ((trial - mean).square() * stiffness).sum(dim=1)) / 2

    def linearise(trial: Tensor, response: Response) -> Tensor:
        pull = _fill_jacobian(rows, problem, trial, response, root)
        products = rows.new_zeros(n_candidates, rows.shape[1] - 1, rows.shape[1])
        for run, (by_weight, left, right) in zip(problem.runs, views, strict=True):
            torch.mul(run.pulls @ pull[run.candidates], run.features, out=by_weight)
            products[run.candidates, run.lacking :, run.lacking :] = left @ right
        return products

    damping = parameters.new_full((n_candidates, 1), 1e-3)
    response, loss = evaluate(parameters)
    products = linearise(parameters, response)
    for step in range(steps):
        curvature = products[..., :-1].clone()
        curvature.diagonal(dim1=1, dim2=2).add_(stiffness).mul_(1 + damping)
        gradient = products[..., -1] - (parameters - mean) * stiffness
        trial = parameters + solve_positive(curvature, gradient[..., None])[..., 0]
        response, new_loss = evaluate(trial)
        better = (new_loss < loss)[:, None]
        parameters, loss = trial.where(better, parameters), new_loss.where(better[:, 0], loss)
        if step + 1 < steps:
            products = linearise(trial, response).where(better[..., None], products)
            damping = torch.where(better, damping / 4, damping * 10 + 0.05)
    return parameters, loss


def _fill_jacobian(
    rows: Tensor, problem: Problem, parameters: Tensor, response: Response, root: Tensor
) -> Tensor:
    """All but the features' rows, scaled by the root of each variant's precision. Gives what those need:
    (candidates, elements, variants) how the level falls with each score."""
    _, by_knee, slope, by_low, by_high = problem.split(rows[:, :-1])
    torch.mul(response.slope, root, out=slope[:, 0])
    torch.mul(response.drive.sigmoid(), root, out=by_high[:, 0])
    torch.sub(root[:, None], by_high, out=by_low)
    signed = problem.signs[..., None] * slope
    pull = signed * response.occupancy
    torch.addcmul(pull, signed, problem.split(parameters)[1].sigmoid()[..., None], value=-1, out=by_knee)
    return pull
