"""Picks the reader for a file, and applies the side files."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pipeline.problem.instance import BaseInstance
from pipeline.problem.validate import clean_weights
from pipeline.read import maps, pmed, routing, tsplib
from pipeline.read.amounts import with_amounts, without_amounts
from pipeline.read.archives import ARCHIVES, unpacked
from pipeline.read.arrays import array_instance, read_array
from pipeline.read.delimited import parse_delimited
from pipeline.read.graphml import graphml_instance
from pipeline.read.json_files import parse_object, read_object
from pipeline.read.json_instance import json_instance, references
from pipeline.read.reading import Reading
from pipeline.read.sources import BINARY_TABLES, TABLES, read_table, refuse_unsupported
from pipeline.read.table import Table
from pipeline.read.tables import table_instance, with_sites, with_warnings, with_weights
from pipeline.read.text import as_parsable, file_size, read_utf8, require_parsable
from pipeline.runtime.errors import InputError, located

SUFFIXES = (".json", ".npy", ".tsp", ".atsp", ".graphml", ".pmed", *TABLES, *ARCHIVES)
_FORMATS = {".json": "json", ".graphml": "graphml", ".tsp": "tsplib", ".atsp": "tsplib", ".pmed": "pmed"}
Locate = Callable[[str], Path]


def read_instance(path: Path, reading: Reading, locate: Locate | None = None) -> BaseInstance:
    """`locate` finds the files that a JSON instance names; by default they lie relative to it."""
    sites = None
    if reading.sites and not path.suffix.lower() == reading.sites.suffix.lower() == ".npy":
        sites = _side_table(reading.sites, reading, path)
    places = None if sites is None else without_amounts(sites, replace(reading, load=None))
    with located(path), unpacked(path, SUFFIXES) as inner:
        source = _read_main(inner, reading, locate or path.parent.joinpath)
        if reading.layer and ".gpkg" not in (
            inner.suffix.lower(),
            reading.sites and reading.sites.suffix.lower(),
        ):
            reading.refuse("anything but a GeoPackage", "layer")
        if isinstance(source, Table):
            instance = replace(
                table_instance(without_amounts(source, reading), reading, places), name=inner.stem
            )
        else:
            instance = source if reading.fixed is None else replace(source, fixed=())
            instance = instance if places is None else with_sites(instance, places, reading)
    if reading.weights:
        instance = _weighted(instance, reading.weights, reading)
    if reading.capacity is not None or reading.load:
        side = (
            _side_table(reading.weights, reading)
            if reading.weights and reading.weights.suffix != ".npy"
            else None
        )
        with located(path):
            instance = with_amounts(
                instance, reading, source if isinstance(source, Table) else None, sites, side
            )
    if reading.fixed is not None:
        with located(path):
            instance = replace(instance, fixed=instance._fixed_positions(reading.fixed))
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
    return files | {
        f"{role}/{part}": file
        for role, main in files.items()
        for part, file in maps.shape_parts(main).items()
    }


def _read_main(path: Path, reading: Reading, locate: Locate) -> BaseInstance | Table:
    refuse_unsupported(path)
    suffix = path.suffix.lower()
    if suffix == ".npy":
        return replace(array_instance(path, reading), name=path.stem)
    if suffix in BINARY_TABLES:
        return read_table(path, reading)
    if suffix in _FORMATS:
        require_parsable(file_size(path))
    data, warnings = read_utf8(path, reading.encoding)
    form = _text_format(suffix, data[:10_000].decode(errors="ignore"), reading)
    content = parse_object(as_parsable(data)) if form == "json" else {}
    if form == "table" or maps.is_geojson(content):
        table = parse_delimited(data, reading) if form == "table" else maps.geojson_table(content)
        table.warnings[:0] = warnings
        return table
    if not reading.weights and form != "graphml":
        reading.refuse("this file without --weights", "weight")
    if form == "json" and not routing.is_routing_table(content):
        instance = json_instance(content, reading, locate)
        return with_warnings(replace(instance, name=instance.name or path.stem), warnings)
    reading.refuse("this kind of file", "triangle", *["crs"] * (not reading.sites))
    if form == "json":
        instance = routing.routing_instance(content, reading)
    elif form == "graphml":
        instance = graphml_instance(as_parsable(data), reading)
    elif form == "tsplib":
        reading.refuse("a TSPLIB file", "kind", "columns", "id", "cost", "directed")
        instance = tsplib.tsplib_instance(as_parsable(data), reading.metric)
    else:
        reading.refuse("an OR-Library file", "columns", "id", "cost", "metric", "directed")
        instance = pmed.pmed_instance(as_parsable(data))
    return with_warnings(replace(instance, name=path.stem), warnings)


def _text_format(suffix: str, start: str, reading: Reading) -> str:
    if suffix in (*_FORMATS, ".csv", ".tsv"):
        return _FORMATS.get(suffix, "table")
    if first := {"{": "json", "<": "graphml"}.get(start.lstrip()[:1]):
        return first
    if tsplib.is_tsplib(start):
        return "tsplib"
    return "pmed" if pmed.is_pmed(start) and not reading.kind else "table"


def _side_table(path: Path, reading: Reading, main: Path | None = None) -> Table:
    """--layer is the main file's if that has layers."""
    layer = reading.layer if main and main.suffix.lower() != ".gpkg" else None
    with located(path):
        return read_table(path, Reading(encoding=reading.encoding, decimal=reading.decimal, layer=layer))


def _weighted(instance: BaseInstance, path: Path, reading: Reading) -> BaseInstance:
    if path.suffix.lower() == ".npy":
        with located(path):
            return replace(instance, weights=clean_weights(read_array(path), instance.n_clients))
    table = _side_table(path, reading)
    with located(path):
        instance = with_weights(
            instance, without_amounts(table, reading) if len(table.names) > 2 else table, reading.weight
        )
    return with_warnings(instance, [f"{path.name}: {warning}" for warning in table.warnings])
