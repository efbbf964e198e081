"""pandas, polars and Arrow frames, and Parquet and Feather files, as a `Table`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.problem.systems import WGS84
from pipeline.read.columns import Cells, Column, Numbers, arrow_column
from pipeline.read.shapes import Shapes
from pipeline.read.table import Table
from pipeline.read.text import file_size
from pipeline.runtime.errors import InputError, quote
from pipeline.runtime.limits import require_memory

ARROW_FILES = (".parquet", ".pq", ".geoparquet", ".feather", ".arrow")


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and (hasattr(value, "iloc") or hasattr(value, "__arrow_c_stream__"))


def frame_table(frame: Any) -> Table:
    if not frame.shape[0] or not frame.shape[1]:
        raise InputError("the frame is empty")
    if not hasattr(frame, "iloc"):
        import pyarrow as pa

        return _arrow_table(frame.to_arrow() if hasattr(frame, "to_arrow") else pa.table(frame))
    table = Table([], [], frame.index, row_word="row")
    for name, series in frame.items():
        if series.dtype.name == "geometry" or hasattr(series.iloc[0], "geom_type"):
            crs = getattr(series.array, "crs", None)
            if table.shapes is None or name == getattr(frame, "active_geometry_name", None):
                table.shapes = Shapes(series.to_numpy(), crs and crs.to_string(), str(name))
            continue
        missing = series.isna().to_numpy()
        if series.dtype.kind == "f":
            values = series.to_numpy(getattr(series.dtype, "numpy_dtype", series.dtype), na_value=np.nan)
        elif series.dtype.kind in "iub" and not missing.any():
            values = series.to_numpy(getattr(series.dtype, "numpy_dtype", None))
        else:
            values = np.where(missing, None, series.to_numpy(object))
        _append(table, str(name), values)
    return table


def array_column(values: NDArray[Any]) -> Column:
    if values.dtype.kind in "fiub":
        return Numbers(values)
    return Cells(
        ["" if v is None else str(int(v) if isinstance(v, bool) else v).strip() for v in values.tolist()]
    )


def arrow_file_table(path: Path) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    file_size(path)
    try:
        with path.open("rb") as file:
            if path.suffix.lower() in (".feather", ".arrow"):
                content = pa.ipc.open_file(file).read_all()
            else:
                about = (source := parquet.ParquetFile(file)).metadata
                unpacked = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
                require_memory(
                    3.0 * max(unpacked, 8 * about.num_rows * about.num_columns), "reading this file"
                )
                content = source.read()
            if not content.num_rows:
                raise InputError("has no rows")
            return _arrow_table(content)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"is not a readable {path.suffix} file ({quote(str(error))})") from None


def _arrow_table(content: Any) -> Table:
    import pyarrow as pa

    table = Table([], [], range(content.num_rows), row_word="row")
    geo = json.loads((content.schema.metadata or {}).get(b"geo", b"{}"))
    for field, array in zip(content.schema, content.columns, strict=True):
        extension = field.metadata or {}
        if (
            field.name == geo.get("primary_column")
            or extension.get(b"ARROW:extension:name") == b"geoarrow.wkb"
        ):
            about = (
                geo["columns"][field.name]
                if geo
                else json.loads(extension.get(b"ARROW:extension:metadata") or b"{}")
            )
            crs = about.get("crs", WGS84 if geo else None)
            table.shapes = Shapes(
                array.to_pylist(), json.dumps(crs) if isinstance(crs, dict) else crs, field.name
            )
            table.is_map = True
        elif pa.types.is_nested(field.type) and not pa.types.is_struct(field.type):
            _append(table, field.name, array.to_numpy())
        elif field.name == "__index_level_0__":  # the row names of pandas, which a CSV file has first
            table.names.insert(0, "")
            table.columns.insert(0, arrow_column(array))
        else:
            table.names.append(field.name.strip())
            table.columns.append(arrow_column(array))
    return table


def _append(table: Table, name: str, values: NDArray[Any]) -> None:
    """A column of vectors, such as embeddings, becomes one column for each entry."""
    vectors = None
    if isinstance(values[0], list | np.ndarray) and len({np.shape(v) for v in values if np.ndim(v) < 2}) == 1:
        vectors = np.array(values.tolist())
    if vectors is not None and vectors.ndim == 2 and vectors.dtype.kind in "fiub":
        table.names += [f"{name} {at}" for at in range(vectors.shape[1])]
        table.columns += map(Numbers, vectors.T)
    else:
        table.names.append(name.strip())
        table.columns.append(array_column(values))
