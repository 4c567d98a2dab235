"""Decoders of the quick and the bulk coding of docs/columns.md. They import nothing of gtbench."""

import io
import re
from collections import defaultdict
from types import SimpleNamespace

from support.naive_gtpk import bits_of, take_varint
from support.naive_range import RangeDecoder, log2

WORD = (1 << 64) - 1
NUMBER = re.compile(rb"\0(.)(.)", re.DOTALL)


def hashed(context, value):
    return (((context << 24) + value + 1) * 0x9E3779B97F4A7C15 & WORD) >> 32


def roughly(value):
    return value if value < 24 else 6 + log2(value) // 64


def clamp(value, least, most):
    return min(max(value, least), most)


def distance(one, other):
    return min((one - other) & WORD, (other - one) & WORD)


def rescaled(number, decimals, wanted):
    return (number * 10 ** max(0, wanted - decimals) & WORD) // 10 ** max(0, decimals - wanted)


def filled(template, number_for):
    """`number_for` is given the text before a number, and its decimals."""

    def spell(found):
        decimals, least = found[1][0] - 65, found[2][0] - 65
        if decimals < 0:
            return b"\0"
        digits = b"%0*d" % (max(least, decimals + 1), number_for(template[: found.start()], decimals))
        return digits[:-decimals] + b"." + digits[-decimals:] if decimals else digits

    return NUMBER.sub(spell, template)


def new_series(guess=0):
    return SimpleNamespace(last=0, usual=0, pos=0, seen=0, costs=[0] * 8, repeats=0, guess=guess, decimals=0)


def new_record(pos=0, counts=None, state=None, expected=0):
    record = SimpleNamespace(pos=pos, total=sum(counts or []), alts=(counts or [])[1:], expected=expected)
    record.of_sample, record.state, record.first = state is not None, state or 0, 0 if state is None else 1 + state
    record.rarity, record.previous, record.numbers, record.leading = (
        1 + roughly(counts[1]) if counts else 0,
        0,
        [0, 0],
        0,
    )
    return record


class Depths:
    """The first number of a sample's text, as it is expected."""

    def __init__(self):
        self.samples, self.rows = defaultdict(int), defaultdict(int)

    def expected(self, sample, column=None):
        return clamp((self.samples[sample] + self.rows[column]) >> 6, 0, 1023)

    def learn(self, sample, depth, column=None):
        surprise = log2(depth + 1) - self.samples[sample] - self.rows[column]
        self.samples[sample] = clamp(self.samples[sample] + (surprise >> 2), -16384, 16384)
        self.rows[column] += surprise >> min((sample + 1).bit_length(), 4)


class Values(RangeDecoder):
    def __init__(self, coded, templates=b"\0"):
        size, thorough = divmod(take_varint(stream := io.BytesIO(coded)), 2)
        assert not thorough
        super().__init__(stream.read())
        self.slots, self.recall = 1 << clamp(size.bit_length() - 2, 8, 15), 1 << clamp(size.bit_length(), 8, 14)
        self.checks, self.recalled, self.habits, self.columns = defaultdict(int), defaultdict(int), {}, {}
        stream = io.BytesIO(templates)
        sizes = [take_varint(stream) for _ in range(take_varint(stream))]
        self.templates = [stream.read(size).split(b"\n") for size in sizes]

    def slot(self, context):
        name, check = ("slot", context % self.slots), context >> 24 & 127
        if self.checks[name] != check:
            self.checks[name] = check
            self.symbols.pop(name, None)
        return name

    def nibble(self, contexts, salt):
        parent, context = (hashed(one, salt) for one in contexts)
        own = self.slot(context)
        return self.symbol(
            own, self.slot(parent) if self.symbols[own][1] < 30 and (parent - context) % self.slots else None
        )

    def natural(self, contexts, deep):
        if (symbol := self.nibble(contexts, 0)) < 4:
            return symbol
        symbol += self.nibble(contexts, 1) if symbol == 15 else 0
        length, value = symbol - 1 if symbol < 30 else 29 + self.uniform(36), 1
        while left := length - value.bit_length():
            if deep or value == 1:
                value = value << min(left, 4) | self.nibble(contexts, (value << 7 | length) & WORD)
            else:
                value = value << min(left, 20) | self.uniform(1 << min(left, 20))
        return value

    def habitual(self, contexts, otherwise):
        check, value, streak = self.habits.get(contexts[1] % 4096, (0, 0, 0))
        value, streak = (value, streak) if check == contexts[1] >> 16 else (0, 0)
        kept = streak >= 4 and self.flag("kept", contexts[0] & 255, sum(streak >= edge for edge in (12, 48, 400)))
        found = value if kept else otherwise()
        self.habits[contexts[1] % 4096] = contexts[1] >> 16, found % (1 << 32), min(streak + 1, 400) * (found == value)
        return found

    def near(self, series, contexts, guess):
        size = self.habitual(contexts, lambda: self.natural(contexts, series.repeats > 2048))
        if size >= 32:
            key = hashed(contexts[0], size)
            series.repeats += 64 * (self.recalled[key % self.recall] == key) - (series.repeats >> 6)
            self.recalled[key % self.recall] = key
        return (guess - size if series.guess and size and self.flag("negative", id(series)) else guess + size) & WORD

    def number(self, column, record, field, place, decimals):
        slot = 4 * min(field, 11) + min(place, 3)
        series, (latest, earlier) = column.series[record.state, slot], record.numbers
        own, before = hashed(column.id, slot << 16 | decimals << 8 | series.guess), latest or earlier
        before = before if before < 256 else 256 + roughly(before)
        of_sample = (0 if series.guess else before << 10 or record.expected) << 2 | record.state
        alts = record.alts[place] if place < len(record.alts) else 0
        share = (rescaled(alts, 0, decimals) + record.total // 2) // record.total if record.total else alts
        moved, last = (series.last + record.pos - series.pos) & WORD, rescaled(series.last, series.decimals, decimals)
        guesses = [0, last, moved, latest, latest + earlier, alts, record.total, share]
        contexts = own, hashed(own, of_sample if record.of_sample else record.rarity)
        value = self.near(series, contexts, guesses[series.guess])
        if series.seen % (1 if series.seen < 64 else 16 if series.seen < 4096 else 64) == 0:
            judge(series, guesses, value)
        series.seen, series.last, series.decimals, series.pos = series.seen + 1, value, decimals, record.pos
        record.numbers = [value, latest]
        return value

    def column(self, name):
        new = SimpleNamespace(id=len(self.columns), count=0, last=0, series=defaultdict(new_series))
        return self.columns.setdefault(name, new)

    def value(self, name, record):
        column, places = self.column(name), []
        own = hashed(column.id, 1 << 40)
        contexts = own, hashed(hashed(own, record.first), record.previous or column.last)

        def template():
            symbol = self.nibble(contexts, 1 << 62)
            return symbol + (self.natural(contexts, True) if symbol == 15 else 0)

        def number(before, decimals):
            places.append(field := before.count(b":"))
            place = places.count(field) - 1
            value = self.number(column, record, field, place, decimals)
            record.leading = value if len(places) == 1 else record.leading
            return value

        column.last = (self.habitual(contexts, template) or column.count + 1) - 1
        column.count = max(column.count, column.last + 1)
        record.previous = hashed(column.id, column.last)
        record.first = record.first or record.previous
        return filled(self.templates[column.id][column.last], number)


def judge(series, guesses, value):
    misses = [min(value, distance(value, series.usual)), *(distance(value, guess) for guess in guesses[1:])]
    series.usual = series.usual - (series.usual >> 3) + (value >> 3) if series.seen else value
    series.costs = [
        cost + 16 * miss.bit_length() - (cost + 31 >> 5) for cost, miss in zip(series.costs, misses, strict=True)
    ]
    best = min(range(8), key=lambda guess: series.costs[guess] if guess else series.costs[0] * 9 // 16)
    if not series.guess or series.costs[series.guess] > series.costs[best] + 64:
        series.guess = best


def positions(coded, count):
    coder, series, found = Values(coded), new_series(guess=1), [0]
    for _ in range(count):
        series.repeats = 0
        found.append(coder.near(series, (0, 0), found[-1]))
    return found[1:]


def sites(sections, count, counts):
    """Each variant's position and columns. `counts` has each one's allele counts."""
    counted, names = b"/counted" in sections, sections[b"/names"].split()
    coder, rows = Values(sections[b"/counted" if counted else b"/values"], sections[b"/templates"]), []
    for name in names:
        coder.column(name)
    for pos, alleles in zip(positions(sections[b"/pos"], count), counts, strict=True):
        row = {name: value[:-1] for name, value in sections.items() if not name.startswith(b"/")}
        record = new_record(pos, alleles if counted else None)
        for name in names:
            row[name] = coder.value(name, record)
            if name == b"INFO":
                keys = row[name].split(b";")
                row[name] = b";".join(key + coder.value(key, record) if key.endswith(b"=") else key for key in keys)
        rows.append((pos, row))
    return rows


def quick_fields(sections, cells):
    """`cells` has the FORMAT, the sample and the state of each call whose FORMAT is not just GT."""
    coder, depths = Values(sections[b"/values"], sections[b"/templates"]), Depths()
    for format, sample, state in cells:
        record = new_record(state=state, expected=depths.expected(sample, format))
        yield coder.value(format, record)
        depths.learn(sample, record.leading, format)


def unzigzag(folded):
    return -(folded + 1) // 2 if folded % 2 else folded // 2


def lookup(plan, lists, raw):
    """A function from the expected depth and the numbers so far to the next."""
    source, table = take_varint(plan), [0]
    for _ in range(take_varint(plan)):
        table.append(table[-1] + unzigzag(take_varint(plan)))
    shift, size, raw_size = (take_varint(plan) for _ in range(3))
    highs, lows = io.BytesIO(lists.read(size)), iter(bits_of(raw.read(raw_size)))

    def number(expected, before):
        key = [0, expected, sum(before[-2:]), *reversed(before)][source]
        entry = key if key < 256 else 256 + (log2(key) - 2048) // 16
        high = highs.read(1)[0] if size else 0
        high += take_varint(highs) if high == 255 else 0
        folded = high << shift | sum(next(lows) << bit for bit in range(shift))
        return ((table[min(1 + entry, len(table) - 1)] if len(table) > 1 else key) + unzigzag(folded)) % (1 << 32)

    return number


def bulk_fields(sections, cells):
    ids, plan, raw = (io.BytesIO(sections.get(name, b"")) for name in (b"/forms", b"/plan", b"/raw"))
    lists = io.BytesIO(b"".join(data for name, data in sections.items() if name.isdigit()))
    templates, forms, depths = iter(sections[b"/templates"].split(b"\n")), [[], [], [], []], Depths()
    for state in range(4):
        for _ in range(take_varint(plan)):
            marks = NUMBER.findall(template := next(templates))
            forms[state].append((template, [lookup(plan, lists, raw) for mark, _ in marks if mark != b"@"]))
    for _, sample, state in cells:
        template, lookups = forms[state][take_varint(ids)]
        numbers = []
        for number in lookups:
            numbers.append(number(depths.expected(sample), numbers))
        depths.learn(sample, numbers[0] if numbers else 0)
        yield filled(template, lambda *_, left=numbers: left.pop(0))
