import numpy as np
from numpy.typing import NDArray

from gtcore import Indices, Strings, Words

def correlate(
    rows: Words, positions: Indices, count: int, observations: int, window: int, bases: int, min_r2: float
) -> NDArray[np.void]: ...
def format_pairs(pairs: NDArray[np.void], contig: bytes, labels: Strings, with_d: bool) -> bytes: ...
