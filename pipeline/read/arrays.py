"""NumPy's .npy files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.problem.instance import BaseInstance, of_distances, of_graph, of_points
from pipeline.problem.matrices import condensed_size
from pipeline.problem.validate import numbers
from pipeline.read.kinds import ambiguous, kind_of_array
from pipeline.read.reading import Reading
from pipeline.read.text import file_size
from pipeline.runtime.errors import InputError, located, quote


def read_array(path: Path) -> NDArray[Any]:
    """Memory-mapped, so a matrix may be larger than memory. Pickled objects are never loaded."""
    file_size(path)
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header reaches Python's own parser
        raise InputError(f"is not a readable .npy file of numbers ({quote(str(error))})") from None
    return numbers(array, "the array")


def array_instance(path: Path, reading: Reading) -> BaseInstance:
    reading.refuse("a .npy file", "columns", "id", "cost", "crs")
    array = read_array(path)
    kind = (
        reading.kind
        or ("points" if reading.metric else kind_of_array(array))
        or ambiguous("points", "matrix")
    )
    if kind == "long":
        raise InputError("--kind long does not apply to a .npy file")
    if kind == "points":
        sites = None
        if reading.sites and reading.sites.suffix.lower() == ".npy":
            with located(reading.sites):
                sites = read_array(reading.sites)
        instance = of_points(array, sites, reading.metric)
        if (
            array.ndim == 1
            and not reading.kind
            and (condensed_size(len(array)) or 0) > 3
            and array.min() >= 0
        ):
            doubt = "read as points on a line; --kind matrix reads it as condensed distances"
            instance = replace(instance, warnings=(doubt,))
    else:
        reading.refuse(f"--kind {kind}", "metric")
        instance = (
            of_distances(array, blank_unreachable=reading.blank_unreachable, triangle=reading.triangle)
            if kind == "matrix"
            else of_graph(array, directed=reading.directed)
        )
    other = (
        "" if reading.kind else f" (--kind {'matrix' if kind == 'points' else 'points'} reads it otherwise)"
    )
    return replace(instance, notes=(f"array of {' x '.join(map(str, array.shape))} as {kind}{other}",))
