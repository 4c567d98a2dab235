import numpy as np
from numpy.typing import NDArray

from gtcore import Indices, Words

class BadRecord(Exception): ...

def parse(
    pieces: list[memoryview], samples: int, has_format: bool
) -> tuple[int, list[bytes], Indices, Words, NDArray[np.uint32], list[bytes]]: ...
