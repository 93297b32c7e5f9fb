"""pipestab-convert FILE... > OUT.mtx: writes a matrix or a vector in the Matrix Market format.

It reads Harwell-Boeing and Rutherford-Boeing files, triplets of row, column and value from 1,
PETSc's ascii_matlab format, and hypre's IJ files, of which it takes one for each rank.
"""
import re
import sys
from itertools import accumulate
from pathlib import Path

Entries = list[tuple[int, int, str]]  # The values stay text, so that no digit is lost.


def harwell_boeing(lines: list[str]) -> tuple[int, Entries, str]:
    kind, order = lines[2][:3].upper(), int(lines[2].split()[1])
    if kind[0] in "CQ" or kind[2] == "E":
        raise ValueError(f"a matrix of type {kind} is complex, has no values or is not assembled")
    _, *counts = map(int, lines[1].split())
    firsts = list(accumulate([5 if any(counts[3:]) else 4, *counts[:3]]))
    pointers, rows, values, *_ = [
        [line[at:at + width].strip() for line in lines[first:end]
         for at in range(0, len(line.rstrip()), width)]
        for first, end, width in
        zip(firsts, firsts[1:], map(int, re.findall(r"[IEDFG](\d+)", lines[3].upper())))
    ] + [[]]
    entries = [
        (int(rows[k]), column, "1" if kind[0] == "P" else values[k].replace(" ", "+"))
        for column, (start, end) in enumerate(zip(pointers, pointers[1:]), 1)
        for k in range(int(start) - 1, int(end) - 1)
    ]
    return order, entries, {"S": "symmetric", "Z": "skew-symmetric"}.get(kind[1], "general")


def whole(word: str) -> int:
    if not float(word).is_integer():
        raise ValueError(f"the index {word} is not a whole number")
    return int(float(word))


def listed_entries(text: str) -> Entries:
    """hypre's first line gives the ranges of the rows and columns, which usually count from 0."""
    rows = [line.replace(",", " ").split() for line in text.splitlines()]
    rows = [words for words in rows if words and words[0][0] in "0123456789+-."]
    if len(rows[0]) == 1:
        return [(row, 1, value) for row, [value] in enumerate(rows, 1)]
    if len(rows[0]) == 2:
        return [(whole(row) + 1, 1, value) for row, value in rows[1:]]
    is_ij = len(rows[0]) == 4
    return [(whole(i) + is_ij, whole(j) + is_ij, value) for i, j, value in rows[is_ij:]]


def convert(texts: list[str]) -> str:
    lines, symmetry = texts[0].splitlines(), "general"
    if len(lines) > 4 and re.match("[RCPIQ][SUHZR][AE] ", lines[2].upper()):
        order, entries, symmetry = harwell_boeing(lines)
        columns = order
    else:
        entries = [entry for text in texts for entry in listed_entries(text)]
        order, columns = max(entry[0] for entry in entries), max(entry[1] for entry in entries)
        if columns > 1:
            order = columns = max(order, columns)
        if entries[0] == (order, order, str(len(entries) - 1)):  # Matrix Market's size line
            del entries[0]
    header = f"%%MatrixMarket matrix coordinate real {symmetry}\n{order} {columns} {len(entries)}\n"
    return header + "".join(f"{row} {column} {value}\n" for row, column, value in entries)


def main(paths: list[str]) -> int:
    if not paths or paths[0] in ("-h", "--help"):
        print(__doc__, end="", file=sys.stdout if paths else sys.stderr)
        return 0 if paths else 2
    try:
        sys.stdout.write(convert([Path(path).read_text("utf-8-sig", "replace") for path in paths]))
    except (OSError, ValueError, IndexError) as error:
        print(f"pipestab-convert: cannot convert {' '.join(paths)}: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
