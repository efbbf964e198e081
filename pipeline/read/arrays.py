"""NumPy's .npy files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.instance import Instance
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


def array_instance(path: Path, reading: Reading) -> Instance:
    reading.refuse("a .npy file", "columns", "id", "cost")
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
        instance = Instance.from_points(array, sites=sites, metric=reading.metric)
    else:
        reading.refuse(f"--kind {kind}", "metric")
        instance = (
            Instance.from_distances(array)
            if kind == "matrix"
            else Instance.from_graph(array, directed=reading.directed)
        )
    other = (
        "" if reading.kind else f" (--kind {'matrix' if kind == 'points' else 'points'} reads it otherwise)"
    )
    return replace(instance, notes=(f"array of {' x '.join(map(str, array.shape))} as {kind}{other}",))
