"""SNPack (Sambo, Di Camillo, Toffolo and Cobelli, Bioinformatics 2014): SNPs as differences from others in LD."""

from collections.abc import Iterable

from gtbench_snpack.codec import PCK_MAGIC, SNPack
from gtcore import Block, Codec, Container, Header, Reader, Source, Target, hookimpl


def _read(source: Source) -> Reader:
    from gtbench_snpack.pck import PckReader

    return PckReader(source)


def _write(header: Header, blocks: Iterable[Block], target: Target) -> None:
    from gtbench_snpack.pck import write

    write(header, blocks, target)


@hookimpl
def gtbench_codecs() -> list[type[Codec]]:
    return [SNPack]


@hookimpl
def gtbench_containers() -> list[Container]:
    return [
        Container(
            "pck",
            "SNPack's .pck with a .bim and a .fam",
            suffixes=(".pck",),
            recognises=lambda source: source.head.startswith(PCK_MAGIC),
            reader=_read,
            writer=_write,
            takes_codec=True,
        )
    ]
