"""The one ascent loop that every filter family and every estimator shares."""

from collections.abc import Callable, Sequence
from typing import Protocol

import torch
from torch import Tensor

MOMENTUM, MEMORY = 0.9, 0.999


class FilterFamily(Protocol):
    """A batch of filters under some constraint."""

    parameters: list[Tensor]

    def weights(self) -> Tensor:
        """(restarts, n, positions)."""
        ...

    def before_update(self) -> None:
        """Called once gradients are in. A family may move a parameter itself and clear its `.grad`."""
        ...


def ascend(
    family: FilterFamily,
    objective: Callable[[Tensor], Tensor],
    others: Sequence[Tensor],
    steps: int,
    rate: float,
) -> None:
    """Maximise objective(family.weights()), one value per restart.

    others: what else the objective learns, such as thresholds or a critic.
    """
    parameters = [parameter.requires_grad_() for parameter in (*family.parameters, *others)]

    def find_slopes() -> None:
        with torch.enable_grad():
            objective(family.weights()).sum().backward()
        family.before_update()

    adam(parameters, find_slopes, steps, rate)
    for parameter in parameters:
        parameter.requires_grad_(False)


@torch.no_grad()
def adam(parameters: Sequence[Tensor], find_slopes: Callable[[], None], steps: int, rate: float) -> None:
    """Climb the slopes that each call leaves in the parameters' `.grad`. Nothing leaves the device.

    It is written out because importing torch.optim takes as long as thirty fits.
    """
    moments = [(torch.zeros_like(parameter), torch.zeros_like(parameter)) for parameter in parameters]
    for step in range(1, steps + 1):
        find_slopes()
        size = rate * (1 - MEMORY**step) ** 0.5 / (1 - MOMENTUM**step)
        for parameter, (mean, square) in zip(parameters, moments, strict=True):
            if parameter.grad is not None:
                mean.lerp_(parameter.grad, 1 - MOMENTUM)
                square.lerp_(parameter.grad.square(), 1 - MEMORY)
                parameter.addcdiv_(mean, square.sqrt().add_(1e-8), value=size)
                parameter.grad = None
