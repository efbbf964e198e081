"""Today's layout beside a result."""

from dataclasses import replace
from typing import Any

import numpy as np

from lp.arrays import Floats
from pipeline.problem.layouts import Layout, placed
from pipeline.problem.record import Record, finite_or_none
from pipeline.problem.request import Request
from pipeline.runtime.clock import Clock
from pipeline.show.figures import comparison


def with_baseline(request: Request, record: Record, layout: Layout) -> Record:
    content, distances = baseline_of(request, record.centers, record.distances, layout)
    return replace(record, baseline=content, _baseline_distances=distances)


def baseline_of(
    request: Request, centers: list[int], now: Floats, layout: Layout
) -> tuple[dict[str, Any], Floats]:
    """As a result holds it, and each client's distance in the baseline."""
    wider, sites = placed(request, layout)
    solution, ids = wider.problem(0, Clock()).evaluate(sites), wider.instance.site_ids
    before, names = wider.instance._distances.nearest(sites)[1], wider.instance.site_names
    if solution.cost < np.inf:  # under capacities, these are not the nearest
        before[request.clients] = solution.values
    old, new = set(sites.tolist()), set(centers)
    return {
        "centers": layout.sites,
        "places": layout.places,
        "center_ids": [ids[site] for site in sites.tolist()],
        "center_names": [names[site] or None for site in sites.tolist()] if names else None,
        "cost": finite_or_none(solution.cost),
        "opened": [ids[site] for site in centers if site not in old],
        "closed": [ids[site] for site in sites.tolist() if site not in new],
        **comparison(request, now, before),
    }, before
