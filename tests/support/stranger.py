"""A third party's plugin: sound codecs of both models, and codecs with one fault each."""

import os
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import gtcore


@dataclass(frozen=True)
class Deflated(gtcore.Codec):
    """Plain dosages through zlib."""

    id = "deflated"
    packed = False
    level: int = gtcore.parameter(6, "zlib's level", least=0, most=9)

    def encode(self, block):
        return zlib.compress(block.matrix.tobytes(), self.level)

    def decode(self, payload, shape):
        try:
            return np.frombuffer(zlib.decompress(payload), np.int8).reshape(shape.variants, shape.samples)
        except zlib.error as error:
            raise ValueError(error) from None


class Haplotypes(gtcore.Codec):
    id = "haplotypes"
    model = gtcore.Model.HAPLOTYPE
    packed = False

    def encode(self, block):
        return block.matrix.tobytes()

    def decode(self, payload, shape):
        return np.frombuffer(payload, np.int8).reshape(shape.variants, shape.samples, 2)


class Lossy(Deflated):
    id = "lossy"

    def decode(self, payload, shape):
        return super().decode(payload, shape).clip(-1, 1)


class Crashing(Deflated):
    id = "crashing"

    def encode(self, block):
        os._exit(3)


class Raising(Deflated):
    id = "raising"

    def encode(self, block):
        raise RuntimeError("no luck")


class Stuck(Deflated):
    id = "stuck"

    def encode(self, block):
        time.sleep(600)


def plugin_of(body):
    """The source of a plugin with one codec, whose class has this body."""
    start = "import gtcore\nfrom support.stranger import Deflated\nclass Own(Deflated):\n    "
    return start + "\n    ".join(body) + "\n@gtcore.hookimpl\ndef gtbench_codecs():\n    return [Own]\n"


@gtcore.hookimpl
def gtbench_codecs():
    return [Deflated, Haplotypes, Lossy, Crashing, Raising, Stuck]


@gtcore.hookimpl
def gtbench_commands():
    def greet(name: str):
        print("hello", name)

    return [gtcore.Command("greet", greet)]


def install(folder, name="stranger", source=None):
    """Make `folder` a place from which this module, or one with this source, is installed. Returns its PYTHONPATH."""
    record = folder / f"{name}-1.0.dist-info"
    record.mkdir(parents=True, exist_ok=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[gtbench]\n{name} = {name if source else __name__}\n")
    if source:
        (folder / f"{name}.py").write_text(source)
    return os.pathsep.join([str(folder), str(Path(__file__).parents[1])])
