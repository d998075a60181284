"""The state in which a tail-biting encoder both starts and ends."""

import numpy as np

from plcflow import Array


def coasted(next_state: Array, steps: int) -> Array:
    """Where each state of a linear trellis is after so many inputs of zero."""
    states, jump = np.arange(len(next_state)), next_state[:, 0]
    for digit in reversed(f"{steps:b}"):
        states, jump = jump[states] if digit == "1" else states, jump[jump]
    return states


def circulation(next_state: Array, steps: int) -> Array:
    """For the state in which a frame ends when it starts in zero, the state in which it both starts and ends."""
    states = np.arange(len(next_state))

    def repeats_after(count: int) -> bool:
        return bool((coasted(next_state, count) == states)[1:].any())

    if repeats_after(steps):
        period = next(count for count in range(1, steps + 1) if steps % count == 0 and repeats_after(count))
        cure = "Choose a frame that is no multiple of that" if period > 1 else "Choose another feedback"
        raise ValueError(
            f"this code cannot bite its tail over {steps} steps, since its register repeats every {period}. {cure}"
        )
    return np.argsort(states ^ coasted(next_state, steps)).astype(np.uint8)
