"""SNPack from its paper: Fig. 1's codes, and the COMPRESS-SNPS pseudo-code with its table of partial gains."""

from support.cohorts import bit_string, in_minor_alleles

AA, HET, RARE, NA = range(4)


def listed(code, row, classes, array=None):
    b = len(row).bit_length()
    gaps = []
    for wanted in classes:
        indices = [s for s, state in enumerate(row) if state == wanted]
        gaps.append([after - before for before, after in zip([0, *indices], indices, strict=False)])
    widths = [max(steps, default=0).bit_length() for steps in gaps]
    fields = [(code, 3), *zip(widths, (7, 7, 7) if array is None else (7, 6), strict=True)]
    fields += [(len(steps), b) for steps in gaps]
    fields += [(step, width) for steps, width in zip(gaps, widths, strict=True) for step in steps]
    return bit_string(fields + [(int(state == array), 1) for state in row if array is not None])


def single(row):
    codes = [
        bit_string([(1, 3), (0, 5), *((state, 2) for state in row)]),
        listed(2, row, [RARE, HET, NA]),
        listed(3, row, [RARE, NA], array=HET),
        listed(4, row, [AA, RARE, HET]),
        listed(5, row, [RARE, HET], array=NA),
    ]
    return min(codes, key=len)


def summarised(row, reference, step):
    b = len(row).bit_length()
    varied = [s for s in range(len(row)) if row[s] != reference[s]]
    head = [(6, 3), (int(step < 0), 1), (abs(step), 20), (len(varied), b)]
    return bit_string(head + [(s, b) for s in varied] + [(row[s], 2) for s in varied])


def useful_neighbours(i, rows, costs, positions, window):
    gains = {}
    for side in (range(i - 1, -1, -1), range(i + 1, len(rows))):
        near = []
        for j in side:
            if not window or abs(positions[j] - positions[i]) > window:
                break
            near.append(j)
        seen, size = 0, 10
        while True:
            added = {j: costs[j] - len(summarised(rows[j], rows[i], i - j)) for j in near[seen:size]}
            useful = {j: gain for j, gain in added.items() if gain > 0}
            if not useful:
                break
            gains |= useful
            seen, size = size, 2 * size
    return gains


def choose(rows, positions, window):
    costs = [len(single(row)) for row in rows]
    useful = [useful_neighbours(i, rows, costs, positions, window) for i in range(len(rows))]
    summary = {}
    while any(useful):
        m = max(range(len(rows)), key=lambda i: sum(useful[i].values()))
        summary |= dict.fromkeys(useful[m], m)
        for settled in [m, *useful[m]]:
            useful[settled] = {}
            for neighbours in useful:
                neighbours.pop(settled, None)
    return summary


def varint(value):
    return bytes([value]) if value < 128 else bytes([value % 128 + 128]) + varint(value // 128)


def encode(matrix, positions, window, chunks):
    flips, all_rows = zip(*map(in_minor_alleles, matrix), strict=True)
    records = []
    for chunk in range(chunks):
        part = slice(len(matrix) * chunk // chunks, len(matrix) * (chunk + 1) // chunks)
        rows = all_rows[part]
        summary = choose(rows, positions[part], window)
        for j, row in enumerate(rows):
            records.append(summarised(row, rows[summary[j]], summary[j] - j) if j in summary else single(row))
    sizes = b"".join(varint(len(record)) for record in records)
    return bit_string((int(flip), 1) for flip in flips) + sizes + b"".join(records)
