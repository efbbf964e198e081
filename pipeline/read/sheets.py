"""Delimited text and Excel workbooks, read into a `Table`."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from unicodedata import normalize

from pipeline.read.grid import Row, find_table
from pipeline.read.numerals import Cell, is_number
from pipeline.read.reading import Reading
from pipeline.read.table import Table
from pipeline.read.text import read_bytes, read_text, require_parsable
from pipeline.runtime.errors import InputError, quote, suggestion
from pipeline.runtime.extras import require

WORKBOOKS = (".xlsx", ".xlsm")


def read_table(path: Path, reading: Reading) -> Table:
    if path.suffix.lower() in WORKBOOKS:
        return _read_workbook(path, reading)
    text, notices = read_text(path, reading.encoding)
    table = parse_delimited(text, reading)
    table.warnings[:0] = notices
    return table


def parse_delimited(text: str, reading: Reading) -> Table:
    text = normalize("NFC", text)  # an accent may be stored with its letter or after it
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's own hint
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text[:1_000_000])
    rows, lines = [], []
    for line, row in _rows(text, delimiter):
        rows.append(row)
        lines.append(line)
    if '="' in text:  # how exports keep leading zeros from Excel
        rows = [[re.sub(r'^="(.*)"$', r"\1", str(cell)) for cell in row] for row in rows]
    table = find_table(rows, lines, reading.kind)
    table.delimiter, table.decimal = delimiter, reading.decimal
    return table


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, Row]]:
    """Trimmed rows that are not empty, with the line on which each starts."""
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text.replace("\t", " "))
    if delimiter in '"\n':
        raise InputError(f"{quote(delimiter)} cannot be a delimiter")
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            row: Row = [cell.strip() for cell in cells]
            last = cells[-1] if reader.line_num > line and cells else ""
            if delimiter in last and "\n" in last and (last.endswith("\n") or text.endswith(last)):
                raise csv.Error("a quote is opened and never closed")
            if any(row):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from None


def _delimiter(start: str) -> str:
    """The one that splits most lines alike. A comma comes late, as it may be a decimal mark."""
    shares = {}
    for delimiter in "\t;|, ":
        try:
            sizes = Counter(len(row) for _, row in islice(_rows(start, delimiter), 60))
        except InputError:
            continue
        alike = max((times for size, times in sizes.items() if size > 1), default=0)
        shares[delimiter] = alike / max(sizes.total(), 1)
    spaces = shares.pop(" ", 0.0)
    best = max(shares.values(), default=0.0)
    if best < 0.3:
        return " " if spaces > 0.7 and re.search(r"[ \t]-?[0-9.]+\s*$", start[:5000], re.MULTILINE) else ","
    return next(delimiter for delimiter, share in shares.items() if share >= 0.7 * best)


def _read_workbook(path: Path, reading: Reading) -> Table:
    openpyxl, data = require("openpyxl", "excel", "reading a workbook"), io.BytesIO(read_bytes(path))
    try:
        require_parsable(sum(entry.file_size for entry in zipfile.ZipFile(data).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other parts that are not read
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            sheets = _sheets(book, reading.sheet)
            grids = ((sheet.title, _grid(sheet)) for sheet in sheets)
            title, grid = next(
                (found for found in grids if _has_numbers(found[1])), (sheets[0].title, _grid(sheets[0]))
            )
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"is not a readable .xlsx workbook ({type(error).__name__}: {quote(str(error))})"
        ) from None
    table = find_table(list(grid.values()), list(grid), reading.kind)
    table.row_word, table.delimiter, table.decimal = "row", "\t", reading.decimal
    if len(sheets) > 1:
        table.warnings.append(f"read sheet {quote(title)} of {len(sheets)}; --sheet picks another")
    return table


def _sheets(book: Any, name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if name not in book.sheetnames:
        raise InputError(f"there is no sheet {quote(name)}; {suggestion(name, book.sheetnames)}")
    return [book[name]]


def _grid(sheet: Any) -> dict[int, Row]:
    sheet.reset_dimensions()  # some writers declare a wrong size
    rows = ((number, [_cell(cell) for cell in cells]) for number, cells in enumerate(sheet.iter_rows(), 1))
    return {number: row for number, row in rows if any(cell != "" for cell in row)}


def _has_numbers(grid: dict[int, Row]) -> bool:
    """A cover sheet may hold a date or a version, but not a number in most of its rows."""
    rows = list(islice(grid.values(), 200))
    return sum(any(map(is_number, row)) for row in rows) > max(len(rows) / 3, 1)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else normalize("NFC", str(value).strip())
    if isinstance(value, int):
        padded = re.fullmatch("00+", cell.number_format or "")  # a postal code shown with its leading zeros
        return str(value).zfill(len(padded[0]) if padded else 0)
    return value
