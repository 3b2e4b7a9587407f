"""The probability of each state along a sequence, given all the evidence before and after."""

from __future__ import annotations

import numpy as np

from ..compiler import compiled


def posterior(scores: np.ndarray, switch_costs: np.ndarray) -> np.ndarray:
    """The forward-backward recursion. `scores` (step × state) and the costs (state × state) are in nats."""
    likelihood = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=float)
    transition = np.exp(-switch_costs, dtype=float)
    forward, backward = np.zeros((2, *likelihood.shape))
    _predict(likelihood, transition, forward)
    _predict(likelihood[::-1].copy(), transition.T.copy(), backward)
    joint = forward * likelihood * backward[::-1]
    return joint / joint.sum(axis=1, keepdims=True)


@compiled(fastmath={"contract"})
def _predict(likelihood: np.ndarray, transition: np.ndarray, predicted: np.ndarray) -> None:
    """Add to `predicted` the odds of each state at each step, given the steps before it."""
    states = len(transition)
    for state in range(states):
        predicted[0, state] = 1.0
    for step in range(1, len(likelihood)):
        total = 0.0
        for before in range(states):
            total += predicted[step - 1, before] * likelihood[step - 1, before]
        for before in range(states):
            chance = predicted[step - 1, before] * likelihood[step - 1, before] / total
            for state in range(states):
                predicted[step, state] += chance * transition[before, state]
