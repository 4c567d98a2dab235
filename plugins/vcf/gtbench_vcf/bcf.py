"""BCF, through htslib. pysam converts between BCF and VCF text in a process of its own, which runs beside our threads
and keeps a crash on a damaged file away from the caller.
"""

from __future__ import annotations

import logging
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace

from gtbench_vcf.header import with_all_meta
from gtbench_vcf.reader import VcfReader
from gtbench_vcf.writer import texts
from gtcore import (
    Block,
    Chunk,
    GtbenchError,
    Header,
    InputError,
    LossError,
    Reader,
    Source,
    Target,
    UsageError,
    meta,
    spool,
    to_text,
)

# pysam's VariantFile would add an END to each symbolic allele that it writes; its bcftools changes nothing.
_CONVERT = """
import sys
sys.path[:] = filter(None, sys.path)
import pysam.bcftools
pysam.bcftools.view("--no-version", "-O", sys.argv[1], "--threads", sys.argv[2], "-", catch_stdout=False)
"""


class _Refused(Exception):
    """Its argument is what htslib said."""


def _convert(
    pieces: Iterable[bytes | memoryview], mode: str, threads: int, said: list[str]
) -> Generator[bytes, None, None]:
    """htslib's output for this input. Its messages are added to `said`."""
    failures: list[BaseException] = []

    def feed() -> None:
        assert child.stdin
        with suppress(BrokenPipeError), child.stdin:
            try:
                child.stdin.writelines(pieces)
            except Exception as error:
                failures.extend([] if isinstance(error, BrokenPipeError) else [error])

    command = [sys.executable, "-c", _CONVERT, mode, str(threads)]
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log)
        assert child.stdout
        feeder = threading.Thread(target=feed, daemon=True)
        feeder.start()
        try:
            while piece := child.stdout.read(2 << 20):
                yield piece
            child.wait()
        finally:
            child.kill()
            child.wait()
            child.stdout.close()
            feeder.join()  # the caller may close what it is reading next
        log.seek(0)
        said += to_text(log.read()).splitlines()
    if failures:
        raise failures[0]
    if child.returncode:
        reasons = [line for line in said if line.startswith(("[E::", "[W::"))] or said or ["it crashed"]
        raise _Refused(reasons[-1])


class BcfReader(Reader):
    def __init__(self, source: Source) -> None:
        if not source.head.startswith(b"BCF\x02"):
            raise InputError(source.name, "this is not a BCF: it does not start as one")
        self._source = source
        self._unread: VcfReader | None = self._start()
        self.header = replace(self._unread.header, format="bcf")

    def _text(self) -> Generator[bytes, None, None]:
        try:
            yield from _convert(self._source.pieces(), "v", 0, [])
        except _Refused as refusal:
            raise InputError(
                self._source.name, f"htslib cannot read it ({refusal}); it may be damaged or cut short"
            ) from None

    def _start(self) -> VcfReader:
        text = self._source.own(Source(self._source.own(closing(self._text())), self._source.threads))
        text.name = self._source.name
        return VcfReader(text)

    def chunks(self, fields: bool = True) -> Iterator[Chunk]:
        reader, self._unread = self._unread or self._start(), None
        return reader.chunks(fields)


def write(header: Header, blocks: Iterable[Block], target: Target) -> None:
    """A BCF's header must declare every contig and key, so the variants first go to a temporary archive."""
    if target.options.get("compressed", "yes") not in ("yes", "no"):
        raise UsageError("bcf: compressed must be yes or no")
    file, said = target.open(), list[str]()
    needed: dict[tuple[str, str], str] = {}
    with spool(header, _noting_keys(blocks, needed), target.threads) as reader:
        complete = meta.with_lines(with_all_meta(header), ["##fileformat=VCFv4.2", *needed.values()])
        text = texts(complete, (chunk.block() for chunk in reader.chunks()), target.threads)
        mode = "b" if target.options.get("compressed", "yes") == "yes" else "u"
        try:
            file.writelines(_convert(text, mode, target.threads if mode == "b" else 0, said))
        except _Refused as refusal:
            raise GtbenchError(f"htslib cannot write this as BCF ({refusal}); write a VCF or a .gtpk") from None
    for warning in (line.partition("] ")[2] for line in said if "Extreme" in line):
        if not target.lossy:
            raise LossError(f"a BCF cannot hold integers past 32 bits ({warning}); add --lossy to write it without")
        logging.getLogger("gtbench").warning("%s", warning)


def _noting_keys(blocks: Iterable[Block], needed: dict[tuple[str, str], str]) -> Iterator[Block]:
    """Fills `needed` with a header line for each contig, filter and key. Unknown values are text."""

    def note(kind: str, key: bytes, attributes: str) -> None:
        if key != b".":
            needed.setdefault(
                (kind, to_text(key)), f'##{kind}=<ID={to_text(key)},{attributes}Description="Not declared">'
            )

    for block in blocks:
        sites = block.sites
        if (outside := (sites.pos < 0) | (sites.pos >= 1 << 31)).any():
            raise LossError(
                f"a BCF cannot hold the position {sites.place(int(outside.argmax()))}; write a VCF or a .gtpk"
            )
        needed.setdefault(("contig", sites.contig), f"##contig=<ID={sites.contig}>")
        for name in dict.fromkeys(re.findall(rb"[^;\n]+", sites.column("FILTER").data)):
            note("FILTER", name, "")
        for key, equals in dict.fromkeys(re.findall(rb"([^=;\n]+)(=?)[^;\n]*", sites.column("INFO").data)):
            note("INFO", key, "Number=.,Type=String," if equals else "Number=0,Type=Flag,")
        for key in dict.fromkeys(re.findall(rb"[^:\n]+", sites.column("FORMAT").data) if block.calls.samples else ()):
            note("FORMAT", key, "Number=1,Type=String," if key == b"GT" else "Number=.,Type=String,")
        yield block
