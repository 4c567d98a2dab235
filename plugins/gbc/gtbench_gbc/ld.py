"""Linkage disequilibrium between nearby variants. All ALT alleles count as one, and a pair uses what both have."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gtbench_gbc import _ld
from gtcore import Block, Calls, Indices, InputError, Strings, Words, everyone, ordered_map, to_bytes

_PAIRS_AT_ONCE = 1 << 17


def genotype_rows(calls: Calls) -> Words:
    """Each sample's ALT dosage. A haploid call counts as homozygous, as in PLINK."""
    first, second, absent = calls.planes.transpose(1, 0, 2)[:3]
    return np.stack([first | second, first & second, absent ^ everyone(calls.samples)], axis=1)


def haplotype_rows(calls: Calls) -> Words:
    """Each haplotype's allele. Those of an unphased heterozygote are unknown, and a haploid call has only one."""
    first, second, absent, phased, haploid = calls.respelt(_simplified).planes.transpose(1, 0, 2)
    known = (absent | (first ^ second) & ~phased) ^ everyone(calls.samples)
    known = np.hstack([known, known & ~haploid])
    return np.stack([np.hstack([first, second]) & known, np.zeros_like(known), known], axis=1)


def _simplified(spelling: bytes) -> bytes:
    plain = re.sub(rb"[0-9]+", lambda digits: b"1" if int(digits[0]) else b"0", spelling.lstrip(b"/|"))
    return plain if re.fullmatch(rb"[01]([/|][01])?", plain) else b"./."


class _Rows(NamedTuple):
    contig: str
    positions: Indices
    labels: Strings
    planes: Words

    def part(self, start: int, stop: int) -> _Rows:
        return _Rows(self.contig, self.positions[start:stop], self.labels.slice(start, stop), self.planes[start:stop])


@dataclass(frozen=True)
class LdTable:
    haplotypes: bool
    window: int
    bases: int
    min_r2: float

    def lines(self, name: str, blocks: Iterable[Block], samples: int, threads: int) -> Iterator[bytes]:
        def pairs(task: tuple[_Rows, int]) -> bytes:
            rows, count = task
            observations = samples * (1 + self.haplotypes)
            found = _ld.correlate(
                rows.planes, rows.positions, count, observations, self.window, self.bases, self.min_r2
            )
            return _ld.format_pairs(found, to_bytes(rows.contig), rows.labels, self.haplotypes)

        yield b"CHROM\tPOS_A\tID_A\tPOS_B\tID_B\tN\tR\tR2" + (b"\tD\tDPRIME\n" if self.haplotypes else b"\n")
        checked = _warn_if_unphased(blocks) if self.haplotypes else blocks
        yield from ordered_map(pairs, self._tasks(name, ordered_map(self._rows, checked, threads)), threads)

    def _rows(self, block: Block) -> _Rows:
        labels = Strings.join([Strings.of_integers(block.sites.pos), block.sites.column("ID")])
        planes = (haplotype_rows if self.haplotypes else genotype_rows)(block.calls)
        return _Rows(block.sites.contig, block.sites.pos, labels, planes)

    def _tasks(self, name: str, parts: Iterable[_Rows]) -> Iterator[tuple[_Rows, int]]:
        """Rows, and how many of the first have their whole window among them. The others wait for the next block."""
        seen = set()
        for contig, group in itertools.groupby(parts, lambda part: part.contig):
            waiting = next(group)
            for part in itertools.chain(group, [None]):
                positions = waiting.positions
                if contig in seen or (np.diff(positions) < 0).any():
                    raise InputError(name, f"contig {contig} is not sorted; run gtbench sort first")
                ends = np.searchsorted(positions, positions + self.bases, "right")
                ends = np.minimum(ends, np.arange(len(ends)) + self.window)
                # The last row always waits, so that the next block's order is checked against it.
                ready = int(np.searchsorted(ends, len(ends))) if part else len(ends)
                step = max(1, _PAIRS_AT_ONCE // int((ends - np.arange(len(ends))).max()))
                for start in range(0, ready, step):
                    stop = min(start + step, ready)
                    yield waiting.part(start, int(ends[stop - 1])), stop - start
                if part:
                    rest = waiting.part(ready, len(ends))
                    labels, planes = (
                        Strings.concat([rest.labels, part.labels]),
                        np.concatenate([rest.planes, part.planes]),
                    )
                    waiting = _Rows(contig, np.concatenate([rest.positions, part.positions]), labels, planes)
            seen.add(contig)


def _warn_if_unphased(blocks: Iterable[Block]) -> Iterator[Block]:
    count = 0
    for block in blocks:
        first, second, _, phased, odd = block.calls.planes.transpose(1, 0, 2)
        count += int(np.bitwise_count((first ^ second) & ~(phased | odd)).sum())
        yield block
    if count:
        message = "%d unphased heterozygous calls were left out, which biases haplotype LD; try --method genotype"
        logging.getLogger("gtbench").warning(message, count)
