"""A table of cells with named columns, wherever it came from."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lp.arrays import Floats
from pipeline.read import numerals
from pipeline.read.numerals import Cell
from pipeline.runtime.errors import InputError, quote, suggestion

_SAMPLE = 200  # cells that decide whether a column is numeric
_UNREACHABLE = {"null", "none", "unreachable"}


def key_of(name: str) -> str:
    """A header in the form that is matched: lower case, words joined by _, no units in brackets."""
    name = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z][a-zD])", "_", re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name[:200]) or name
    )
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.lower()) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else str(cell)


@dataclass
class Table:
    names: list[str]  # column numbers from 1, if there is no header
    columns: list[Any]  # sequences of cells, or arrays of numbers
    lines: Sequence[Any]  # where each row stands in its source
    has_header: bool = True
    row_word: str = "line"
    delimiter: str = ","
    decimal: str | None = None
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def keys(self) -> list[str]:
        return [key_of(name) for name in self.names]

    def place(self, row: int, column: int) -> str:
        first = self.columns[0][row]
        label = (
            f" (row {quote(first)})" if column and isinstance(first, str) and not self.is_numeric(0) else ""
        )
        name = quote(self.names[column]) if self.has_header and self.names[column] else column + 1
        return f"{self.row_word} {self.lines[row]}{label}, column {name}"

    def find(self, name: str, flag: str) -> int:
        """The column of that name, in any letter case, or of that number from 1."""
        name = str(name).strip()
        for names, wanted in (
            (self.names, name),
            ([n.lower() for n in self.names], name.lower()),
            (self.keys, key_of(name)),
        ):
            if names.count(wanted) > 1:
                raise InputError(f"{flag}: several columns are called {quote(name)}; give its number instead")
            if wanted in names:
                return names.index(wanted)
        if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        raise InputError(f"{flag}: there is no column {quote(name)}; {suggestion(name, self.names)}")

    def matching(self, pattern: str, without: Sequence[int | None] = ()) -> list[int]:
        found = (c for c, key in enumerate(self.keys) if self.has_header and re.fullmatch(pattern, key))
        return [column for column in found if column not in without]

    def is_numeric(self, column: int) -> bool:
        """Whether at least half its cells are numbers: a stray word is then an error, not a label."""
        cells = [cell for cell in self.columns[column][:_SAMPLE] if cell != ""]
        return bool(cells) and 2 * sum(map(numerals.is_number, cells)) >= len(cells)

    def is_text(self, column: int) -> bool:
        """Whether it has words, and nothing that could be a cost."""
        cells = self.columns[column]
        words = not any(numerals.is_number(cell) or cell.lower() in _UNREACHABLE for cell in cells)
        return words and len(cells) > 1 and any(cells)

    def texts(self, column: int) -> list[str]:
        return [cell if type(cell) is str else as_text(cell) for cell in self.columns[column]]

    def ids(self, column: int, distinct: bool = True) -> list[str]:
        texts = self.texts(column)
        if "" in texts:
            raise InputError(f"{self.place(texts.index(''), column)} is empty, but every row needs an id")
        if distinct and len(set(texts)) < len(texts):
            seen: dict[str, int] = {}
            for row, text in enumerate(texts):
                if (first := seen.setdefault(text, row)) != row:
                    raise InputError(
                        f"{self.place(row, column)}: the id {quote(text)} is also on"
                        f" {self.row_word} {self.lines[first]}"
                    )
        return texts

    def warn_of_lookalikes(self, ids: Iterable[str]) -> None:
        """Where ids repeat from row to row, a slip in one silently makes a new place."""
        seen: dict[str, str] = {}
        for text in ids:
            key = " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
            if (other := seen.setdefault(key.lstrip("0") if key.isdigit() else key, text)) != text:
                self.warnings.append(f"the ids {quote(other)} and {quote(text)} look alike, but count as two")
                return

    def numbers(self, column: int, costs: bool = False, blank_unreachable: bool = False) -> Floats:
        """For `costs`, words such as null mean unreachable."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return np.where(np.isnan(cells), np.inf, cells) if blank_unreachable else cells.astype(float)
        mark = self.decimal or numerals.evident_mark(cells) or self._unproven_mark(column)
        try:
            if mark == "." and "_" not in "".join(cells):  # Python would read 1_000
                return np.array(cells, float)
        except (TypeError, ValueError):
            pass
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            value = numerals.parse(cell, mark)
            if value is None and costs and (cell.lower() in _UNREACHABLE or (blank_unreachable and not cell)):
                value = np.inf
            if value is None:
                raise InputError(f"{self.place(row, column)} {_why_no_number(cell, mark, costs)}")
            values[row] = value
        return values

    @cached_property
    def _table_mark(self) -> str | None:
        marks = {
            numerals.evident_mark(cells) for c, cells in enumerate(self.columns) if self.is_numeric(c)
        } - {None}
        return marks.pop() if len(marks) == 1 else None

    def _unproven_mark(self, column: int) -> str:
        """No cell of the column shows its mark. The other columns may; else the delimiter is a hint."""
        cells = self.columns[column]
        row = next((row for row, cell in enumerate(cells) if numerals.is_ambiguous(cell)), None)
        if row is None or self._table_mark:
            return "." if row is None else self._table_mark or "."
        comma = "," in cells[row]
        if not comma and self.delimiter != ";":
            return "."
        if not comma or self.delimiter not in ",;":
            raise InputError(
                f"{self.place(row, column)}: {quote(cells[row])} may have a decimal mark or a thousands"
                " separator; say which with --decimal . or --decimal ,"
            )
        mark = "," if self.delimiter == ";" else "."
        self.warnings.append(
            f"{self.place(row, column)}: {quote(cells[row])} was read as"
            f" {numerals.parse(cells[row], mark):g}; --decimal sets the decimal mark"
        )
        return mark


def _why_no_number(cell: str, mark: str, costs: bool) -> str:
    if not cell:
        return "is empty" + ("; write inf for unreachable, or pass --blank-unreachable" if costs else "")
    if numerals.is_number(cell):
        return f"is {quote(cell)}, but the decimal mark here is '{mark}'; --decimal sets it"
    return f"is {quote(cell)}, not a number"
