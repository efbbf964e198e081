"""The augmented LP once more, in PuLP and as it reads on paper. For export, and to test `augmented`."""

from collections.abc import Callable, Sequence

import pulp

from lp.arrays import Floats
from lp.augmented import Locations


def augmented_model(
    locations: Locations, thresholds: Floats, proxy: Callable[[Floats], Floats], labels: Sequence[int]
) -> pulp.LpProblem:
    """y_i opens place i, and x_j_i is the part of place j that it serves. Names use `labels`."""
    model = pulp.LpProblem("augmented_k_median", pulp.LpMinimize)
    d, w, h = locations.table.tolist(), locations.masses.tolist(), proxy(locations.table).tolist()
    places, radii = range(len(w)), locations.radii(thresholds)
    reach = {j: [i for i in places if d[j][i] <= radii[j]] for j in places if w[j] > 0}

    y = [model.add_variable(f"y_{labels[i]}", 1 if i in locations.fixed else 0, 1) for i in places]
    x = {(j, i): model.add_variable(f"x_{labels[j]}_{labels[i]}", 0, 1) for j in reach for i in reach[j]}

    model += pulp.lpSum(w[j] * h[j][i] * x[j, i] for j, i in x)
    model += pulp.lpSum(y) == locations.k, "open_k"
    for j in reach:
        model += pulp.lpSum(x[j, i] for i in reach[j]) == 1, f"assign_{labels[j]}"
    for j, i in x:
        model += x[j, i] <= y[i], f"link_{labels[j]}_{labels[i]}"
    for count, t in zip(locations.positions.tolist(), thresholds.tolist(), strict=True):
        excess = [w[j] * (d[j][i] - t) / (count * t) * x[j, i] for j, i in x if d[j][i] > t]
        if excess:
            model += pulp.lpSum(excess) <= 1, f"top_{count:.0f}"
    return model
