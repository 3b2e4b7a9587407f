"""The probability of each state along a sequence, given all the evidence before and after."""

from __future__ import annotations

import numpy as np


def posterior(scores: np.ndarray, switch_costs: np.ndarray) -> np.ndarray:
    """The forward-backward recursion. `scores` (step × state) and the costs (state × state) are in nats."""
    likelihood = np.exp(scores - scores.max(axis=1, keepdims=True))
    transition = np.exp(-switch_costs)
    before, after = _predicted(likelihood, transition), _predicted(likelihood[::-1], transition.T)[::-1]
    joint = before * likelihood * after
    return joint / joint.sum(axis=1, keepdims=True)


def _predicted(likelihood: np.ndarray, transition: np.ndarray) -> np.ndarray:
    """Each step's state as foreseen from the steps before it, up to a factor."""
    predicted = np.ones(likelihood.shape)
    for step in range(1, len(likelihood)):
        belief = (predicted[step - 1] * likelihood[step - 1]) @ transition
        predicted[step] = belief / belief.sum()
    return predicted
