"""The paper's models of memory and of threads."""

from collections.abc import Mapping
from math import ceil

_BETA_STEP, _BETA_SCALE = 512, 10 * 1024**2


def bound(size: int, alpha: float, beta: int) -> float:
    """Equation 6: the room that so many bytes may need when they are compressed."""
    return max(alpha * size, beta)


def least_alpha(compressed: Mapping[int, int], beta: int) -> float:
    """With which equation 6 covers each size's compressed size."""
    return max(result / size for size, result in compressed.items() if result > beta)


def fitted(compressed: Mapping[int, int]) -> tuple[float, int]:
    """Equation 7: the alpha and beta that cost least."""
    pairs = [(least_alpha(compressed, beta), beta) for beta in range(_BETA_STEP, max(compressed.values()), _BETA_STEP)]
    return min(pairs, key=lambda pair: pair[0] + pair[1] / _BETA_SCALE)


def total_time(tasks: int, threads: int, output: float, process: float, switch: float = 0) -> float:
    """Equation 9, for threads that take turns to write. Equation 10 is the same with speeds in place of times."""
    rounds, waiting = ceil(tasks / threads), max((threads - 1) * output - process, 0)
    last_round = (tasks - 1) % threads * output
    return rounds * (output + process) + last_round + waiting * (rounds - 1) + tasks * threads * switch


def efficiency(tasks: int, threads: int, output: float, process: float) -> float:
    """Equation 11: the speed-up over one thread."""
    return tasks * (output + process) / total_time(tasks, threads, output, process)
