"""Where and how a command's result is written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from gtcore.block import Block, Header
from gtcore.codec import Codec
from gtcore.cohort import Cohort
from gtcore.container import Container
from gtcore.errors import UsageError
from gtcore.parameters import parse_spec
from gtcore.registry import installed
from gtcore.source import FilePath
from gtcore.target import Target


@dataclass(frozen=True)
class Output:
    """A path, or `-` for standard output."""

    path: FilePath = "-"
    _: KW_ONLY
    format: str | None = None
    """`id` or `id:key=value`. By default the name tells, and standard output gets the source's text form."""
    codec: Codec | str | None = None
    """By default an archive gets the first input's codec, or failing that `fallback_codec`."""
    fallback_codec: str | None = None
    lossy: bool = False
    """Drop what the format cannot hold, with a warning, in place of an error."""
    force: bool = False
    durable: bool = True
    """Wait until the files are on the disk."""
    progress: Callable[[int], None] | None = None
    """Is told the number of variants done so far."""

    @classmethod
    def of(cls, output: Output | FilePath) -> Output:
        return output if isinstance(output, Output) else cls(output)

    def plan(self, header: Header, inputs: Sequence[Cohort], threads: int = 1) -> tuple[Container, Target]:
        """The format, and a target that has not been opened yet."""
        registry = installed()
        name, options = parse_spec(self.format or "")
        if self.path == "-" and not name:
            source = registry.containers.get(header.format)
            name = header.format if source and source.text else "vcf"
        container = registry.container_for(self.path, name)
        for key in options.keys() - container.options:
            raise UsageError(f"{container.id} has no option '{key}'; it has: {', '.join(container.options) or 'none'}")
        codec = self.codec
        if codec and not container.takes_codec:
            raise UsageError(f"the {container.id} format takes no codec")
        if container.id == "gtpk":
            codec = codec or (inputs[0].reader.codec if inputs else None) or self.fallback_codec
        codec = registry.codec(codec) if isinstance(codec, str) else codec
        references = [path for path in codec.references() if path.exists()] if codec else []
        return container, Target(
            self.path,
            format=name or None,
            options=options,
            codec=codec,
            threads=inputs[0].threads if inputs else threads,
            lossy=self.lossy,
            force=self.force,
            durable=self.durable,
            inputs=[*(path for cohort in inputs for path in cohort.source.paths), *references],
        )

    def write(
        self,
        header: Header,
        blocks: Iterable[Block],
        inputs: Sequence[Cohort],
        *,
        threads: int = 1,
        check: Callable[[Path], None] | None = None,
    ) -> int:
        """Returns the number of variants. `inputs` are never replaced, and the first, if any, gives the threads.

        `check` is given the finished file under its temporary name, and may raise an error to withhold it.
        """
        written = 0

        def counted() -> Iterator[Block]:
            nonlocal written
            for block in filter(len, blocks):
                yield block
                written += len(block)
                if self.progress:
                    self.progress(written)

        container, target = self.plan(header, inputs, threads)
        assert container.writer
        if check and (target.path is None or (target.path.exists() and not target.path.is_file())):
            raise UsageError("only a file can be read back and verified; name one with -o")
        with target:
            container.writer(header, counted(), target)
            if check:
                check(target.finished())
        return written
