"""GBC (Zhang et al., Genome Biology 2023): the codec, its GTB files, and its LD and allele checks."""

from gtbench_gbc.codec import Gbc
from gtcore import Codec, hookimpl


@hookimpl
def gtbench_codecs() -> list[type[Codec]]:
    return [Gbc]
