"""The core's own container and queries, registered as any plugin's are."""

from gtcore.container import Container
from gtcore.gtpk import layout, reader, writer
from gtcore.hookspecs import hookimpl
from gtcore.query import Query, allele_counts, carriers


@hookimpl
def gtbench_containers() -> list[Container]:
    return [
        Container(
            "gtpk",
            "gtbench's lossless archive, for any codec",
            suffixes=(".gtpk",),
            recognises=lambda source: source.head.startswith(layout.MAGIC),
            reader=reader.ArchiveReader,
            writer=writer.write,
            takes_codec=True,
        )
    ]


@hookimpl
def gtbench_queries() -> list[Query]:
    return [Query("carriers", carriers), Query("allele_counts", allele_counts)]
