"""The GT values of a block, bit-packed."""

from __future__ import annotations

import mmap
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gtcore.base.arrays import Dosages, Ids, Indices, Mask, Words
from gtcore.base.caching import cached_property
from gtcore.model import _edit, _planes
from gtcore.model.spelling import ABSENT, ODD, PHASED, REGULAR, as_diploid, is_phased, meaning, ploidies_of


def expand_dosages(matrix: Words, samples: int, columns: Indices | None = None, out: Dosages | None = None) -> Dosages:
    """A dosage matrix as int8 (variants, samples): 0, 1, 2, or -1 for missing. `columns` picks samples."""
    if out is None:
        out = np.empty((len(matrix), samples if columns is None else len(columns)), np.int8)
    _planes.expand(matrix, samples, columns, out)
    return out


def everyone(samples: int) -> Words:
    """A bit plane's row with every sample set."""
    return np.packbits(np.arange(-(-samples // 64) * 64) < samples, bitorder="little").view(np.uint64)


def states_are_dosages(spellings: Sequence[bytes]) -> bool:
    """False if some call's state is not its allele count, as with a haploid ALT."""
    return all(call.dosage in (-1, call.state) for call in map(meaning, spellings))


@dataclass(frozen=True, eq=False)
class Calls:
    """Five bits for each call, and the text of the few calls that five bits cannot describe.

    `planes` is uint64 (variants, 5, ceil(samples / 64)); sample s is bit s % 64 of word s // 64. The planes are:
    the first allele is not REF; the second is not; the call is missing; it is phased; it is odd.

    An odd call is anything but two alleles of 0 and 1, or two missing ones. Its first three bits are the nearest
    regular call's, and it is not marked phased. `odd` numbers the odd calls' texts in `spellings`, row by row.
    The empty spelling is a call without GT.
    """

    planes: Words
    samples: int
    odd: Ids = field(default_factory=lambda: np.empty(0, np.uint32))
    spellings: tuple[bytes, ...] = ()

    @classmethod
    def from_spellings(cls, ids: Ids, spellings: Sequence[bytes]) -> Calls:
        """Calls from (variants, samples) indices into a list of GT texts such as `b"0|1"`."""
        flags = np.array([meaning(spelling).flags for spelling in spellings], np.uint8)
        planes, odd = _planes.pack_flags(np.ascontiguousarray(ids, np.uint32), flags)
        return cls(planes, ids.shape[1], *_renumber([(odd, spellings)]))

    @classmethod
    def from_dosage_matrix(cls, matrix: Words, samples: int) -> Calls:
        """Unphased diploid calls from a matrix of the dosage model."""
        return cls(_planes.unphased_planes(matrix, samples), samples)

    @classmethod
    def concat(cls, parts: Sequence[Calls]) -> Calls:
        planes = parts[0].planes if len(parts) == 1 else np.concatenate([part.planes for part in parts])
        return cls(planes, parts[0].samples, *_renumber([(part.odd, part.spellings) for part in parts]))

    @classmethod
    def assemble(cls, samples: int, parts: Sequence[tuple[Calls, Indices, Indices]]) -> Calls:
        """Calls from several sources. Each part is a source and, for every variant and sample of the result, the
        source's row and column, or -1. No row or column is used twice. What no part gives is `./.`.
        """
        planes = np.zeros((len(parts[0][1]), 5, -(-samples // 64)), np.uint64)
        planes[:, ABSENT] = everyone(samples)
        places, odd = [], []
        for calls, rows, columns in parts:
            taken = np.flatnonzero(columns >= 0)
            firsts = np.flatnonzero((np.diff(taken, prepend=-2) != 1) | (np.diff(columns[taken], prepend=-2) != 1))
            runs = np.column_stack([columns[taken[firsts]], taken[firsts], np.diff(firsts, append=len(taken))])
            targets = _inverse(columns, calls.samples)[:-1]
            # A run costs more than a look at a word of the source. Only runs can give a column twice.
            if len(runs) > calls.planes.shape[2] and np.count_nonzero(targets >= 0) == len(taken):
                _edit.scatter_columns(calls.planes, rows, targets, planes)
            else:
                _edit.copy_columns(calls.planes, rows, runs, planes)
            old_row, old_column = np.divmod(calls.odd_places(), max(1, calls.samples))
            row, column = _inverse(rows, len(calls))[old_row], targets[old_column]
            kept = (row >= 0) & (column >= 0)
            places.append((row * samples + column)[kept])
            odd.append((calls.odd[kept], calls.spellings))
        ids, spellings = _renumber(odd)
        return cls(planes, samples, ids[np.argsort(np.concatenate(places), kind="stable")], spellings)

    def __len__(self) -> int:
        return len(self.planes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Calls) or self.samples != other.samples:
            return False
        (mine, my_texts), (theirs, their_texts) = (_renumber([(one.odd, one.spellings)]) for one in (self, other))
        return np.array_equal(self.planes, other.planes) and my_texts == their_texts and np.array_equal(mine, theirs)

    @cached_property
    def odd_starts(self) -> Indices:
        """Where each variant's odd calls start in `odd`, then the length of `odd`."""
        starts = np.zeros(len(self) + 1, np.int64)
        if len(self.odd):
            np.cumsum(_planes.count_bits(self.planes[:, ODD]), out=starts[1:])
        return starts

    @cached_property
    def marked_phased(self) -> int:
        """How many of the regular calls are phased."""
        return int(_planes.count_bits(self.planes[:, PHASED]).sum())

    @cached_property
    def mostly_phased(self) -> bool:
        odd = sum(count for text, count in zip(self.spellings, np.bincount(self.odd), strict=False) if b"|" in text)
        if not (phased := self.marked_phased + odd):
            return False
        return bool(2 * phased > len(self) * self.samples - _planes.count_bits(self.planes[:, ABSENT]).sum())

    def slice(self, start: int, stop: int) -> Calls:
        odd = self.odd[self.odd_starts[start] : self.odd_starts[stop]]
        return Calls(self.planes[start:stop], self.samples, odd, self.spellings)

    def take(self, rows: Indices) -> Calls:
        starts, counts = self.odd_starts[rows], np.diff(self.odd_starts)[rows]
        picked = np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return Calls(self.planes[rows], self.samples, self.odd[picked], self.spellings)

    def take_samples(self, columns: Indices) -> Calls:
        """These samples, each at most once. -1 is a sample whose calls are all missing."""
        return Calls.assemble(len(columns), [(self, np.arange(len(self)), columns)])

    def odd_places(self) -> Indices:
        """Where each odd call is, as variant * samples + sample."""
        return _edit.places_of(self.planes[:, ODD], self.samples) if len(self.odd) else np.empty(0, np.int64)

    def overwritten(
        self, places: Indices, ids: NDArray[np.integer], spellings: Sequence[bytes], in_place: bool = False
    ) -> Calls:
        """With `spellings[ids]` at `places`, which ascend. `in_place` reuses the planes, and spoils this object."""
        flags = np.array([meaning(spelling).flags for spelling in spellings], np.uint8)[ids]
        old, planes = self.odd_places(), self.planes if in_place else self.planes.copy()
        _edit.put_flags(planes, self.samples, places, flags)
        kept, added = ~np.isin(old, places, assume_unique=True), flags >> ODD == 1
        odd, table = _renumber([(self.odd[kept], self.spellings), (ids[added].astype(np.uint32), spellings)])
        if kept.any():
            odd = odd[np.argsort(np.concatenate([old[kept], places[added]]), kind="stable")]
        return Calls(planes, self.samples, odd, table)

    def spellings_at(self, places: Indices) -> tuple[Indices, tuple[bytes, ...]]:
        """As `to_spellings`, for some calls."""
        rows, columns = np.divmod(places, max(1, self.samples))
        ids = np.zeros(len(places), np.int64)
        for plane in range(5):
            ids |= (self.planes[rows, plane, columns >> 6].view(np.int64) >> (columns & 63) & 1) << plane
        odd = ids >= len(REGULAR)
        ids[odd] = len(REGULAR) + self.odd[np.searchsorted(self.odd_places(), places[odd])]
        return ids, REGULAR + self.spellings

    def respelt(self, change: Callable[[bytes], bytes], places: Indices | None = None) -> Calls:
        """With `change` applied to the text of the calls at `places`, which ascend; by default the odd calls."""
        if places is None:
            return self.overwritten(self.odd_places(), self.odd, list(map(change, self.spellings)))
        ids, spellings = self.spellings_at(places)
        return self.overwritten(places, ids, list(map(change, spellings)))

    def as_diploid(self, most_alleles: int, phased: bool | None = None) -> Calls:
        """With each odd call as the nearest whole diploid one; see `spelling.as_diploid`."""
        return self.respelt(lambda spelling: as_diploid(spelling, most_alleles, phased)) if len(self.odd) else self

    def allele_counts(self, alleles: int = 2) -> Indices:
        """int64 (variants, at least `alleles`): how often each allele is called. Column 0 is REF."""
        listed = [meaning(spelling).alleles for spelling in self.spellings]
        rows = np.repeat(np.arange(len(self)), np.diff(self.odd_starts))
        width = max(alleles, 2, *(1 + max(listed[number], default=0) for number in _used(self.odd)))
        counts = _untouched_zeros(len(self), width)
        counts[:, :2] = _edit.count_regular(self.planes, self.samples)
        for slot in range(max(map(len, listed), default=0)):
            allele = np.array([call[slot] if slot < len(call) else -1 for call in listed])[self.odd]
            np.add.at(counts.reshape(-1), (rows * width + allele)[allele >= 0], 1)
        return counts

    def ploidies(self) -> set[int]:
        """As `spelling.ploidies_of`."""
        has_regular = _edit.count_regular(self.planes, self.samples).any()
        return ploidies_of(self.used_spellings()) | ({2} if has_regular else set())

    def used_spellings(self) -> list[bytes]:
        """The distinct texts of the odd calls; `spellings` may hold more."""
        return [self.spellings[number] for number in _used(self.odd)]

    def to_spellings(self) -> tuple[Ids, tuple[bytes, ...]]:
        """The inverse of `from_spellings`."""
        odd, spellings = _renumber([(self.odd, self.spellings)])
        return _planes.call_numbers(self.planes, self.samples, odd), REGULAR + spellings

    def dosage_matrix(self) -> Words:
        """The calls' four states, packed as the dosage model has them."""
        return _planes.dosage_matrix(self.planes, self.samples)

    def dosages(self, columns: Indices | None = None, out: Dosages | None = None) -> Dosages:
        """int8 (variants, samples): the number of non-reference alleles, or -1 if any allele is missing."""
        out = expand_dosages(self.dosage_matrix(), self.samples, columns, out)
        if not states_are_dosages(self.spellings):
            rows = np.flatnonzero(np.diff(self.odd_starts))
            for batch in np.array_split(rows, 1 + len(rows) * self.samples // (1 << 20)):
                ids, spellings = self.take(batch).to_spellings()
                counts = np.array([meaning(spelling).dosage for spelling in spellings], np.int8)
                out[batch] = counts[ids if columns is None else ids[:, columns]]
        return out

    def genotypes(self, columns: Indices | None = None) -> NDArray[np.signedinteger]:
        """(variants, samples, ploidy) allele indices: -1 is missing, and -2 pads a call of lower ploidy.

        The ploidy is at least 2, and the type is the smallest that holds the indices.
        """
        ids, spellings = self.to_spellings()
        calls = [meaning(spelling).alleles or (-1,) for spelling in spellings]
        table = np.full((len(calls), max(map(len, calls))), -2, np.min_scalar_type(-1 - max(map(max, calls))))
        for row, alleles in zip(table, calls, strict=True):
            row[: len(alleles)] = alleles
        return table.take(ids if columns is None else ids[:, columns], axis=0)

    def phased(self, columns: Indices | None = None) -> Mask:
        """bool (variants, samples): whether a call has `|` and no `/` between its alleles."""
        plane = np.ascontiguousarray(self.planes[:, PHASED]).view(np.uint8)
        marks = np.unpackbits(plane, axis=1, count=self.samples, bitorder="little").view(bool)
        marks.flat[self.odd_places()] = np.array([is_phased(text) for text in self.spellings], bool)[self.odd]
        return marks if columns is None else marks.take(columns, axis=1)


def _untouched_zeros(rows: int, width: int) -> Indices:
    """One record of thousands of alleles widens every row. In small pages, only those that are written take memory."""
    if not rows or 8 * width < 2 * mmap.PAGESIZE:
        return np.zeros((rows, width), np.int64)
    pages = mmap.mmap(-1, 8 * rows * width, mmap.MAP_PRIVATE)
    with suppress(AttributeError, OSError):  # not every system has huge pages
        pages.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(pages, np.int64).reshape(rows, width)


def _inverse(indices: Indices, count: int) -> Indices:
    inverse = np.full(count + 1, -1)  # the last entry takes the writes of -1
    inverse[indices] = np.arange(len(indices))
    return inverse


def _used(odd: NDArray[np.integer]) -> list[int]:
    return np.flatnonzero(np.bincount(odd)).tolist()


def _renumber(parts: Sequence[tuple[Ids, Sequence[bytes]]]) -> tuple[Ids, tuple[bytes, ...]]:
    """Join lists of odd calls under one sorted table of the spellings in use."""
    parts = [part for part in parts if len(part[0])]
    table = tuple(sorted({spellings[number] for odd, spellings in parts for number in _used(odd)}))
    numbers = {spelling: number for number, spelling in enumerate(table)}
    pieces = [np.array([numbers.get(text, 0) for text in spellings], np.uint32)[odd] for odd, spellings in parts]
    return np.concatenate([np.empty(0, np.uint32), *pieces]), table
