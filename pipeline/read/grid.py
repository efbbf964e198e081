"""Finds the table in a grid of cells: below any titles, above any notes, with or without a header."""

import re
from collections import Counter

from pipeline.read import names
from pipeline.read.numerals import Cell, is_number
from pipeline.read.table import Table, as_text, key_of
from pipeline.runtime.errors import InputError, quote

Row = list[Cell]

_TITLE_ROWS = 30
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)


def find_table(rows: list[Row], lines: list[int], kind: str | None) -> Table:
    """`rows` are not empty, and their cells are trimmed."""
    if not rows:
        raise InputError("has no rows")
    widths = Counter(_width(row) for row in rows[:1000])
    width = max(widths, key=lambda size: (widths[size] * min(size, 2), size))
    if any(_is_comment(row, width) for row in rows):
        kept = [at for at, row in enumerate(rows) if not _is_comment(row, width)]
        if not kept:
            raise InputError("has only comments")
        rows, lines = [rows[at] for at in kept], [lines[at] for at in kept]
    start = _first_row(rows, width)
    header = rows[start] if _is_header(rows[start : start + 1000], kind) else None
    warnings = [
        f"line {lines[at]} was skipped as a title" for at in range(start) if any(map(is_number, rows[at]))
    ]
    body = [at for at in range(start + (header is not None), len(rows)) if rows[at] != header]
    while len(body) > 1 and _is_footer(rows[body[-1]], width):
        warnings.append(f"line {lines[body[-1]]}, {quote(rows[body.pop()][0])}, was skipped as a footer")
    if not body:
        raise InputError("has a header but no rows")
    rows, lines = [rows[at] for at in body], [lines[at] for at in body]
    if header is not None and _width(header) == width - 1 == len(header) and header[0] != "":
        header = _with_row_names(header, rows)
    columns = _columns(rows, lines, len(header) if header is not None else width)
    titles = [as_text(cell) for cell in header] if header is not None else [""] * len(columns)
    used = [c for c, cells in enumerate(columns) if titles[c] or any(cell != "" for cell in cells)]
    titles = [titles[c] if header is not None else str(number) for number, c in enumerate(used, 1)]
    return Table(titles, [columns[c] for c in used], lines, header is not None, warnings=warnings)


def _width(row: Row) -> int:
    size = len(row)
    while row[size - 1] == "":
        size -= 1
    return size


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _is_comment(row: Row, width: int) -> bool:
    """An id may begin with # too, but then its row is a full one."""
    return (
        isinstance(row[0], str) and row[0].startswith(("#", "```")) and (_width(row) != width or width == 1)
    )


def _first_row(rows: list[Row], width: int) -> int:
    """The last full row of words before any full row with numbers; else the first row that is not a title."""
    usual, found = Counter(map(_filled, rows[:1000])).most_common(1)[0][0], None
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        wordy = not any(map(is_number, row))
        if wordy and _filled(row) >= max(usual - 1, min(width, 2)):
            found = at if found is None or _names_columns(row) or not _names_columns(rows[found]) else found
            if _names_columns(row):
                return at
        elif not wordy and (found is not None or _filled(row) >= usual):
            break
    else:
        found = None  # words throughout, as in a list of ids
    if found is not None:
        # A row of words under a full header is a bad row, not a second header.
        while (
            found and _filled(rows[found - 1]) >= _filled(rows[found]) > 1 and not _names_columns(rows[found])
        ):
            found -= 1
        return found
    titles = (at for at, row in enumerate(rows) if _filled(row) > 1 or is_number(row[0]) or width == 1)
    return next(titles, 0)


def _names_columns(row: Row) -> bool:
    known = sum(isinstance(cell, str) and bool(re.fullmatch(names.ANY, key_of(cell))) for cell in row[:50])
    return known >= 2 and _filled(row) > 1


def _is_header(rows: list[Row], kind: str | None) -> bool:
    first, below = rows[0], rows[1:]
    words = [cell != "" and not is_number(cell) for cell in first]
    named = isinstance(first[0], str) and bool(re.fullmatch(names.LABEL, key_of(first[0])))
    if not any(map(is_number, first)):
        return (
            named or _filled(first) > 1 or not below or any(is_number(cell) for row in below for cell in row)
        )
    if not below or _names_columns(first):
        return bool(below)
    corner = next(c for c in range(len(first)) if any(row[c : c + 1] not in ([], [""]) for row in rows))
    if first[corner] == "":
        return True
    numeric_below = [all(is_number(row[c]) for row in below if c < len(row)) for c in range(len(first))]
    if 2 * sum(word and numeric for word, numeric in zip(words, numeric_below, strict=True)) > _filled(first):
        return True
    # What is left is a wide table whose sites have numbers for names.
    labels = {as_text(row[corner]) for row in below if corner < len(row)}
    square = labels == {as_text(cell) for cell in first[corner + 1 :] if cell != ""}
    return words[corner] and (named or square or kind == "matrix")


def _is_footer(row: Row, width: int) -> bool:
    if not isinstance(row[0], str) or width == 1:
        return False
    return bool(_TOTAL.fullmatch(row[0]) or (_filled(row) == 1 and re.search(r": |\S \S+ \S", row[0])))


def _with_row_names(header: Row, rows: list[Row]) -> Row:
    """R leaves the column of row names out of the header. Anything else that wide is a broken table."""
    first = [row[0] for row in rows]
    counting = all(as_text(cell) == str(number) for number, cell in enumerate(first, 1))
    named = not any(map(is_number, first)) and not re.fullmatch(names.LABEL, key_of(as_text(header[0])))
    return ["", *header] if counting or named else header


def _columns(rows: list[Row], lines: list[int], width: int) -> list[tuple[Cell, ...]]:
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            if _width(row) > width:
                hint = "is a comma or other delimiter inside a value not quoted?"
                raise InputError(
                    f"line {line} has {_width(row)} cells, but the table has {width} columns; {hint}"
                )
            row[:] = [*row, *[""] * width][:width]
    return list(zip(*rows, strict=True))
