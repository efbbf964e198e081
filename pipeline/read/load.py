"""`load`: picks the reader for a file, and applies the side files."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from pipeline.instance import Instance
from pipeline.problem.validate import clean_weights, positions
from pipeline.read import pmed, tsplib
from pipeline.read.arrays import array_instance, read_array
from pipeline.read.graphml import graphml_instance
from pipeline.read.json_files import parse_object, read_object
from pipeline.read.json_instance import json_instance, references
from pipeline.read.point_tables import has_coordinates
from pipeline.read.reading import Reading
from pipeline.read.sheets import WORKBOOKS, parse_delimited, read_table
from pipeline.read.table import Table
from pipeline.read.tables import (
    table_instance,
    with_listed_sites,
    with_located_sites,
    with_warnings,
    with_weights,
)
from pipeline.read.text import read_text
from pipeline.runtime.errors import InputError, located

SUFFIXES = (".json", ".csv", ".tsv", ".txt", ".npy", ".tsp", ".atsp", ".graphml", ".pmed", *WORKBOOKS)
_UNSUPPORTED = {".xls": ".xlsx", ".ods": ".xlsx", ".parquet": ".csv", ".npz": ".npy", ".geojson": ".csv"}


def load(
    path: str | PathLike[str],
    *,
    kind: str | None = None,
    columns: Sequence[str] | None = None,
    id: str | None = None,
    weight: str | None = None,
    cost: str | None = None,
    metric: str | None = None,
    sites: str | PathLike[str] | None = None,
    weights: str | PathLike[str] | None = None,
    fixed: Sequence[str | int] | None = None,
    directed: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    blank_unreachable: bool = False,
) -> Instance:
    """Read JSON, a table (CSV, TSV, xlsx), .npy, TSPLIB, OR-Library pmed or GraphML.

    The arguments are the command's flags of the same names; `Instance.notes` says what was chosen.

    Args:
        kind: "points", "matrix", "long" or "edges", where a table could be several.
        columns: the coordinate columns; or client, site and cost; or the site columns of a matrix.
        id, weight, cost: the column or attribute with that role. "none" uses no id or weight column.
        metric: replaces the recognised or stated one.
        sites: a file of candidate sites, as coordinates or as ids.
        weights: a file of weights, joined by id.
        fixed: ids of sites that are open already.
        directed: edges lead only from their first node to their second.
        sheet, encoding, decimal: the worksheet, the code page, and the decimal mark.
        blank_unreachable: an empty cost means unreachable, and is no error.
    """
    columns = columns.split(",") if isinstance(columns, str) else columns
    side = (None if file is None else Path(file) for file in (sites, weights))
    reading = Reading(
        kind,
        columns,
        id,
        weight,
        cost,
        metric,
        next(side),
        next(side),
        fixed,
        directed,
        sheet,
        encoding,
        decimal,
        blank_unreachable,
    )
    return read_instance(Path(path), reading)


def read_instance(path: Path, reading: Reading, locate: Callable[[str], Path] | None = None) -> Instance:
    """`locate` finds the files that a JSON instance names; by default they lie relative to it."""
    sites = None
    if reading.sites and not path.suffix.lower() == reading.sites.suffix.lower() == ".npy":
        sites = _side_table(reading.sites, reading)
    with located(path):
        instance, sites = _read_main(path, reading, sites, locate or path.parent.joinpath)
        if reading.fixed is not None and sites is not None:
            instance = replace(instance, fixed=())
    if sites is not None:
        with located(reading.sites):
            instance = (with_located_sites if has_coordinates(sites) else with_listed_sites)(instance, sites)
            instance = with_warnings(instance, sites.warnings)
    if reading.weights:
        instance = _weighted(instance, reading.weights, reading)
    if reading.fixed is not None:
        with located(path):
            instance = replace(
                instance, fixed=tuple(positions(reading.fixed, instance.site_ids, "fixed", "a site"))
            )
    return instance


def input_files(path: Path, reading: Reading) -> dict[str, Path]:
    """Every file that reading `path` opens, by role. Those that a JSON file names are under "@" + name."""
    files = {"instance": path} | {
        role: file for role in ("sites", "weights") if (file := getattr(reading, role))
    }
    if path.suffix.lower() == ".json":
        with suppress(InputError):  # reading it will say what is wrong
            files |= {
                f"@{name}": path.parent / name for name in references(read_object(path)) if "\0" not in name
            }
    return files


def _read_main(
    path: Path, reading: Reading, sites: Table | None, locate: Callable[[str], Path]
) -> tuple[Instance, Table | None]:
    """The instance, and the table of sites unless its reader has used it."""
    suffix = path.suffix.lower()
    if suffix in _UNSUPPORTED:
        raise InputError(f"{suffix} files are not read; save it as {_UNSUPPORTED[suffix]}")
    if suffix == ".npy":
        return replace(array_instance(path, reading), name=path.stem), sites
    if suffix in WORKBOOKS:
        return replace(table_instance(read_table(path, reading), reading, sites), name=path.stem), None
    text, warnings = read_text(path, reading.encoding)
    form, name = _text_format(suffix, text, reading), path.stem
    if form != "table" and not reading.weights and form != "graphml":
        reading.refuse("this file without --weights", "weight")
    if form == "json":
        instance = json_instance(parse_object(text), reading, locate)
        name = instance.name or name
    elif form == "graphml":
        instance = graphml_instance(text, reading)
    elif form == "tsplib":
        reading.refuse("a TSPLIB file", "kind", "columns", "id", "cost", "directed")
        instance = tsplib.tsplib_instance(text, reading.metric)
    elif form == "pmed":
        reading.refuse("an OR-Library file", "columns", "id", "cost", "metric", "directed")
        instance = pmed.pmed_instance(text)
    else:
        instance, sites = table_instance(parse_delimited(text, reading), reading, sites), None
    return with_warnings(replace(instance, name=name), warnings), sites


def _text_format(suffix: str, text: str, reading: Reading) -> str:
    by_suffix = {".json": "json", ".graphml": "graphml", ".tsp": "tsplib", ".atsp": "tsplib", ".pmed": "pmed"}
    if suffix in (*by_suffix, ".csv", ".tsv"):
        return by_suffix.get(suffix, "table")
    if first := {"{": "json", "<": "graphml"}.get(text[:10_000].lstrip()[:1]):
        return first
    return (
        "tsplib" if tsplib.is_tsplib(text) else "pmed" if pmed.is_pmed(text) and not reading.kind else "table"
    )


def _side_table(path: Path, reading: Reading) -> Table:
    with located(path):
        return read_table(path, Reading(encoding=reading.encoding, decimal=reading.decimal))


def _weighted(instance: Instance, path: Path, reading: Reading) -> Instance:
    if path.suffix.lower() == ".npy":
        with located(path):
            return replace(instance, weights=clean_weights(read_array(path), instance.n_clients))
    table = _side_table(path, reading)
    with located(path):
        instance = with_weights(instance, table, reading.weight)
    return with_warnings(instance, [f"{path.name}: {warning}" for warning in table.warnings])
