"""The probability of each state along a sequence, given all the evidence before and after."""

from __future__ import annotations

import numpy as np


def posterior(scores: np.ndarray, switch_costs: np.ndarray) -> np.ndarray:
    """The forward-backward recursion. `scores` (step × state) and the costs (state × state) are in nats."""
    likelihood = np.exp(scores - scores.max(axis=1, keepdims=True))
    transition = np.exp(-switch_costs)
    # Both directions advance together: each step's state as foreseen from one side, up to a factor.
    seen = np.stack([likelihood, likelihood[::-1]], axis=1)[:, :, None]
    moves = np.stack([transition, transition.T])
    foreseen = np.ones(seen.shape)
    for step in range(1, len(seen)):
        belief = (foreseen[step - 1] * seen[step - 1]) @ moves
        foreseen[step] = belief / belief.sum(axis=2, keepdims=True)
    joint = foreseen[:, 0, 0] * likelihood * foreseen[::-1, 1, 0]
    return joint / joint.sum(axis=1, keepdims=True)
