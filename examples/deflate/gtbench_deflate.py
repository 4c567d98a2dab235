"""A whole gtbench plugin: dosages through zlib."""

import zlib
from dataclasses import dataclass

import numpy as np

import gtcore


@dataclass(frozen=True)
class Deflate(gtcore.Codec):
    """A byte for each dosage, through zlib."""

    id = "deflate"
    packed = False  # the matrix is int8 (variants, samples): 0, 1, 2, or -1 for missing
    level: int = gtcore.parameter(6, "zlib's level", least=0, most=9)

    def encode(self, block: gtcore.ModelBlock) -> bytes:
        return zlib.compress(block.matrix.tobytes(), self.level)

    def decode(self, payload: bytes, shape: gtcore.Shape) -> gtcore.Dosages:
        try:  # an archive is untrusted, so never inflate more than the matrix can hold
            plain = zlib.decompressobj().decompress(payload, shape.variants * shape.samples)
        except zlib.error as error:
            raise ValueError(error) from None
        return np.frombuffer(plain, np.int8).reshape(shape.variants, shape.samples)


@gtcore.hookimpl
def gtbench_codecs() -> list[type[gtcore.Codec]]:
    return [Deflate]
