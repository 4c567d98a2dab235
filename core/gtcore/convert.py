"""Copy cohorts from any container to any other."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

from gtcore.block import Block, Header
from gtcore.codec import Codec
from gtcore.cohort import Cohort
from gtcore.errors import InputError, UsageError
from gtcore.keep import Keep, note_merged_alleles
from gtcore.pipeline import thread_count
from gtcore.registry import Registry, installed
from gtcore.target import Target

FilePath = str | os.PathLike[str]


def convert(
    inputs: FilePath | Sequence[FilePath],
    output: FilePath,
    *,
    format: str | None = None,
    codec: Codec | str | None = None,
    keep: Keep | str = Keep.ALL,
    head: int | None = None,
    threads: int | None = None,
    force: bool = False,
    durable: bool = True,
    progress: Callable[[int], None] | None = None,
) -> int:
    """Write the variants of `inputs`, which have the same samples, to `output`, and return their number.

    The format is `format`, or follows from the output's name. On standard output (`-`) it is the source's text
    form. `head` stops after that many variants. `durable` waits for the disk. `progress` is told the number of
    variants done so far.
    """
    registry, level, threads = installed(), Keep(keep), thread_count(threads)
    codec = registry.codec(codec) if isinstance(codec, str) else codec
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if not paths:
        raise UsageError("there is no input")
    written = 0

    def counted(blocks: Iterable[Block]) -> Iterator[Block]:
        nonlocal written
        for block in blocks:
            wanted = block if head is None else block.slice(0, min(len(block), head - written))
            if len(wanted):
                yield wanted
            written += len(wanted)
            if progress:
                progress(written)
            if written == head:
                return

    with ExitStack() as stack:
        cohorts = [stack.enter_context(Cohort(path, threads=threads)) for path in paths]
        header = _joint_header(cohorts, level)
        if output == "-" and not format:
            format = _text_form(registry, header)
        container = registry.container_for(output, format)
        assert container.writer
        if codec and not container.takes_codec:
            raise UsageError(f"the {container.id} format takes no codec")
        blocks = counted(block for cohort in cohorts for block in cohort.iter_blocks(keep=level))
        files = [path for cohort in cohorts for path in cohort.source.paths]
        with Target(
            output, format=format, codec=codec, threads=threads, force=force, durable=durable, inputs=files
        ) as target:
            container.writer(header, note_merged_alleles(blocks) if level is Keep.DOSAGE else blocks, target)
    return written


def _text_form(registry: Registry, header: Header) -> str:
    source = registry.containers.get(header.format)
    return header.format if source and source.text else "vcf"


def _joint_header(cohorts: Sequence[Cohort], keep: Keep) -> Header:
    """The first header, with the ## lines and contigs that the others add."""
    first, *others = (keep.header(cohort.header) for cohort in cohorts)
    if not others:
        return first
    meta = first.parts.get("meta", b"").splitlines(keepends=True)
    for cohort, header in zip(cohorts[1:], others, strict=True):
        if problem := _mismatch(first, header):
            raise InputError(cohort.source.name, f"it cannot follow {cohorts[0].source.name}: {problem}")
        seen = set(meta)
        lines = header.parts.get("meta", b"").splitlines(keepends=True)
        meta += [line for line in lines if line not in seen and not (meta and line.startswith(b"##fileformat="))]
    # Layouts that are recorded for a whole file, such as a sample-major .bed's padding, no longer apply.
    parts = {name: text for name, text in first.parts.items() if not name.startswith("bed.")}
    contigs = tuple(dict.fromkeys(contig for header in (first, *others) for contig in header.contigs))
    return replace(first, parts=parts | ({"meta": b"".join(meta)} if meta else {}), contigs=contigs)


def _mismatch(first: Header, header: Header) -> str | None:
    for number, (expected, name) in enumerate(zip(first.samples, header.samples, strict=False), 1):
        if name != expected:
            return f"its sample {number} is {name}, not {expected}; inputs need the same samples in the same order"
    if len(header.samples) != len(first.samples):
        return f"it has {len(header.samples)} samples, not {len(first.samples)}"
    if header.parts.get("fam", b"").split() != first.parts.get("fam", b"").split():
        return "their pedigrees differ; --keep gt drops those"
    return None
