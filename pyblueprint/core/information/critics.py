"""The paper's neural critic, and the lower bounds on mutual information that it gives.

Every restart has a critic of its own, and all are evaluated in one batched product.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from pyblueprint.core.information.optimise import ascend
from pyblueprint.core.information.shapes import Free

BATCH = 256
HIDDEN_UNITS = 64
EMBEDDING = 16
_LONGEST_TABULATED_WORD = 7  # 2**7 words are still fewer than a batch of 256
_ROUND, _PATIENCE, _ESTIMATOR_RATE = 50, 2, 5e-3


class Tower:
    """A 2-layer ReLU network per restart: (restarts or 1, rows, inputs) -> (restarts, rows, EMBEDDING)."""

    def __init__(self, restarts: int, inputs: int, generator: torch.Generator, device: torch.device) -> None:
        def uniform(rows: int, columns: int, fan_in: int) -> Tensor:
            values = (2 * torch.rand(restarts, rows, columns, generator=generator) - 1) / math.sqrt(fan_in)
            return values.to(device).requires_grad_()

        self.first, self.first_bias = uniform(inputs, HIDDEN_UNITS, inputs), uniform(1, HIDDEN_UNITS, inputs)
        self.second = uniform(HIDDEN_UNITS, EMBEDDING, HIDDEN_UNITS)
        self.second_bias = uniform(1, EMBEDDING, HIDDEN_UNITS)
        self.parameters = [self.first, self.first_bias, self.second, self.second_bias]

    def __call__(self, inputs: Tensor) -> Tensor:
        return torch.baddbmm(self.second_bias, self._hidden(inputs), self.second)

    def of_scalars(self, inputs: Tensor) -> Tensor:
        """The same output for one input, without a hidden layer per row.

        The network is then a straight line between its units' kinks, so each row looks up its line.
        """
        slopes, offsets = self.first[:, 0], self.first_bias[:, 0]
        kinks, order = (-offsets / slopes).detach().nan_to_num().sort(1)
        lines = torch.cat([slopes[..., None] * self.second, offsets[..., None] * self.second], dim=2)
        # Far to the left the falling units are on. At its kink each unit turns off, or on if it rises.
        falling = (slopes < 0).to(slopes)[:, None]
        turns = _rows(lines * (1 - 2 * falling.mT), order)
        pieces = torch.cat([falling @ lines, turns], dim=1).cumsum(1)
        inputs = inputs.expand(len(slopes), -1, -1)
        slope, offset = _rows(pieces, torch.searchsorted(kinks, inputs[..., 0].contiguous())).chunk(2, dim=2)
        return torch.addcmul(offset, slope, inputs) + self.second_bias

    def jacobian(self, inputs: Tensor) -> Tensor:
        """(restarts, rows, inputs, EMBEDDING): the slope of the output along each input."""
        paths = (self._hidden(inputs) > 0)[:, :, None] * self.first[:, None]
        return (paths.flatten(1, 2) @ self.second).unflatten(1, paths.shape[1:3])

    def _hidden(self, inputs: Tensor) -> Tensor:
        return torch.baddbmm(self.first_bias, inputs.expand(len(self.first), -1, -1), self.first).relu_()


class NeuralCritic:
    """The separable critic f(a, b) = g(a) · h(b)."""

    def __init__(
        self, restarts: int, sizes: tuple[int, int], generator: torch.Generator, device: torch.device
    ) -> None:
        self.of_a, self.of_b = (Tower(restarts, size, generator, device) for size in sizes)
        self.parameters = self.of_a.parameters + self.of_b.parameters

    def scores(self, a: Tensor, b: Tensor) -> Tensor:
        """(restarts, batch, batch): f(a_i, b_j). The diagonal holds the true pairs.

        a, b: (restarts or 1, batch, size).
        """
        return self.of_a(a) @ self.of_b(b).mT

    def word_infonce(self, letters: Tensor, expression: Tensor) -> Tensor:
        """`infonce(self.scores(letters, expression))` for letters that are 0 or 1, gradients included.

        A short word takes few values, so each is scored once instead of once per variant.
        letters: (restarts, batch, n). expression: (restarts or 1, batch, 1).
        """
        _, batch, n = letters.shape
        if n > _LONGEST_TABULATED_WORD:
            return infonce(self.scores(letters, expression))
        places = 2 ** torch.arange(n, device=letters.device)
        vocabulary = (torch.arange(2**n, device=letters.device)[:, None] // places % 2).to(letters)[None]
        word = (letters.detach() @ places.to(letters)).round().long()
        embedded = self.of_b.of_scalars(expression)
        log_chances = (self.of_a(vocabulary) @ embedded.mT).log_softmax(2)
        nats = log_chances.gather(1, word[:, None]).mean((1, 2))
        if letters.requires_grad:
            # Indexing has no gradient, so the one that the letters would have had is added by hand.
            with torch.no_grad():
                surprise = embedded - _rows(log_chances.exp() @ embedded, word)
                slope = (_rows(self.of_a.jacobian(vocabulary), word) * surprise[:, :, None]).sum(3)
            nats = nats + ((letters - letters.detach()) * slope).sum(2).mean(1)
        return (nats + math.log(batch)) / math.log(2)


def _rows(tables: Tensor, index: Tensor) -> Tensor:
    """tables[r, index[r]] for each restart r."""
    starts = tables.shape[1] * torch.arange(len(tables), device=index.device)[:, None]
    return tables.flatten(0, 1).index_select(0, (index + starts).flatten()).unflatten(0, index.shape)


def infonce(scores: Tensor) -> Tensor:
    """The InfoNCE bound in bits, per restart. It cannot exceed log2 of the batch size."""
    nats = scores.log_softmax(2).diagonal(dim1=1, dim2=2).mean(1) + math.log(scores.shape[1])
    return nats / math.log(2)


def donsker_varadhan(scores: Tensor) -> Tensor:
    """The Donsker-Varadhan bound in bits, per restart, with the crossed pairs as the shuffled sample."""
    batch = scores.shape[1]
    crossed = scores.masked_fill(torch.eye(batch, dtype=torch.bool, device=scores.device), -math.inf)
    log_mean = crossed.flatten(1).logsumexp(1) - math.log(batch * (batch - 1))
    return (scores.diagonal(dim1=1, dim2=2).mean(1) - log_mean) / math.log(2)


Bound = Callable[[Tensor], Tensor]
BOUNDS: dict[str, Bound] = {"donsker-varadhan": donsker_varadhan, "infonce": infonce}


def standardised(values: Tensor) -> Tensor:
    """Zero mean and unit spread along the first axis, with outliers pulled in: what a network wants."""
    return ((values - values.mean(0)) / values.std(0).clamp(min=1e-12)).clamp(-6, 6)


def held_out_bits(a: Tensor, b: Tensor, bound: Bound, steps: int, generator: torch.Generator) -> Tensor:
    """(k,) lower bounds on I(a[k]; b).

    a: (k, samples, size). b: (samples, size). The samples are in random order.
    Each half of the samples trains critics that are scored on the other half. A fifth of the training
    half only says when to stop, since a critic that overfits gives a looser bound.
    """
    halves = torch.arange(len(b)).tensor_split(2)
    estimates = [_fit_and_score(a, b, bound, steps, generator, *rows) for rows in (halves, halves[::-1])]
    return torch.stack(estimates).mean(0)


def _fit_and_score(
    a: Tensor, b: Tensor, bound: Bound, steps: int, generator: torch.Generator, seen: Tensor, unseen: Tensor
) -> Tensor:
    critic = NeuralCritic(len(a), (a.shape[2], b.shape[1]), generator, b.device)
    watched, training = seen.tensor_split([len(seen) // 5])
    tabulate = bound is infonce and bool(((a == 0) | (a == 1)).all())

    def bits(rows: Tensor) -> Tensor:
        pair = a[:, rows].float(), b[None, rows]
        return critic.word_infonce(*pair) if tabulate else bound(critic.scores(*pair))

    def on_a_batch(_: Tensor) -> Tensor:
        return bits(training[torch.randint(len(training), (BATCH,), generator=generator)])

    def on_all(rows: Tensor) -> Tensor:
        return torch.stack([bits(part) for part in rows.tensor_split(math.ceil(len(rows) / BATCH))]).mean(0)

    best, estimate, idle = b.new_zeros(len(a)), b.new_zeros(len(a)), 0  # a constant critic scores 0
    for done in range(0, steps, _ROUND):
        # The inputs are given, so there is no filter to learn. The rate falls so that the critic settles.
        rate = _ESTIMATOR_RATE / (1 + done / _ROUND)
        ascend(Free(b.new_zeros(0)), on_a_batch, critic.parameters, min(_ROUND, steps - done), rate)
        now = on_all(watched)
        better = now > best
        best, estimate = torch.maximum(now, best), torch.where(better, on_all(unseen), estimate)
        idle = 0 if better.any() else idle + 1
        if idle > _PATIENCE:
            break
    return estimate
