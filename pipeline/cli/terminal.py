"""Text for a terminal, in which a user's text can never act as a control code."""

import sys
import unicodedata
from collections.abc import Sequence

_HIDDEN = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTION_CONTROLS = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_WIDEST = 48


def plain(value: object) -> str:
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in _HIDDEN or c in _DIRECTION_CONTROLS else c
        for c in str(value)
    )


def tell(kind: str, message: object) -> None:
    print(f"{kind}: {plain(message)}", file=sys.stderr)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], align: str) -> list[str]:
    """Lines of aligned columns. `align` has < or > for each; only the last may be long."""
    cells = [[_clipped(plain(cell)) for cell in row[:-1]] + [plain(row[-1])] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        pads = (" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        parts = (
            cell + pad if side == "<" else pad + cell
            for cell, pad, side in zip(row, pads, align, strict=True)
        )
        lines.append("  ".join(parts).rstrip())
    return lines


def _clipped(text: str) -> str:
    return text if len(text) <= _WIDEST else f"{text[: _WIDEST - 3]}..."


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
